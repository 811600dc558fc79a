"""Bursty and correlated links: the bound, the ceiling, and what adaptive carries.

Name parts to run only those; a miss exits with 1. `loose` redraws a picture in docs/.
"""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ici
from ici.engine.channel.delta import Delta, scaled
from ici.engine.report.plots.style import own_style
from ici.engine.simulation.feeding.workers import worker_count
from ici.engine.theory.capacity import capacity_share
from ici.engine.theory.outer_bound import outer_bound
from ici.engine.theory.program import program_of

from parts import run_parts

NAMED = [
    *({"delta": delta, "burst": burst} for delta, burst in ((0.4, 5), (0.4, 20), (0.2, 5))),
    {"delta": "0.4,0.6,0.5,0.2", "burst": 10},
    *({"delta": 0.5, "correlation": it} for it in ((1, 0), (-1, 0), (0, 1), (0.5, 0.5))),
    {"delta": 0.4, "correlation": (0.5, -0.5)},
]
POLICY = ici.load_policy("adaptive")


def random_chains(count):
    """Rows from a Dirichlet law, each chain with its own tendency to stay where it is."""
    chance = np.random.default_rng(2020)
    for _ in range(count):
        matrix = chance.dirichlet([0.5] * 16, 16) + np.eye(16) * chance.uniform(0, 4)
        yield {"model": matrix / matrix.sum(axis=1, keepdims=True)}


def carried(links):
    """The report, the lowest ceiling, and the lowest share decoded at 99% of it."""
    report = ici.bound(**links)
    bound, program = report.bound, program_of(POLICY, report.bound.delta)
    points = {bound.corners["A"], bound.corners["B"], bound.along((1, 1))}
    options = {"slots": 2 * 10**6, "drain": 20_000, **links}
    runs = (ici.run(POLICY, rates=scaled(program.limit(it), 0.99), **options) for it in points)
    return report, min(map(program.share, points)), min(min(it.decoded_share) for it in runs)


def capacity():
    with ThreadPoolExecutor(worker_count(None)) as pool:
        found = list(pool.map(carried, [*NAMED, *random_chains(30)]))
    print("| channel | memory ignored | bound | lowest ceiling | lowest share decoded |")
    for report, ceiling, share in found[: len(NAMED)]:
        blind = f"{report.without_memory['equal_rate']:.4f}" if report.without_memory else ""
        figures = f"{blind} | {report.equal_rate:.4f} | {ceiling:.4f} | {share:.5f}"
        print(f"| {report.bound.delta} | {figures} |")
    _, ceilings, shares = zip(*found[len(NAMED) :], strict=True)
    print(f"| 30 random chains | | | {min(ceilings):.4f} | {min(shares):.5f} |")
    print(f"the ceiling meets the bound on {sum(it > 0.9995 for it in ceilings)} of them")
    return min(share for *_, share in found) >= 0.999


@own_style()
def loose():
    steps = np.linspace(0, 1, 101).tolist()

    def gap(delta):
        return 100 - 100 * min(capacity_share(delta, it) for it in outer_bound(delta).outline)

    gaps = np.array([[gap(Delta(d, c, c, d)) for d in steps[:-1]] for c in steps])
    picture = Figure(figsize=(6, 4.4), layout="constrained")
    axes = picture.add_subplot(xlabel="direct δ", ylabel="cross δ", xlim=(0, 1), ylim=(0, 1))
    levels = [1e-4, 0.5, 1, 2, 3, 4, 5]
    shades = axes.contourf(steps[:-1], steps, gaps, levels, cmap="Blues")
    picture.colorbar(
        shades, label="the tight bound lies below the paper's bound by", format="{x:.1f}%"
    )
    axes.plot(
        steps, [1 / (2 - d) for d in steps], "k--", label="the paper leaves it open above this"
    )
    axes.plot(0.4, 0.7, "k*", label="the paper's example")
    axes.text(0.5, 0.3, "the two bounds agree", ha="center")
    axes.legend(loc="lower right", frameon=False)
    picture.savefig(Path(__file__).parent.parent / "docs" / "loose.png", dpi=110)
    print(f"the largest gap is {gaps.max():.2f}%")
    return gaps.max() <= levels[-1]


if __name__ == "__main__":
    run_parts(capacity, loose)
