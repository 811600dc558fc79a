"""Slots as values, rebuilt from the kernel's events, and written as JSON Lines."""

import json
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ...channel.situations import SITUATIONS
from ...kernel import events
from ...kernel.machine import NONE
from ...policy.model import Move
from .policy_arrays import PolicyArrays

Bits = tuple[int, ...]  # an item is named by the bits that it XORs
Item = tuple[int, Bits]  # with its transmitter


class Changes(NamedTuple):
    """Each starts with the transmitter."""

    combined: list[tuple[int, Bits, Bits, Bits, str]]  # the XOR, its two operands, and its queue
    cut: list[tuple[int, Bits, Bits]]  # the XOR, and what is kept of it
    learned: list[tuple[int, Bits, int]]  # by a receiver's decoder, in order


class Slot(NamedTuple):
    slot: int
    arrivals: tuple[int, int]
    origin: tuple[str, str]
    sent: tuple[Bits, Bits]
    sn: int
    before: Changes  # the sending
    destination: Move
    after: Changes

    def heard(self, receiver: int) -> list[Item]:
        reaches = SITUATIONS[self.sn].reaches
        return [(tx, bits) for tx, bits in enumerate(self.sent) if bits and reaches(tx, receiver)]


class SlotReader:
    def __init__(self, arrays: PolicyArrays) -> None:
        self._arrays = arrays
        self._queues = [name for _, name in arrays.lanes]
        self._bits: dict[int, Bits] = {NONE: ()}  # by pool index, so it follows the backlog
        self._born = [0, 0]
        self._slot = 0
        self._in_flight: deque[tuple[Any, ...]] = deque()  # slots that still lack their move
        self._arrivals = [0, 0]
        self._changes = Changes([], [], [])

    def read(self, rows: Iterable[tuple[int, ...]]) -> Iterator[Slot]:
        bits, origins = self._bits, self._arrays.origins
        for kind, first, second, third, fourth, fifth in rows:
            if kind == events.LEARNED:
                self._changes.learned.append((first, bits[second], third))
            elif kind == events.BORN:
                bits[second] = (self._born[first],)
                self._born[first] += 1
                self._arrivals[first] += 1
            elif kind == events.SENT:
                origin, sent = (origins[0][third], origins[1][fourth]), (bits[first], bits[second])
                began = self._slot, tuple(self._arrivals), origin, sent, fifth + 1, self._taken()
                self._in_flight.append(began)
                self._slot, self._arrivals = self._slot + 1, [0, 0]
            elif kind == events.MOVED:
                move = self._arrays.move_names[first]
                yield Slot._make((*self._in_flight.popleft(), move, self._taken()))
            elif kind == events.COMBINED:
                left, right = bits[third], bits[fourth]
                xor = bits[second] = tuple(sorted(left + right))
                self._changes.combined.append((first, xor, left, right, self._queues[fifth]))
            else:
                self._changes.cut.append((first, bits[second], bits[third]))

    def _taken(self) -> Changes:
        changes, self._changes = self._changes, Changes([], [], [])
        return changes


def trace_lines(slots: Iterable[Slot]) -> bytes:
    return "".join(map(_line, slots)).encode()


def _line(it: Slot) -> str:
    """As `json.dumps` would write it, which would take several times as long."""
    heard = [[[tx + 1, bit] for tx, bits in it.heard(rx) for bit in bits] for rx in (0, 1)]
    decoded: tuple[list[list[int]], ...] = [], []
    for tx, bits, receiver in it.after.learned:
        if len(bits) == 1:
            decoded[receiver].append([tx + 1, bits[0]])
    combined = [[tx + 1, list(left), list(right)] for tx, _, left, right, _ in it.before.combined]
    return (
        f'{{"slot": {it.slot}, "arrivals": {list(it.arrivals)}, "origin": {_names(it.origin)}, '
        f'"sent": {list(map(list, it.sent))}, "sn": {it.sn}, '
        f'"destination": {_names(it.destination)}, "heard": {heard}, '
        f'"decoded": {list(decoded)}, "combined": {combined}}}\n'
    )


_names: Callable[[tuple[str, str]], str] = lru_cache(maxsize=1024)(json.dumps)
