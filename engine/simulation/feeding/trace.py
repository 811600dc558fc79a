"""Slots as values, rebuilt from the kernel's events, and written as JSON Lines."""

import json
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ...kernel.events import BORN, COMBINED, MOVED, SENT
from ...kernel.machine import NONE
from ...policy.model import Move
from .policy_arrays import PolicyArrays

Bits = tuple[int, ...]  # an item is named by the bits that it XORs


class Slot(NamedTuple):
    slot: int
    arrivals: tuple[int, int]
    origin: tuple[str, str]
    sent: tuple[Bits, Bits]
    sn: int
    destination: Move
    combined: list[tuple[int, Bits, Bits, Bits]]  # transmitter, the XOR, and its two parts


class SlotReader:
    def __init__(self, arrays: PolicyArrays) -> None:
        self._arrays = arrays
        self._bits: dict[int, Bits] = {NONE: ()}  # by pool index, so it follows the backlog
        self._born = [0, 0]
        self._slot = 0
        self._in_flight: deque[tuple[Any, ...]] = deque()  # slots that still lack their move
        self._arrivals = [0, 0]
        self._combined: list[tuple[int, Bits, Bits, Bits]] = []

    def read(self, events: Iterable[tuple[int, ...]]) -> Iterator[Slot]:
        bits, origins = self._bits, self._arrays.origins
        for kind, first, second, third, fourth, situation in events:
            if kind == BORN:
                bits[second] = (self._born[first],)
                self._born[first] += 1
                self._arrivals[first] += 1
            elif kind == COMBINED:
                left, right = bits[third], bits[fourth]
                bits[second] = tuple(sorted(left + right))
                self._combined.append((first, bits[second], left, right))
            elif kind == SENT:
                origin, sent = (origins[0][third], origins[1][fourth]), (bits[first], bits[second])
                began = self._slot, tuple(self._arrivals), origin, sent, situation + 1
                self._in_flight.append((began, self._combined))
                self._slot += 1
                self._arrivals, self._combined = [0, 0], []
            elif kind == MOVED:
                began, combined = self._in_flight.popleft()
                yield Slot._make((*began, self._arrays.move_names[first], combined))


def trace_lines(slots: Iterable[Slot]) -> bytes:
    """As `json.dumps` would write each, which would take several times as long."""
    lines = [
        f'{{"slot": {slot}, "arrivals": [{first}, {second}], "origin": {_names(origin)}, '
        f'"sent": [{_bits(a)}, {_bits(b)}], "sn": {sn}, "destination": {_names(destination)}}}\n'
        for slot, (first, second), origin, (a, b), sn, destination, _ in slots
    ]
    return "".join(lines).encode()


_names: Callable[[tuple[str, str]], str] = lru_cache(maxsize=1024)(json.dumps)


def _bits(bits: Bits) -> str:
    """Most items are one bit or silence, and printing a list is slow."""
    return f"[{bits[0]}]" if len(bits) == 1 else str(list(bits)) if bits else "[]"
