"""Slots as values, rebuilt from the kernel's events, and written as JSON Lines."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from ..kernel.events import BORN, COMBINED
from ..kernel.machine import NONE
from ..policy.model import Move
from .policy_arrays import PolicyArrays

Bits = tuple[int, ...]  # an item is named by the bits that it XORs
TRACE_MARKER = b'{"slot": 0, "arrivals": ['


class Slot(NamedTuple):
    slot: int
    arrivals: tuple[int, int]
    origin: tuple[str, str]
    sent: tuple[Bits, Bits]
    sn: int
    destination: Move
    combined: list[tuple[int, Bits, Bits, Bits]]  # transmitter, the XOR, and its two parts

    def to_line(self) -> bytes:
        fields = self._asdict()
        del fields["combined"]
        return json.dumps(fields).encode() + b"\n"


class SlotReader:
    def __init__(self, arrays: PolicyArrays) -> None:
        self._arrays = arrays
        self._bits: dict[int, Bits] = {NONE: ()}  # by pool index, so it follows the backlog
        self._born = [0, 0]
        self._slot = 0

    def read(self, events: list[list[int]]) -> Iterator[Slot]:
        bits, origins = self._bits, self._arrays.origins
        arrivals = [0, 0]
        combined: list[tuple[int, Bits, Bits, Bits]] = []
        for kind, *fields in events:
            if kind == BORN:
                tx, item = fields[:2]
                bits[item] = (self._born[tx],)
                self._born[tx] += 1
                arrivals[tx] += 1
            elif kind == COMBINED:
                tx, item, left, right = fields[:4]
                bits[item] = tuple(sorted(bits[left] + bits[right]))
                combined.append((tx, bits[item], bits[left], bits[right]))
            else:
                a, b, rank1, rank2, situation, move = fields
                yield Slot(
                    slot=self._slot,
                    arrivals=(arrivals[0], arrivals[1]),
                    origin=(origins[0][rank1], origins[1][rank2]),
                    sent=(bits[a], bits[b]),
                    sn=situation + 1,
                    destination=self._arrays.move_names[move],
                    combined=combined,
                )
                self._slot += 1
                arrivals, combined = [0, 0], []
