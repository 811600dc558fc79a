"""What a lane weighs: its ready items, up to a cap, its price, and the round trips to come."""

from .compiler import step
from .machine import LEVELS, UNANNOUNCED, Machine
from .queues import length, ready_items


@step
def counted(m: Machine, lane: int) -> int:
    items: int = min(length(m, lane), m.state.caps[lane])
    return items


@step
def weight(m: Machine, lane: int) -> int:
    level = m.state.level
    value: int = counted(m, lane) * m.policy.units[level, lane]
    price: int = m.policy.offsets[level, lane] << m.state.doublings
    trips: int = m.policy.trips[level, lane]
    return value + price + trips


@step
def follow_backlog(m: Machine) -> None:
    """Only announced bits count, since no other node knows of the rest."""
    state = m.state
    backlog = state.arrived[0] + state.arrived[1] - state.decoded[0] - state.decoded[1]
    backlog -= length(m, UNANNOUNCED) + length(m, UNANNOUNCED + 1)
    if m.policy.minds_delay:  # bits that wait for feedback say nothing of a shortage of slots
        backlog = min(backlog, 2 * ready_items(m))
    level = 0
    for at in range(LEVELS):
        level += backlog < m.policy.thresholds[at]
    state.level = level
    doublings = 0
    while backlog >= m.policy.doubling_thresholds[doublings]:
        doublings += 1
    state.doublings = doublings


@step
def cap_arrivals(m: Machine) -> None:
    """What both users have beyond the joint cap, in proportion to their rates, does not weigh.

    Overload then cannot swamp the prices, while a user who falls behind the other still gains.
    """
    lanes, shares = m.policy.arrivals, m.policy.shares
    cap = m.policy.joint_caps[m.state.level] << m.state.doublings
    most = m.policy.arrivals_cap << m.state.doublings
    first, second = length(m, lanes[0]) - cap, length(m, lanes[1]) - cap
    joint1 = joint2 = 0
    if first > 0 and second > 0:
        # Exact at these sizes, and several times as fast as a division of integers.
        joint1 = min(first, int(second * shares[0] / shares[1]))
        joint2 = min(second, int(first * shares[1] / shares[0]))
    m.state.caps[lanes[0]] = min(length(m, lanes[0]) - joint1, most)
    m.state.caps[lanes[1]] = min(length(m, lanes[1]) - joint2, most)
