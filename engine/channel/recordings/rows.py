"""The steps that keep out rows which are no slots, so that none is lost and none is invented."""

import logging
import re
from collections.abc import Iterable, Iterator

import numpy as np

from ...files.findings import InputError, option, quoted
from ...files.text import counted, has_thousands, heading, whole_number
from .cells import Cells, distinct, matching, numbers, rows_where
from .layout import Layout
from .sources import Block, Table

log = logging.getLogger("ici")

Blocks = Iterator[Block]

_UNIT = re.compile(r"[(\[]?(-*|[–—#%]|(0/1|1/)?[^\W\d]*([ /_-][^\W\d]+)*)[)\]]?")
_NO_UNIT = re.compile(r"true|false|n/?a|nan|null|none|inf|on|off|yes|no", re.I)
_TOTAL = r"(grand |sub-?)?totals?|sums?|σ|summe|gesamt\w*|somme|suma|totale"
_TOTAL += "|итого|всего|合计|总计|合計|합계"
_MEAN = "mean|average|avg"
_WORD = re.compile(r"\D+")


def data_rows(layout: Layout) -> Blocks:
    blocks = layout.table.blocks
    skipping = (_without_blanks, _without_headers, _without_units)
    for step in (*skipping, _refusing_totals, _counting_up, _of_one_link):
        blocks = step(layout, blocks)
    if (first := next(blocks, None)) is None:
        raise layout.table.refusal("no rows follow the header", "add the data")
    yield first
    yield from blocks


def _without_blanks(layout: Layout, blocks: Blocks) -> Blocks:
    """Between two rows of strengths, an empty one is a slot without readings."""
    table, strengths = layout.table, layout.has_strengths
    numbered = layout.clock is not None or layout.counter is not None
    waiting: list[Block] = []  # empty rows, which are between slots if another slot follows
    begun, outside, between, first = False, 0, 0, None
    for block in blocks:
        blank = np.ones(len(block), bool)
        for cells in (it for it in block.columns if blank.any()):
            blank &= cells.dtype.kind == "S" and (
                np.char.strip(cells) == b"" if cells.itemsize > 1 else cells <= b" "
            )
        filled = np.flatnonzero(~blank) if blank.any() else range(len(block))
        if not len(filled):
            waiting.append(block)
            continue
        start, end = 0 if begun else filled[0], filled[-1] + 1
        outside += 0 if begun else start + sum(map(len, waiting))
        inner = [*waiting * begun, block[start:end][blank[start:end]] if blank.any() else block[:0]]
        if strengths and not numbered:
            yield from (it for it in (*inner[:-1], block[start:end]) if len(it))
        else:
            between += sum(map(len, inner))
            first = first or next((table.place(it, 0) for it in inner if len(it)), None)
            yield block[~blank] if blank.any() else block
        begun, waiting = True, [block[end:]]
    if between and not numbered:
        rows = "this empty row" if between == 1 else f"{between:,} empty rows, from this one on,"
        log.warning(
            f"{first}: {rows} between slots {'is' if between == 1 else 'are'} skipped; "
            "if that hides outages or idle slots, fill in zeros"
        )
    if strengths and not numbered and (outside := outside + sum(map(len, waiting))):
        log.info(f"{table.name}: skipped {counted(outside, 'empty row')} at its ends")


def _without_headers(layout: Layout, blocks: Blocks) -> Blocks:
    """Files that were joined keep theirs."""
    table, at, count = layout.table, next(iter(layout.roles.values())), 0
    names = list(map(heading, table.headings))
    for block in blocks:
        cells, again = block.columns[at], np.zeros(len(block), bool)
        if cells.dtype.kind == "S":
            rows = _words(cells)
            rows = rows[cells[rows].astype("S1") != b"-"]
            for row in rows[matching(cells[rows], lambda it: heading(it) == names[at])]:
                texts = (heading(block.text(row, it)) for it in range(len(names)))
                again[row] = all(it in (name, "") for it, name in zip(texts, names, strict=True))
        count += int(np.count_nonzero(again))
        yield from [block[~again] if again.any() else block] * (not again.all())
    if count:
        log.info(f"{table.name}: skipped {counted(count, 'repeat')} of the header")


