"""What a scheduler takes from the arrival rates: prices and head starts, in the kernel's units."""

from functools import lru_cache

import numpy as np

from ...channel.delta import Delta
from ...channel.traffic import Rates
from ...kernel import machine
from ...kernel.machine import LANES, LEVELS, Array
from ...policy.model import Policy, Scheduler
from ...theory.program import program_of
from .policy_arrays import policy_arrays

_MAX_OFFSET = 2**28  # prices grow without bound as a link dies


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


def rate_shares(rates: Rates) -> list[int]:
    return [max(round(machine.SHARE_UNIT * rate / (max(rates) or 1)), 1) for rate in rates]
