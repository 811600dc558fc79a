"""The outer bound with a table's ceiling under it, and what keeps the two apart."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from ici.engine.files.findings import InputError
from ici.engine.files.output import PathLike
from ici.engine.policy.checks import require_sound
from ici.engine.policy.derive import least_wasteful
from ici.engine.policy.model import CORNERS, CellKey, Move, Policy, format_cell
from ici.engine.policy.read import Table, load_if_given
from ici.engine.theory.channel import Delta, DeltaLike, parse_delta
from ici.engine.theory.outer_bound import OuterBound, Rates, outer_bound
from ici.engine.theory.program import Program, Solution, offers_of, program_of

if TYPE_CHECKING:
    import pandas as pd

COSTLY_CELLS = 5
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class CostlyCell:
    """Offering `also` in this one cell would raise the ceiling by `gain`."""

    tx1: str
    tx2: str
    sn: int
    offered: str
    also: str
    gain: float


@dataclass(frozen=True)
class CornerCeiling:
    share: float  # of the way to the corner
    origins: Mapping[tuple[str, str], float]  # share of slots, largest first
    prices: Mapping[str, tuple[float, float]]
    costly_cells: tuple[CostlyCell, ...]


@dataclass(frozen=True)
class BoundReport:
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

    def to_dict(self) -> dict[str, Any]:
        details = self.details.items()
        return {
            "delta": list(self.bound.delta),
            "constraints": self.bound.constraints,
            "corners": self.corners,
            "capacity_known": self.bound.capacity_known,
            "files": self.policy and self.policy.files,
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


def channel_for(policy: Policy | None, delta: DeltaLike | None) -> Delta:
    """The channel asked for, or else the policy's example."""
    if delta is not None:
        return parse_delta(delta)
    if policy is None:
        raise InputError("give a channel with --delta, or a table with --table")
    if policy.example_delta is None:
        raise InputError(f"{policy.name} has no example_delta; give a channel with --delta")
    return Delta(*policy.example_delta)


def bound(
    delta: DeltaLike | None = None,
    table: Table | None = None,
    *,
    policy_file: PathLike | None = None,
) -> BoundReport:
    """The outer bound and, with a table, its exact ceiling toward each corner."""
    policy = load_if_given(table, policy_file)
    outer = outer_bound(channel_for(policy, delta))
    if policy is None:
        return BoundReport(outer, None, {})
    require_sound(policy)
    details = {at: _corner_ceiling(policy, outer.delta, outer.corners[at]) for at in CORNERS}
    return BoundReport(outer, policy, details)


def corner_ceilings(policy: Policy, delta: Delta) -> dict[str, float]:
    program = program_of(policy, delta)
    return {at: program.share(rates) for at, rates in outer_bound(delta).corners.items()}


def _corner_ceiling(policy: Policy, delta: Delta, rates: Rates) -> CornerCeiling:
    queues, program = policy.queues, program_of(policy, delta)
    solution = program.solve(rates)
    if solution is None:
        return CornerCeiling(program.share(rates), {}, {}, ())
    busiest = sorted(solution.shares.items(), key=lambda entry: -entry[1])
    prices = program.prices(rates)
    return CornerCeiling(
        share=program.share(rates),
        origins={row: share for row, share in busiest if share > _NEGLIGIBLE},
        prices={
            it: (prices[queues.lane(0, it)], prices[queues.lane(1, it)]) for it in queues.names
        },
        costly_cells=_costly_cells(policy, delta, rates, solution),
    )


def _costly_cells(
    policy: Policy, delta: Delta, rates: Rates, solution: Solution
) -> tuple[CostlyCell, ...]:
    """Open one cell at a time to every least wasteful move, and solve again.

    By duality the gain is at most ceiling · P(SN) · (saving at today's prices), so most cells
    need no solving.
    """
    queues, offers = policy.queues, offers_of(policy)
    chances = delta.situation_probabilities()

    def price(move: Move) -> float:
        return sum(solution.prices[lane] for lane in queues.lanes_entered(move))

    def at_most(key: CellKey) -> float:
        today = min(map(price, offers[key]))
        best = min(map(price, least_wasteful(queues, key, hold=True)), default=today)
        return solution.ceiling * chances[key.sn] * (today - best)

    found: list[CostlyCell] = []
    for key in sorted(offers, key=at_most, reverse=True):
        to_beat = found[-1].gain if len(found) == COSTLY_CELLS else _NEGLIGIBLE
        if min(at_most(key), 1 - solution.ceiling) <= to_beat:
            break
        extra = tuple(it for it in least_wasteful(queues, key, hold=True) if it not in offers[key])
        opened = Program(queues, offers | {key: offers[key] + extra}, delta)
        if (gain := opened.ceiling(rates) - solution.ceiling) > to_beat:
            found.append(CostlyCell(*key, format_cell(offers[key]), format_cell(extra), gain))
            found = sorted(found, key=lambda cell: -cell.gain)[:COSTLY_CELLS]
    return tuple(found)
