"""Which queues send, and which of a cell's moves is taken.

Every decision reads only the numbers of ready items, which each node can work out for itself.
Ties go to the higher priority, the first transmitter's first.
"""

from ici.engine.simulation.jit import lowest_bit, step
from ici.engine.simulation.machine import LANES, RANKS, Machine
from ici.engine.simulation.queues import ready, weight


@step
def choose_origins(m: Machine, corner: int) -> tuple[int, int]:
    """The rank that each transmitter sends from."""
    occupied = m.state.occupied | m.state.occupied >> LANES
    silence = 1 << m.policy.silent
    first = occupied & (silence - 1) | silence
    second = occupied >> RANKS & (silence - 1) | silence
    if m.policy.max_weight:
        return _by_max_weight(m, corner, first, second)
    return _by_priority(m, first, second)


@step
def _contended(m: Machine, rank1: int, rank2: int) -> bool:
    """Both would send from a shared queue that has one entry: two halves never go together."""
    lane = m.policy.lanes[0, rank1]
    both: bool = (lane == m.policy.shared) & (lane == m.policy.lanes[1, rank2])
    return both and ready(m, lane) < 2


@step
def _by_priority(m: Machine, first: int, second: int) -> tuple[int, int]:
    if _contended(m, lowest_bit(first), lowest_bit(second)):
        if m.state.turn == 0:
            second &= second - 1
        else:
            first &= first - 1
        m.state.turn ^= 1
    return lowest_bit(first), lowest_bit(second)


@step
def _by_max_weight(m: Machine, corner: int, first: int, second: int) -> tuple[int, int]:
    """The origins with the largest expected drop in weight; both silent only if all is empty."""
    terms, lanes, silent = m.terms, m.policy.lane_count, m.policy.silent
    for lane in range(lanes):
        terms[lane] = weight(m, lane)
    for at in range(len(m.open_choices)):
        terms[lanes + at] = _move_weight(m, lightest_move(m, m.open_choices[at]))
    best, best1, best2 = -(2**62), silent, silent
    while first:
        rank1 = lowest_bit(first)
        first &= first - 1
        others = second
        while others:
            rank2 = lowest_bit(others)
            others &= others - 1
            if (rank1 == silent and rank2 == silent) or _contended(m, rank1, rank2):
                continue
            drop = 0
            for at in range(len(terms)):
                drop += m.drops[corner, rank1, rank2, at] * terms[at]
            if drop > best:
                best, best1, best2 = drop, rank1, rank2
    return best1, best2


@step
def _move_weight(m: Machine, move: int) -> int:
    return weight(m, m.moves[move].lanes[0]) + weight(m, m.moves[move].lanes[1])


@step
def lightest_move(m: Machine, choice: int) -> int:
    best = choice + 0
    for move in range(choice + 1, choice + m.moves[choice].alternatives):
        if _move_weight(m, move) < _move_weight(m, best):
            best = move
    return best
