"""`ici bound`: the outer bound, and a table's ceiling under it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

from ..channel.delta import Delta, DeltaLike
from ..channel.traffic import Rates
from ..files.output import PathLike
from ..files.presentable import Presentable
from ..policy.checking.checks import require_sound
from ..policy.conditions import any_holds
from ..policy.model import CORNERS, Policy
from ..policy.storage.catalog import catalog
from ..policy.storage.read import Table, load_if_given
from ..simulation.planning.links import model_for
from ..simulation.planning.options import LinkOptions
from ..theory.ceiling import CornerCeiling, corner_ceiling
from ..theory.outer_bound import OuterBound, outer_bound
from ..theory.program import program_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class BoundReport(Presentable):
    bound: OuterBound
    policy: Policy | None
    details: Mapping[str, CornerCeiling]

    @property
    def corners(self) -> Mapping[str, Rates]:
        return self.bound.corners

    @property
    def ceiling(self) -> dict[str, float]:
        """The share of the bound that the best scheduler could reach with the table."""
        return {corner: detail.share for corner, detail in self.details.items()}

    @property
    def equal_rate(self) -> float:
        """The most that the bound allows both users at once."""
        return self.bound.along((1, 1))[0]

    @cached_property
    def without_memory(self) -> dict[str, Any] | None:
        """What is left if origins are chosen regardless of the last SN, as shares of the bound."""
        if not self.bound.delta.transitions:
            return None
        blind, corners = outer_bound(self.bound.delta.memoryless()), self.corners.items()
        program = self.policy and program_of(self.policy, blind.delta)
        return {
            "equal_rate": blind.along((1, 1))[0],
            "share": {at: 1 / blind.load(it) if any(it) else 1.0 for at, it in corners},
            "ceiling": program and {at: program.share(it) for at, it in corners},
        }

    def _in_short(self) -> str:
        return f"δ = {self.bound.delta}: equal rates up to {self.equal_rate:.4f}"

    def to_dict(self) -> dict[str, Any]:
        details = self.details.items()
        return {
            **self.bound.delta.settings(),
            "vertices": self.bound.outline,
            "equal_rate": self.equal_rate,
            "without_memory": self.without_memory,
            "constraints": self.bound.constraints,
            "corners": self.corners,
            "capacity_known": self.bound.capacity_known,
            "files": self.policy and dict(self.policy.files),
            "ceiling": self.ceiling or None,
            "origins": {
                corner: [{"tx1": a, "tx2": b, "share": it} for (a, b), it in detail.origins.items()]
                for corner, detail in details
            },
            "prices": {corner: detail.prices for corner, detail in details},
            "costly_cells": {at: list(map(asdict, it.costly_cells)) for at, it in details},
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [(name, *rates, self.ceiling.get(name)) for name, rates in self.corners.items()]
        return pd.DataFrame(rows, columns=["corner", "rate1", "rate2", "ceiling"])


def known_bound(delta: Delta) -> OuterBound:
    """The outer bound, with whether the paper counts it as the capacity region."""
    if not delta.independent:
        return outer_bound(delta)
    return replace(outer_bound(delta), capacity_known=any_holds(catalog()["capacity_known"], delta))


def bound(
    delta: DeltaLike | None = None,
    table: Table | None = None,
    *,
    policy_file: PathLike | None = None,
    **links: Unpack[LinkOptions],
) -> BoundReport:
    """The outer bound and, with a table, its exact ceiling toward each corner."""
    policy = load_if_given(table, policy_file)
    outer = known_bound(model_for(policy, delta, links))
    if policy is None:
        return BoundReport(outer, None, {})
    require_sound(policy)
    details = {at: corner_ceiling(policy, outer.delta, outer.corners[at]) for at in CORNERS}
    return BoundReport(outer, policy, details)
