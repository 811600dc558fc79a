"""Measured inputs: channel states, arrival counts and rate schedules, read in a stream."""

import hashlib
import math
from array import array
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files.bundled import display
from ..files.documents import FORMAT_VERSION, explain_error, schema_errors
from ..files.findings import FileError, Finding, Place, quoted
from ..files.sheets import Row, Sheet, open_sheet
from ..files.text import MEGABYTE, over_limit, whole_number
from .delta import Delta
from .situations import SITUATIONS, Links
from .traffic import Rates

MAX_BYTES = 2048 * MEGABYTE
MAX_SEGMENTS = 10_000
_MAX_REMEMBERED = 100_000

_LINKS = ("s11", "s12", "s21", "s22")
_SLOT = {"slot": "slot"}
_CHANNEL = {prefix + name[1:]: name for name in _LINKS for prefix in ("s", "link")}
_CHANNEL |= {"sn": "sn", "situation": "sn", **_SLOT}
_ARRIVALS = {f"{it}{n}": f"tx{n}" for it in ("tx", "user", "arrivals", "a") for n in (1, 2)} | _SLOT
_SCHEDULE = {f"{it}{n}": f"rate{n}" for it in ("rate", "lambda", "λ", "l") for n in (1, 2)}
_SCHEDULE |= dict.fromkeys(("start", "startslot", "slot"), "start")
_SN_OF = {links: sn for sn, links in SITUATIONS.items()}


@dataclass(frozen=True, eq=False)
class Recording:
    """A file's content, so that a run needs no disk."""

    file: str
    rows: NDArray[Any] = field(repr=False)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.rows.tobytes()).hexdigest()[:16]

    @cached_property
    def delta(self) -> Delta:
        """For a channel: the share of slots in which each link is off."""
        counts = {links: np.count_nonzero(self.rows == sn - 1) for sn, links in SITUATIONS.items()}
        off = (sum(n for links, n in counts.items() if not getattr(links, it)) for it in _LINKS)
        return Delta(*(int(count) / len(self.rows) for count in off))

    @property
    def segments(self) -> tuple[tuple[int, Rates], ...]:
        """For a schedule: each start slot with its rates."""
        return tuple((int(start), (first, second)) for start, first, second in self.rows.tolist())


def read_channel(path: Path) -> Recording:
    """One situation for each slot, counted from 0."""
    with open_sheet(path, _CHANNEL.get, "s11,s12,s21,s22 or sn", MAX_BYTES) as sheet:
        by_links = "sn" not in sheet.columns() or bool(sheet.columns().keys() & set(_LINKS))

        def situation(entry: Mapping[str, Any], row: Row) -> int:
            sn: int = _SN_OF[Links(**{it: entry[it] for it in _LINKS})] if by_links else entry["sn"]
            if entry.get("sn", sn) != sn:
                cause = f"the links make SN {sn}, but the sn column says {entry['sn']}"
                place = sheet.place(row, sheet.columns()["sn"])
                raise _invalid(place, cause, "correct one of them")
            return sn - 1

        states = array("B", _slots(sheet, "channel", _LINKS if by_links else ["sn"], situation))
    return _recording(sheet, np.frombuffer(states, np.uint8))


def read_arrivals(path: Path) -> Recording:
    """Two counts for each slot."""
    with open_sheet(path, _ARRIVALS.get, "tx1,tx2", MAX_BYTES) as sheet:
        packed = _slots(
            sheet, "arrivals", ["tx1", "tx2"], lambda it, _: it["tx1"] | it["tx2"] << 16
        )
        counts = np.fromiter(packed, "<u4").view("<u2").reshape(-1, 2)
    return _recording(sheet, counts)


def read_schedule(path: Path) -> Recording:
    """A start slot and two rates for each segment, in order."""
    segments: dict[int, tuple[Row, Rates]] = {}
    with open_sheet(path, _SCHEDULE.get, "start,rate1,rate2") as sheet:
        _require_columns(sheet, ["start", "rate1", "rate2"])
        columns = sheet.columns()
        for row in (row for row in sheet.rows if not row.is_filler()):
            entry = _entry(sheet, "rate_schedule", columns, row)
            if entry["start"] in segments:
                cause = (
                    f"slot {entry['start']} also stands on line {segments[entry['start']][0].line}"
                )
                raise _invalid(sheet.place(row, columns["start"]), cause, "keep one of them")
            segments[entry["start"]] = (row, (entry["rate1"], entry["rate2"]))
            if len(segments) > MAX_SEGMENTS:
                raise over_limit(path, f"the schedule has over the limit of {MAX_SEGMENTS:,} rows")
    if segments and (first := min(segments)) != 0:
        place = sheet.place(segments[first][0], columns["start"])
        raise _invalid(place, f"the schedule starts at slot {first}", "give the rates from slot 0")
    rows = [(start, *segments[start][1]) for start in sorted(segments)]
    return _recording(sheet, np.array(rows, float))


