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

Floats = NDArray[np.float64]

_JITTER = 0.25  # of a step
_FINEST_CLOCK = 8  # whole steps below this are counts, and do not jitter
_MOSTLY = 0.9
_MOST_SIZES = 100_000


def as_numbers(cells: Any) -> Floats | None:
    """Plain numbers, or dates and times of day in seconds. None if any cell is something else."""
    cells = np.asarray(cells)
    if cells.dtype.kind in "OUS":
        cells = np.char.strip(cells.astype(str))
        with suppress(ValueError):
            return _finite(np.char.replace(cells, ",", ".").astype(float))
        if re.fullmatch(r"\d\d?:\d\d:[\d.]+", cells[0]):
            cells = np.array([f"1970-01-01T{'0' * (it[1:2] == ':')}{it}" for it in cells.tolist()])
        try:
            with warnings.catch_warnings(action="ignore"):  # about time zones
                cells = cells.astype("datetime64[us]")
        except ValueError:
            return None
    if cells.dtype.kind in "mM":
        origin = np.zeros((), cells.dtype)
        return _finite((cells - origin) / np.timedelta64(1, "s"))
    return _finite(cells.astype(float)) if cells.dtype.kind in "iuf" else None


def _finite(numbers: Floats) -> Floats | None:
    return numbers if np.isfinite(numbers).all() else None


class Watch:
    """The sizes of a column's steps, a block at a time, for as long as it could be a counter."""

    def __init__(self) -> None:
        self.counting = True
        self._last: Floats = np.zeros(0)
        self._sizes: Counter[float] = Counter()

    def add(self, numbers: Floats | None) -> None:
        if numbers is not None:
            steps = np.diff(numbers, prepend=self._last)
            fractions, powers = np.frexp(steps)  # rounded, so that a clock has few sizes
            sizes, counts = np.unique(np.ldexp(fractions.round(3), powers), return_counts=True)
            self._sizes.update(dict(zip(sizes.tolist(), counts.tolist(), strict=True)))
            self._last = numbers[-1:]
        # A counter may wrap round now and then.
        rising = sum(count for size, count in self._sizes.items() if size > 0)
        self.counting = (
            numbers is not None
            and rising >= _MOSTLY * self._sizes.total()
            and len(self._sizes) < _MOST_SIZES
        )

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
