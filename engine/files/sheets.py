"""Tables as people save them, text or workbooks, read as a stream of rows under a header."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from pathlib import Path
from typing import TextIO

from .documents import check_version
from .findings import FileError, Finding, Place, column_letters, quoted
from .formats import ZIP
from .rows import HEADER_WITHIN, ColumnNamer, Row, column_names, header_score
from .text import MAX_FILE_BYTES, clean, first_bytes, open_text
from .text_tables import TextBody, read_text_table
from .workbook_surveys import UNSAVED
from .workbooks import read_workbook

log = logging.getLogger("ici")

_SPREADSHEET_ERROR = re.compile(r"#(N/?[A-Z]|[^\sa-z]+[!?])")
_FENCE = re.compile(r"(`{3,}|~{3,}) ?\w*")  # round a table that was copied from Markdown
_VALUE = re.compile(r"(sn\W?)?[-+]?[0-9][0-9.,]*(e[-+]?[0-9]+)?|true|false|.+/.+", re.I)


@dataclass(frozen=True)
class Sheet:
    """A table whose header has been found. `rows` can be read once."""

    path: Path
    above: list[Row]
    header: Row
    rows: Iterator[Row]
    name_column: ColumnNamer
    body: TextBody | None = None  # where the rows come from, unless this is a workbook

    def is_filler(self, row: Row) -> bool:
        """Blank, a fence or a `#` comment. `#N/A`, `#####` and a row named `#1` are neither."""
        if _FENCE.fullmatch(first := row.text(0)) and not any(map(clean, row.cells[1:])):
            return True
        if not first.startswith("#"):
            return not any(map(clean, row.cells))
        known = self.columns().values()
        others = [row.text(at) for at in known if at]
        holds_values = all(others) and any(map(_VALUE.fullmatch, others))
        if 0 not in known:
            return not holds_values
        too_narrow = holds_values and set(first) == {"#"} and len(first) > 1
        return not (too_narrow or _SPREADSHEET_ERROR.fullmatch(first))

    def place(self, row: Row, index: int = 0) -> Place:
        cell = f"{column_letters(index + 1)}{row.number}"
        return Place(str(self.path), row.line, index + 1, cell)

    def columns(self) -> dict[str, int]:
        """The index of each recognised column, the first if it is repeated."""
        return dict(self._columns)

    @cached_property
    def _columns(self) -> dict[str, int]:
        names = list(enumerate(column_names(self.header.cells, self.name_column)))
        return {name: index for index, name in reversed(names) if name}

    def header_findings(self, required: Iterable[str]) -> Iterator[Finding]:
        columns = self.columns()
        for index, name in enumerate(column_names(self.header.cells, self.name_column)):
            if name and columns[name] != index:
                cause = (
                    f"the heading {quoted(self.header.text(index))} repeats {name}, "
                    f"which is column {column_letters(columns[name] + 1)}"
                )
                place = self.place(self.header, index)
                yield Finding("duplicate-column", place, cause, "remove or rename one of them")
        for name in required:
            if name not in columns:
                cause = f"the header has no column {name}"
                yield Finding("missing-column", self.place(self.header), cause, "add it")


@contextmanager
def open_sheet(
    path: Path, name_column: ColumnNamer, example: str, max_bytes: int = MAX_FILE_BYTES
) -> Iterator[Sheet]:
    """Open a table. Its header is the early row in which `name_column` knows most headings."""
    if first_bytes(path, max_bytes).startswith(ZIP):
        yield _checked(_workbook_sheet(path, name_column), path, example)
    else:
        with open_text(path, max_bytes) as file:
            yield _checked(_text_sheet(path, file, name_column), path, example)


def _checked(sheet: Sheet | None, path: Path, example: str) -> Sheet:
    if sheet is None:
        cause = f"no header row was found in the first {HEADER_WITHIN} lines"
        fix = f"start the table with a row such as {example}"
        raise FileError(Finding("missing-header", Place(str(path), 1), cause, fix))
    for row in sheet.above:
        if _FENCE.fullmatch(row.text(0)):
            log.info(f"{sheet.place(row)}: the Markdown fence round the table is skipped")
        if stated := re.search(r"format[ _]version\W*(\d{1,9})", " ".join(row.cells), re.I):
            check_version(int(stated[1]), sheet.place(row))
    return sheet


def _text_sheet(path: Path, file: TextIO, name_column: ColumnNamer) -> Sheet | None:
    found = read_text_table(path, file, name_column)
    return found and Sheet(
        path, found.above, found.header, found.body.rows(), name_column, found.body
    )


def _workbook_sheet(path: Path, name_column: ColumnNamer) -> Sheet | None:
    pages, found = read_workbook(path), {}
    for title, page in pages.items():
        filled = islice((it for it in enumerate(page.rows) if any(it[1])), HEADER_WITHIN)
        scores = {at: header_score(cells, name_column) for at, cells in filled}
        if any(scores.values()):
            found[title] = max(scores.items(), key=lambda it: it[1])
    top = max((score for _, score in found.values()), default=0)
    tables = {title: at for title, (at, score) in found.items() if score > top / 2}
    if len(tables) > 1:
        cause = f"the sheets {' and '.join(map(quoted, tables))} each hold a table"
        fix = "keep one table in a workbook"
        raise FileError(Finding("ambiguous-sheet", Place(str(path)), cause, fix))
    for title, at in tables.items():
        pages[title].unmerge_below(at)
        rows = [Row(number, number, cells) for number, cells in enumerate(pages[title].rows, 1)]
        sheet = Sheet(path, rows[:at], rows[at], iter(rows[at + 1 :]), name_column)
        _refuse_unsaved(sheet, rows[at : at + 1], range(len(rows[at].cells)))
        _refuse_unsaved(sheet, rows[at + 1 :], sorted(sheet.columns().values()))
        return sheet
    return None


def _refuse_unsaved(sheet: Sheet, rows: list[Row], columns: Sequence[int]) -> None:
    for row, at in product(rows, columns):
        if row.cells[at] == UNSAVED:
            cause = "this cell is a formula with no saved value"
            fix = "open the file in a spreadsheet and save it there, or write plain values"
            raise FileError(Finding("unsaved-formula", sheet.place(row, at), cause, fix))
