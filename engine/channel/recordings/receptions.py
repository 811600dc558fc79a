"""Which rows are receptions, by the values that the user gave for some columns."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files.findings import option, quoted
from ...files.text import fold
from .cells import distinct, matching
from .columns import decimal
from .layout import Layout
from .sources import Block


def _value(text: str) -> float | str:
    """`1`, `1.0` and `TRUE` are one value, as spreadsheets turn each into the others."""
    text = fold(text)
    text = {"true": "1", "false": "0", "nan": ""}.get(text, text)
    return decimal(text) if len(text) < 16 else text  # a float would round a long address


def _is_among(values: Iterable[float | str], text: str) -> bool:
    return _value(text) in values


class Receptions:
    """Ask for those `of` every block, and then for `all_rows`."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._parts: list[NDArray[Any]] = []

    def of(self, block: Block) -> NDArray[Any] | None:
        """None if every row is one, as without any condition."""
        if not self._layout.where:
            return None
        if not self._parts:
            self._first = block
        found = np.ones(len(block), bool)
        for at, values in self._layout.where.items():
            found &= matching(block.columns[at], partial(_is_among, set(map(_value, values))))
        self._parts.append(found)
        return found

    def all_rows(self) -> NDArray[Any] | None:
        if not self._parts:
            return None
        if (found := np.concatenate(self._parts)).any():
            return found
        table = self._layout.table
        has = (
            f"{quoted(table.headings[at])} has "
            + ", ".join(map(quoted, distinct(self._first.columns[at])[0][:8]))
            for at in self._layout.where
        )
        cause = f"no row meets {option('where')}, so none would be a reception"
        raise table.refusal(cause, f"give a value that occurs: {'; '.join(has)}")
