"""From the column that was named as the clock to each row's slot. It counts in whole numbers."""

import logging
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files.findings import InputError, option, quoted
from ...files.text import counted, fold
from .cells import rows_where
from .layout import Layout
from .sources import Block
from .steps import JITTER, usual_step
from .times import DAY, SECOND, UNITS, Clock, is_unread, quantity

log = logging.getLogger("ici")

Rows = NDArray[Any] | slice

MAX_FILLED = 200_000_000  # slots
_SHORT_STEPS = 8  # whole numbers that lie this close count by ones, whatever their usual step
_SMALLEST_COUNTER = 16
_ENOUGH_STEPS = 1_000_000


class Timeline:
    """Add every block, and then ask for the `slots`."""

    def __init__(self, layout: Layout, column: int) -> None:
        self._table, self._column, self._clock = layout.table, column, Clock()
        self._slot_length = layout.reading.slot_length
        self._values: list[NDArray[Any]] = []
        self._places: list[Block] = []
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

    def _ticks(self) -> NDArray[Any]:
        readings = np.concatenate(self._values, axis=1)
        self._values.clear()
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

    def _rising(self, ticks: NDArray[Any], rows: Rows, *, stragglers: bool) -> NDArray[Any]:
        """With what the clock lost by wrapping round put back. A log may have a row out of turn."""
        own = ticks[rows]
        if not len(falls := np.flatnonzero((steps := np.diff(own)) < 0)):
            return own
        period, longest = self._period(ticks), steps.max(initial=1)
        longest = period // 2 if self._clock.period else min(max(2 * longest, 4), period // 4)
        wraps = (steps < 0) & (steps + period > 0) & (steps + period <= longest)
        found: NDArray[Any] = own + period * np.concatenate([[0], wraps.cumsum()])
        for at in falls[~wraps[falls]]:
            if not (stragglers and at + 2 < len(own) and found[at + 2] >= found[at]):
                before, after = map(self._shown, own[at : at + 2])
                cause = f"the counter restarts: {after} does not come after {before}"
                fix = "that is no wrap at midnight or a power of two, so split or sort the file"
                raise self._refusal(np.arange(len(ticks))[rows][at + 1], cause, fix)
        return found

    def _period(self, ticks: NDArray[Any]) -> int:
        counts = not self._clock.is_time and self._scale == 1 and 0 <= ticks.min() < 2**48
        power = max(2 ** min(int(ticks.max()).bit_length(), 48), _SMALLEST_COUNTER)
        return self._clock.period or power * bool(counts)

    def _unwrapped(self, ticks: NDArray[Any], links: Sequence[Rows]) -> NDArray[Any]:
        """The links of a log may take turns, or follow one another."""
        if isinstance(links[0], slice):
            return self._rising(ticks, links[0], stragglers=False)
        spans = np.array([np.asarray(it)[[0, -1]] for it in links])
        if spans[:, 0].max() < spans[:, 1].min():
            with suppress(InputError):
                return self._rising(ticks, slice(None), stragglers=False)
        found, period = ticks.copy(), self._period(ticks)
        for rows in links:
            found[rows] = self._rising(ticks, rows, stragglers=True)
        if (found != ticks).any():  # a link may first be heard after the wrap
            for rows in links:
                found[rows] += period * round((ticks[spans.min()] - ticks[rows][0]) / period)
        return found

    def _length(self, given: str) -> float:
        """In ticks. A unit of time needs a column of times, or one whose unit shows."""
        number, unit = quantity(given)
        if unit is None or self._clock.is_time:
            return number * (unit or self._scale)
        name = self._table.headings[self._column]
        own = UNITS.get(re.findall(r"[^\W_]+", fold(f"x {name}"))[-1])
        if own is None and self._scale == 1:
            cause = f"{option('slot_length')} is a time, but {quoted(name)} has plain numbers"
            raise self._table.refusal(cause, "give it as a number in that column's unit")
        return number * unit / (own or SECOND) * self._scale

    def _step(self, ticks: NDArray[Any], links: Sequence[Rows]) -> tuple[float, bool]:
        """In ticks, and whether the rows keep to it."""
        steps = np.concatenate([np.diff(ticks[it]) for it in links])
        sizes, counts = np.unique(steps[steps > 0][:_ENOUGH_STEPS], return_counts=True)
        usual = usual_step(sizes, counts) if len(sizes) else float(self._scale)
        if given := self._slot_length:
            length = float(f"{self._length(given):.12g}")
            return length, bool(
                len(sizes)
                and usual
                and abs(usual / length / max(round(usual / length), 1) - 1) < 0.01
            )
        if usual or (self._scale == 1 and np.median(steps) < _SHORT_STEPS):
            return usual or 1, True
        shown = f"from {self._shown(sizes[0], 6)} to {self._shown(sizes[-1], 6)}"
        cause = f"the rows share no step: they lie {shown} apart"
        raise self._table.refusal(cause, f"give the length of a slot in {option('slot_length')}")

    def slots(self, links: Sequence[Rows], senders: Sequence[Rows]) -> tuple[NDArray[Any], str]:
        """Each row's slot from 0, and the step in words. Each sender keeps a beat of its own."""
        ticks = self._unwrapped(self._ticks(), links)
        ticks -= min(ticks[it].min() for it in senders)
        if ours := [
            it for it in senders if not isinstance(it, slice)
        ]:  # the rows of others may count in any way
            ticks[np.setdiff1d(np.arange(len(ticks)), np.concatenate(ours), assume_unique=True)] = 0
        step, regular = self._step(ticks, links)
        if (span := ticks.max() / step) >= MAX_FILLED:
            cause = f"in steps of {self._shown(step, 6)} it spans {span:,.0f} slots"
            raise self._table.refusal(
                f"{cause}, over the limit of {MAX_FILLED:,}", f"see {option('slot_length')}"
            )
        if not regular:
            whole = int(step) if step.is_integer() else step
            return (ticks // whole).astype(np.int64), self._shown(step, 6)
        slots, pauses = np.zeros(len(ticks), np.int64), 0
        for rows in senders:
            order = (
                rows if isinstance(rows, slice) else rows[np.argsort(ticks[rows], kind="stable")]
            )
            # One step at a time, so that no drift adds up.
            steps = np.diff(ticks[order], prepend=0) / step
            rounded = np.rint(steps)
            steps -= rounded
            pauses += int(np.count_nonzero(np.abs(steps, out=steps)[1:] > JITTER))
            slots[order] = rounded.cumsum(out=rounded)
        if pauses:
            log.info(
                f"{self._table.name}: rounded {counted(pauses, 'pause')} to a whole number of slots"
            )
        return slots, self._shown(step, 6)
