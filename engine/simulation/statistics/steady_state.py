"""Each user's long-run mean lifetime from one run: cut the warm-up, then take batch means."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...kernel.machine import Array
from ..planning.plan import Plan
from .estimates import Estimate, Lifetime, Share
from .history import History
from .tally import Tally
from .verdict import Verdict

_MSER_BATCH = 5
_BATCHES = 15
_WIDEST = 1 / 3  # of the mean. A wider interval rests on one or two events, such as a late start.
_STUDENT = 2.1448  # the 97.5% quantile, with _BATCHES − 1 degrees of freedom


@dataclass(frozen=True)
class SteadyState:
    """Trust the intervals only if `converged`. A lifetime that is `growing` has none."""

    warm_up: int  # slots
    converged: bool
    growing: bool  # with the length of the run, for one user or both
    lifetime_mean: tuple[Estimate | None, Estimate | None]

    @property
    def precision(self) -> float:
        """The wider interval's half, as a share of its mean."""
        shares = (
            math.inf if m is None else m / mean for mean, m in filter(None, self.lifetime_mean)
        )
        return max(shares, default=0.0)

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"lifetime_mean": [it and it.to_dict() for it in self.lifetime_mean]}


def steady_state(plan: Plan, tally: Tally, verdict: Verdict) -> SteadyState | None:
    """None for traffic that has no steady state: a backlog, or rates that change."""
    if plan.backlog or plan.last_segment[0]:
        return None
    history = tally.history.between(0, plan.slots - plan.drain)
    if verdict.growing or len(history) <= 2 * _BATCHES + _MSER_BATCH:
        first, second = (Lifetime(it, None) if it else None for it in tally.totals.mean_lifetime)
        return SteadyState(0, False, bool(verdict.growing), (first, second))
    cut = max(_warm_up_rows(history, user) for user in (0, 1))
    kept = History(history.rows[cut:])
    lifetimes = _batch_estimate(kept, 0), _batch_estimate(kept, 1)
    even = all((it.margin or 0) <= _WIDEST * it.mean for it in lifetimes if it)
    converged = verdict.settled and even and cut < _latest_cut(history) * _MSER_BATCH
    return SteadyState(int(kept.slots[0]), converged, False, lifetimes)


def _latest_cut(history: History) -> int:
    """In batches. Half the run: a cut that late means that the warm-up never ended."""
    return (len(history) - 1) // _MSER_BATCH // 2


def _warm_up_rows(history: History, user: int) -> int:
    """MSER-5: the cut after which the mean of what is left has the least standard error.

    A run starts empty, so its warm-up has short lifetimes. Cuts that would lower the mean are
    ruled out: they drop a rare long queue, and with it much of the true mean.
    """
    totals = history.lifetime_sum(user), history.decoded(user)
    sums, bits = (np.diff(it[::_MSER_BATCH]).astype(float) for it in totals)

    def from_each_on(values: Array) -> Array:
        return np.cumsum(values[::-1])[::-1][: _latest_cut(history) + 1]

    left = np.maximum(from_each_on(bits), 1)
    mean = from_each_on(sums) / left
    squares = from_each_on(sums**2) - 2 * mean * from_each_on(sums * bits)
    squares += mean**2 * from_each_on(bits**2)
    return int(np.argmin(np.where(mean >= mean[0], squares / left**2, np.inf))) * _MSER_BATCH


def _batch_estimate(history: History, user: int) -> Estimate | None:
    found = _ratio(history.lifetime_sum(user), history.decoded(user))
    return found and Lifetime(*found)


def _ratio(totals: Array, counts: Array) -> tuple[float, float | None] | None:
    """Of two running sums, since batches of equal length have unequal numbers of bits."""
    edges = np.arange(_BATCHES + 1) * (len(totals) - 1) // _BATCHES
    sums, bits = np.diff(totals[edges]), np.diff(counts[edges])
    if not bits.any():
        return None
    mean = float(sums.sum() / bits.sum())
    error = float(np.std(sums - mean * bits, ddof=1) / bits.mean()) / math.sqrt(_BATCHES)
    return mean, _STUDENT * error if bits.all() else None


def loss(plan: Plan, tally: Tally, user: int) -> Estimate | None:
    """The share of a user's bits that were dropped.

    It has no interval if there was no drop, or if the batches are too short to be independent.
    """
    arrived, dropped = tally.totals.arrived[user], tally.totals.dropped[user]
    history, margin = tally.history.between(0, plan.slots - plan.drain), None
    long = plan.slots - plan.drain >= _BATCHES * 10 * plan.settling_slots
    if dropped and long and len(history) > _BATCHES and not plan.last_segment[0]:
        found = _ratio(history.dropped(user), history.dropped(user) + history.arrived(user))
        margin = found and found[1]
    return Share(dropped / arrived, margin) if arrived else None
