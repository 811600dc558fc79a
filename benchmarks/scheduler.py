"""The scheduler of `adaptive`, against that of release 0.4.0 and against itself without each key.

Both meet the same traffic and links. It was tuned on seeds 1, 1224, 1225 and 1227.
A miss exits with 1.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import ici
from ici.engine.channel.delta import scaled
from ici.engine.simulation.feeding.replication import simulate
from ici.engine.simulation.feeding.workers import worker_count
from ici.engine.simulation.planning.links import model_for
from ici.engine.simulation.planning.making import make_plan
from ici.engine.simulation.statistics.estimates import estimate
from ici.engine.theory.capacity import tight_bound
from ici.engine.theory.outer_bound import outer_bound

from parts import run_parts

SEED, SAVED = 1229, Path(__file__).parent.parent / "tests/saved/release_0_4_0"
NOW, BEFORE = ici.load_policy("adaptive"), ici.load_policy(SAVED / "fourth_adaptive.json")


def channels(count):
    """A third are bursty. Each has a point of its capacity: toward C, or on any inner ray."""
    random = np.random.default_rng(SEED)
    for at in range(count):
        delta, burst = random.uniform(0.05, 0.8, 4).round(2), None
        if at % 3 == 2:
            burst = math.ceil(max(2 * 15 ** random.random(), *delta / (1 - delta) + 0.5))
        links = model_for(None, delta.tolist(), {"burst": burst})
        angle = random.uniform(0.15, math.pi / 2 - 0.15)
        ray = math.cos(angle), math.sin(angle)
        ray = outer_bound(links).corners["C"] if random.random() < 0.5 else ray
        yield links, tight_bound(links).along(ray)


def with_a_light_user(count):
    for at, (links, _) in enumerate(channels(count)):
        yield links, tight_bound(links).along((0.02, 1) if at % 2 else (1, 0.02))


def figures(policy, cases, load, slots=2 * 10**6):
    """By case: the mean lifetime, the longest, and the lighter user's mean."""

    def run(case):
        tally = simulate(make_plan(policy, case[0], rates=scaled(case[1], load), slots=slots))
        lighter = tally.totals.mean_lifetime[np.argmin(case[1])]
        return tally.totals.overall_lifetime, max(tally.lifetime_max), lighter

    with ThreadPoolExecutor(worker_count(None)) as pool:
        return np.array(list(pool.map(run, cases)))


def at_the_corner(policy):
    result = ici.run(policy, 0.4, load=1, slots=50_000, replications=200)
    return estimate(it.overall_lifetime for it in result.replications)


def corner():
    now, before = at_the_corner(NOW), at_the_corner(BEFORE)
    print("exactly at C: {:.0f} ± {:.0f} slots; before, {:.0f} ± {:.0f}".format(*now, *before))
    return now.mean <= 180


def lifetimes():
    cases, met = list(channels(60)), True
    for load, median in ((0.5, 1), (0.9, 1), (0.97, 0.92)):
        mean, longest, _ = (figures(NOW, cases, load) / figures(BEFORE, cases, load)).T
        print(
            f"load {load}: mean × {np.median(mean):.3f} (median), {mean.max():.3f} at most; "
            f"longest × {np.median(longest):.2f} (median)"
        )
        met &= np.median(mean) <= median
    return met and mean.max() <= 1.15 and np.median(longest) <= 0.75


def light_users():
    cases, met = list(with_a_light_user(30)), True
    for load in (0.5, 0.9, 0.97):
        ratios = (figures(NOW, cases, load) / figures(BEFORE, cases, load))[:, 2]
        print(
            f"load {load}: a user at 2% waits × {np.median(ratios):.2f}, {ratios.max():.2f} at most"
        )
        met &= ratios.max() <= 1.25
    return met


def speed():
    met = True
    for options in ({"load": 0.9}, {"load": 0.99}, {"burst": 5}, {"load": 1.5}):
        seconds = np.zeros((21, 2))
        for round, at in np.ndindex(seconds.shape):
            start = time.process_time()
            ici.run((NOW, BEFORE)[at], 0.4, slots=10**6, **options)
            seconds[round, at] = time.process_time() - start
        ratio = np.median(seconds[:, 0] / seconds[:, 1])
        print(f"{options}: time × {ratio:.2f}, {1e3 * seconds[:, 0].min():.0f} ns a slot")
        met &= ratio <= 1.1
    return met


def ablation():
    """Mean lifetimes at load 0.97 without one key, over those with it."""
    cases, light = list(channels(30)), list(with_a_light_user(15))
    whole = figures(NOW, cases, 0.97, 10**6)[:, 0], figures(NOW, light, 0.97, 10**6)[:, 2]
    print("| without | at C, slots | median | worst | a light user, worst |")
    for key in NOW.scheduler.settings().keys() - {"delay_weight"}:
        policy = NOW.edit(**{key: None})
        means = figures(policy, cases, 0.97, 10**6)[:, 0] / whole[0]
        waits = figures(policy, light, 0.97, 10**6)[:, 2] / whole[1]
        cells = (f"{it:.2f}" for it in (np.median(means), means.max(), waits.max()))
        print(f"| {key} | {at_the_corner(policy).mean:.0f} | {' | '.join(cells)} |", flush=True)
    return True


if __name__ == "__main__":
    run_parts(corner, lifetimes, light_users, speed, ablation)
