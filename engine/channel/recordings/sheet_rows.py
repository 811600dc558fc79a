"""Checking a sheet's rows of measured input one by one, with the place of any fault."""

from collections.abc import Mapping
from typing import Any

from ...files.findings import FileError, Finding, Place, quoted
from ...files.rows import Row
from ...files.sheets import Sheet
from .columns import cell_value, decimal, required, value_fault


def invalid(place: Place, cause: str, fix: str) -> FileError:
    return FileError(Finding("invalid-value", place, cause, fix))


def is_number(text: str) -> bool:
    return isinstance(decimal(text), float)


def width(sheet: Sheet) -> int:
    return max(at + 1 for at in range(len(sheet.header.cells)) if sheet.header.text(at))


def require_columns(sheet: Sheet, kind: str) -> None:
    if faults := list(sheet.header_findings(required(kind, sheet.columns()))):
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
