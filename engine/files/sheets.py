"""Tables as people save them, CSV or .xlsx, read as a stream of rows under a header."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TextIO

from .documents import check_version
from .findings import FileError, Finding, Place, column_letters, quoted
from .text import MAX_FILE_BYTES, clean, first_bytes, heading, open_text, unreadable
from .workbooks import read_workbook

HEADER_WITHIN = 200
MAX_LINE = 100_000
_SPREADSHEET_ERROR = re.compile(r"#(N/?[A-Z]|[^\sa-z]+[!?])")
_END = "\x04"

ColumnNamer = Callable[[str], str | None]


class Row(NamedTuple):
    line: int
    number: int  # as a spreadsheet counts: it hides `sep=` and joins quoted line breaks
    cells: list[str]

    def text(self, index: int) -> str:
        return clean(self.cells[index]) if index < len(self.cells) else ""

    def is_filler(self) -> bool:
        """Blank, or a `#` comment. A spreadsheet's #N/A or #DIV/0! is neither."""
        first = self.text(0)
        is_comment = first.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(first)
        return is_comment or not any(map(clean, self.cells))


@dataclass(frozen=True)
class Sheet:
    """A table whose header has been found. `rows` can be read once."""

    path: Path
    above: list[Row]
    header: Row
    rows: Iterator[Row]
    name_column: ColumnNamer

    def place(self, row: Row, index: int = 0) -> Place:
        cell = f"{column_letters(index + 1)}{row.number}"
        return Place(str(self.path), row.line, index + 1, cell)

    def columns(self) -> dict[str, int]:
        """The index of each recognised column, the first if it is repeated."""
        names = list(enumerate(_names(self.header.cells, self.name_column)))
        return {name: index for index, name in reversed(names) if name}

    def header_findings(self, required: Iterable[str]) -> Iterator[Finding]:
        columns = self.columns()
        for index, name in enumerate(_names(self.header.cells, self.name_column)):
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
    start = first_bytes(path, max_bytes)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        cause = "this is an .xls or a password-protected workbook"
        raise unreadable(path, cause, "save it as plain .xlsx or as CSV")
    if start.startswith(b"PK\x03\x04"):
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
        if stated := re.search(r"format[ _]version\W*(\d{1,9})", " ".join(row.cells), re.I):
            check_version(int(stated[1]), sheet.place(row))
    return sheet


def _names(cells: list[str], name_column: ColumnNamer) -> list[str | None]:
    return [name_column(heading(cell)) if cell else None for cell in cells]


def _score(cells: list[str], name_column: ColumnNamer) -> int:
    """How much a row looks like the header. Bare numbers alone are data."""
    names = _names(cells[:1000], name_column)
    if all(heading(cell).isdigit() for cell, name in zip(cells, names, strict=False) if name):
        return 0
    return len(set(names) - {None})


def _text_sheet(path: Path, file: TextIO, name_column: ColumnNamer) -> Sheet | None:
    head = list(islice(iter(lambda: file.readline(MAX_LINE), ""), HEADER_WITHIN))
    if any(len(line) == MAX_LINE for line in head):
        cause = f"a line is longer than {MAX_LINE:,} characters"
        raise unreadable(path, cause, "check that this is a CSV file")
    stated = re.match(r'"?sep=(.)', head[0], re.I) if head else None
    hidden = 1 if stated else 0
    delimiters = stated[1] if stated and stated[1] not in '"\r ' else ",;\t"

    # Line by line, so that a stray quote in a title cannot swallow the header.
    def score(candidate: tuple[int, str]) -> int:
        index, delimiter = candidate
        return _score(next(_split([head[index]], delimiter), []), name_column)

    candidates = [(index, mark) for index in range(hidden, len(head)) for mark in delimiters]
    best = max(candidates, key=score, default=None)
    if best is None or not score(best):
        return None
    index, delimiter = best
    above = [
        Row(hidden + number, number, cells)
        for number, cells in enumerate(_split(head[hidden:index], delimiter), 1)
    ]
    rows = _text_rows(path, chain(head[index:], file), delimiter, index, len(above))
    return Sheet(path, above, next(rows), rows, name_column)


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _text_rows(
    path: Path, lines: Iterable[str], delimiter: str, lines_above: int, number: int
) -> Iterator[Row]:
    # An unclosed quote swallows the rest of the file in silence, and with it this end mark.
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    line = lines_above + 1
    make_row = tuple.__new__  # several times faster than Row(), which tells over 10^7 rows
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END] and next(reader, None) is None:
                    return
                break
            number += 1
            yield make_row(Row, (line, number, cells))
            line = lines_above + reader.line_num + 1
    except csv.Error:
        pass
    raise unreadable(path, "a quoted cell starts here and never ends", "close the quote", line)


def _workbook_sheet(path: Path, name_column: ColumnNamer) -> Sheet | None:
    found: dict[str, tuple[int, Sheet]] = {}
    for title, numbered in read_workbook(path).items():
        rows = [Row(number, number, cells) for number, cells in numbered]
        scores = [_score(row.cells, name_column) for row in rows[:HEADER_WITHIN]]
        if any(scores):
            at = scores.index(max(scores))
            sheet = Sheet(path, rows[:at], rows[at], iter(rows[at + 1 :]), name_column)
            found[title] = (scores[at], sheet)
    top = max((score for score, _ in found.values()), default=0)
    tables = {title: sheet for title, (score, sheet) in found.items() if score > top / 2}
    if len(tables) > 1:
        cause = f"the sheets {' and '.join(map(quoted, tables))} each hold a table"
        fix = "keep one table in a workbook"
        raise FileError(Finding("ambiguous-sheet", Place(str(path)), cause, fix))
    return next(iter(tables.values()), None)
