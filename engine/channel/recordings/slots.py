"""The one chain of steps by which any table of a channel or of arrivals becomes slots.

A slot is a row of two counts, or of one number with a bit for each link that is on.
"""

import logging
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...files.findings import option, quoted
from ...files.text import counted
from ..situations import LINKS, SITUATIONS
from . import rows
from .cells import distinct, rows_where
from .columns import value_fault
from .layout import Layout
from .nodes import NEITHER, Nodes
from .sources import Block, Table
from .steps import Watch
from .timeline import Rows, Timeline
from .values import Strengths, checked_values

log = logging.getLogger("ici")

_BITS = np.array(
    [sum(getattr(it, name) << at for at, name in enumerate(LINKS)) for it in SITUATIONS.values()],
    np.uint8,
)
_SITUATIONS = np.argsort(_BITS).astype(np.uint8)  # from 0, by the bits
_EMPTY = {"channel": "all links off", "arrivals": "no arrivals"}
_MOST_NODES, _MOST_REPEATS = 64, 0.2


class Slots(NamedTuple):
    rows: NDArray[Any]  # each slot's situation from 0, or its two counts
    warnings: list[str]
    links: tuple[str, ...]


def slots_of(layout: Layout) -> Slots:
    table, kind, reading = layout.table, layout.kind, layout.reading
    values, nodes = _Values(layout), Nodes(layout)
    timeline = None if layout.clock is None else Timeline(layout, layout.clock)
    watches = {at: Watch() for at in layout.others if not timeline and layout.counter is None}
    for block in rows.data_rows(layout):
        values.add(block)
        for at, watch in watches.items():
            watch.add(block.columns[at])
        if layout.is_log:
            nodes.add(block)
        if timeline:
            timeline.add(block)
    found, warnings = values.finished()
    warnings += _gap_warnings(table, kind, watches)
    links = tuple(it for it in LINKS if it in layout.values) or LINKS
    by_link: list[Rows] = [slice(None)]
    by_sender = by_link
    if layout.is_log:
        users, count = nodes.users(len(found))
        found, links = _of_packets(table, kind, found, users), LINKS if count > 1 else LINKS[:1]
        by_link = [*nodes.links(np.flatnonzero(users[0] != NEITHER))]
        by_sender = [it for user in (0, 1) if len(it := np.flatnonzero(users[0] == user))]
    if kind == "channel" and links != LINKS and not reading.some_links:
        raise table.refusal("this log is of one link, and a run needs four", "`ici fit` takes it")
    if timeline:
        slots, step = timeline.slots(by_link, by_sender)
        if len(links) == 1 and not reading.slot_length and not layout.nodes:
            _refuse_hidden_links(layout, values.first, slots)
        warnings += _senders_apart(table, slots, by_sender if kind == "channel" else [])
        found = _in_slots(table, kind, found, slots, step, by_link)
    if kind == "channel":
        absent = sum(1 << at for at, it in enumerate(LINKS) if it not in links)
        found = _SITUATIONS[np.arange(len(_BITS)) | absent][found]
    return Slots(found, warnings, links)


