"""Keeping a run's history in a fixed number of rows, however long the run is."""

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


@step
def sample_if_due(m: Machine) -> None:
    """Row k has the totals after k·spacing slots."""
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
