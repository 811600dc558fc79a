"""A sheet's columns beside its values, followed row by row or block by block for a counter."""

from array import array

import numpy as np

from ...files.findings import column_letters, quoted
from ...files.rows import Row
from ...files.sheets import Sheet
from ..link_model import Floats
from .counters import Watch, as_numbers
from .plain_lines import plain_numbers
from .sheet_rows import invalid

_BATCH = 4096


class SideColumns:
    """With a `slot_column`, it keeps that one's values. Otherwise it watches them all."""

    def __init__(self, sheet: Sheet, ignored: list[int], slot_column: int | None) -> None:
        self._sheet, self._slot_column = sheet, slot_column
        self._watches = {at: Watch() for at in ignored if slot_column is None}
        self.followed = list(self._watches) if slot_column is None else [slot_column]
        self._rows: list[Row] = []
        self._times = array("d")
        self._starts: list[tuple[int, Row]] = []  # slots from which each has the next line

    def add_row(self, row: Row) -> None:
        self._rows.append(row)
        if len(self._rows) == _BATCH:
            self.flush()

    def flush(self) -> None:
        rows, self._rows = self._rows, []
        for at in self.followed if rows else ():
            numbers = as_numbers([it.text(at) for it in rows])
            if at == self._slot_column:
                for row in (rows[it] for it in np.flatnonzero(np.isnan(numbers))):
                    cause = f"{quoted(row.text(at))} is neither a number nor a time"
                    raise invalid(self._sheet.place(row, at), cause, "give each row its slot")
                self._note_lines(rows)
            self._take(at, numbers)

    def _note_lines(self, rows: list[Row]) -> None:
        for slot, row in enumerate(rows, len(self._times)):
            if not self._starts or self.row_of(slot)[:2] != row[:2]:
                self._starts.append((slot, row))

    def row_of(self, slot: int) -> Row:
        first, row = next(it for it in reversed(self._starts) if it[0] <= slot)
        return Row(row.line + slot - first, row.number + slot - first, [])

    def add_lines(self, text: str, delimiter: str) -> bool:
        """False, with nothing taken, if the slot column must be read row by row."""
        self.flush()
        for at in self.followed:
            numbers = plain_numbers(text, delimiter, at)
            if at == self._slot_column and np.isnan(numbers).any():
                return False
            self._take(at, numbers)
        return True

    def _take(self, at: int, numbers: Floats) -> None:
        if at != self._slot_column:
            self._watches[at].add(numbers)
            self.followed = [it for it in self.followed if it != at or self._watches[at].counting]
        else:
            self._times.frombytes(numbers.tobytes())

    @property
    def times(self) -> Floats:
        return np.frombuffer(self._times)

    @property
    def watches(self) -> dict[str, Watch]:
        name = self._sheet.header.text
        return {name(at) or column_letters(at + 1): it for at, it in self._watches.items()}
