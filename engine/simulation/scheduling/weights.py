"""What a lane weighs, and the merit of sending from it, in the kernel's units.

    weight = counted items  +  Σ G_k · price_k  +  (R + E) · tries
    merit  = the expected drop in all weights  +  the head starts of the two origins
    start  = head_start  +  L  +  F · P(direct link on)  −  R · needs

price_k  the slots that one more item costs on edge k of the table's ceiling, in mean new bits.
         Two edges count: that with the least slack s_k = 1 − price_k · rates, and that whose angle
         to it, over its own slack^1.5, is largest. One well between them is mixed half into each.
G_k      a_k · (start + per_bit · Σ price_k · ready items), with a_k ∝ 1/s_k and Σ a_k = 1. Their
         sum G is cut to most · the memory of the links and the feedback; see `workload_prices`.
h        0 from G = most · the memory of the links, and 1 more for each halving below that, up to 7
L        light_user_lead · (imbalance − 1 − R)⁺ · h/7, for an item that the lighter user needs.
         The imbalance is the ratio of the two rates.
counted  the ready items. Of new bits the first K count, and `arrivals_weight` times the *surplus*:
         what is left once both users' further bits are set off in proportion to their rates.
         K is 1, or more at a low h where prices alone would not do; see `fully_counted`.
tries    the mean number of sendings until each receiver that `needs` an item has heard it
R, E     what a round trip weighs, by `late_weights` and the gate, times (h + 1)/8
F        the gate's head start for new bits

Without `workload_prices` there is one price, that of the rates, and h follows `price_ramp`:

    weight = (1 + (item_weight − 1) · h/7) · capped items  +  price_weight · 2^(d − h) · price  + …
    L      = light_user_start · (1 − 1/imbalance) · h/7

Here d counts the doublings of `scale_with_memory`, which double the caps too.

A cell takes its lightest move under either scheduler. Only max-weight goes by merit, and has R,
E and F. The kernel follows G, h, d and the caps from slot to slot, in `kernel/weights.py`.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ...channel.delta import Delta, Rates
from ...kernel import machine
from ...kernel.machine import LANES, LEVELS, RATIO_BITS, UNCAPPED, WEIGHT_UNIT, Array
from ...policy.model import ByQueue, Policy, Scheduler
from ...theory.capacity import tight_bound
from ...theory.outer_bound import outer_bound
from ...theory.program import program_of
from ..planning.plan import Plan
from .drop_matrix import row_starts
from .gate import Gate
from .policy_arrays import policy_arrays

Fields = dict[str, Any]  # of the kernel's POLICY record

_MAX_OFFSET = 2**28  # prices grow without bound as a link dies
_WEAKEST_LINK = 0.01  # and so do the tries
_USUAL_SLACK = 0.2  # the unused share of the capacity at which a round trip weighs √lag
_LEAST_SLACK = 0.03  # so that it still weighs something in overload
_SLIGHT_GAIN = 0.005  # of sending together over taking turns; below it, R grows in proportion
_HEAVIEST_TRIP = 2**16
_EAGER = 0.7  # E at the usual slack
_ON_THE_EDGE = 0.003  # added to each slack, so that none is 0
_TIED = 1.01  # slacks or turns within this ratio are equal, since prices are rounded
# Of the angle between two edges. A third that is nearer to one would only make their prices alike.
_ALONGSIDE = 0.02
_DEAREST = 1000  # mean new bits; on an edge that is far away, a price can have any size
_MOST_IMBALANCE = 200
_COUNTED_BITS = 4  # times the most that prices weigh; with less, a user who is behind can stay so
_UNDER_A_BUFFER = 3  # times R, since an item in flight then takes another's place too
_SOONER_IF_LATE = 4  # h falls at so much less work, since what is in flight is not counted
# New bits that count in full at h = 0, where lengths must make up for prices: those ignore max_xor,
# and at a delay of 0 they leave some queues free.
_COUNTED_IF_PRICES_FAIL = 20
# The same where the other queues need a stock, which only new bits that weigh can push into them:
# to outlast fades, or at the corner of a rectangular region, where prices leave those queues free.
_COUNTED_FOR_A_STOCK = 128
_HALVINGS = np.arange(LEVELS)[:, None]


def weights_for(plan: Plan, rates: Rates, gate: Gate) -> tuple[Fields, Array]:
    """With the head start of each origin pair. Both hold until the rates change."""
    policy, scheduler, delta = plan.policy, plan.policy.scheduler, plan.as_scheduled
    lag = plan.lag
    minds_delay = scheduler.delay_weight > 0 and lag > 0
    # Prices depend on the direction alone, so all the loads on a ray share one solution.
    first = round(rates[0] / sum(rates), 9) if any(rates) else 0.5
    offsets = _price_offsets(policy, delta, (first, 1 - first))
    trip, eager = late_weights(scheduler, delta, rates, lag)
    trip *= _UNDER_A_BUFFER if plan.buffer and scheduler.workload_prices else 1
    trip, eager = trip + gate.trip_weight, eager + gate.eager_weight
    tries, needs = _round_trips(policy, delta)
    fading = (
        (_HALVINGS + 1) / LEVELS
        if scheduler.price_ramp or scheduler.workload_prices
        else np.ones((LEVELS, 1))
    )
    # Where bits are dropped or discarded, favouring the lighter user only costs the other's.
    is_even = gate.window or (minds_delay and plan.buffer)
    starts = _head_starts(policy, (1, 1) if is_even else rates, trip)
    starts -= np.rint(trip * WEIGHT_UNIT * fading * needs)
    direct = 1 - np.array([delta.d11, delta.d22])
    arrivals = policy_arrays(policy).policy[0]["arrivals"]
    starts[:, arrivals] += np.rint(gate.fresh_start * direct * WEIGHT_UNIT)
    ties = machine.OFF_THE_BEAT if scheduler.fair_ties and plan.has_beat else machine.TAKING_TURNS
    fields = _fixed_fields(policy) | {
        "offsets": offsets,
        "doubling_thresholds": _doublings(scheduler, plan.delta.settling_slots + lag, offsets),
        "trips": np.rint((trip + eager) * WEIGHT_UNIT * fading * tries),
        "shares": _shares(rates),
        "minds_delay": minds_delay,
        "tie_step": ties * scheduler.fair_ties,
        "window": gate.window,
    }
    if scheduler.workload_prices:
        fields |= _workload_fields(plan, _edges(policy, delta, first), rates)
    return fields, row_starts(policy, delta, starts)


def _shares(rates: Rates) -> list[int]:
    return [max(round(machine.SHARE_UNIT * it / (max(rates) or 1)), 1) for it in rates]


def _by_lane(policy: Policy, by_queue: ByQueue, default: float = 0.0) -> Array:
    found = np.zeros(LANES)
    for (_, name), lane in policy_arrays(policy).lanes.items():
        found[lane] = dict(by_queue).get(name, default)
    return found


@lru_cache(maxsize=64)
def _fixed_fields(policy: Policy) -> Fields:
    """Those that follow from the policy alone."""
    scheduler = policy.scheduler
    extra = _by_lane(policy, scheduler.item_weight, 1) - 1
    ramp, joint = scheduler.price_ramp, scheduler.joint_cap
    halved = [scheduler.price_weight / 2**level for level in range(LEVELS - 1)]
    return {
        "units": np.rint((1 + extra * _HALVINGS / (LEVELS - 1)) * WEIGHT_UNIT),
        "arrivals_cap": scheduler.arrivals_cap or UNCAPPED,
        "joint_caps": [max(joint.most >> it, joint.least) for it in range(LEVELS)] if joint else 0,
        "ramped": ramp is not None,
        # The least backlog at which the price weight is halved no more than 0, 1, 2, … times.
        "thresholds": [*map(ramp.backlog_for, halved), 0] if ramp else 0,
        "ends_chains": scheduler.end_chains,
        "burden_weight": scheduler.burden_weight,
        "burdened": scheduler.end_chains or scheduler.burden_weight > 0,
    }


@lru_cache(maxsize=4096)
def _edges(policy: Policy, delta: Delta, share: float) -> Array:
    """By edge and lane. Where nothing can be carried, there is one without prices."""
    found, lanes = program_of(policy, delta).edges_near(share), policy_arrays(policy).lanes
    edges = np.zeros((max(len(found), 1), LANES))
    for edge, prices in zip(edges, found, strict=False):
        edge[[lanes[it] for it in prices]] = list(prices.values())
    return edges


def _pulls(angles: Array, slacks: Array) -> Array:
    """What each edge counts in each of the kernel's two prices. Ties share, to favour no user."""
    pulls, alone = np.zeros((2, len(slacks))), np.eye(len(slacks))
    for tightest in np.flatnonzero(slacks <= slacks.min() * _TIED):
        # An edge that runs alongside the tightest could not keep the two users in balance.
        turns = np.abs(angles - angles[tightest]) / slacks**1.5
        for other in np.flatnonzero(turns * _TIED >= turns.max()):
            low, high = sorted((tightest, other), key=lambda it: angles[it])
            margin = _ALONGSIDE * (angles[high] - angles[low])
            between = (angles[low] + margin < angles) & (angles < angles[high] - margin)
            pulls += (alone[[low, high]] + between / 2) / slacks
    return pulls


