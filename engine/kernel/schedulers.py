"""Which queues send, and which of a cell's moves is taken.

Every decision reads only the queues and the past channel, which each node can work out for itself.
Ties go to the higher priority, that of the transmitter `side` first.
"""

from .jit import lowest_bit, step, wide
from .machine import (
    BLOCK,
    CORNER_COUNT,
    DECISION_BITS,
    LANES,
    LEVELS,
    RANKS,
    TWO_SHARED,
    Machine,
    Record,
)
from .queues import length
from .vectors import add_products
from .weights import counted, weight

_LAST_ROW = RANKS**2 - 1
_NEVER = -(2**62)
_SCRAMBLE = 0x61C8864680B583EB  # Fibonacci hashing


@step
def choose_origins(m: Machine, corner: int, side: int) -> tuple[int, int]:
    """The rank that each transmitter sends from."""
    # A queue whose items are all set aside can still send.
    occupied = (m.state.occupied | m.state.occupied >> LANES) & (1 << LANES) - 1
    if m.policy.max_weight and occupied:
        return _by_max_weight(m, m.state.last * CORNER_COUNT + corner, occupied, side)
    return _by_priority(m, occupied)


@step
def _has_two_shared(m: Machine) -> bool:
    """Two halves of one entry never go together, so two senders need two entries."""
    return length(m, m.policy.shared) >= 2


@step
def _without_lowest_bit(mask: int) -> int:
    return mask & mask - 1


@step
def _by_priority(m: Machine, occupied: int) -> tuple[int, int]:
    silence = 1 << m.policy.silent
    first, second = occupied | silence, occupied >> RANKS | silence
    lane1, lane2 = m.policy.lanes[0, lowest_bit(first)], m.policy.lanes[1, lowest_bit(second)]
    if (lane1 == m.policy.shared) & (lane2 == m.policy.shared) and not _has_two_shared(m):
        if m.state.turn == 0:
            second = _without_lowest_bit(second)
        else:
            first = _without_lowest_bit(first)
        m.state.turn ^= 1
    return lowest_bit(first), lowest_bit(second)


@step
def _by_max_weight(m: Machine, context: int, occupied: int, side: int) -> tuple[int, int]:
    """Short queues come back to the same lengths all the time, so decisions are remembered."""
    key = _lengths_key(m, context)
    decision = m.matrix.decisions[key * _SCRAMBLE >> 64 - DECISION_BITS & (1 << DECISION_BITS) - 1]
    if not key or decision.key != key:
        decision.key = key
        _decide(m, context, occupied, decision)
    row = decision.rows[side]
    return wide(m.matrix.ranks[row, 0]), wide(m.matrix.ranks[row, 1])


@step
def _lengths_key(m: Machine, context: int) -> int:
    """The context, the level and what counts of each lane as one number; 0 if they do not fit."""
    width = m.policy.length_bits
    key, longest = (context + 1) * LEVELS + m.state.level, 0
    for lane in range(m.policy.lane_count):
        key = key << width | counted(m, lane)
        longest |= counted(m, lane)
    return 0 if longest >> width else key


@step
def _decide(m: Machine, context: int, occupied: int, decision: Record) -> None:
    """The origin pair with the largest expected drop in weight, whichever side wins ties.

    All rows are scored, even those that cannot send: without branches, the loops are vectorised.
    """
    _fill_terms(m)
    _multiply(m, context)
    gains, senders, mirrors = m.matrix.gains, m.matrix.senders, m.matrix.mirrors
    missing = ~(occupied | TWO_SHARED * _has_two_shared(m))
    best = mirrored = _NEVER
    for row in range(len(m.matrix.ranks)):
        # The row rides in the low digits, reversed, so one maximum also breaks ties.
        score = _NEVER if senders[row] & missing else int(gains[row]) * RANKS**2 + _LAST_ROW
        best = max(best, score - row)
        mirrored = max(mirrored, score - mirrors[row])
    decision.rows[0] = _LAST_ROW - (best & _LAST_ROW)
    decision.rows[1] = mirrors[_LAST_ROW - (mirrored & _LAST_ROW)]


@step
def _fill_terms(m: Machine) -> None:
    terms = m.matrix.terms
    for lane in range(m.policy.lane_count):
        terms[lane] = weight(m, lane)
    for at in range(len(m.matrix.sums)):
        operation = m.matrix.sums[at]
        terms[operation.result] = terms[operation.first] + terms[operation.second]
    for at in range(len(m.matrix.minima)):
        operation = m.matrix.minima[at]
        terms[operation.result] = min(terms[operation.first], terms[operation.second])


@step
def _multiply(m: Machine, context: int) -> None:
    gains, head_starts = m.matrix.gains, m.matrix.head_starts[m.state.level]
    for block in range(m.matrix.drops.shape[1]):
        drops, terms = m.matrix.drops[context, block], m.matrix.terms[block * BLOCK :]
        add_products(gains, gains if block else head_starts, drops, terms)


@step
def _move_weight(m: Machine, move: int) -> int:
    return weight(m, m.moves[move].lanes[0]) + weight(m, m.moves[move].lanes[1])


@step
def lightest_move(m: Machine, choice: int) -> int:
    if m.moves[choice].alternatives == 1:
        return wide(choice)
    best, least = wide(choice), _move_weight(m, choice)
    for move in range(choice + 1, choice + m.moves[choice].alternatives):
        heavy = _move_weight(m, move)
        best = move if heavy < least else best
        least = min(least, heavy)
    return best
