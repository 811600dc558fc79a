"""A row of any table, and how to know the one that is the header."""

from collections.abc import Callable
from typing import NamedTuple

from .text import clean, heading

HEADER_WITHIN = 200

ColumnNamer = Callable[[str], str | None]


class Row(NamedTuple):
    line: int
    number: int  # as a spreadsheet counts: it hides `sep=` and joins quoted line breaks
    cells: list[str]

    def text(self, index: int) -> str:
        return clean(self.cells[index]) if index < len(self.cells) else ""


def column_names(cells: list[str], name_column: ColumnNamer) -> list[str | None]:
    return [name_column(heading(cell)) if cell else None for cell in cells]


def header_score(cells: list[str], name_column: ColumnNamer) -> int:
    """How much a row looks like the header. Bare numbers alone are data."""
    names = column_names(cells[:1000], name_column)
    if all(heading(cell).isdigit() for cell, name in zip(cells, names, strict=False) if name):
        return 0
    return len(set(names) - {None})
