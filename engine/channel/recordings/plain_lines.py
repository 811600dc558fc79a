"""Handing plain lines of numbers to NumPy's C parser, which is many times faster than a loop."""

import io
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

# `1.000` is a number to the parser, but as a count it could be a thousand.
_THOUSANDS = re.compile(r"\.[0-9]{3}(?![0-9])")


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
    elif (parsed := _parsed(text, delimiter, columns)) is not None and len(parsed) == lines:
        table = parsed
    else:
        return None
    return {name: table[:, at] for at, name in enumerate(columns)}


def _is_digit(characters: NDArray[Any]) -> NDArray[Any]:
    return (characters >= ord("0")) & (characters <= ord("9"))


def _parsed(text: str, delimiter: str, columns: Mapping[str, int]) -> NDArray[Any] | None:
    def load(kind: type) -> NDArray[Any]:
        used = list(columns.values())
        return np.loadtxt(io.StringIO(text), kind, None, delimiter, usecols=used, ndmin=2)

    if "." not in text:
        with suppress(ValueError):
            return load(np.int64)
    if "tx1" in columns and _THOUSANDS.search(text):
        return None
    with suppress(ValueError):
        table = load(np.float64)
        if np.all((np.abs(table) < 2**53) & (table == np.rint(table))):
            return table.astype(np.int64)
    return None
