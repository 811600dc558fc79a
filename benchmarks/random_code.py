"""The random codes of docs/background/capacity.md, just under and over their rates.

They are evidence for the proofs. A signal is an integer with a binary digit for each message bit.
"""

import random
from collections import deque
from functools import reduce
from itertools import compress
from operator import xor

import ici
from ici.engine.channel.situations import SITUATIONS
from ici.engine.theory.capacity import tight_bound
from ici.engine.theory.no_feedback import equal_rate, outline

from parts import run_parts

SLOTS, UNDER, OVER, SEEDS = 10_000, 0.96, 1.03, (1, 2)
CHANNELS = [
    ({"delta": 0.4}, (1, 1)),
    ({"delta": (0.1, 0.7, 0.7, 0.1)}, (1, 1)),
    ({"delta": (0.5, 0.1, 0.1, 0.5)}, (1, 1)),
    ({"delta": (0.4, 0.6, 0.5, 0.2)}, (0.6, 1)),
    ({"delta": 0.4, "burst": 3}, (1, 1)),
]


def slots_sent(model, ray, load, chance, delay=1):
    """Each message's length, and each slot's links and two signals.

    A transmitter learns which of its signals crossed after `delay` slots, or with None, never.
    Without memory in the links, and from a delay of 1 up, it uses nothing else.
    """
    states = model.delayed(0).states() if delay == 0 else model.states()
    rate1, rate2, _, *fresh = tight_bound(model.delayed(int(delay != 0)))._furthest((0, 0, 1), ray)
    if delay is None:
        rate1 = rate2 = equal_rate(outline(model))
        fresh = [1] * len(fresh)
    lengths = [int(load * it * SLOTS) for it in (rate1, rate2)]
    law = model.situation_probabilities()
    occurring = [sn for sn, share in law.items() if share]
    sn, crossed, unknown, slots = occurring[0], ([], []), deque(), []
    for _ in range(SLOTS):
        following = model.transitions[sn - 1] if model.transitions else law.values()
        last, (sn,) = sn, chance.choices(list(SITUATIONS), following)
        state = occurring.index(last if delay else sn) if states[1:] else 0
        signals = [
            chance.getrandbits(lengths[tx])
            if chance.random() < fresh[tx * len(states) + state]
            else reduce(xor, compress(old, chance.choices((0, 1), k=len(old))), 0)
            for tx, old in enumerate(crossed)
        ]
        slots.append((SITUATIONS[sn], signals))
        unknown.append(slots[-1])
        if delay is not None and len(unknown) >= delay:
            links, sent = unknown.popleft()
            for tx in (0, 1):
                crossed[tx].extend([sent[tx]] * links.reaches(tx, 1 - tx))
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


def decodes_only_below(channels, delay):
    met = True
    for links, ray in channels:
        model = ici.bound(**links).bound.delta
        for load in (UNDER, OVER):
            missing = []
            for seed in SEEDS:
                lengths, slots = slots_sent(model, ray, load, random.Random(seed), delay)
                missing.append([rank_missing(user, lengths[user], slots) for user in (0, 1)])
            print(f"delay {delay}, δ = {model} at {load}: ranks short by {missing}", flush=True)
            met &= all(any(it) == (load > 1) for it in missing)
    return met


def one_slot_late():
    return decodes_only_below(CHANNELS, 1)


def same_slot():
    return decodes_only_below(CHANNELS[:3], 0)


def own_cross_link():
    return decodes_only_below(CHANNELS[:3], 20)


def no_feedback():
    """On these channels one code reaches the equal rates, without sharing the time."""
    return decodes_only_below(CHANNELS[:3], None)


if __name__ == "__main__":
    run_parts(one_slot_late, same_slot, own_cross_link, no_feedback)
