"""How a run that may discard late bits goes about it, and the search for the best way.

That way jumps about with the deadline, the links and the table, and no formula came within a
point of it everywhere. So each gate is tried by a pilot run; see `feeding/pilots.py`.
"""

from collections.abc import Callable
from typing import NamedTuple

from ...theory.outer_bound import outer_bound
from ..planning.plan import Plan

_FIRST_GUESS = 0.15  # of the bits that the channel carries within the deadline
_STEP = 4  # each window tried is larger than the last by one part in so many
_WEIGHINGS = ((0, 5, 0), (0.7, 0, 0), (2, 0, 0), (0, 2, 40))
_IN_TURNS, _FIRMLY_IN_TURNS = (10, 0, 20), (40, 0, 80)  # prices that follow the work weigh more
_CLEAR_GAIN = 1.001  # a pilot ends before a backlog has done all its harm


class Gate(NamedTuple):
    """The last three enter the formula in `weights.py`."""

    window: int = 0  # see `kernel/admission.py`; 0 takes on every bit at once, and discards none
    trip_weight: float = 0.0
    eager_weight: float = 0.0
    fresh_start: int = 0


def _guesses(plan: Plan) -> list[Gate]:
    carried = sum(outer_bound(plan.delta).along(plan.rates)) * plan.deadline
    scheduler = plan.policy.scheduler
    in_turns = _FIRMLY_IN_TURNS if scheduler.workload_prices else _IN_TURNS
    weighings = (*_WEIGHINGS, in_turns) if scheduler.delay_weight else [(0, 0, 0)]
    return [Gate(1 + int(_FIRST_GUESS * carried), *it) for it in weighings]


def untried_gate(plan: Plan) -> Gate:
    """For so long a deadline that bits are late only in overload."""
    is_overloaded = any(plan.rates) and plan.ceiling_toward(plan.rates) <= 1
    return _guesses(plan)[0] if is_overloaded else Gate()


def searched_gate(plan: Plan, on_time: Callable[[Gate], float]) -> Gate:
    """The likeliest are tried first, since `on_time` gives 0 once it can try no more."""

    def climbed(gate: Gate) -> Gate:
        step = 1 + gate.window // _STEP
        nearby = (gate._replace(window=max(gate.window + it * step, 1)) for it in (0, 1, 2, -1))
        best = max(nearby, key=on_time)
        return gate if best == gate else climbed(best)

    without, guesses = on_time(Gate()), _guesses(plan)
    tops = {it: climbed(it) for it in sorted(guesses, key=on_time, reverse=True)}
    best = max(map(tops.__getitem__, guesses), key=on_time)
    return Gate() if without > _CLEAR_GAIN * on_time(best) else best
