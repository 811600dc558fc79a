"""The columns of measured inputs: their headings, their values, and what a row stands for."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...files.documents import cell_fault
from ...files.findings import option
from ...files.text import has_thousands, heading, thousands_cause, whole_number
from ..situations import LINKS

COLUMNS = {
    "channel": LINKS,
    "arrivals": ("tx1", "tx2"),
    "rate_schedule": ("start", "rate1", "rate2"),
}
_NODE = "(id|node|addr|address|mac|name)?"
_SENDER = f"(src|source|tx|sender|transmitter|from){_NODE}"
# What each heading stands for; {} is its first group.
_HEADINGS = {
    "channel": {
        "(?:s|link)([12][12])": "s{}",
        "sn|situation": "sn",
        "slot": "slot",
        _SENDER: "sender",
        f"(dst|dest|destination|rx|receiver|to){_NODE}": "receiver",
        "(rssi?|strength|signal)(dbm?)?": "strength",
    },
    "arrivals": {
        "(?:tx|user|arrivals|a)([12])": "tx{}",
        "slot": "slot",
        f"user(id)?|{_SENDER}": "sender",
    },
    "rate_schedule": {"(?:rate|lambda|λ|l)([12])": "rate{}", "start|startslot|slot": "start"},
}


class Reading(NamedTuple):
    """How a channel or arrivals are to be read. All but the last are run options."""

    slot_column: str | None = None
    threshold: Sequence[float] | None = None  # for each link
    slot_length: str | None = None
    users: str | None = None
    missing: float | None = None
    some_links: bool = False  # whether a channel may lack some, which then count as always on

    def role(self, kind: str, text: str) -> str | None:
        """Of a heading, as `heading` gives it."""
        for pattern, name in _HEADINGS[kind].items():
            if match := re.fullmatch(pattern, text):
                return name.format(*match.groups())
        return "clock" if self.slot_column and text == heading(self.slot_column) else None


def is_number(text: str) -> bool:
    return isinstance(decimal(text), float)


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
