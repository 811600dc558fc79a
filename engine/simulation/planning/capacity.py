"""Whether the tight bound has earned the name of capacity, and loads that are relative to it."""

from collections.abc import Iterable

from ...channel.delta import Delta
from ...channel.traffic import Rates
from ...policy.storage.catalog import fallback_grid
from ...policy.storage.read import load_policy
from ...theory.capacity import capacity_share, tight_bound
from ...theory.program import program_of
from ...theory.solver import accuracy


def is_reached(delta: Delta, points: Iterable[Rates] | None = None) -> bool:
    """Whether the fallback table's ceiling meets these points of it, or else every vertex."""
    program = program_of(load_policy(fallback_grid()), delta)
    points = tight_bound(delta).outline if points is None else points
    return all(program.share(it) > 1 - accuracy(delta.settling_slots) for it in points)


def capacity_name(delta: Delta, direction: Rates | None = None) -> str:
    """On this ray, or else everywhere."""
    points = None if direction is None else [tight_bound(delta).along(direction)]
    return "capacity" if is_reached(delta, points) else "tight bound"


def full_load(delta: Delta, direction: Rates, relative_to: str | None) -> float:
    """The share of the outer bound for which a load of 1 stands on this ray."""
    return capacity_share(delta, direction) if relative_to == "capacity" else 1.0
