"""What the experiments of `ici reproduce` share: their settings, their tools and their results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ...channel.delta import Delta
from ...channel.traffic import Rates
from ...files.bundled import BUNDLED
from ...policy import catalog
from ...policy.checks import require_sound
from ...policy.model import Policy
from ...policy.read import load_policy
from ...simulation.estimates import Estimate
from ...simulation.plan import Plan, make_plan
from ...simulation.replication import simulate, warm_up
from ...simulation.result import RunResult, single
from ...simulation.workers import in_order
from ...theory.outer_bound import OuterBound
from ..reach import Ray, reach
from ..region import Region, trace_region

Parameters = Mapping[str, Any]


@dataclass(frozen=True)
class Claim:
    statement: str
    paper: str
    ours: str
    reproduced: bool


@dataclass(frozen=True)
class Chart:
    """One panel: columns of the experiment's data, with a line for each value of `series`."""

    x: str
    y: str
    x_label: str
    y_label: str
    margin: str | None = None
    only: Mapping[str, object] = field(default_factory=dict)  # the rows to draw
    style: Literal["lines", "points", "bars"] = "lines"
    log: bool = False


@dataclass(frozen=True)
class Experiment:
    title: str
    method: str
    data: pd.DataFrame
    picture: Region | OuterBound | Sequence[Chart]
    claims: Sequence[Claim] = ()


@cache
def bundled(name: str | Path) -> Policy:
    return require_sound(load_policy(BUNDLED / name))


@dataclass(frozen=True)
class Lab:
    replications: int
    rays: int
    steps: int
    thinning: int
    shortening: int
    seed: int
    jobs: int

    def paper_table(self, delta: Delta, given: Parameters) -> Policy:
        grid = given.get("table") or catalog.regime_for(delta, bundled_only=True)
        if grid is None:
            raise LookupError(f"no bundled regime applies to {delta}")
        return bundled(grid)

    def tables(self, delta: Delta, given: Parameters) -> list[Policy]:
        """The paper's table for this channel, the fallback, and any that the experiment adds."""
        names = [catalog.fallback_grid(), *given.get("tables", ())]
        return [self.paper_table(delta, given), *map(bundled, names)]

    def plan(self, policy: Policy, delta: Delta, given: Parameters, **options: Any) -> Plan:
        fixed = {name: given[name] for name in ("slots", "drain", "epsilon") if name in given}
        return make_plan(policy, delta, seed=self.seed, **fixed | options)

    def ray(self, plan: Plan, test: str) -> Ray:
        return Ray(plan, test, self.steps)

    def reach(self, rays: Sequence[Ray]) -> list[Estimate]:
        return reach(rays, self.replications, self.jobs)

    def region(self, series: Mapping[str, Ray]) -> Region:
        return trace_region(series, self.rays, self.replications, self.jobs)

    def runs(self, plans: Sequence[Plan], factor: int = 1) -> list[list[RunResult]]:
        """`factor` times the usual replications of each plan."""
        count = factor * self.replications
        warm_up(plans[0])
        tasks = [(plan, number) for plan in plans for number in range(count)]
        done = in_order(lambda it, control: single(it[0], simulate(*it, control)), tasks, self.jobs)
        return [done[at : at + count] for at in range(0, len(done), count)]

    def lighter(self) -> "Lab":
        """For experiments with long runs or many channels."""
        return replace(self, replications=max((self.replications + 1) // 2, 2))


def within_epsilon(bound: OuterBound, rates: Rates, epsilon: float) -> bool:
    """The paper's sense of meeting the bound: adding ε to both rates reaches it."""
    return bound.load((rates[0] + epsilon, rates[1] + epsilon)) >= 1


def paper_method(given: Parameters, lab: Lab) -> str:
    return (
        f"n = {given['slots']:,}, β = {given['drain']}, the paper's test at "
        f"ε = {given['epsilon']:.0%}; each point is the mean of {lab.replications} bisections."
    )


def percent(load: Estimate) -> str:
    return f"{load.mean:.1%} ± {load.margin or 0:.1%}"
