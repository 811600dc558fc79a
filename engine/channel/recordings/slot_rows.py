"""Reading one row for each slot, in a stream, so that no slot is lost and none is invented."""

import logging
import re
from array import array
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files.findings import FileError, quoted
from ...files.rows import Row
from ...files.sheets import Sheet
from ...files.spelling import option
from ...files.text import has_thousands, whole_number
from .columns import CODE_TYPES, Reading, codes, counts_of, counts_up, value_fault
from .gaps import filled, gap_warnings
from .plain_lines import plain_columns, plain_strengths
from .sheet_rows import invalid, named_column, require_columns, row_values, width, without_units
from .side_columns import SideColumns
from .strengths import Thresholds

log = logging.getLogger("ici")

_MAX_REMEMBERED = 100_000
SUMMARY_LABEL = re.compile(
    r"\W*((grand |sub-?)?totals?|sums?|σ|mean|average|avg|summe|gesamt\w*|somme|suma|totale|"
    r"итого|всего|合计|总计|合計|합계)\W*",
    re.I,
)


class SlotRows:
    def __init__(self, sheet: Sheet, kind: str, reading: Reading) -> None:
        require_columns(sheet, kind, reading.some_links)
        self._thresholds = Thresholds(reading.threshold) if reading.threshold else None
        self._sheet, self._kind = sheet, kind
        self._columns = sheet.columns()
        self._width = width(sheet)
        if self._thresholds and "sn" in self._columns:
            cause = f"{option('threshold')} is for the strengths of links, and not for sn"
            raise invalid(sheet.place(sheet.header, self._columns["sn"]), cause, "leave one out")
        self._named = named_column(sheet, reading.slot_column)
        self._ignored = [at for at in range(self._width) if at not in self._columns.values()]
        self._slot_column = self._columns.pop("slot", None)
        if self._named is not None:
            self._slot_column = None
        self._numbered = self._slot_column is not None or self._named is not None
        self._side = SideColumns(sheet, self._ignored * (self._slot_column is None), self._named)
        self.warnings: list[str] = []
        self._codes = array(np.dtype(CODE_TYPES[kind]).char)
        self._next_slot: int | None = None
        self._labels: list[int] = []  # ignored columns in which a word would stand out
        self._blanks = 0  # rows without values, after the first slot
        self._first_blank: Row | None = None

    def read(self) -> NDArray[Any]:
        """The code of each slot. A file has few distinct rows, and each is checked only once."""
        sheet, pick = self._sheet, itemgetter(*self._columns.values())
        known: dict[object, int] = {}
        size, last, between, side = self._width, None, 0, self._side
        rows = without_units(sheet)
        if self._thresholds:
            rows = self._thresholds.switched(sheet, rows, numbered=self._numbered)
        for row in rows:
            cells = row.cells
            fits = len(cells) == size or (len(cells) > size and not any(cells[size:]))
            plain = fits and "#" not in cells[0]
            code = known.get(pick(cells)) if plain else None
            if code is None:
                if sheet.is_filler(row):
                    self._note_blank(row)
                    continue
                if not self._codes:
                    self._begin(row)
                if len(known) > _MAX_REMEMBERED:
                    known.clear()
                self._refuse_summary(row)
                code = known[pick(cells) if plain else None] = self._code(row)
            elif self._labels:
                self._refuse_summary(row)
            if self._slot_column is not None:
                self._count_slot(row, self._slot_column)
            if side.followed:
                side.add_row(row)
            self._codes.append(code)
            last, between = row, self._blanks
        found = np.frombuffer(self._codes, self._codes.typecode).astype(
            CODE_TYPES[self._kind], copy=False
        )
        self._warn_of_blanks(between)
        if last and self._kind == "arrivals":
            self._check_last(last, counts_of(found))
        side.flush()
        if self._named is not None and len(found):
            return filled(self._kind, str(sheet.path), found, side.times, self._misplaced)
        self.warnings += gap_warnings(self._kind, str(sheet.path), side.watches)
        return found

    def _misplaced(self, slot: int, cause: str) -> FileError:
        place = self._sheet.place(self._side.row_of(slot), self._named or 0)
        return invalid(
            place, cause, "give each slot at most one row, in order, with no separator of thousands"
        )

    def _begin(self, first: Row) -> None:
        self._labels = [at for at in self._ignored if not re.fullmatch(r"\D+", first.text(at))]
        if (body := self._sheet.body) and len(self._sheet.header.cells) == self._width:
            body.shortcut = partial(self._take_plain, body.delimiter)

    def _code(self, row: Row) -> int:
        entry = row_values(self._sheet, self._kind, self._columns, row)
        code = int(codes(entry))
        if entry.get("sn", code + 1) != code + 1:
            cause = f"the links make SN {code + 1}, but the sn column says {entry['sn']}"
            raise invalid(self._sheet.place(row, self._columns["sn"]), cause, "correct one of them")
        return code

    def _take_plain(self, delimiter: str, text: str) -> int:
        """Many rows at once, if each would pass as it is. Otherwise `read` finds what is wrong."""
        counter = {} if self._slot_column is None else {"slot": self._slot_column}
        columns = counter if self._thresholds else self._columns | counter
        table = plain_columns(text, delimiter, self._width, columns, self._labels)
        if table is None:
            return 0
        slots = table.pop("slot", None)
        if slots is not None and not counts_up(slots, self._next_slot):
            return 0
        if levels := self._thresholds:
            strengths = plain_strengths(text, delimiter, self._columns)
            if strengths is None or levels.empty_rows or not self._side.add_lines(text, delimiter):
                return 0
            return self._take(
                codes({it: levels.are_on(it, x) for it, x in strengths.items()}), slots
            )
        ends = ((name, int(end)) for name, it in table.items() for end in (it.min(), it.max()))
        if any(value_fault(self._kind, name, end) for name, end in ends):
            return 0
        found = codes(table)
        if "sn" in table and not np.array_equal(found + 1, table["sn"]):
            return 0
        if not self._side.add_lines(text, delimiter):
            return 0
        return self._take(found, slots)

    def _take(self, found: NDArray[Any], slots: NDArray[Any] | None) -> int:
        self._codes.frombytes(found.astype(self._codes.typecode).tobytes())
        self._next_slot = None if slots is None else int(slots[-1]) + 1
        return len(found)

    def _count_slot(self, row: Row, column: int) -> None:
        expected = self._next_slot
        if column >= len(row.cells) or row.cells[column] != str(expected) or expected is None:
            text = row.text(column)
            # `1.000` is ambiguous, but here only one reading can be the next slot.
            readings = [whole_number(text, thousands=False)]
            readings += [int(re.sub(r"\D", "", text))] if has_thousands(text) else []
            if expected is None and isinstance(readings[0], int):
                expected = readings[0]
            if expected is None or expected not in readings:
                wanted = "a slot number" if expected is None else expected
                cause = f"slot {quoted(readings[0])} stands where {wanted} should"
                fix = f"give one row for each slot, in order, or see {option('slot_column')}"
                raise invalid(self._sheet.place(row, column), cause, fix)
        self._next_slot = expected + 1

    def _note_blank(self, row: Row) -> None:
        """An empty line is layout. A row of empty cells may be a slot whose values are missing."""
        has_cells = len(row.cells) > 1 or self._width == 1
        if self._codes and has_cells and not row.text(0) and not self._numbered:
            self._blanks += 1
            self._first_blank = self._first_blank or row

    def _warn_of_blanks(self, count: int) -> None:
        if count and self._first_blank:
            rows = "this empty row" if count == 1 else f"{count:,} empty rows, from this one on,"
            log.warning(
                f"{self._sheet.place(self._first_blank)}: {rows} between slots "
                f"{'is' if count == 1 else 'are'} skipped; if that hides outages or idle slots, "
                "fill in zeros"
            )

    def _refuse_summary(self, row: Row) -> None:
        for at in self._labels:
            if at < len(row.cells) and SUMMARY_LABEL.fullmatch(row.cells[at]):
                raise self._summary(row, at)

    def _summary(self, row: Row, at: int) -> FileError:
        cause = f"the row {quoted(row.text(at))} sums up others, and is not a slot"
        return invalid(self._sheet.place(row, at), cause, "delete it")

    def _check_last(self, row: Row, counts: NDArray[Any]) -> None:
        """A total under a label in any language, or under none."""
        if not np.array_equal(counts[:-1].sum(axis=0), counts[-1]) or not counts[-1].any():
            return
        for at in self._labels:
            if len(counts) > 2 and re.fullmatch(r"\D+", row.text(at)):
                raise self._summary(row, at)
        if np.count_nonzero(counts[:-1].any(axis=1)) > 2:
            log.warning(
                f"{self._sheet.place(row)}: this last row is the sum of all others; it is read as "
                "a slot, so delete it if it is a total"
            )
