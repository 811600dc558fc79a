"""The max-weight scheduler's arithmetic, laid out as one small matrix product.

An origin pair's expected drop in weight is linear in a short list of *terms*: the weight of each
lane, and the least weight in each distinct choice with alternatives. A table has few such choices.

Weights and chances are whole numbers and their sums stay below 2^53, so the floating-point
arithmetic is exact, and every machine breaks ties in the same way.
"""

import math
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..channel.delta import Delta
from ..channel.situations import SITUATIONS
from ..kernel import machine
from ..kernel.machine import BLOCK, LEVELS, NOWHERE, Array, Matrix
from ..policy.model import CORNERS, Policy
from .policy_arrays import PolicyArrays, policy_arrays

_CACHE_LINE = 64


class _Terms(NamedTuple):
    of_choice: dict[int, int]  # by the choice's first move
    sums: list[tuple[int, int, int]]
    minima: list[tuple[int, int, int]]
    blocks: int


def _aligned(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """Zeros that start on a cache line, since a vector that straddles two loads at half speed."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _CACHE_LINE)


def _entered(arrays: PolicyArrays, move: int) -> tuple[int, ...]:
    return tuple(lane for lane in arrays.moves["lanes"][move].tolist() if lane != NOWHERE)


def _lay_out_terms(arrays: PolicyArrays) -> _Terms:
    """Lanes, then choices; then, outside the matrix, a zero and the sums of two lanes."""
    sizes = arrays.moves["alternatives"].tolist()
    used = np.unique(arrays.policy[0]["cells"][0]).tolist()  # the other side has the same choices
    starts = [start for start in used if sizes[start] > 1]
    of_choice = {start: term for term, start in enumerate(starts, len(arrays.lanes))}
    blocks = -(-(len(arrays.lanes) + len(starts)) // BLOCK)
    zero = blocks * BLOCK
    pairs: dict[tuple[int, ...], int] = {}

    def term_of(move: int) -> int:
        lanes = _entered(arrays, move)
        if len(lanes) == 2:
            return pairs.setdefault(lanes, zero + 1 + len(pairs))
        return lanes[0] if lanes else zero

    minima = []
    for start, term in of_choice.items():
        first, second, *rest = map(term_of, range(start, start + sizes[start]))
        minima += [(term, first, second), *((term, term, other) for other in rest)]
    return _Terms(of_choice, [(term, a, b) for (a, b), term in pairs.items()], minima, blocks)


def _chances(delta: Delta) -> Array:
    """The law of the next SN in whole numbers: when nothing is known, and then after each SN."""
    laws = [list(delta.situation_probabilities().values()), *delta.transitions]
    whole: Array = np.round(np.array(laws) * machine.CHANCE_UNIT)
    return whole


@lru_cache(maxsize=32)
def _shared_matrix(policy: Policy, delta: Delta) -> Matrix:
    arrays = policy_arrays(policy)
    record = arrays.policy[0]
    terms, ranks = _Terms({}, [], [], 0), []
    if record["max_weight"]:
        terms = _lay_out_terms(arrays)
        ranks = list(product(range(record["silent"] + 1), repeat=2))[:-1]
    chances = _chances(delta)
    groups = -(-len(ranks) // BLOCK)
    shape = (len(chances) * len(CORNERS), terms.blocks, groups, BLOCK, BLOCK)
    drops = _aligned(shape, np.dtype(float))
    senders = np.zeros(len(ranks), np.int64)
    mirrors = np.array([ranks.index(pair[::-1]) for pair in ranks], np.int64)
    for row, (rank1, rank2) in enumerate(ranks):
        lane1, lane2 = record["lanes"][0, rank1], record["lanes"][1, rank2]
        senders[row] = record["bits"][lane1] | record["bits"][lane2]
        senders[row] |= machine.TWO_SHARED if lane1 == lane2 else 0
        for corner in range(len(CORNERS)):
            factors = np.zeros((len(SITUATIONS), terms.blocks * BLOCK))
            for lane in (lane for lane in (lane1, lane2) if lane != NOWHERE):
                factors[:, lane] += 1
            for at, start in enumerate(record["cells"][0, corner, rank1, rank2].tolist()):
                is_open = start in terms.of_choice
                for term in [terms.of_choice[start]] if is_open else _entered(arrays, start):
                    factors[at, term] -= 1
            expected = (chances @ factors).reshape(len(chances), terms.blocks, BLOCK)
            drops[corner :: len(CORNERS), :, row // BLOCK, :, row % BLOCK] = expected
    return Matrix(
        sums=np.array(terms.sums, machine.OPERATION),
        minima=np.array(terms.minima, machine.OPERATION),
        drops=drops,
        senders=senders,
        head_starts=np.zeros((LEVELS, groups * BLOCK)),
        ranks=np.array(ranks, np.uint8).reshape(-1, 2),
        mirrors=mirrors,
        terms=np.zeros(terms.blocks * BLOCK + 1 + len(terms.sums), np.int64),
        gains=np.zeros(groups * BLOCK),
        decisions=np.zeros(2**machine.DECISION_BITS if ranks else 0, machine.DECISION),
    )


def drop_matrix(policy: Policy, delta: Delta) -> Matrix:
    """One run's matrix, with scratch space of its own. It is empty under the other scheduler."""
    shared = _shared_matrix(policy, delta)
    return shared._replace(
        terms=shared.terms.copy(),
        gains=_aligned(shared.gains.shape, shared.gains.dtype),
        head_starts=_aligned(shared.head_starts.shape, shared.head_starts.dtype),
        decisions=np.zeros(len(shared.decisions), machine.DECISION),
    )


def set_head_starts(matrix: Matrix, lanes: Array, delta: Delta, by_lane: Array) -> None:
    """`lanes` has each transmitter's lane of each rank."""
    starts = sum(by_lane[:, lanes[tx, matrix.ranks[:, tx]]] for tx in (0, 1))
    matrix.head_starts[:, : len(matrix.ranks)] = starts * _chances(delta)[0].sum()
