"""What a scheduler takes from the rates and the links, in the kernel's units."""

import math
from functools import lru_cache

import numpy as np

from ...channel.delta import Delta
from ...channel.traffic import Rates
from ...kernel import machine
from ...kernel.machine import LANES, LEVELS, Array
from ...policy.model import Policy, Scheduler
from ...theory.capacity import tight_bound
from ...theory.program import program_of
from .policy_arrays import policy_arrays

_MAX_OFFSET = 2**28  # prices grow without bound as a link dies
_WEAKEST_LINK = 0.01  # and so do the tries
_SLIGHT_GAIN, _HEAVIEST_TRIP = 0.005, 2**16
_USUAL_SLACK, _LEAST_SLACK, _EAGER = 0.2, 0.03, 0.7


def price_offsets(policy: Policy, delta: Delta, rates: Rates) -> Array:
    """The part of each lane's weight that does not depend on its length, by level."""
    # Prices depend on the direction alone, so all the loads on a ray share one solution.
    first = round(rates[0] / sum(rates), 9) if any(rates) else 0.5
    return _offsets_toward(policy, delta, (first, 1 - first))


@lru_cache(maxsize=4096)
def _offsets_toward(policy: Policy, delta: Delta, rates: Rates) -> Array:
    offsets = np.zeros((LEVELS, LANES), np.int64)
    if factor := policy.scheduler.price_weight * machine.WEIGHT_UNIT:
        lanes = policy_arrays(policy).lanes
        prices = program_of(policy, delta).prices(rates, policy.scheduler.price_spread)
        for lane, price in prices.items():
            whole = min(max(price * factor, -_MAX_OFFSET), _MAX_OFFSET)
            offsets[:, lanes[lane]] = [round(whole / 2**level) for level in range(LEVELS)]
    return offsets


def doubling_thresholds(scheduler: Scheduler, memory: float, offsets: Array) -> Array:
    """The backlogs at which the ramp goes on past its top, up to `memory` times that.

    A fade parks items for as long as it lasts, and a queue takes them only while prices say so.
    """
    thresholds = np.full(machine.MOST_DOUBLINGS + 1, machine.UNCAPPED)
    if scheduler.scale_with_memory and scheduler.price_ramp:
        most = min(round(memory), _MAX_OFFSET // max(np.abs(offsets).max(), 1))
        for at in range(min(int(most).bit_length() - 1, machine.MOST_DOUBLINGS)):
            thresholds[at] = scheduler.price_ramp.backlog_for(scheduler.price_weight * (2 << at))
    return thresholds


def head_starts(policy: Policy, rates: Rates) -> Array:
    """What is added to the merit of sending from each lane, by level.

    The lighter user's part fades as the prices reach their full weight, so it costs no capacity.
    """
    scheduler, light = policy.scheduler, int(rates[1] < rates[0])
    imbalance = 1 - min(rates) / max(rates) if all(rates) else 0.0
    fixed, fading = np.zeros(LANES), np.zeros(LANES)
    for (tx, name), lane in policy_arrays(policy).lanes.items():
        needed = policy.queues[name].relation(tx, light) == "needs"
        fixed[lane] = dict(scheduler.head_start).get(name, 0)
        fading[lane] = dict(scheduler.light_user_start).get(name, 0) * imbalance * needed
    items = fixed + fading * np.arange(LEVELS)[:, None] / (LEVELS - 1)
    return np.rint(items * machine.WEIGHT_UNIT)


def late_weights(scheduler: Scheduler, delta: Delta, rates: Rates, lag: int) -> tuple[float, float]:
    """What a round trip weighs; and an *eager* weight on top, which keeps nobody from sending.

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


def round_trips(policy: Policy, delta: Delta, weight: float) -> tuple[Array, Array]:
    """By level and lane: what an item's round trips weigh, and the part that sending pays at once.

    Each receiver that needs an item costs the mean number of tries on its link. Sending alone then
    neither gains nor loses, and a collision loses. It fades as the backlog makes slots dearer.
    """
    trips, needs = np.zeros((2, LANES))
    tries = 1 / np.maximum(1 - np.reshape(delta, (2, 2)), _WEAKEST_LINK)
    for (tx, name), lane in policy_arrays(policy).lanes.items():
        queue = policy.queues[name]
        needed = [queue.relation(tx, rx) == "needs" for rx in (0, 1)]
        trips[lane] = min(tries @ needed) if queue.shared else tries[tx] @ needed
        needs[lane] = sum(needed)
    fading = np.arange(1, LEVELS + 1) / LEVELS if policy.scheduler.price_ramp else np.ones(LEVELS)
    scale = weight * machine.WEIGHT_UNIT * fading[:, None]
    return np.rint(scale * trips), np.rint(scale * needs)


def rate_shares(rates: Rates) -> list[int]:
    return [max(round(machine.SHARE_UNIT * rate / (max(rates) or 1)), 1) for rate in rates]
