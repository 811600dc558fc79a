"""The largest load that a policy carries along a ray, by bisection."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..channel.traffic import Rates, scaled
from ..simulation.estimates import Estimate, estimate
from ..simulation.plan import Plan
from ..simulation.replication import simulate, warm_up
from ..simulation.result import RunResult, single
from ..simulation.workers import Control, Progress, in_order

HIGHEST_LOAD = 1.024
DEFAULT_STEPS = 9

STRICT_EPSILON = 0.002


def _passes_paper_test(result: RunResult) -> bool:
    """E[decoded] / n > λ·(1 − ε), where λ·(n − β) is taken as the number that really arrived.

    The paper's test is about the expectation. Applied to one run with the nominal λ, it would
    fail at random whenever few bits happen to arrive.
    """
    plan = result.plan
    with_arrivals = 1 - plan.drain / plan.slots
    return min(result.decoded_share) * with_arrivals > 1 - plan.epsilon and not result.stopped


TESTS: dict[str, Callable[[RunResult], bool]] = {
    "strict": lambda result: result.stable,
    "paper": _passes_paper_test,
}


@dataclass(frozen=True)
class Ray:
    """Load 1 is `plan.rates`. The plan's ε goes into the test."""

    plan: Plan
    test: str = "strict"
    steps: int = DEFAULT_STEPS

    @property
    def highest(self) -> float:
        """A load that no policy can pass at: ε and the drain both let a run exceed the bound."""
        plan = self.plan
        slack = plan.slots / (plan.slots - plan.drain) / (1 - plan.epsilon)
        return max(HIGHEST_LOAD, slack + 0.005)

    @property
    def resolution(self) -> float:
        return math.ldexp(self.highest, -self.steps)


def aimed(plan: Plan, rates: Rates) -> Plan:
    return replace(plan, segments=((0, rates),), corner=None)


def bisect(ray: Ray, replication: int, control: Control | None = None) -> float:
    """The largest load that passed. Every policy reaches a point at the origin."""
    if not any(ray.plan.rates):
        return 1.0
    low, high = 0.0, ray.highest
    for _ in range(ray.steps):
        load = (low + high) / 2
        plan = aimed(ray.plan, scaled(ray.plan.rates, load))
        passed = TESTS[ray.test](single(plan, simulate(plan, replication, control)))
        low, high = (load, high) if passed else (low, load)
    return low


def reach(
    rays: Sequence[Ray], replications: int, jobs: int | None, progress: Progress | None = None
) -> list[Estimate]:
    """Each ray's load, as the mean of independent bisections."""
    if rays:
        warm_up(rays[0].plan)
    distinct = list(dict.fromkeys(rays))
    tasks = [(ray, replication) for ray in distinct for replication in range(replications)]
    loads = in_order(lambda task, control: bisect(*task, control), tasks, jobs, progress)
    found = {
        ray: estimate(loads[at * replications :][:replications]) for at, ray in enumerate(distinct)
    }
    return [load for ray in rays if (load := found[ray])]
