"""The linear program's prices, as the kernel adds them to the weights of its lanes."""

from functools import lru_cache

import numpy as np

from ..channel.delta import Delta
from ..channel.traffic import Rates
from ..kernel import machine
from ..kernel.machine import LANES, Array
from ..policy.model import Policy
from ..theory.program import program_of
from .policy_arrays import policy_arrays

_MAX_OFFSET = 2**28  # prices grow without bound as a link dies


def price_offsets(policy: Policy, delta: Delta, rates: Rates) -> Array:
    """The part of each lane's weight that does not depend on its length."""
    # Prices depend on the direction alone, so all the loads on a ray share one solution.
    first = round(rates[0] / sum(rates), 9) if any(rates) else 0.5
    return _offsets_toward(policy, delta, (first, 1 - first))


@lru_cache(maxsize=4096)
def _offsets_toward(policy: Policy, delta: Delta, rates: Rates) -> Array:
    offsets = np.zeros(LANES, np.int64)
    if factor := policy.scheduler.price_weight * machine.WEIGHT_UNIT:
        lanes = policy_arrays(policy).lanes
        for lane, price in program_of(policy, delta).prices(rates).items():
            offsets[lanes[lane]] = round(min(max(price * factor, -_MAX_OFFSET), _MAX_OFFSET))
    return offsets
