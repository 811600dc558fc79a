"""The steady test of `ici region`, against boundaries that are known. A miss exits with 1."""

import statistics
import time

import ici
from ici.engine.simulation.boundary import for_steering, steady_limit
from ici.engine.simulation.feeding.replication import warm_up
from ici.engine.simulation.feeding.workers import in_order
from ici.engine.simulation.planning.links import links_for
from ici.engine.simulation.planning.making import make_plan
from ici.engine.theory.capacity import tight_bound

from parts import run_parts

SEEDS = range(1000, 1100)
# A table, its channel and its burst, and the rates on its boundary. None stands for the capacity.
KNOWN = {
    "a lone queue": ("baseline_arq", "0.4,1,1,0.4", None, (0.6, 0)),
    "the same, burst 200": ("baseline_arq", "0.4,1,1,0.4", 200, (0.6, 0)),
    "baseline_arq at δ = 0.3": ("baseline_arq", 0.3, None, (0.21, 0.21)),
    "the same, burst 20": ("baseline_arq", 0.3, 20, (0.21, 0.21)),
    "adaptive at δ = 0.4": ("adaptive", 0.4, None, None),
    "adaptive at 0.1,0.7,0.7,0.1": ("adaptive", "0.1,0.7,0.7,0.1", None, None),
    **{f"adaptive, burst {it}": ("adaptive", 0.4, it, None) for it in (1, 5, 20, 200)},
}


def coverage():
    met = True
    print("| boundary | covered | mean | margin | slots | warnings |")
    for name, (table, delta, burst, rates) in KNOWN.items():
        policy = ici.load_policy(table)
        links = links_for(policy, delta, {"burst": burst})
        rates = rates or tight_bound(links).along((1, 1))
        plans = [for_steering(make_plan(policy, links, rates=rates, seed=it), None) for it in SEEDS]
        warm_up(plans[0])
        found = in_order(steady_limit, plans, None)
        covered = sum(it.load.low <= 1 <= it.load.high for it in found)
        mean, margin = map(statistics.fmean, zip(*(it.load for it in found), strict=True))
        slots, unsure = (
            statistics.median(it.slots for it in found),
            sum(bool(it.doubt) for it in found),
        )
        print(
            f"| {name} | {covered} | {mean:.4f} | {margin:.4f} | {slots:,.0f} | {unsure} |",
            flush=True,
        )
        met &= covered >= 0.9 * len(SEEDS)
    return met


def speed():
    met = True
    for table in ("regime_mid", "adaptive"):
        seconds = {}
        ici.region(table, 0.5, rays=3, precision=0.1)  # loads the kernel and the libraries
        for test in ("steady", "strict"):
            start = time.perf_counter()
            points = ici.region(table, 0.4, test=test).boundaries[0].points
            seconds[test], widest = (
                time.perf_counter() - start,
                max(it.uncertainty for it in points),
            )
            print(f"{table}, {test}: {seconds[test]:.1f} s, within ±{widest:.4f}")
            met &= test == "strict" or widest <= 0.004
        met &= seconds["steady"] <= seconds["strict"] / 3
    return met


if __name__ == "__main__":
    run_parts(coverage, speed)
