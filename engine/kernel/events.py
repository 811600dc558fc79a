"""The log of what happens in each slot, from which traces and file transfers are made."""

from .compiler import step
from .machine import Machine

BORN, COMBINED, SENT, MOVED = range(4)
# After the kind, a row has: the transmitter and the bit; the transmitter, the XOR and its two
# parts; both items sent, both ranks and the situation; or the move of the oldest slot without one.


@step
def log_event(m: Machine, kind: int, fields: tuple[int, int, int, int, int]) -> None:
    row = m.events[m.state.event_count].fields
    m.state.event_count += 1
    row[0] = kind
    row[1], row[2], row[3], row[4], row[5] = fields
