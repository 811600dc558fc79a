"""The random code of docs/background/capacity.md, just under and just over the capacity.

It is evidence for the proof. A signal is an integer with a binary digit for each message bit.
"""

import random
from functools import reduce
from itertools import compress
from operator import xor

import ici
from ici.engine.channel.situations import SITUATIONS
from ici.engine.theory.capacity import tight_bound

from parts import run_parts

SLOTS, UNDER, OVER, SEEDS = 10_000, 0.96, 1.03, (1, 2)
CHANNELS = [
    ({"delta": 0.4}, (1, 1)),
    ({"delta": (0.1, 0.7, 0.7, 0.1)}, (1, 1)),
    ({"delta": (0.5, 0.1, 0.1, 0.5)}, (1, 1)),
    ({"delta": (0.4, 0.6, 0.5, 0.2)}, (0.6, 1)),
    ({"delta": 0.4, "burst": 3}, (1, 1)),
]


def slots_sent(model, ray, load, chance):
    """Each message's length, and each slot's links and two signals."""
    states = model.states()
    rate1, rate2, _, *fresh = tight_bound(model)._furthest((0, 0, 1), ray)
    lengths = [int(load * it * SLOTS) for it in (rate1, rate2)]
    occurring = [sn for sn, share in model.situation_probabilities().items() if share]
    state, crossed, slots = 0, ([], []), []
    for _ in range(SLOTS):
        signals = [
            chance.getrandbits(lengths[tx])
            if chance.random() < fresh[tx * len(states) + state]
            else reduce(xor, compress(old, chance.choices((0, 1), k=len(old))), 0)
            for tx, old in enumerate(crossed)
        ]
        (sn,) = chance.choices(list(SITUATIONS), states[state][1])
        for tx in (0, 1):
            crossed[tx].extend([signals[tx]] * SITUATIONS[sn].reaches(tx, 1 - tx))
        slots.append((SITUATIONS[sn], signals))
        state = occurring.index(sn) if states[1:] else 0
    return lengths, slots


def rank_missing(user, length, slots):
    """The other message's digits lie higher, so that they are eliminated first."""
    rows = {}
    for links, signals in slots:
        own, other = (signals[tx] * links.reaches(tx, user) for tx in (user, 1 - user))
        row = other << length | own
        while row.bit_length() in rows:
            row ^= rows[row.bit_length()]
        if row:
            rows[row.bit_length()] = row
    return length - sum(it <= length for it in rows)


def random_code():
    met = True
    for links, ray in CHANNELS:
        model = ici.bound(**links).bound.delta
        for load in (UNDER, OVER):
            missing = []
            for seed in SEEDS:
                lengths, slots = slots_sent(model, ray, load, random.Random(seed))
                missing.append([rank_missing(user, lengths[user], slots) for user in (0, 1)])
            print(f"δ = {model} at {load}: the ranks fall short by {missing}", flush=True)
            met &= all(any(it) == (load > 1) for it in missing)
    return met


if __name__ == "__main__":
    run_parts(random_code)
