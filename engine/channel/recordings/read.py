"""Measured inputs: channel states, arrival counts and rate schedules, from files or from Python."""

import hashlib
import logging
import os
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files.bundled import display, locate
from ...files.findings import InputError, quoted
from ...files.rows import Row
from ...files.sheets import Sheet, open_sheet
from ...files.spelling import option
from ...files.text import MAX_FILE_BYTES, MEGABYTE, heading, over_limit
from ..situations import LINKS, SITUATIONS
from ..traffic import Rates
from .columns import CODE_TYPES, COLUMNS, HEADINGS, Reading, codes, counts_of
from .counters import Watch, as_numbers
from .estimation import Estimation, estimate_links
from .figures import CHUNK
from .frames import frame_columns, side_columns
from .gaps import filled, gap_warnings
from .memory import Memory, alternates, memory_of
from .sheet_rows import invalid, require_columns, row_values, without_units
from .slot_rows import SlotRows

log = logging.getLogger("ici")

MAX_BYTES = 2048 * MEGABYTE
MAX_SEGMENTS = 10_000
RECORDED = tuple(COLUMNS)  # the run options that take a recording

_Read = tuple[NDArray[Any], list[str], Collection[str]]  # rows, warnings and the columns found


@dataclass(frozen=True, eq=False)
class Recording:
    """A file's content, so that a run needs no disk."""

    file: str
    rows: NDArray[Any] = field(repr=False)
    warnings: tuple[str, ...] = ()
    links: tuple[str, ...] = LINKS  # that a channel has

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.rows.tobytes()).hexdigest()[:16]

    @cached_property
    def estimation(self) -> Estimation:
        """For a channel: the link model that fits it."""
        return estimate_links(self.rows, self.file)

    @cached_property
    def memory(self) -> Memory:
        return memory_of(self.rows)

    @cached_property
    def alternates(self) -> bool:
        return alternates(self.rows)

    def shares(self, slots: int | None = None) -> tuple[float, ...]:
        """For a channel: of each SN, among all slots or the first ones."""
        rows = self.rows[:slots]
        parts = (rows[at : at + CHUNK] for at in range(0, len(rows), CHUNK))
        counts = np.sum([np.bincount(it, minlength=len(SITUATIONS)) for it in parts], axis=0)
        return tuple((counts / len(rows)).tolist())

    @property
    def segments(self) -> tuple[tuple[int, Rates], ...]:
        """For a schedule: each start slot with its rates."""
        return tuple((int(start), (first, second)) for start, first, second in self.rows.tolist())


def read_recording(kind: str, source: Any, **how: Any) -> Recording:
    """From a file, an array or a DataFrame. `kind` is one of `RECORDED`; `how` is a `Reading`."""
    if isinstance(source, Recording):
        return source
    reading = Reading(**how) if kind == "channel" else Reading(how.get("slot_column"))
    from_file = isinstance(source, str | os.PathLike)
    name = display(locate(source)) if from_file else f"<{kind} from Python>"
    rows, warnings, columns = (_from_file if from_file else _from_frame)(kind, source, reading)
    for warning in warnings:
        log.warning(warning)
    links = tuple(it for it in LINKS if it in columns) or LINKS
    return Recording(name, counts_of(rows) if kind == "arrivals" else rows, tuple(warnings), links)


def _from_file(kind: str, source: Any, reading: Reading) -> _Read:
    path, example = locate(source), ",".join(COLUMNS[kind]) + " or sn" * (kind == "channel")
    limit = MAX_FILE_BYTES if kind == "rate_schedule" else MAX_BYTES
    with open_sheet(path, HEADINGS[kind].get, example, limit) as sheet:
        reader = None if kind == "rate_schedule" else SlotRows(sheet, kind, reading)
        rows = reader.read() if reader else _schedule(sheet)
    if not len(rows):
        raise invalid(sheet.place(sheet.header), "no rows follow the header", "add the data")
    return rows, reader.warnings if reader else [], sheet.columns()


def _from_frame(kind: str, source: Any, reading: Reading) -> _Read:
    table, slot_column = frame_columns(kind, source, reading), reading.slot_column
    if kind == "rate_schedule":
        return _frame_schedule(kind, table), [], table
    found, beside = codes(table).astype(CODE_TYPES[kind]), side_columns(kind, source)
    if slot_column is None:
        watches = {it: Watch() for it in beside if "slot" not in map(heading, beside)}
        for name, watch in watches.items():
            watch.add(as_numbers(beside[name]))
        return found, list(gap_warnings(kind, kind, watches)), table
    named = [as_numbers(it) for name, it in beside.items() if heading(name) == heading(slot_column)]
    if not named or np.isnan(times := named[-1]).any():
        wanted = f"a column or index {quoted(slot_column)} of numbers or times"
        raise InputError(f"{option('slot_column')} needs {wanted} in {kind}")
    rows = filled(kind, kind, found, times, lambda at, it: InputError(f"{kind}, row {at}: {it}"))
    return rows, [], table


def _frame_schedule(kind: str, table: dict[str, NDArray[Any]]) -> NDArray[Any]:
    starts = table["start"]
    if starts.min() or len(set(starts)) < len(starts) or len(starts) > MAX_SEGMENTS:
        raise InputError(f"{kind} needs at most {MAX_SEGMENTS:,} different starts, one of them 0")
    return np.column_stack([table[it] for it in COLUMNS[kind]]).astype(float)[np.argsort(starts)]


def _schedule(sheet: Sheet) -> NDArray[Any]:
    """A start slot and two rates for each segment, in order."""
    require_columns(sheet, "rate_schedule")
    columns = sheet.columns()
    segments: dict[int, tuple[Row, Rates]] = {}
    for row in (row for row in without_units(sheet) if not sheet.is_filler(row)):
        entry = row_values(sheet, "rate_schedule", columns, row)
        if (start := entry["start"]) in segments:
            cause = f"slot {start} also stands on line {segments[start][0].line}"
            raise invalid(sheet.place(row, columns["start"]), cause, "keep one of them")
        segments[start] = (row, (entry["rate1"], entry["rate2"]))
        if len(segments) > MAX_SEGMENTS:
            raise over_limit(
                sheet.path, f"the schedule has over the limit of {MAX_SEGMENTS:,} rows"
            )
    if segments and (first := min(segments)) != 0:
        place = sheet.place(segments[first][0], columns["start"])
        raise invalid(place, f"the schedule starts at slot {first}", "give the rates from slot 0")
    return np.array([(start, *segments[start][1]) for start in sorted(segments)], float)
