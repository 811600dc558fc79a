"""Cell text out of .xlsx workbooks, within limits."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

from .findings import FileError
from .text import MEGABYTE, over_limit, unreadable

MAX_UNPACKED_BYTES = 32 * MEGABYTE
MAX_ROWS = 2**20  # a spreadsheet's own limit
MAX_CELLS = 5_000_000

NumberedRows = list[tuple[int, list[str]]]


def read_workbook(path: Path) -> dict[str, NumberedRows]:
    """The non-empty rows of each sheet, with their row numbers. Formulas give their last value."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = MAX_UNPACKED_BYTES // MEGABYTE
                raise over_limit(path, f"the workbook unpacks to more than the limit of {limit} MB")
        # A stream, because openpyxl would judge a path by its extension.
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return {sheet.title: _rows(path, sheet) for sheet in book.worksheets}
    except FileError:
        raise
    except Exception as error:  # zip, XML and openpyxl errors have no base class of their own
        cause = f"this is not a readable .xlsx workbook ({type(error).__name__})"
        raise unreadable(path, cause, "save it again as .xlsx or as CSV") from None


def _rows(path: Path, sheet: Any) -> NumberedRows:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows, cells = [], 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(values)
        if number > MAX_ROWS or cells > MAX_CELLS:
            raise over_limit(path, f"a sheet spans more than the limit of {MAX_CELLS:,} cells")
        if any(value is not None for value in values):
            rows.append((number, ["" if value is None else str(value) for value in values]))
    return rows
