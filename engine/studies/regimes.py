"""`ici tables`: the policies that can be named, and which of them cover which channels."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

from ..channel.delta import DeltaLike, parse_delta
from ..policy.checking.checks import is_sound
from ..policy.conditions import any_holds
from ..policy.storage.catalog import Listing, fallback_grid, listings, regime_for
from ..policy.storage.read import load_policy
from ..theory.ceiling import corner_ceilings

if TYPE_CHECKING:
    import pandas as pd

MAP_STEPS = 100


class Entry(NamedTuple):
    listing: Listing
    picked: bool | None = None  # whether δ alone chooses it
    ceiling: Mapping[str, float] | None = None

    def to_dict(self) -> dict[str, Any]:
        on_channel = {} if self.picked is None else {"picked": self.picked, "ceiling": self.ceiling}
        return self.listing.to_dict() | on_channel


def entries(delta: DeltaLike | None) -> list[Entry]:
    """All policies or, for a channel, those that apply to it; an unsound one has no ceiling."""
    if delta is None:
        return [Entry(it) for it in listings()]
    channel = parse_delta(delta)
    picked = regime_for(channel) or fallback_grid()

    def entry(listing: Listing) -> Entry:
        policy = load_policy(listing.grid)
        ceiling = corner_ceilings(policy, channel) if is_sound(policy) else None
        return Entry(listing, listing.grid == picked, ceiling)

    applying = [entry(it) for it in listings() if not it.applies or any_holds(it.applies, channel)]
    return sorted(applying, key=lambda it: (not it.picked, not it.listing.applies))


def list_tables(delta: DeltaLike | None = None) -> "pd.DataFrame":
    """The policies that can be named without a path; with δ, those that apply, with ceilings."""
    import pandas as pd

    return pd.DataFrame([entry.to_dict() for entry in entries(delta)])


@dataclass(frozen=True)
class RegimeMap:
    """The regimes that claim each symmetric channel, by direct δ and cross δ."""

    names: tuple[str, ...]
    claims: Mapping[tuple[float, float], tuple[str, ...]] = field(repr=False)


def regime_map() -> RegimeMap:
    regimes = [it for it in listings() if it.applies and not it.companion_of]
    steps = [at / MAP_STEPS for at in range(MAP_STEPS + 1)]
    claims = {
        (d, c): tuple(it.name for it in regimes if any_holds(it.applies, (d, c, c, d)))
        for d, c in product(steps, steps)
    }
    return RegimeMap(tuple(it.name for it in regimes), claims)
