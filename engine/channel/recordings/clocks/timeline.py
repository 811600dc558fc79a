"""From the column that was named as the clock to each row's slot. It counts in whole numbers."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....files.findings import InputError, option, quoted
from ....files.text import counted
from ..cells import rows_where
from ..layout import Layout
from ..nodes import NEITHER
from ..sources import Block
from .steps import JITTER, centred, steps_of, usual_among
from .times import DAY, SECOND, Clock, is_unread, quantity, unit_in
from .wraps import SMALLEST_COUNTER, RestartError, Rows, is_newest_first, unwrapped

log = logging.getLogger("ici")

MAX_FILLED = 200_000_000  # slots
_SHORT_STEPS = 8  # whole numbers that lie this close count by ones, whatever their usual step
_SAMPLE = 100_000  # rows


class Groups(NamedTuple):
    """The rows of a log. Those in none of these are left out."""

    links: Sequence[Rows] = (slice(None),)
    senders: NDArray[Any] | None = None  # of each row
    elsewhere: Sequence[NDArray[Any]] = ()  # links from the users' senders to other nodes
    received: NDArray[Any] | None = None  # whether each row is a reception

    def by_sender(self) -> list[Rows]:
        if self.senders is None:
            return [slice(None)]
        senders = np.full(len(self.senders), -1, np.int8)
        for rows in (*self.links, *self.elsewhere):
            senders[rows] = self.senders[rows]
        return [rows for it in range(4) if len(rows := np.flatnonzero(senders == it))]


class Timeline:
    """Add every block, and then ask for the `slots`."""

    def __init__(self, layout: Layout, column: int) -> None:
        self._table, self._column, self._clock = layout.table, column, Clock()
        self._slot_length = layout.reading.slot_length
        self._may_hide_nodes = layout.is_log and len(layout.nodes) < 2 and bool(layout.others)
        self._values: list[NDArray[Any]] = []
        self._places: list[Block] = []
        self.warnings: list[str] = []
        self._scale = 1  # ticks in one of the column's units, or in a second

    def add(self, block: Block) -> None:
        values = self._clock.read(block.columns[self._column])
        for row in rows_where(np.all(is_unread(values), axis=0)):
            cause = f"{quoted(block.text(row, self._column))} is neither a number nor a time"
            raise self._table.invalid(block, row, self._column, cause, "give each row its slot")
        self._values.append(values)
        self._places.append(replace(block, columns=()))

    def _refusal(self, row: int, cause: str, fix: str) -> InputError:
        blocks = iter(self._places)
        while row >= len(block := next(blocks)):
            row -= len(block)
        return self._table.invalid(block, row, self._column, cause, fix)

    def _shown(self, ticks: float, digits: int = 15) -> str:
        return f"{ticks / self._scale:.{digits}g}" + " s" * self._clock.is_time

    def _ticks(self, groups: Groups) -> NDArray[Any]:
        readings = np.concatenate(self._values, axis=1)
        self._values.clear()
        if groups.senders is not None and (groups.senders == NEITHER).any():
            rows = np.flatnonzero(groups.senders != NEITHER)
            before = np.full(len(groups.senders), rows[0])  # in place of others' counts
            before[rows] = rows
            readings = readings[:, np.maximum.accumulate(before)]
        values: NDArray[Any] = (
            self._day_or_month_first(readings) if len(readings) > 1 else readings[0]
        )
        if self._clock.is_time:
            self._scale = SECOND
        elif values.dtype.kind == "f" and (values != np.rint(values)).any():
            exact_to = 2 * np.spacing(np.abs(values).max())
            self._scale = 10 ** min(max(-math.ceil(math.log10(exact_to)), 0), 9)
            values = np.rint(values * self._scale)
        for row in rows_where(np.abs(values) >= 2.0**63):
            raise self._refusal(row, "this number is over the limit of a clock", "correct it")
        return values.astype(np.int64, copy=False)

    def _day_or_month_first(self, readings: NDArray[Any]) -> NDArray[Any]:
        """Where both can be read, the one that does not leap when the date changes."""
        whole = sorted((it for it in readings if not is_unread(it).any()), key=np.ptp)
        steps = [np.diff(it) for it in whole]
        if len(whole) == 1 or (whole and (np.array_equal(*steps) or steps[0].max() <= DAY)):
            found: NDArray[Any] = whole[0]
            return found
        doubtful = steps[0] != steps[1] if whole else is_unread(readings[:, 1:]).any(axis=0)
        cause = "this date may have its day or its month first, and that changes the step"
        raise self._refusal(int(np.argmax(doubtful)) + 1, cause, "write dates as 2024-03-05")

    def _rising(self, ticks: NDArray[Any], groups: Groups) -> tuple[NDArray[Any], Groups]:
        """Only the users' own links decide. Others count for as long as no clock falls."""
        if (ticks[1:] >= ticks[:-1]).all():
            return ticks, groups
        if is_newest_first(ticks, groups.links):
            log.info(f"{self._table.name}: the newest row is first, so it is read from the end")
            links = [
                slice(None, None, -1) if isinstance(it, slice) else it[::-1] for it in groups.links
            ]
            groups = groups._replace(links=links, elsewhere=[it[::-1] for it in groups.elsewhere])
        least, most = (edge([edge(ticks[it]) for it in groups.links]) for edge in (np.min, np.max))
        counts = not self._clock.is_time and self._scale == 1 and 0 <= least < 2**48
        power = max(2 ** min(int(most).bit_length(), 48), SMALLEST_COUNTER)
        period = self._clock.period or power * bool(counts)
        try:
            found, is_unsure = unwrapped(
                ticks, groups.links, period, by_day=bool(self._clock.period)
            )
        except RestartError as fall:
            before, after = (self._shown(ticks[it]) for it in fall.args)
            cause = f"the counter restarts: {after} does not come after {before}"
            fix = "that is no wrap at midnight or a power of two, so split or sort the file"
            if self._may_hide_nodes:
                fix += f"; if another link starts here, name the nodes in {option('columns')}"
            raise self._refusal(fall.args[1], cause, fix) from None
        if is_unsure:
            self.warnings.append(
                f"{self._table.name}: the clock wraps round at {self._shown(period)}, and the "
                "links end far apart, so a long outage may hide a wrap; keep the rows in the "
                f"order of their arrival, or name a column of times in {option('slot_column')}"
            )
        wraps = groups.elsewhere and not np.array_equal(found, ticks)
        steady = [it for it in groups.elsewhere if not wraps and (np.diff(ticks[it]) >= 0).all()]
        return found, groups._replace(elsewhere=steady)

    def _length(self, given: str) -> float:
        """In ticks. A unit of time needs a column of times, or one whose unit shows."""
        number, unit = quantity(given)
        if unit is None or self._clock.is_time:
            return number * (unit or self._scale)
        name = self._table.headings[self._column]
        own = unit_in(name)
        if own is None and self._scale == 1:
            cause = f"{option('slot_length')} is a time, but {quoted(name)} has plain numbers"
            raise self._table.refusal(cause, "give it as a number in that column's unit")
        return number * unit / (own or SECOND) * self._scale

    def _step(self, ticks: NDArray[Any], groups: Groups) -> tuple[float, float | None]:
        """The length of a slot and the rows' usual step, if they have one, in ticks."""
        links = [*groups.links, *groups.elsewhere]
        usual = usual_among(steps := steps_of(ticks, links))
        if (received := groups.received) is not None:
            # A row for sending and one for receiving lie close together, and that is no step.
            rows = (np.arange(len(ticks))[it] for it in links)
            apart = [it[received[it] == kind] for it in rows for kind in (True, False)]
            longer = usual_among(steps_of(ticks, apart))
            usual = longer if longer and longer > 2.5 * (usual or 0) else usual
        if self._slot_length:
            length = float(f"{self._length(self._slot_length):.12g}")
            # Too much jitter for a usual step can still leave nearly all steps near whole slots.
            slots = steps[:_SAMPLE] / length
            near = len(slots) > 20 and np.mean(slots > 0.5) > 0.95
            near = near and np.cos(2 * np.pi * slots).mean() > 0.4
            return length, length if near and not usual else usual
        if usual or not len(steps) or (self._scale == 1 and np.median(steps) < _SHORT_STEPS):
            return (usual := usual or float(self._scale)), usual
        shown = f"from {self._shown(steps.min(), 6)} to {self._shown(steps.max(), 6)}"
        cause = f"the rows share no step: they lie {shown} apart"
        raise self._table.refusal(cause, f"give the length of a slot in {option('slot_length')}")

    def slots(self, groups: Groups) -> tuple[NDArray[Any], list[Rows], str]:
        """Each row's slot from 0, the rows that count by their sender, and the step in words."""
        ticks, groups = self._rising(self._ticks(groups), groups)
        senders = groups.by_sender()
        start = min(ticks[it].min() for it in senders)
        step, usual = self._step(ticks, groups)
        if (span := float(max(ticks[it].max() for it in senders) - start) / step) >= MAX_FILLED:
            cause = f"in steps of {self._shown(step, 6)} it spans {span:,.0f} slots"
            raise self._table.refusal(
                f"{cause}, over the limit of {MAX_FILLED:,}", f"see {option('slot_length')}"
            )
        ticks -= start
        slots = np.zeros(len(ticks), np.int64)
        is_regular = bool(usual and abs(usual / step / max(round(usual / step), 1) - 1) < 0.01)
        jitters = self._slot_length and (not is_regular or (ticks[:_SAMPLE] % step).any())
        steady = jitters and centred(ticks, senders, step, usual, is_regular)
        for at, rows in enumerate(senders):  # each keeps a beat of its own
            found = steady[at] if steady else None
            if found is None:
                own = ticks[rows]
                whole = int(step) if step.is_integer() else step
                found = self._counted(own, step) if is_regular else own // whole
            slots[rows] = found
        if first := min(slots[it].min() for it in senders):
            for rows in senders:
                slots[rows] -= first
        if self._slot_length and is_regular and abs(span - slots.max()) >= 1.5:
            beat = self._shown(span * step / max(slots.max(), 1), 4)
            log.info(
                f"{self._table.name}: the slots follow the rows' own beat, which is {beat} on "
                f"average, and so drift from {option('slot_length')}"
            )
        return slots, senders, self._shown(step, 6)

    def _counted(self, ticks: NDArray[Any], step: float) -> NDArray[Any]:
        """One step at a time, so that no drift adds up."""
        in_order = (ticks[1:] >= ticks[:-1]).all()
        order: Rows = slice(None) if in_order else np.argsort(ticks, kind="stable")
        steps = np.diff(ticks[order], prepend=0) / step
        rounded = np.rint(steps)
        steps -= rounded
        if pauses := int(np.count_nonzero(np.abs(steps, out=steps)[1:] > JITTER)):
            log.info(
                f"{self._table.name}: rounded {counted(pauses, 'pause')} to a whole number of slots"
            )
        steps[order] = rounded.cumsum(out=rounded)
        return steps
