"""Measured inputs: channel states, arrival counts and rate schedules, from files or from Python."""

import hashlib
import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files.bundled import display, locate
from ...files.findings import InputError
from ...files.rows import Row
from ...files.sheets import Sheet, open_sheet
from ...files.text import MAX_FILE_BYTES, MEGABYTE, over_limit
from ..traffic import Rates
from .columns import CODE_TYPES, COLUMNS, HEADINGS, codes, counts_of
from .estimation import Estimation, estimate_links
from .frames import frame_columns
from .sheet_rows import invalid, require_columns, row_values
from .slot_rows import SlotRows

MAX_BYTES = 2048 * MEGABYTE
MAX_SEGMENTS = 10_000
RECORDED = tuple(COLUMNS)  # the run options that take a recording


@dataclass(frozen=True, eq=False)
class Recording:
    """A file's content, so that a run needs no disk."""

    file: str
    rows: NDArray[Any] = field(repr=False)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.rows.tobytes()).hexdigest()[:16]

    @cached_property
    def estimation(self) -> Estimation:
        """For a channel: the link model that fits it."""
        return estimate_links(self.rows, self.file)

    @property
    def segments(self) -> tuple[tuple[int, Rates], ...]:
        """For a schedule: each start slot with its rates."""
        return tuple((int(start), (first, second)) for start, first, second in self.rows.tolist())


def read_recording(kind: str, source: Any) -> Recording:
    """From a file, an array or a DataFrame. `kind` is one of `RECORDED`."""
    if isinstance(source, Recording):
        return source
    if not isinstance(source, str | os.PathLike):
        return Recording(f"<{kind} from Python>", _from_frame(kind, source))
    path, example = locate(source), ",".join(COLUMNS[kind]) + " or sn" * (kind == "channel")
    limit = MAX_FILE_BYTES if kind == "rate_schedule" else MAX_BYTES
    with open_sheet(path, HEADINGS[kind].get, example, limit) as sheet:
        rows = _schedule(sheet) if kind == "rate_schedule" else SlotRows(sheet, kind).read()
    if not len(rows):
        raise invalid(sheet.place(sheet.header), "no rows follow the header", "add the data")
    return Recording(display(path), counts_of(rows) if kind == "arrivals" else rows)


def _from_frame(kind: str, source: Any) -> NDArray[Any]:
    table = frame_columns(kind, source)
    if kind != "rate_schedule":
        found = codes(table).astype(CODE_TYPES[kind])
        return counts_of(found) if kind == "arrivals" else found
    starts = table["start"]
    if starts.min() or len(set(starts)) < len(starts) or len(starts) > MAX_SEGMENTS:
        raise InputError(f"{kind} needs at most {MAX_SEGMENTS:,} different starts, one of them 0")
    return np.column_stack([table[it] for it in COLUMNS[kind]]).astype(float)[np.argsort(starts)]


def _schedule(sheet: Sheet) -> NDArray[Any]:
    """A start slot and two rates for each segment, in order."""
    require_columns(sheet, "rate_schedule")
    columns = sheet.columns()
    segments: dict[int, tuple[Row, Rates]] = {}
    for row in (row for row in sheet.rows if not sheet.is_filler(row)):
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
