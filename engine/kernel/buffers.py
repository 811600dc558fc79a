"""Finite buffers, and why a full one cannot lock.

A transmitter can be full of items that its scheduler sees no gain in sending, or that are held for
an item of the other's which never gets its turn. No queue can then grow to change that. So while
it is stuck, one slot in PATIENCE goes to the queues in turn, each sending alone.
"""

from .compiler import lowest_bit, step
from .machine import RANKS, UNANNOUNCED, Machine
from .queues import length, occupied_lanes

PATIENCE = 32


@step
def admitted(m: Machine, tx: int, count: int) -> int:
    room: int = min(count, m.policy.buffer - m.state.stored[tx])
    m.state.dropped[tx] += count - room
    m.state.stored[tx] += room
    return room


@step
def _is_stuck(m: Machine, tx: int) -> bool:
    """By what every node knows, which leaves out unannounced bits."""
    full = m.state.stored[tx] - length(m, UNANNOUNCED + tx) >= m.policy.buffer
    return bool(full and m.state.slot - m.state.last_freed[tx] > PATIENCE + m.policy.lag)


@step
def rescue(m: Machine, rank1: int, rank2: int) -> tuple[int, int]:
    """The same origins, or the next queue in turn with silence."""
    occupied = occupied_lanes(m)
    if m.state.slot % PATIENCE or not occupied or not (_is_stuck(m, 0) or _is_stuck(m, 1)):
        return rank1, rank2
    later = occupied >> m.state.last_rescued + 1 << m.state.last_rescued + 1
    bit = m.state.last_rescued = lowest_bit(later if later else occupied)
    return (bit, m.policy.silent) if bit < RANKS else (m.policy.silent, bit - RANKS)
