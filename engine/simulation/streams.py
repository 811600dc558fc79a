"""Random streams. Each user's arrivals, the channel and P[t] have their own.

Values are drawn by inverting the distribution at raw 32-bit words of PCG64, whose output NumPy
keeps the same across its versions. Slot t always meets word t, whatever the policy or the rates.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ici.engine.simulation.jit import entry_point
from ici.engine.simulation.machine import Array

ARRIVALS_1, ARRIVALS_2, CHANNEL, CORNER = range(4)
_GUIDE_SHIFT = 20


class Law(NamedTuple):
    """Value k is drawn by the words from `limits[k - 1]` to below `limits[k]`."""

    limits: Array
    guide: Array  # the first value that a word with these top bits can give


@lru_cache(maxsize=256)
def law(probabilities: tuple[float, ...]) -> Law:
    cumulative = np.cumsum(probabilities)
    limits = np.round(cumulative / cumulative[-1] * 2**32).astype(np.int64)
    starts = np.arange(0, 2**32, 2**_GUIDE_SHIFT)
    return Law(limits, np.searchsorted(limits, starts, side="right").astype(np.uint16))


def poisson(rate: float) -> Law:
    terms = [math.exp(-rate)]
    while len(terms) <= rate or terms[-1] > 2**-40:
        terms.append(terms[-1] * rate / len(terms))
    return law(tuple(terms))


@entry_point
def _invert(words: Array, limits: Array, guide: Array, values: Array) -> None:
    for at in range(len(words)):
        value = guide[words[at] >> _GUIDE_SHIFT]
        while words[at] >= limits[value]:
            value += 1
        values[at] = value


class Stream:
    def __init__(self, seed: int, key: Sequence[int]) -> None:
        self._bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=tuple(key)))
        self._spare: Array = np.empty(0, np.uint32)

    def draw(self, distribution: Law, count: int) -> Array:
        raw = self._bits.random_raw((count - len(self._spare) + 1) // 2)
        words = raw.astype("<u8", copy=False).view("<u4")
        if len(self._spare):
            words = np.concatenate([self._spare, words])
        self._spare = words[count:].copy()
        values = np.empty(count, np.uint32)
        _invert(words[:count], distribution.limits, distribution.guide, values)
        return values
