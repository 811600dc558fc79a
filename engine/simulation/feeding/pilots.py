"""Short pilot runs, which set the window of a run that may discard late bits.

The best one jumps about with the deadline, the links and the table, and no formula came within a
point of it everywhere. Pilots run on the link model and on random numbers of their own, so every
node can make them in advance, and all seeds share the outcome.
"""

from functools import cache, lru_cache

from ...channel.traffic import Rates
from ...theory.outer_bound import outer_bound
from ..planning.functions import answered
from ..planning.plan import Plan
from .host import Gate, KernelHost
from .sources import Sources

_REPLICATION = 2**31  # which no run has
_FEWEST_SLOTS, _MOST_SLOTS, _MEMORIES = 40_000, 400_000, 300
_FEWEST_DEADLINES = 40
_FIRST_GUESS = 0.15  # of the bits that the channel carries within the deadline
_STEP = 4  # each window tried is larger than the last by one part in so many
_WEIGHINGS = ((0, 5, 0), (0.7, 0, 0), (2, 0, 0), (0, 2, 40), (10, 0, 20))  # see `Gate`
_SHARED = ("deadline", "feedback_delay", "buffer", "update_interval", "max_xor", "use_corner")


def best_gate(plan: Plan, rates: Rates) -> Gate:
    if not (plan.discard_late and plan.deadline):
        return Gate()
    slots = min(
        max(_MEMORIES * max(plan.deadline, plan.settling_slots), _FEWEST_SLOTS), _MOST_SLOTS
    )
    options = {name: getattr(plan, name) for name in (*_SHARED, "traffic", "discard_late")}
    return _best(Plan(plan.policy, plan.delta, ((0, rates),), int(slots), 0, **options))


@lru_cache(maxsize=256)
def _best(pilot: Plan) -> Gate:
    sources, rates, ends = Sources(pilot, _REPLICATION), pilot.segments[0][1], (0, pilot.slots)
    arrivals = sources.arrivals(0, *ends), sources.arrivals(1, *ends)
    links = sources.situations(*ends), sources.corners(rates, *ends)

    @cache
    def on_time(gate: Gate) -> int:
        host = KernelHost(pilot)
        host.aim(rates, gate)
        answered(host.advance(*arrivals, *links), None)
        return sum(host.totals().on_time)

    def climbed(gate: Gate) -> Gate:
        step = 1 + gate.window // _STEP
        nearby = (gate._replace(window=max(gate.window + it * step, 1)) for it in (0, 1, 2, -1))
        best = max(nearby, key=on_time)
        return gate if best == gate else climbed(best)

    deadline = pilot.deadline or 0
    carried = sum(outer_bound(pilot.delta).along(rates)) * deadline
    weighings = _WEIGHINGS if pilot.policy.scheduler.delay_weight else [(0, 0, 0)]
    guesses = (Gate(1 + int(_FIRST_GUESS * carried), *it) for it in weighings)
    if _FEWEST_DEADLINES * deadline > pilot.slots:  # a pilot could tell nothing
        return next(guesses)
    return max(map(climbed, guesses), key=on_time)
