"""From what users type to the names that the policy declares."""

import re
from collections.abc import Iterable, Iterator, Sequence

from ..files.findings import Finding, Place, quoted, suggestion
from ..files.text import fold
from .model import Choice, Move, QueueSet


class Names:
    """Declared names, matched whatever their case and spacing."""

    def __init__(self, names: Iterable[str]) -> None:
        self._by_folded = {fold(name): name for name in names}

    def get(self, text: str) -> str | None:
        return self._by_folded.get(fold(text))

    def hint(self, text: str) -> str:
        return suggestion(fold(text), self._by_folded.values())

    def resolve(self, text: str, what: str, place: Place, findings: list[Finding]) -> str | None:
        name = self.get(text)
        if name is None:
            cause = f"{quoted(text.strip())} is not {what}"
            findings.append(Finding("unknown-name", place, cause, self.hint(text)))
        return name


def origin_names(queues: QueueSet) -> Names:
    return Names([*queues.names, queues.silent])


def destination_names(queues: QueueSet) -> Names:
    return Names([*queues.names, queues.finished, queues.silent])


def numbered(names: Sequence[str]) -> list[str]:
    """Names that clash get a number each."""
    return [
        f"{name} ({names[: at + 1].count(name)})" if names.count(name) > 1 else name
        for at, name in enumerate(names)
    ]


def repeated_names(declared: Iterable[tuple[str, Place]]) -> Iterator[Finding]:
    seen: set[str] = set()
    for name, place in declared:
        if fold(name) in seen:
            cause = f"the name {quoted(name)} is declared twice, if case and spacing are ignored"
            yield Finding("duplicate-name", place, cause, "rename one of them")
        seen.add(fold(name))


def parse_choice(text: str, names: Names, place: Place, findings: list[Finding]) -> Choice | None:
    """Read `x/y` or `x/y or z/w`. On failure, add to `findings` and return None."""
    moves: list[Move] = []
    complete = True
    for part in re.split(r" or ", " ".join(text.split()), flags=re.I):
        halves = part.split("/")
        if len(halves) != 2 or not all(map(fold, halves)):
            fix = "write two destinations joined by '/', and join alternatives by ' or '"
            findings.append(Finding("malformed-cell", place, f"{quoted(part)} is not a move", fix))
            return None
        first, second = (names.resolve(half, "a destination", place, findings) for half in halves)
        if first and second:
            moves.append((first, second))
        else:
            complete = False
    return tuple(dict.fromkeys(moves)) if complete else None


def shape_fault(queues: QueueSet, origins: tuple[str, str], move: Move) -> tuple[str, str] | None:
    """The cause and fix if a move cannot be carried out at all, sound or not."""
    silent = queues.silent
    for number, (origin, destination) in enumerate(zip(origins, move, strict=True), 1):
        if origin == silent != destination:
            return f"transmitter {number} sends nothing", f"write {silent} on its side"
        if destination == silent != origin:
            fix = f"write a queue or {queues.finished} on its side"
            return f"transmitter {number} sends an item, which cannot become {silent}", fix
        if queues[destination].shared and move[0] != move[1]:
            fix = f"write {destination}/{destination}, or choose another queue"
            return f"{destination} takes an item from both transmitters at once", fix
    return None
