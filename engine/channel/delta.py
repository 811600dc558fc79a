"""The four erasure probabilities, and what follows from them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..files import values
from ..files.findings import InputError, quoted
from ..files.spelling import option
from .situations import SITUATIONS

LINK_NAMES = ("d11", "d12", "d21", "d22")

DeltaLike = float | str | Sequence[float] | Mapping[str, float]


class Delta(NamedTuple):
    """`dij` is the probability that the link from transmitter i to receiver j is off."""

    d11: float
    d12: float
    d21: float
    d22: float

    def __str__(self) -> str:
        return ",".join(f"{value:.6g}" for value in (self[:1] if len(set(self)) == 1 else self))

    def situation_probabilities(self) -> dict[int, float]:
        off = (self.d11, self.d21, self.d22, self.d12)
        return {
            sn: math.prod(1 - d if on else d for on, d in zip(links, off, strict=True))
            for sn, links in SITUATIONS.items()
        }


def parse_delta(value: DeltaLike) -> Delta:
    """One value, four in the order 11, 12, 21, 22, or four by name."""
    items, label = values.parts(value), option("delta")
    if isinstance(value, Mapping):
        items = [f"{name}={item}" for name, item in value.items()]
    if any("=" in str(item) for item in items):
        entries = [str(item).partition("=") for item in items]
        named = {name.strip().lower(): text.strip() for name, _, text in entries}
        if len(items) != 4 or set(named) != set(LINK_NAMES):
            raise InputError(
                f"{label} must name d11, d12, d21 and d22 once each, not {quoted(value)}"
            )
        items = [named[name] for name in LINK_NAMES]
    if len(items) == 1:
        return Delta(*[values.number(label, items[0], 0, 1)] * 4)
    if len(items) != 4:
        raise InputError(
            f"{label} takes one value, or four in the order 11,12,21,22, not {quoted(value)}"
        )
    pairs = zip(LINK_NAMES, items, strict=True)
    return Delta(*(values.number(f"{label} {name}", item, 0, 1) for name, item in pairs))
