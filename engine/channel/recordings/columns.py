"""The columns of measured inputs: their headings, their values, and what a row stands for."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...files.documents import cell_fault
from ...files.spelling import option
from ...files.text import has_thousands, thousands_cause, whole_number
from ..situations import LINKS, SITUATIONS

_SLOT = {"slot": "slot"}
_CHANNEL = {prefix + name[1:]: name for name in LINKS for prefix in ("s", "link")}
_ARRIVALS = {f"{it}{n}": f"tx{n}" for it in ("tx", "user", "arrivals", "a") for n in (1, 2)}
_SCHEDULE = {f"{it}{n}": f"rate{n}" for it in ("rate", "lambda", "λ", "l") for n in (1, 2)}

HEADINGS = {
    "channel": _CHANNEL | {"sn": "sn", "situation": "sn"} | _SLOT,
    "arrivals": _ARRIVALS | _SLOT,
    "rate_schedule": _SCHEDULE | dict.fromkeys(("start", "startslot", "slot"), "start"),
}
COLUMNS = {
    "channel": LINKS,
    "arrivals": ("tx1", "tx2"),
    "rate_schedule": ("start", "rate1", "rate2"),
}
CODE_TYPES = {"channel": "u1", "arrivals": "<u4"}

_BY_LINKS = np.zeros((2, 2, 2, 2), np.uint8)
for _sn, _links in SITUATIONS.items():
    _BY_LINKS[tuple(getattr(_links, name) for name in LINKS)] = _sn - 1


class Reading(NamedTuple):
    """How a channel or arrivals are to be read."""

    slot_column: str | None = None
    threshold: Sequence[float] | None = None  # for each link
    some_links: bool = False  # whether a channel may lack some, which then count as always on


def required(kind: str, present: Collection[str], some_links: bool = False) -> tuple[str, ...]:
    if some_links and (links := tuple(it for it in LINKS if it in present)):
        return links
    return ("sn",) if "sn" in present and not set(present) & set(LINKS) else COLUMNS[kind]


def codes(values: Mapping[str, Any]) -> NDArray[Any]:
    """One number for a slot, or for each of many: its situation from 0, or both of its counts."""
    if "tx1" in values:
        return np.asarray(values["tx1"] | values["tx2"] << 16)
    by_links = any(it in values for it in LINKS)
    return np.asarray(
        _BY_LINKS[tuple(values.get(it, 1) for it in LINKS)] if by_links else values["sn"] - 1
    )


def decimal(text: str) -> float | str:
    """With a decimal point or comma. Rates are too small to have thousands."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return text
    return value if math.isfinite(value) and "_" not in text else text


def cell_value(name: str, text: str) -> float | str:
    if name.startswith("rate"):
        return decimal(text)
    if name in LINKS:
        text = {"true": "1", "false": "0"}.get(text.lower(), text)
    elif name == "sn":
        text = text.lower().removeprefix("sn-").removeprefix("sn")
    return whole_number(text, thousands=name not in (*LINKS, "sn"))


def value_fault(kind: str, name: str, value: float | str) -> tuple[str, str] | None:
    """The cause and fix, if the schema refuses this value in this column."""
    if (fault := cell_fault(kind, name, value)) is None:
        return None
    if isinstance(value, str) and has_thousands(value) and name not in (*LINKS, "sn"):
        return f"{name}: {thousands_cause(value)}", "write plain digits"
    cause, fix = fault
    if name in LINKS and isinstance(decimal(str(value)), float):
        fix += f"; for signal strengths, give {option('threshold')}"
    return f"{name}: {cause}" if value != "" else f"the cell under {name} is empty", fix


def counts_of(arrival_codes: NDArray[Any]) -> NDArray[Any]:
    return arrival_codes.astype(CODE_TYPES["arrivals"], copy=False).view("<u2").reshape(-1, 2)


def counts_up(slots: NDArray[Any], first: int | None) -> bool:
    return first is not None and np.array_equal(slots, np.arange(first, first + len(slots)))
