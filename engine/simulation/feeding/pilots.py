"""Short pilot runs, which choose the gate of a run that may discard late bits.

The best one jumps about with the deadline, the links and the table, and no formula came within a
point of it everywhere. Pilots run on the link model and on random numbers of their own, so every
node can make them in advance, and all seeds share the outcome. One of them discards nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from ...channel.traffic import Rates
from ...theory.outer_bound import outer_bound
from ..planning.functions import answered
from ..planning.options import DEFAULT_SLOTS
from ..planning.plan import Plan
from .host import Gate, KernelHost
from .sources import Sources

_REPLICATION = 2**31  # which no run has
_BUDGET = 8 * DEFAULT_SLOTS  # for all pilots together, in slots with at most a bit each
_FEWEST_PILOTS, _FEWEST_SLOTS, _MEMORIES = 12, 40_000, 300
_FEWEST_DEADLINES = 10  # in a pilot, or it could tell nothing
_SAMPLED_RATES = 4  # of a schedule
_FIRST_GUESS = 0.15  # of the bits that the channel carries within the deadline
_STEP = 4  # each window tried is larger than the last by one part in so many
_WEIGHINGS = ((0, 5, 0), (0.7, 0, 0), (2, 0, 0), (0, 2, 40), (10, 0, 20))  # see `Gate`
_CLEAR_GAIN = 1.001  # a pilot ends before a backlog has done all its harm
_SHARED = ("deadline", "feedback_delay", "buffer", "update_interval", "max_xor", "use_corner")


@dataclass(frozen=True)
class _Pilots:
    plans: tuple[Plan, ...]  # together they are one pilot
    most: int
    report: Callable[[int], None] = field(compare=False)

    @property
    def slots(self) -> int:
        return sum(it.slots for it in self.plans)


def _typical_rates(plan: Plan) -> list[Rates]:
    """Those at evenly spaced quantiles of the bits, in order of their load."""
    rates = [it for start, it in plan.segments if start < plan.end]
    lengths = np.diff([*(start for start, _ in plan.segments[: len(rates)]), plan.end])
    order = np.argsort(list(map(outer_bound(plan.delta).load, rates)), kind="stable")
    bits = np.cumsum((lengths * np.sum(rates, axis=1))[order])
    places = np.searchsorted(bits, bits[-1] * (np.arange(_SAMPLED_RATES) + 0.5) / _SAMPLED_RATES)
    found = [rates[at] for at in order[places]]
    return found[:1] if len(set(found)) == 1 else found


def _pilots(plan: Plan, report: Callable[[int], None]) -> _Pilots:
    rates = _typical_rates(plan)
    affordable = _BUDGET / max(sum(map(sum, rates)) / len(rates), 1)
    wanted = max(_MEMORIES * max(plan.deadline or 0, plan.settling_slots), _FEWEST_SLOTS)
    slots = int(min(wanted, affordable / _FEWEST_PILOTS))
    options = {name: getattr(plan, name) for name in (*_SHARED, "traffic", "discard_late")}
    plans = (
        Plan(plan.policy, plan.delta, ((0, it),), slots // len(rates), 0, **options) for it in rates
    )
    return _Pilots(tuple(plans), int(affordable / slots), report)


def pilot_slots(plan: Plan) -> int:
    """The most that the pilots of this plan can take."""
    pilots = _pilots(plan, lambda _: None) if plan.discard_late else None
    return pilots.most * pilots.slots if pilots else 0


def best_gate(plan: Plan, report: Callable[[int], None] = lambda _: None) -> Gate:
    """`report` is told how many slots have been run."""
    return _best(_pilots(plan, report)) if plan.discard_late else Gate()


def _share_on_time(pilot: Plan) -> Callable[[Gate], float]:
    sources, rates, ends = Sources(pilot, _REPLICATION), pilot.segments[0][1], (0, pilot.slots)
    arrivals = sources.arrivals(0, *ends), sources.arrivals(1, *ends)
    links = sources.situations(*ends), sources.corners(rates, *ends)
    bits = max(int(np.sum(arrivals)), 1)

    def share(gate: Gate) -> float:
        host = KernelHost(pilot)
        host.aim(rates, gate)
        answered(host.advance(*arrivals, *links), None)
        return sum(host.totals().on_time) / bits

    return share


@lru_cache(maxsize=256)
def _best(pilots: _Pilots) -> Gate:
    busiest, deadline = pilots.plans[-1], pilots.plans[-1].deadline or 0
    carried = sum(outer_bound(busiest.delta).along(busiest.rates)) * deadline
    weighings = _WEIGHINGS if busiest.policy.scheduler.delay_weight else [(0, 0, 0)]
    guesses = [Gate(1 + int(_FIRST_GUESS * carried), *it) for it in weighings]
    is_overloaded = any(busiest.rates) and busiest.ceiling_toward(busiest.rates) <= 1
    if _FEWEST_DEADLINES * deadline > busiest.slots:
        return guesses[0] if is_overloaded else Gate()
    parts, tried = list(map(_share_on_time, pilots.plans)), dict[Gate, float]()

    def on_time(gate: Gate) -> float:
        """Once the budget is spent, a gate that was not tried counts for nothing."""
        if gate not in tried and len(tried) < pilots.most:
            tried[gate] = sum(it(gate) for it in parts)
            pilots.report(len(tried) * pilots.slots)
        return tried.get(gate, 0)

    def climbed(gate: Gate) -> Gate:
        step = 1 + gate.window // _STEP
        nearby = (gate._replace(window=max(gate.window + it * step, 1)) for it in (0, 1, 2, -1))
        best = max(nearby, key=on_time)
        return gate if best == gate else climbed(best)

    without = on_time(Gate())
    tops = {it: climbed(it) for it in sorted(guesses, key=on_time, reverse=True)}
    best = max(map(tops.__getitem__, guesses), key=on_time)
    return Gate() if without > _CLEAR_GAIN * on_time(best) else best