def _without_units(layout: Layout, blocks: Blocks) -> Blocks:
    """Loggers write them under the header. Dashes alone may be strengths that are missing."""
    table, strengths = layout.table, layout.has_strengths and layout.clock is None
    for block in (it for it in [next(blocks, None)] if it):
        texts = [block.text(0, at) for at in range(len(block.columns))]
        units = all(_UNIT.fullmatch(it) and not _NO_UNIT.fullmatch(it) for it in texts)
        if units and (not strengths or re.search(r"[\w%#]", "".join(texts))):
            row = quoted(",".join(texts))
            log.info(f"{table.place(block, 0)}: the row {row} is skipped, as one of units")
            block = block[1:]
        yield from [block] * bool(block)
    yield from blocks


def _total(table: Table, block: Block, row: int, at: int) -> InputError:
    cause = f"the row {quoted(block.text(row, at))} sums up others, and is not a slot"
    return table.invalid(block, row, at, cause, "delete it")


def _words(cells: Cells) -> Cells:
    """The rows whose cell could be a word, which is quicker to ask than whether it is one."""
    return np.flatnonzero(cells.astype("S1").view(np.uint8) - np.uint8(ord("0")) > 9)


def _refusing_totals(layout: Layout, blocks: Blocks) -> Blocks:
    """Among other words, a mean may be just another."""
    labels = [
        *layout.others,
        *layout.where,
        *(it for it in (layout.clock, layout.counter) if it is not None),
    ]
    seen: dict[int, set[str]] = {at: set() for at in labels}
    for block in blocks:
        for at in (it for it in labels if block.columns[it].dtype.kind == "S"):
            words = block.columns[at][rows := _words(block.columns[at])]
            seen[at].update(it for it in distinct(words)[0][:3] if _WORD.fullmatch(it))
            label = re.compile(rf"\W*({_TOTAL}{f'|{_MEAN}' * (len(seen[at]) < 3)})\W*", re.I)
            for row in rows[matching(words, label.fullmatch)]:
                raise _total(layout.table, block, row, at)
        yield block


def check_last(layout: Layout, first: Block, last: Block, count: int) -> None:
    """For a last row that is the sum of `count` others: a total in any language, or in none."""
    for at in layout.others if count > 1 else ():
        if _WORD.fullmatch(label := last.text(-1, at)) and not (
            label == first.text(0, at) or (count < 10 and _WORD.fullmatch(first.text(0, at)))
        ):
            raise _total(layout.table, last, -1, at)
    if count > 2:
        log.warning(
            f"{layout.table.place(last, -1)}: this last row is the sum of all others; it is "
            "read as a slot, so delete it if it is a total"
        )


def _readings(text: str) -> Iterable[int]:
    """`1.000` is ambiguous, but only one reading can be the next slot."""
    found = whole_number(text, thousands=False)
    yield from [found] if isinstance(found, int) else []
    yield from [int(re.sub(r"\D", "", text))] if has_thousands(text) else []


def _counting_up(layout: Layout, blocks: Blocks) -> Blocks:
    if (at := layout.counter) is None:
        yield from blocks
        return
    expected: set[int] | None = None
    for block in blocks:
        slots = numbers(block.columns[at], lambda _: -1, whole=True)
        if slots[0] >= 0 and expected in (None, {slots[0]}) and (np.diff(slots) == 1).all():
            expected = {int(slots[-1]) + 1}
            yield block
            continue
        for row in range(len(block)):
            readings = set(_readings(text := block.text(row, at)))
            if not (fitting := readings & (expected or readings)):
                wanted = max(expected) if expected else "a slot number"
                cause = f"slot {quoted(min(readings, default=text))} stands where {wanted} should"
                fix = f"give one row for each slot, in order, or see {option('slot_column')}"
                raise layout.table.invalid(block, row, at, cause, fix)
            expected = {it + 1 for it in fitting}
        yield block


def _of_one_link(layout: Layout, blocks: Blocks) -> Blocks:
    """For rows that are slots of one link, and also name a sender or a receiver."""
    table, names = layout.table, dict[int, str]()
    for block in blocks:
        for at in () if layout.is_log else layout.nodes.values():
            for row in rows_where(
                ~matching(block.columns[at], names.setdefault(at, block.text(0, at)).__eq__)
            ):
                cause = f"{quoted(table.headings[at])} changes, so this is a log of several links"
                raise table.invalid(
                    block, row, at, cause, f"name its times or numbers in {option('slot_column')}"
                )
        yield block
