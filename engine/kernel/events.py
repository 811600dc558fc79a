"""The log of what happens in each slot, from which traces and file transfers are made."""

from .compiler import step
from .machine import Machine

# Each kind, with what follows it in a row.
BORN = 0  # the transmitter and the bit
COMBINED = 1  # the transmitter, the XOR, its two operands and its lane
SENT = 2  # both items, both ranks and the situation
MOVED = 3  # the move of the oldest slot without one; all since the last SENT or MOVED is its
CUT = 4  # the transmitter, the XOR and what is kept of it
LEARNED = 5  # the transmitter, the item, and the receiver that now has it


@step
def log_event(m: Machine, kind: int, fields: tuple[int, int, int, int, int]) -> None:
    row = m.events[m.state.event_count].fields
    m.state.event_count += 1
    row[0] = kind
    row[1], row[2], row[3], row[4], row[5] = fields