class _Values:
    """Each row's counts, or its bits. In a log, those of the links on which it would be heard."""

    def __init__(self, layout: Layout) -> None:
        self._table, self._kind, self._layout = layout.table, layout.kind, layout
        self._strengths = Strengths(layout) if layout.reading.threshold else None
        self._parts: list[NDArray[Any]] = []
        self._sums, self._busy = np.zeros(len(layout.values)), 0  # of rows that are not all 0
        self._reached = self._missed = 0

    def add(self, block: Block) -> None:
        layout = self._layout
        if not self._parts:
            self.first = block
        if self._strengths:
            columns = {it: self._strengths.read(block, it, at) for it, at in layout.values.items()}
        else:
            read = (it for it in layout.values if it != "strength")
            columns = {it: checked_values(layout, block, it) for it in read}
        if not layout.is_log and (self._strengths or self._kind == "arrivals"):
            self._sums += [np.nansum(it) for it in columns.values()]
            self._busy += int(np.count_nonzero(sum(columns.values())))
        self._last, self._last_values = block, np.array([it[-1] for it in columns.values()])
        if self._kind == "channel":
            self._parts.append(self._bits(block, columns))
        else:
            self._parts.append(
                np.column_stack([*columns.values()] or [np.ones(len(block))]).astype("<u2")
            )

    def _bits(self, block: Block, columns: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
        bits = np.zeros(len(block), np.uint8)
        for at, link in enumerate(LINKS):
            on = (
                next(iter(columns.values()), np.ones_like(bits))
                if self._layout.is_log
                else columns.get(link)
            )
            if on is not None and self._strengths:
                self._missed += int(np.count_nonzero(on < self._strengths.levels[link]))
                self._reached += int(np.count_nonzero(on := on >= self._strengths.levels[link]))
            bits |= 0 if on is None else on.astype(np.uint8) << at
        if "sn" not in columns:
            return bits
        stated: NDArray[Any] = _BITS[columns["sn"] - 1]
        for row in rows_where(stated != bits) if len(columns) > len(LINKS) else ():
            made = _SITUATIONS[bits[row]] + 1
            cause = f"the links make SN {made}, but the sn column says {columns['sn'][row]}"
            raise self._table.invalid(
                block, row, self._layout.values["sn"], cause, "correct one of them"
            )
        return stated

    def finished(self) -> tuple[NDArray[Any], list[str]]:
        last = self._last_values
        if self._busy and last.any() and np.allclose(self._sums, 2 * last, 1e-9, 0):
            rows.check_last(self._layout, self.first, self._last, self._busy - 1)
        doubts = self._strengths.doubts(self._reached, self._missed) if self._strengths else ()
        found = np.concatenate(self._parts)
        self._parts.clear()
        return found, list(doubts)


def _of_packets(table: Table, kind: str, found: NDArray[Any], users: NDArray[Any]) -> NDArray[Any]:
    """Each row keeps only what belongs to its own link or user."""
    ours = (users != NEITHER).all(axis=0)
    if others := int(np.count_nonzero(~ours)):
        log.info(f"{table.name}: left out {counted(others, 'row')} of other nodes")
    if kind == "arrivals":
        arrived: NDArray[Any] = np.equal(users[0][:, None], (0, 1)).astype("<u2")
        return arrived
    own: NDArray[Any] = found & (ours << 2 * users[0] + users[1]).astype(np.uint8)
    return own


def _refuse_hidden_links(layout: Layout, first: Block, slots: NDArray[Any]) -> None:
    """Many rows to a slot, and a column of a few names, are a log under headings of its own."""
    table = layout.table
    for at in layout.others if np.mean(np.diff(slots, prepend=-1) == 0) > _MOST_REPEATS else ():
        if 1 < len(distinct(first.columns[at])[0]) <= _MOST_NODES:
            cause = f"slots have several rows, so {quoted(table.headings[at])} may name links"
            raise table.refusal(cause, "head the nodes' columns src and dst, or remove that one")


def _senders_apart(table: Table, slots: NDArray[Any], senders: list[Rows]) -> list[str]:
    spans = [(slots[it].min(), slots[it].max()) for it in senders]
    if len(spans) < 2 or min(it[1] for it in spans) - max(it[0] for it in spans) >= slots.max() / 2:
        return []
    shown = " and ".join(f"{start:,} to {end:,}" for start, end in spans)
    return [
        f"{table.name}: the senders are heard in slots {shown}, and read as "
        "off outside those; if each counts from a start of its own, name a column of times"
    ]


def _in_slots(
    table: Table, kind: str, found: NDArray[Any], slots: NDArray[Any], step: str, links: list[Rows]
) -> NDArray[Any]:
    """Where rows share a slot, a link is on if any says so, and arrivals add up."""
    every = np.zeros(
        (slots.max() + 1, *found.shape[1:]), np.uint8 if kind == "channel" else np.uint32
    )
    taken = np.zeros(len(every), bool)
    taken[slots] = True
    if np.count_nonzero(taken) == len(slots):
        every[slots], links = found, []
    else:
        (np.bitwise_or if kind == "channel" else np.add).at(every, slots, found.astype(every.dtype))
    if kind == "arrivals" and (fault := value_fault(kind, "tx1", int(every.max()))):
        raise table.refusal(
            f"a slot has too many bits: {fault[0]}", f"lower {option('slot_length')}"
        )
    repeats = sum(
        int(np.count_nonzero(np.diff(np.sort(slots[it], kind="stable")) == 0)) for it in links
    )
    log.info(
        f"{table.name}: a slot is a step of {step}; of {len(every):,} slots, "
        f"{np.count_nonzero(~taken):,} have no row, and are read as {_EMPTY[kind]}"
        + f"; {counted(repeats, 'row')} joined an earlier one in the same slot"
        * bool(repeats)
    )
    return every.astype(found.dtype, copy=False)


def _gap_warnings(table: Table, kind: str, watches: Mapping[int, Watch]) -> Iterator[str]:
    for at, watch in watches.items():
        if gaps := watch.gaps():
            yield (
                f"{table.name}: the column {quoted(table.headings[at])} counts in steps of "
                f"{gaps[0]:.3g}, and skips about {counted(gaps[1], 'value')}. Each row is read "
                f"as the next slot; if those are slots with {_EMPTY[kind]}, name the column in "
                f"{option('slot_column')}"
            )
