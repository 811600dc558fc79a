"""What a run leaves on record: its history, and if it is watched, the events of every slot."""

from .compiler import step
from .machine import (
    ARRIVED,
    DECODED,
    DROPPED,
    GIVEN_UP,
    HISTORY_ROWS,
    LIFETIME_SUM,
    ON_TIME,
    QUEUED,
    SLOT,
    Machine,
)
from .queues import length

# Each kind of event, with what follows it in a row.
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


@step
def sample_if_due(m: Machine) -> None:
    """Row k has the totals after k·spacing slots, in a fixed number of rows."""
    state = m.state
    if state.landed < state.history_rows * state.spacing:
        return
    if state.history_rows == HISTORY_ROWS:
        state.history_rows //= 2
        state.spacing *= 2
        for kept in range(state.history_rows):
            for column in range(QUEUED + 1):
                state.history[kept, column] = state.history[2 * kept, column]
    row = state.history[state.history_rows]
    state.history_rows += 1
    row[SLOT] = state.landed
    landed = m.flights[state.next_flight]
    for user in range(2):
        row[ARRIVED + user] = landed.arrived[user] if m.policy.lag else state.arrived[user]
        row[DROPPED + user] = landed.dropped[user] if m.policy.lag else state.dropped[user]
        row[GIVEN_UP + user] = landed.discarded[user] if m.policy.lag else state.discarded[user]
        row[DECODED + user] = state.decoded[user]
        row[LIFETIME_SUM + user] = state.lifetime_sum[user]
        row[ON_TIME + user] = state.on_time[user]
    row[QUEUED] = 0
    for lane in range(m.policy.lane_count):
        row[QUEUED] += length(m, lane) + state.held[lane]
