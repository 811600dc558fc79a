"""What a lane weighs: its ready items, up to a cap, its price, and the round trips to come.

`simulation/scheduling/weights.py` has the formula, and makes the arrays that are read here.
"""

from .compiler import step
from .machine import LEVELS, PRICE_UNIT, RATIO_BITS, UNANNOUNCED, WEIGHT_UNIT, Machine
from .queues import length, ready_items


@step
def counted(m: Machine, lane: int) -> int:
    items: int = min(length(m, lane), m.state.caps[lane])
    return items


@step
def weight(m: Machine, lane: int) -> int:
    level = m.state.level
    value: int = counted(m, lane) * m.policy.units[level, lane]
    if m.policy.follows_work:
        prices, weights = m.policy.edge_prices[lane], m.state.edge_weights
        price = int(weights[0] * prices[0] + weights[1] * prices[1])
    else:
        price = m.policy.offsets[level, lane] << m.state.doublings
    trips: int = m.policy.trips[level, lane]
    return value + price + trips


@step
def follow_work(m: Machine) -> None:
    """Each edge's prices weigh by the work that the ready items are at those prices."""
    policy, work1, work2 = m.policy, 0, 0
    for lane in range(policy.lane_count):
        work1 += length(m, lane) * policy.edge_prices[lane, 0]
        work2 += length(m, lane) * policy.edge_prices[lane, 1]
    start, per_bit, most = policy.workload[0], policy.workload[1], policy.workload[2]
    first = policy.edge_shares[0] * (start + per_bit * max(work1, 0))
    second = policy.edge_shares[1] * (start + per_bit * max(work2, 0))
    scale = WEIGHT_UNIT / PRICE_UNIT
    if first + second > most:
        scale *= most / (first + second)
    m.state.edge_weights[0], m.state.edge_weights[1] = scale * first, scale * second
    level = m.state.level  # it seldom moves
    while first + second < policy.thresholds[level]:
        level += 1
    while level and first + second >= policy.thresholds[level - 1]:
        level -= 1
    m.state.level = level
    _count_arrivals(m, 0)
    _count_arrivals(m, 1)


@step
def _count_arrivals(m: Machine, tx: int) -> None:
    """The first count in full, and those that the other user's do not match count a little."""
    policy, whole = m.policy, m.policy.fully_counted[m.state.level]
    own, others = length(m, policy.arrivals[tx]), length(m, policy.arrivals[1 - tx])
    matched = whole + (max(others - whole, 0) * policy.rate_ratios[tx] >> RATIO_BITS)
    surplus = min(max(own - matched, 0), policy.arrivals_cap)
    m.state.caps[policy.arrivals[tx]] = whole + (surplus * policy.surplus_weight >> RATIO_BITS)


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
