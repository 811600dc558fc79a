"""From cells to checked values: links, counts and rates by their schemas, and signal strengths."""

import logging
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files.findings import option, quoted
from ...files.text import counted
from ..situations import LINKS
from .cells import numbers, rows_where
from .columns import cell_value, decimal, value_fault
from .layout import Layout
from .sources import Block

log = logging.getLogger("ici")

_MISSING = re.compile(r"[-–—]*|#?n/?a|nan|null|none|<na>|-inf(inity)?", re.I)
_SENTINELS = (0, 127, 255)  # that radios write for no reading
_WELL_BELOW_ZERO = -5


def checked_values(layout: Layout, block: Block, name: str) -> NDArray[Any]:
    table, kind, at = layout.table, layout.kind, layout.values[name]

    def read(text: str) -> float:
        value = cell_value(name, text)
        return -1 if isinstance(value, str) or value_fault(kind, name, value) else value

    found = numbers(block.columns[at], read, whole=not name.startswith("rate"))
    if any(value_fault(kind, name, it.item()) for it in (found.min(), found.max())):
        for row in range(len(block)):
            if fault := value_fault(kind, name, cell_value(name, block.text(row, at))):
                raise table.invalid(block, row, at, *fault)
    return found


def _strength(text: str) -> float:
    """NaN if it is missing, and infinite if it is no reading at all."""
    text = text.replace("−", "-")
    value = math.nan if _MISSING.fullmatch(text) else decimal(text)
    return value if isinstance(value, float) else math.inf


class Strengths:
    """Reads them, and keeps what is needed to doubt the threshold. A missing reading is NaN."""

    def __init__(self, layout: Layout) -> None:
        self._table, self._no_reading = layout.table, layout.reading.missing
        self.levels = dict(zip(LINKS, layout.reading.threshold or (), strict=True))
        self._missing, self._least, self._most = 0, math.inf, -math.inf
        self._sentinel: tuple[float, Block, int] | None = None

    def read(self, block: Block, name: str, at: int) -> NDArray[Any]:
        found = numbers(block.columns[at], _strength).astype(float)
        for row in rows_where(np.isinf(found)):
            cause = f"{name}: {quoted(block.text(row, at))} is not a signal strength"
            raise self._table.invalid(block, row, at, cause, "write a number, or nothing")
        if self._no_reading is not None:
            found[found == self._no_reading] = np.nan
        self._missing += int(np.count_nonzero(np.isnan(found)))
        others = found
        if self._no_reading is None and np.fmax.reduce(found) >= 0:
            others = np.where(suspect := np.isin(found, _SENTINELS), np.nan, found)
            for row in np.flatnonzero(suspect)[:1]:
                self._sentinel = self._sentinel or (found[row], block[row : row + 1], at)
        self._least = float(np.fmin.reduce(others, initial=self._least))
        self._most = float(np.fmax.reduce(others, initial=self._most))
        return found

    def doubts(self, reached: int, missed: int) -> Iterator[str]:
        """So many readings reached their threshold, and so many fell below it."""
        table, span = self._table, f"from {self._least:g} to {self._most:g}"
        if self._sentinel and -math.inf < self._most < _WELL_BELOW_ZERO:
            value, block, at = self._sentinel
            cause = f"{value:g} stands among readings {span}, and would be read as on"
            fix = f"if it means no reading, give {option('missing')} {value:g}"
            raise table.invalid(block, 0, at, cause, fix)
        if self._missing:
            log.info(f"{table.name}: {counted(self._missing, 'missing reading')}, each read as off")
        if bool(reached) != bool(missed) and (missed or self._no_reading is None):
            what = "falls below" if reached else "reaches"
            spread = f"; they run {span}" * (self._least <= self._most)
            yield f"{table.name}: no reading {what} {option('threshold')}{spread}"
