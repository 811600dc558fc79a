"""Handing plain lines of numbers to NumPy's C parser, which is many times faster than a loop."""

import io
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..link_model import Floats
from .counters import as_numbers

# The spellings that `whole_number` takes. The parser would take more, and that by its version.
_CELL = r" *+(?:\+?[0-9]{{1,15}}+(?:\.{zeros})?|[0-9](?:\.[0-9]++)?[eE]\+?[0-9]{{1,2}}) *+"
_PLAIN = _CELL.format(zeros="0*+")
_COUNT = _CELL.format(zeros="(?:0{4,}+|0{0,2})")  # `1.000` could be a thousand


def plain_columns(
    text: str, delimiter: str, width: int, columns: Mapping[str, int], labels: Sequence[int]
) -> dict[str, NDArray[Any]] | None:
    """Each column's whole numbers; None unless every line has `width` cells and nothing odd.

    In the columns `labels`, a cell without a digit is odd: it may mark a row of totals.
    """
    if not text.isascii() or '"' in text or "#" in text:
        return None
    text = text.replace("\r\n", "\n") if "\r" in text else text
    raw = np.frombuffer(text.encode(), np.uint8)
    ends = np.flatnonzero((raw == ord(delimiter)) | (raw == ord("\n")))
    lines = text.count("\n")
    if (
        "\r" in text
        or len(ends) != width * lines
        or np.any(raw[ends[width - 1 :: width]] != ord("\n"))
    ):
        return None
    sizes = np.diff(ends, prepend=-1).reshape(lines, width) - 1
    if delimiter == " " and not sizes.all():  # a run of spaces is one separator
        return None
    stops = ends.reshape(lines, width)
    for at in labels:
        last = raw[stops[:, at] - 1]
        if np.any(
            (sizes[:, at] > 0) & ~_is_digit(last) & ~_is_digit(raw[stops[:, at] - sizes[:, at]])
        ):
            return None
    used = list(columns.values())
    digits = raw[stops[:, used] - 1]
    if np.all(sizes[:, used] == 1) and _is_digit(digits).all():
        table = digits.astype(np.int64) - ord("0")
    elif (parsed := _parsed(text, delimiter, sizes, columns)) is not None and len(parsed) == lines:
        table = parsed
    else:
        return None
    return {name: table[:, at] for at, name in enumerate(columns)}


def _is_digit(characters: NDArray[Any]) -> NDArray[Any]:
    return (characters >= ord("0")) & (characters <= ord("9"))


def _loaded(text: str, delimiter: str, columns: list[int]) -> Floats:
    return np.loadtxt(io.StringIO(text), float, None, delimiter, usecols=columns, ndmin=2)


def _parsed(
    text: str, delimiter: str, sizes: NDArray[Any], columns: Mapping[str, int]
) -> NDArray[Any] | None:
    if sizes.max() > 15 or text.encode().translate(None, b"0123456789\n" + delimiter.encode()):
        cells = dict.fromkeys(range(sizes.shape[1]), f"[^{re.escape(delimiter)}\n]*+")
        for name, at in columns.items():
            cells[at] = (_COUNT if name in ("tx1", "tx2", "slot") else _PLAIN).replace(
                " *+", " *+" * (delimiter != " ")
            )
        if not re.fullmatch(f"(?:{re.escape(delimiter).join(cells.values())}\n)*+", text):
            return None
    with suppress(ValueError):
        table = _loaded(text, delimiter, list(columns.values()))
        if np.all((table < 2**53) & (table == np.rint(table))):
            return table.astype(np.int64)
    return None


def plain_numbers(text: str, delimiter: str, column: int) -> Floats:
    """Any column of lines that `plain_columns` has taken."""
    try:
        return as_numbers(_loaded(text, delimiter, [column])[:, 0])
    except ValueError:
        return as_numbers([it.split(delimiter)[column] for it in text.split("\n")[:-1]])


def plain_strengths(
    text: str, delimiter: str, columns: Mapping[str, int]
) -> dict[str, Floats] | None:
    """Also of such lines, with NaN for a reading that is spelled so."""
    with suppress(ValueError):
        table = _loaded(text, delimiter, list(columns.values()))
        if len(table) == text.count("\n") and not np.isinf(table).any():
            return dict(zip(columns, table.T, strict=True))
    return None
