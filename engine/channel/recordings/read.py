"""Measured inputs: channel states, arrival counts and rate schedules, from files or from Python."""

import hashlib
import logging
import os
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files.bundled import display, locate
from ..delta import Rates
from ..fitting.estimation import Estimation, estimate_links
from ..fitting.figures import CHUNK
from ..fitting.memory import Memory, alternates, memory_of
from ..situations import LINKS, SITUATIONS
from .columns import COLUMNS, Reading
from .layout import Layout, layout_of
from .rows import data_rows
from .slots import slots_of
from .sources import from_file, from_python
from .values import checked_values

log = logging.getLogger("ici")

MAX_SEGMENTS = 10_000
RECORDED = tuple(COLUMNS)  # the run options that take a recording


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
    reading = Reading() if kind == "rate_schedule" else Reading(**how)
    reading = reading if kind == "channel" else reading._replace(threshold=None)
    is_file = isinstance(source, str | os.PathLike)
    name = display(locate(source)) if is_file else f"<{kind} from Python>"
    roles = partial(reading.role, kind)
    with (
        from_file(kind, source, roles)
        if is_file
        else nullcontext(from_python(kind, source)) as table
    ):
        layout = layout_of(table, kind, reading)
        if kind == "rate_schedule":
            return Recording(name, _schedule(layout))
        rows, warnings, links = slots_of(layout)
    for warning in warnings:
        log.warning(warning)
    return Recording(name, rows, tuple(warnings), links)


def _schedule(layout: Layout) -> NDArray[Any]:
    """A start slot and two rates for each segment, in order."""
    table = layout.table
    segments: dict[int, tuple[Any, ...]] = {}  # each with its place
    for block in data_rows(layout):
        columns = (checked_values(layout, block, it) for it in layout.values)
        for row, (start, *rates) in enumerate(zip(*columns, strict=True)):
            if start in segments:
                earlier = f"{'line' if table.sheet else 'row'} {segments[start][0]}"
                cause = f"slot {start} also stands on {earlier}"
                raise table.invalid(block, row, layout.values["start"], cause, "keep one of them")
            if len(segments) == MAX_SEGMENTS:
                cause = f"the schedule has over the limit of {MAX_SEGMENTS:,} rows"
                raise table.refusal(cause, "join some of them", "limit-exceeded")
            segments[start] = block.lines[row], *rates
    if first := min(segments):
        raise table.refusal(f"the schedule starts at slot {first}", "give the rates from slot 0")
    return np.array([(start, *segments[start][1:]) for start in sorted(segments)], float)
