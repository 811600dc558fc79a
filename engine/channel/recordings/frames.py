"""Measured inputs given from Python, as arrays or DataFrames. They meet the checks of files."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files.findings import InputError, quoted
from ...files.spelling import option
from ...files.text import heading
from ..situations import LINKS
from .columns import COLUMNS, HEADINGS, Reading, cell_value, codes, counts_up, required, value_fault
from .slot_rows import SUMMARY_LABEL
from .strengths import Thresholds, strength


def side_columns(kind: str, source: Any) -> dict[str, NDArray[Any]]:
    """A DataFrame's index, and its columns that hold no values."""
    if not hasattr(source, "columns") or list(source.columns) == list(range(len(source.columns))):
        return {}
    beside = (it for it in source.columns if HEADINGS[kind].get(heading(str(it)), "slot") == "slot")
    found = {str(it): np.asarray(source[it]) for it in beside}
    if hasattr(source, "index"):
        found = {str(source.index.name or "index"): np.asarray(source.index)} | found
    return {name: it for name, it in found.items() if it.ndim == 1}


def frame_columns(kind: str, source: Any, reading: Reading) -> dict[str, NDArray[Any]]:
    """The checked values of each column. Rows are counted from 0 in messages."""
    named = hasattr(source, "columns")
    given = _named_columns(kind, source, reading) if named else _plain_columns(kind, source)
    if reading.slot_column is not None:
        given.pop("slot", None)
    if reading.threshold:
        given |= _switched(given, Thresholds(reading.threshold))
    table = {name: _values(kind, name, column) for name, column in given.items()}
    if not len(next(iter(table.values()))):
        raise InputError(f"{kind} has no rows")
    if (slots := table.pop("slot", None)) is not None and not counts_up(slots, int(slots[0])):
        at = int(np.argmax(np.diff(slots) != 1)) + 1
        raise InputError(
            f"{kind}, row {at}: slot {slots[at]} stands where {slots[at - 1] + 1} should"
        )
    if "sn" in table and (wrong := codes(table) + 1 != table["sn"]).any():
        raise InputError(f"{kind}, row {np.argmax(wrong)}: the links and the sn column disagree")
    return table


def _switched(given: dict[str, NDArray[Any]], thresholds: Thresholds) -> dict[str, NDArray[Any]]:
    if "sn" in given:
        raise InputError(f"{option('threshold')} is for the strengths of links, and not for sn")
    found = {}
    for name in (it for it in LINKS if it in given):
        values = given[name]
        if values.dtype.kind not in "iuf":
            read = [strength(str(it)) for it in values.tolist()]
            if None in read:
                raise InputError(f"channel, row {read.index(None)}: {name} is no signal strength")
            values = np.array(read)
        found[name] = thresholds.are_on(name, values)
    thresholds.tell("channel")
    return found


def _named_columns(kind: str, frame: Any, reading: Reading) -> dict[str, NDArray[Any]]:
    names = [HEADINGS[kind].get(heading(str(it))) for it in frame.columns]
    if not any(names) and list(frame.columns) == list(range(len(names))):
        return _plain_columns(kind, frame.to_numpy())
    for name in {
        *filter(None, names),
        *required(kind, list(filter(None, names)), reading.some_links),
    }:
        if names.count(name) != 1:
            raise InputError(f"{kind} needs one column {name}, and has {names.count(name)}")
    labels = [*getattr(frame, "index", ())[-1:], *frame[-1:].to_numpy().ravel()]
    for label in (it for it in labels if isinstance(it, str) and kind != "rate_schedule"):
        if SUMMARY_LABEL.fullmatch(label):
            raise InputError(f"{kind}: the last row, {quoted(label)}, sums up others; drop it")
    pairs = zip(names, frame.columns, strict=True)
    return {name: np.asarray(frame[column]) for name, column in pairs if name}


def _plain_columns(kind: str, source: Any) -> dict[str, NDArray[Any]]:
    expected = f"one row of {', '.join(COLUMNS[kind])} for each entry"
    expected += ", or a list of situation numbers" * (kind == "channel")
    try:
        table = np.asarray(source)
    except ValueError:
        raise InputError(f"{kind} needs {expected}; its rows differ in length") from None
    if np.ma.is_masked(source):
        raise InputError(f"{kind} has masked values; fill them in")
    if kind == "channel" and table.shape[1:] in ((), (1,)) and table.ndim:
        return {"sn": table.ravel()}
    if table.shape[1:] != (len(COLUMNS[kind]),):
        raise InputError(f"{kind} needs a file, or {expected}, not the shape {table.shape}")
    return dict(zip(COLUMNS[kind], table.T, strict=True))


def _values(kind: str, name: str, column: NDArray[Any]) -> NDArray[Any]:
    if name == "slot" and column.dtype.kind in "iu":
        return column.astype(np.int64)
    distinct, places = np.unique(
        column if column.dtype.kind in "biuf" else column.astype(str), return_inverse=True
    )
    found = [cell_value(name, str(it)) for it in distinct.tolist()]
    faults = [
        None if name == "slot" and isinstance(it, int) else value_fault(kind, name, it)
        for it in found
    ]
    if any(faults):
        at = int(np.argmax(np.array([bool(it) for it in faults])[places]))
        raise InputError(f"{kind}, row {at}: " + "; ".join(faults[places[at]] or ()))
    values: NDArray[Any] = np.array(found)[places]
    return values