def _invalid(place: Place, cause: str, fix: str) -> FileError:
    return FileError(Finding("invalid-value", place, cause, fix))


def _recording(sheet: Sheet, rows: NDArray[Any]) -> Recording:
    if not len(rows):
        raise _invalid(sheet.place(sheet.header), "no rows follow the header", "add the data")
    return Recording(display(sheet.path), rows)


def _require_columns(sheet: Sheet, required: list[str] | tuple[str, ...]) -> None:
    if faults := list(sheet.header_findings(required)):
        raise FileError(*faults)
    for row in (row for row in sheet.above if not row.is_filler()):
        if all(isinstance(_number(row.text(at)), float) for at in sheet.columns().values()):
            cause = "this row of numbers stands above the header"
            raise _invalid(sheet.place(row), cause, "move it below, or delete it")


def _slots(
    sheet: Sheet,
    kind: str,
    required: list[str] | tuple[str, ...],
    encode: Callable[[Mapping[str, Any], Row], int],
) -> Iterator[int]:
    """Encode each row. A file has few distinct rows, and each meets the schema only once."""
    _require_columns(sheet, required)
    columns = sheet.columns()
    slot_column = columns.pop("slot", None)
    pick, width = itemgetter(*columns.values()), _width(sheet)
    last = max([*columns.values(), slot_column or 0])
    known: dict[object, int] = {}
    expected = None
    for row in sheet.rows:
        cells = row.cells
        fits = len(cells) == width or (len(cells) > last and not any(cells[width:]))
        plain = fits and "#" not in cells[0]
        code = known.get(pick(cells)) if plain else None
        if code is None:
            if row.is_filler():
                continue
            if len(known) > _MAX_REMEMBERED:
                known.clear()
            _refuse_unheaded_numbers(sheet, row)
            texts = tuple(map(row.text, columns.values()))
            if texts not in known:
                known[texts] = encode(_entry(sheet, kind, columns, row), row)
            code = known[pick(cells) if plain else texts] = known[texts]
        if slot_column is not None:
            if not plain or cells[slot_column] != str(expected):
                expected = _slot_number(sheet, row, slot_column, expected)
            expected = (expected or 0) + 1
        yield code


def _slot_number(sheet: Sheet, row: Row, column: int, expected: int | None) -> int:
    slot = whole_number(row.text(column))
    if isinstance(slot, int) and expected in (None, slot):
        return slot
    cause = f"slot {quoted(slot)} stands where {expected or 'a slot number'} should"
    raise _invalid(sheet.place(row, column), cause, "give one row for each slot, in order")


def _width(sheet: Sheet) -> int:
    return max(at + 1 for at in range(len(sheet.header.cells)) if sheet.header.text(at))


def _refuse_unheaded_numbers(sheet: Sheet, row: Row) -> None:
    for at in range(_width(sheet), len(row.cells)):
        if isinstance(_number(row.text(at)), float):
            cause = f"the number {quoted(row.text(at))} stands under no heading"
            fix = "head the column, or look for a comma inside a number"
            raise _invalid(sheet.place(row, at), cause, fix)


def _number(text: str) -> float | str:
    """With a decimal point or comma. Rates are too small to have thousands."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return text
    return value if math.isfinite(value) and "_" not in text else text


def _entry(sheet: Sheet, kind: str, columns: Mapping[str, int], row: Row) -> dict[str, Any]:
    _refuse_unheaded_numbers(sheet, row)
    entry: dict[str, Any] = {}
    for name, index in columns.items():
        text = row.text(index)
        if name in _LINKS:
            text = {"true": "1", "false": "0"}.get(text.lower(), text)
        elif name == "sn":
            text = text.lower().removeprefix("sn-").removeprefix("sn")
        entry[name] = _number(text) if name.startswith("rate") else whole_number(text)
    for error in schema_errors(kind, {"format_version": FORMAT_VERSION, "rows": [entry]}):
        for keys, cause, fix in explain_error(error):
            name = str(keys[-1])
            cause = f"{name}: {cause}" if entry[name] != "" else f"the cell under {name} is empty"
            raise _invalid(sheet.place(row, columns[name]), cause, fix)
    return entry


READERS: dict[str, Callable[[Path], Recording]] = {
    "channel": read_channel,
    "arrivals": read_arrivals,
    "rate_schedule": read_schedule,
}
