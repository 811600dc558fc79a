"""Measured channels, on made-up files whose truth is known. A miss exits with 1."""

from collections import Counter

import numpy as np

import ici
from ici.engine.channel.recordings.read import read_recording
from ici.engine.simulation.feeding.sources import Sources
from ici.engine.simulation.planning.links import links_for
from ici.engine.simulation.planning.making import make_plan

from parts import run_parts

POLICY, FILES, SEED = ici.load_policy("adaptive"), 60, 31


def drawn(links, slots, seed):
    return Sources(make_plan(POLICY, links, seed=seed), 0).situations(0, slots) + 1


def random_links(random, burst, correlation, chain):
    while True:
        options = {"model": random.dirichlet([0.5] * 16, 16)} if chain else {}
        if burst:
            options["burst"] = random.uniform(4, 20) * random.uniform(0.8, 1.2, 4)
        if correlation:
            options["correlation"] = random.uniform((0.15, -0.2), (0.5, 0.3))
        try:
            return links_for(None, None if chain else random.uniform(0.25, 0.6, 4), options)
        except ici.InputError:  # no law has these correlations
            continue


KINDS = {
    "independent links without memory": (False, False, False),
    "independent links in bursts": (True, False, False),
    "correlated links without memory": (False, True, False),
    "correlated links in bursts": (True, True, False),
    "a Markov chain on the SNs": (False, False, True),
}


def kinds():
    random, met = np.random.default_rng(SEED), True
    print(f"| of {FILES} files of 10,000 slots | the right kind | warned of a misfit |")
    for kind, which in KINDS.items():
        files = (drawn(random_links(random, *which), 10_000, it) for it in range(FILES))
        fits = [read_recording("channel", it).estimation for it in files]
        right = Counter(it.kind for it in fits)[kind]
        print(f"| {kind} | {right} | {sum('by chance' in str(it.warnings) for it in fits)} |")
        met &= right >= 0.9 * FILES
    return met


def hidden(random, slots, spell):
    """Each link is off in 20% of the slots of a good spell, and in 70% of a bad one's."""
    changes = random.random((slots, 4)) < 1 / spell
    return random.random((slots, 4)) > np.where(changes.cumsum(axis=0) % 2, 0.7, 0.2)


def resampling():
    random, met = np.random.default_rng(SEED), True
    print("| mean spell | block | replay | resampled | fitted model |")
    for spell in (10, 100, 1000):
        channel = read_recording("channel", hidden(random, 2 * 10**6, spell))
        model = {"model": channel.estimation.model}
        runs = [
            ici.run(POLICY, rates=(0.36, 0.36), **it)
            for it in ({"channel": channel}, {"channel": channel, "resample": "auto"}, model)
        ]
        found = [it.tally.totals.overall_lifetime for it in runs]
        print(
            f"| {spell} | {runs[1].plan.resample} | "
            + " | ".join(f"{it:.1f}" for it in found)
            + " |"
        )
        met &= abs(found[1] / found[0] - 1) <= 0.25
    return met


if __name__ == "__main__":
    run_parts(kinds, resampling)
