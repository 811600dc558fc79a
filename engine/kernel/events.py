"""The log of what happens in each slot, from which traces and file transfers are made."""

from .machine import Machine
from .steps import step

BORN, COMBINED, SENT = range(3)
# After the kind, a row has: the transmitter and the bit; the transmitter, the XOR and its two
# parts; or both items sent, both ranks, the situation and the move.


@step
def log_event(m: Machine, kind: int, fields: tuple[int, int, int, int, int, int]) -> None:
    row = m.events[m.state.event_count].fields
    m.state.event_count += 1
    row[0] = kind
    for at in range(len(fields)):
        row[1 + at] = fields[at]
