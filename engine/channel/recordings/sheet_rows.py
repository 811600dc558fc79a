"""Checking a sheet's rows of measured input one by one, with the place of any fault."""

import logging
import re
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from ...files.findings import FileError, Finding, Place, column_letters, quoted
from ...files.rows import Row
from ...files.sheets import Sheet
from ...files.spelling import option
from ...files.text import heading
from .columns import cell_value, decimal, required, value_fault

log = logging.getLogger("ici")

_UNIT = re.compile(r"[(\[]?(-*|[–—#%]|(0/1|1/)?[^\W\d]*([ /_-][^\W\d]+)*)[)\]]?")
_NO_UNIT = re.compile(r"true|false|n/?a|nan|null|none|inf|on|off|yes|no", re.I)


def invalid(place: Place, cause: str, fix: str) -> FileError:
    return FileError(Finding("invalid-value", place, cause, fix))


def is_number(text: str) -> bool:
    return isinstance(decimal(text), float)


def width(sheet: Sheet) -> int:
    return max(at + 1 for at in range(len(sheet.header.cells)) if sheet.header.text(at))


def require_columns(sheet: Sheet, kind: str, some_links: bool = False) -> None:
    if faults := list(sheet.header_findings(required(kind, sheet.columns(), some_links))):
        raise FileError(*faults)
    for row in (row for row in sheet.above if not sheet.is_filler(row)):
        if all(is_number(row.text(at)) for at in sheet.columns().values()):
            cause = "this row of numbers stands above the header"
            raise invalid(sheet.place(row), cause, "move it below, or delete it")


def row_values(sheet: Sheet, kind: str, columns: Mapping[str, int], row: Row) -> dict[str, Any]:
    for at in range(width(sheet), len(row.cells)):
        if is_number(row.text(at)):
            cause = f"the number {quoted(row.text(at))} stands under no heading"
            fix = "head the column, or look for a comma inside a number"
            raise invalid(sheet.place(row, at), cause, fix)
    entry = {name: cell_value(name, row.text(at)) for name, at in columns.items()}
    for name in sorted(entry, key=columns.__getitem__):
        if fault := value_fault(kind, name, entry[name]):
            raise invalid(sheet.place(row, columns[name]), *fault)
    return entry


def without_units(sheet: Sheet) -> Iterator[Row]:
    """The rows, but for one of units right under the header, as loggers write it."""
    first = next((it for it in sheet.rows if not sheet.is_filler(it)), None)
    if first is None:
        return sheet.rows
    texts = [first.text(at) for at in range(len(first.cells))]
    if any(not _UNIT.fullmatch(it) or _NO_UNIT.fullmatch(it) for it in texts):
        return chain([first], sheet.rows)
    log.info(f"{sheet.place(first)}: the row {quoted(','.join(texts))} is skipped, as one of units")
    return sheet.rows


def named_column(sheet: Sheet, name: str | None) -> int | None:
    """By its heading or, if it has none, by its letter."""
    if name is None:
        return None
    values = {at for it, at in sheet.columns().items() if it != "slot"}
    names = {at: sheet.header.text(at) or column_letters(at + 1) for at in range(width(sheet))}
    others = {at: it for at, it in names.items() if at not in values}
    if len(found := [at for at, it in others.items() if heading(it) == heading(name)]) == 1:
        return found[0]
    cause = f"{option('slot_column')} needs one column {quoted(name)} beside the values"
    fix = f"name one of {quoted(', '.join(others.values()), 200)}" if others else "leave it out"
    raise FileError(Finding("missing-column", sheet.place(sheet.header), cause, fix))
