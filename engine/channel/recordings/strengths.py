"""Signal strengths, as links that are on at a threshold or above. A missing reading is off."""

import logging
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files.findings import quoted
from ...files.rows import Row
from ...files.sheets import Sheet
from ...files.text import clean, counted
from ..situations import LINKS
from .columns import decimal
from .sheet_rows import invalid, width

log = logging.getLogger("ici")

_MISSING = re.compile(r"[-–—]*|#?n/?a|nan|null|none|<na>|-inf(inity)?", re.I)


@lru_cache(maxsize=65536)
def strength(text: str) -> float | None:
    """NaN if it is missing, and None if it is no reading at all."""
    text = clean(text).replace("−", "-")
    value = math.nan if _MISSING.fullmatch(text) else decimal(text)
    return value if isinstance(value, float) else None


class Thresholds:
    def __init__(self, levels: Sequence[float]) -> None:
        self._levels = dict(zip(LINKS, levels, strict=True))
        self.missing = 0
        self.empty_rows = 0  # which are slots if another row follows

    def switched(self, sheet: Sheet, rows: Iterator[Row], *, numbered: bool) -> Iterator[Row]:
        """With 1 and 0 for the strengths. Where rows are `numbered`, an empty one is layout."""
        links = {name: at for name, at in sheet.columns().items() if name in LINKS}
        size, begun = width(sheet), False
        for row in rows:
            if sheet.is_filler(row):
                has_cells = len(row.cells) > 1 or size == 1
                self.empty_rows += begun and has_cells and not (numbered or row.text(0))
                continue
            for _ in range(self.empty_rows):
                yield self._switched(sheet, links, row._replace(cells=[]), size)
            self.empty_rows, begun = 0, True
            yield self._switched(sheet, links, row, size)
        self.tell(sheet.path)

    def _switched(self, sheet: Sheet, links: Mapping[str, int], row: Row, size: int) -> Row:
        cells = row.cells + [""] * (size - len(row.cells))
        for name, at in links.items():
            if (value := strength(cells[at])) is None:
                cause = f"{name}: {quoted(cells[at])} is not a signal strength"
                raise invalid(sheet.place(row, at), cause, "write a number, or nothing")
            self.missing += math.isnan(value)
            cells[at] = "1" if value >= self._levels[name] else "0"
        return Row(row.line, row.number, cells)

    def are_on(self, link: str, values: NDArray[Any]) -> NDArray[Any]:
        self.missing += int(np.count_nonzero(~np.isfinite(values)))
        return (values >= self._levels[link]).astype(np.int64)

    def tell(self, source: object) -> None:
        if self.missing:
            log.info(f"{source}: {counted(self.missing, 'missing reading')}, each read as off")
