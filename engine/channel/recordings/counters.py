"""Columns that count slots, such as a sequence number or a clock.

A pivot or groupby leaves out the slots in which nothing happened. Only such a column shows that.
"""

import re
import warnings
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..link_model import Floats

_TIME_OF_DAY, _DATE = re.compile(r"^(\d\d?):"), re.compile(r"\d{4}-\d\d-")
_WITH_UNIT = re.compile(r"(-?[0-9]+(?:\s[0-9]{3})*(?:[.,][0-9]+)?)\s?[^\W\d]*")
_JITTER = 0.25  # of a step
_FINEST_CLOCK = 8  # whole steps below this are counts, and do not jitter
_MOSTLY = 0.9
_MOST_SIZES = 100_000


def as_numbers(cells: Any) -> Floats:
    """Plain numbers, or dates and times of day in seconds. Any other cell gives NaN."""
    cells = np.asarray(cells)
    if cells.dtype.kind in "OUS":
        cells = _parsed(np.char.strip(cells.astype(str)))
    if cells.dtype.kind in "mM":
        cells = (cells - np.zeros((), cells.dtype)) / np.timedelta64(1, "s")
    numbers: Floats = (
        cells.astype(float) if cells.dtype.kind in "iuf" else np.full(len(cells), np.nan)
    )
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _parsed(texts: NDArray[Any]) -> NDArray[Any]:
    with suppress(ValueError):
        return np.char.replace(texts, ",", ".").astype(float)
    dates = [_TIME_OF_DAY.sub(lambda it: f"1970-01-01T{it[1]:0>2}:", it) for it in texts.tolist()]
    if any(_DATE.match(it) for it in dates[:3]):
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):  # about time zones
            return np.array(dates, "datetime64[us]")
    found = (_WITH_UNIT.fullmatch(it) for it in texts.tolist())
    return np.array(
        [re.sub(r"\s", "", it[1]).replace(",", ".") if it else "nan" for it in found], float
    )


class Watch:
    """The sizes of a column's steps, a block at a time, for as long as it could be a counter."""

    def __init__(self) -> None:
        self.counting = True
        self._last: Floats = np.zeros(0)
        self._sizes: Counter[float] = Counter()

    def add(self, numbers: Floats) -> None:
        steps = np.nan_to_num(np.diff(numbers, prepend=self._last))
        fractions, powers = np.frexp(steps)  # rounded, so that a clock has few sizes
        sizes, counts = np.unique(np.ldexp(fractions.round(3), powers), return_counts=True)
        self._sizes.update(dict(zip(sizes.tolist(), counts.tolist(), strict=True)))
        self._last = numbers[-1:]
        # A counter may wrap round now and then, or lack a value.
        rising = sum(count for size, count in self._sizes.items() if size > 0)
        self.counting = rising >= _MOSTLY * self._sizes.total() and len(self._sizes) < _MOST_SIZES

    def gaps(self) -> tuple[float, int] | None:
        """The step, and about how many values are missing, if any are."""
        rising = sorted(it for it in self._sizes.items() if it[0] > 0)
        if not (self.counting and rising):
            return None
        sizes, counts = np.array(rising).T
        shares = counts.cumsum() / counts.sum()
        for step in (sizes[np.searchsorted(shares, 0.5)], sizes[counts.argmax()], sizes[0]):
            whole = np.maximum(np.rint(sizes / step), 1)
            on_steps = np.abs(sizes / step - whole) <= _JITTER
            if counts[on_steps].sum() >= _MOSTLY * counts.sum():
                missing = int((whole - 1) @ counts)
                return (float(step), missing) if missing else None
        # Times of events, which share no step of their own.
        return float(sizes[0]), max(int((sizes / sizes[0] - 1) @ counts), 1)


def slots_of(numbers: Floats) -> tuple[float, Floats] | int:
    """The step and each row's slot from 0, or else the first row that does not fit."""
    steps = np.diff(numbers)
    if not len(steps):
        return 1.0, np.zeros(1)
    if (steps <= 0).any():
        return int(np.argmax(steps <= 0)) + 1
    step = float(np.median(steps[steps < 1.5 * steps.min()]))
    astray = np.abs(steps / step - np.rint(steps / step)) > _JITTER
    whole = (steps == np.rint(steps)).all() and steps.max() < 2**53
    if whole and (astray.any() or step < _FINEST_CLOCK):
        step = float(np.gcd.reduce(steps.astype(np.int64)))
    elif astray.any():
        return int(np.argmax(astray)) + 1
    return step, np.concatenate([[0], np.rint(steps / step).cumsum()])