def _workload_fields(plan: Plan, edges: Array, rates: Rates) -> Fields:
    """In overload the slacks are those of the ceiling on the same ray."""
    scheduler, (first, second) = (
        plan.policy.scheduler,
        policy_arrays(plan.policy).policy[0]["arrivals"],
    )
    assert scheduler.workload_prices
    start, per_bit, most = scheduler.workload_prices
    loads = edges[:, first] * rates[0] + edges[:, second] * rates[1]
    slacks = 1 - loads / max(loads.max(), 1) + _ON_THE_EDGE
    pulls = _pulls(np.arctan2(edges[:, second], edges[:, first]), slacks)
    mean_bit = loads.max() / sum(rates) if loads.max() > 0 else 1
    prices = pulls @ edges / pulls.sum(axis=1, keepdims=True)
    prices = np.clip(prices / mean_bit, -_DEAREST, _DEAREST)
    largest = _MAX_OFFSET / WEIGHT_UNIT / max(np.abs(prices).max(), 1)
    faded, top = (min(most * (plan.delta.settling_slots + it), largest) for it in (0, plan.lag))
    faded /= _SOONER_IF_LATE if plan.lag else 1
    counted = _COUNTED_IF_PRICES_FAIL if plan.max_xor or plan.in_same_slot else 1
    is_rectangle = len(set(outer_bound(plan.delta).corners.values())) == 1 and len(edges) > 1
    stocked = _COUNTED_FOR_A_STOCK * (is_rectangle or plan.delta.settling_slots > 1.01)
    shares = _shares(rates)
    return {
        "rate_ratios": [round(it / other * 2**RATIO_BITS) for it, other in (shares, shares[::-1])],
        "fully_counted": [max(counted >> it, stocked >> 2 * it, 1) for it in range(LEVELS)],
        "surplus_weight": round(scheduler.arrivals_weight * 2**RATIO_BITS),
        "follows_work": True,
        "edge_prices": np.rint(prices.T * machine.PRICE_UNIT),
        "edge_shares": pulls.sum(axis=1) / pulls.sum(),
        "workload": (start, per_bit / machine.PRICE_UNIT, top),
        "thresholds": [*(faded / 2**level for level in range(LEVELS - 1)), 0],
        "arrivals_cap": scheduler.arrivals_cap or math.ceil(_COUNTED_BITS * top),
    }


