"""Steps for which the fast compiler has better code of its own. These say what they mean."""

from typing import Any, TypeVar

from .linking import step

T = TypeVar("T")

TILE = 36  # rows that are scored together: whole vectors, and at most the bits of a word
NEVER = -(2.0**100)  # the gain of a row that is ruled out, whatever is added to it


@step
def by_address(machine: T) -> T:
    """A named tuple of records and arrays, in the form that steps take. It lasts for one call."""
    return machine


@step
def best_rows(
    starts: Any, needs: Any, missing: int, factors: Any, columns: Any, first: int, count: int
) -> tuple[float, int]:
    """The largest gain in a tile, and a bit for each row that has it.

    A row gains its start, and `factors` times the `drops` of `count` columns from `first` on.
    One that `needs` a bit that is `missing` starts from NEVER.
    """
    best, rows = 2 * NEVER, 0
    for row in range(TILE):
        gain = NEVER
        if not needs[row] & missing:
            gain = starts[row]
            for at in range(count):
                gain += factors[at] * columns[first + at].drops[row]
        if gain > best:
            best, rows = gain, 0
        if gain == best:
            rows |= 1 << row
    return best, rows