@lru_cache(maxsize=4096)
def _price_offsets(policy: Policy, delta: Delta, rates: Rates) -> Array:
    offsets = np.zeros((LEVELS, LANES), np.int64)
    if factor := policy.scheduler.price_weight * WEIGHT_UNIT:
        lanes = policy_arrays(policy).lanes
        prices = program_of(policy, delta).prices(rates, policy.scheduler.price_spread)
        for lane, price in prices.items():
            whole = min(max(price * factor, -_MAX_OFFSET), _MAX_OFFSET)
            offsets[:, lanes[lane]] = [round(whole / 2**level) for level in range(LEVELS)]
    return offsets


def _doublings(scheduler: Scheduler, memory: float, offsets: Array) -> Array:
    """The backlogs at which the ramp goes on past its top, up to `memory` times that.

    A fade parks items for as long as it lasts, and a queue takes them only while prices say so.
    """
    thresholds = np.full(machine.MOST_DOUBLINGS + 1, UNCAPPED)
    if scheduler.scale_with_memory and scheduler.price_ramp:
        most = min(round(memory), _MAX_OFFSET // max(np.abs(offsets).max(), 1))
        for at in range(min(int(most).bit_length() - 1, machine.MOST_DOUBLINGS)):
            thresholds[at] = scheduler.price_ramp.backlog_for(scheduler.price_weight * (2 << at))
    return thresholds


def _head_starts(policy: Policy, rates: Rates, trip: float) -> Array:
    """The lighter user's part fades as the prices reach full weight, so it costs no capacity."""
    scheduler, light = policy.scheduler, int(rates[1] < rates[0])
    ratio = min(rates) / max(rates) if all(rates) else 1.0
    lead = scheduler.light_user_lead * max(min(1 / ratio, _MOST_IMBALANCE) - 1 - trip, 0)
    needed = policy_arrays(policy).needed_by[:, light]
    fading = (_by_lane(policy, scheduler.light_user_start) * (1 - ratio) + lead) * needed
    items = _by_lane(policy, scheduler.head_start) + fading * _HALVINGS / (LEVELS - 1)
    starts: Array = np.rint(items * WEIGHT_UNIT)
    return starts


def late_weights(scheduler: Scheduler, delta: Delta, rates: Rates, lag: int) -> tuple[float, float]:
    """R, of which sending pays a part at once; and E, which keeps nobody from sending.

    A queue of Q items costs about Q² / slack, and a round trip the lag: hence the root. Where
    sending together gains next to nothing over taking turns, it is all but ruled out.
    """
    if not (scheduler.delay_weight and lag and all(point := tight_bound(delta).along(rates))):
        return 0.0, 0.0
    slack = max(1 - sum(rates) / sum(point), _LEAST_SLACK) / _USUAL_SLACK
    gain = point[0] / (1 - delta.d11) + point[1] / (1 - delta.d22) - 1
    weight = math.sqrt(slack * lag) * max(_SLIGHT_GAIN / max(gain, 1e-5), 1)
    weight = min(scheduler.delay_weight * weight, _HEAVIEST_TRIP)
    return weight, scheduler.delay_weight * _EAGER * slack


def _round_trips(policy: Policy, delta: Delta) -> tuple[Array, Array]:
    """By lane: the tries and the needs. Under R, sending alone is even, and a collision loses."""
    arrays, tries = policy_arrays(policy), np.zeros(LANES)
    by_link = 1 / np.maximum(1 - np.reshape(delta, (2, 2)), _WEAKEST_LINK)
    for (tx, name), lane in arrays.lanes.items():
        by_sender = by_link @ arrays.needed_by[lane]
        tries[lane] = min(by_sender) if policy.queues[name].shared else by_sender[tx]
    return tries, arrays.needed_by.sum(axis=1)
