"""Whether a move or a combining rule keeps every promise that the queues make.

Invariant: a receiver already has each queued item that it *knows*, and once it gets each queued
item that it *needs*, it can decode all of its own bits.

A step keeps the invariant when, at both receivers and in GF(2),

    now   = span(items known by their origins, the signal heard)
    later = span(now, items needed by their destinations)

and `later` holds every item needed by its origin or known by its destination. An item that is
known by its destination but not in `now` must be held until the receiver has it. Only one item
may be held, since two would wait for each other.

Vectors are bit masks over the items of the step.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import product

from ..channel.situations import SITUATIONS
from .model import CellKey, Move, Queue, QueueSet, Relation, Rule

ITEM_NAMES = {0: "nothing", 1: "a", 2: "b", 3: "a ⊕ b"}
BOTH = 3
_AUDIBLE = {
    sn: [links.reaches(0, receiver) | links.reaches(1, receiver) << 1 for receiver in (0, 1)]
    for sn, links in SITUATIONS.items()
}


def span(vectors: Iterable[int]) -> frozenset[int]:
    found = {0}
    for vector in vectors:
        found |= {vector ^ other for other in found}
    return frozenset(found)


@dataclass(frozen=True)
class View:
    """One receiver's side of a move."""

    hears: int
    knows: tuple[int, ...]  # by origin
    needs: tuple[int, ...]
    will_get: tuple[int, ...]  # needed, by destination
    said_to_know: tuple[int, ...]
    now: frozenset[int]
    later: frozenset[int]


@dataclass(frozen=True)
class Ruling:
    views: tuple[View, ...]
    faults: tuple[str, ...]
    held: tuple[tuple[int, int], ...]  # (item, the receiver that it waits for)

    @property
    def sound(self) -> bool:
        return not self.faults


@cache
def _view(hears: int, before: tuple[Relation, ...], after: tuple[Relation, ...]) -> View:
    def items(relations: tuple[Relation, ...], wanted: Relation) -> tuple[int, ...]:
        return tuple(1 << tx for tx, relation in enumerate(relations) if relation == wanted)

    knows, will_get = items(before, "knows"), items(after, "needs")
    now, later = span([*knows, hears]), span([*knows, hears, *will_get])
    return View(hears, knows, items(before, "needs"), will_get, items(after, "knows"), now, later)


@lru_cache(maxsize=8)
def judge_of(queues: QueueSet) -> Callable[[CellKey, Move], Ruling]:
    """`judge_move`, remembering its rulings: tables with the same queues offer the same moves."""
    return lru_cache(maxsize=2**14)(partial(judge_move, queues))


def judge_move(queues: QueueSet, key: CellKey, move: Move) -> Ruling:
    origins = [queues[name] for name in key.origins]
    destinations = [queues[name] for name in move]
    sending = (key.tx1 != queues.silent) | (key.tx2 != queues.silent) << 1
    views = [
        _view(
            sending & _AUDIBLE[key.sn][rx],
            (origins[0].relation(0, rx), origins[1].relation(1, rx)),
            (destinations[0].relation(0, rx), destinations[1].relation(1, rx)),
        )
        for rx in (0, 1)
    ]
    held = tuple(
        (item, receiver)
        for receiver, view in enumerate(views)
        for item in view.said_to_know
        if item in view.later - view.now
    )
    faults = [*_decoding_faults(views, move), *_placement_faults(origins, destinations, views)]
    if len(held) > 1:
        faults.append("a and b would both be held, each waiting for the other to get through")
    return Ruling(tuple(views), tuple(faults), held)


def _decoding_faults(views: list[View], move: Move) -> Iterator[str]:
    for number, view in enumerate(views, 1):
        hears = f"receiver {number} hears {ITEM_NAMES[view.hears]}"
        if missing := [item for item in view.needs if item not in view.later]:
            names = [ITEM_NAMES[item] for item in missing]
            enough = "a or b" if view.hears == BOTH else " or ".join(names)
            yield (
                f"{hears} and still needs {' and '.join(names)}, "
                f"but nothing left in a queue will give it {enough}"
            )
        for item in view.said_to_know:
            if item not in view.later:
                yield (
                    f"{move[item - 1]} says that receiver {number} knows {ITEM_NAMES[item]}, "
                    f"but it hears {ITEM_NAMES[view.hears]} and will never learn {ITEM_NAMES[item]}"
                )


def _placement_faults(
    origins: list[Queue], destinations: list[Queue], views: list[View]
) -> Iterator[str]:
    for origin, destination in zip(origins, destinations, strict=True):
        if destination.arrivals and not origin.arrivals:
            yield f"only an item from {destination.name} may go to {destination.name}"
    if destinations[0].shared:
        name = destinations[0].name
        for number, view in enumerate(views, 1):
            if view.hears != BOTH:
                yield (
                    f"{name} is for items of which both receivers heard a ⊕ b, "
                    f"but receiver {number} hears {ITEM_NAMES[view.hears]}"
                )
            elif view.knows:
                yield (
                    f"{name} is for items that neither receiver knows, "
                    f"but receiver {number} knows {ITEM_NAMES[view.knows[0]]}"
                )


def possible_moves(queues: QueueSet, origins: tuple[str, str]) -> list[Move]:
    """Every well-formed move from these origins, sound or not."""
    singles = [queues.finished, *(queue.name for queue in queues.queues if not queue.shared)]
    first, second = ([name] if name == queues.silent else singles for name in origins)
    moves = list(product(first, second))
    if queues.silent not in origins:
        moves += [(queue.name, queue.name) for queue in queues.queues if queue.shared]
    return moves


def rule_faults(queues: QueueSet, rule: Rule) -> Iterator[str]:
    """Why a combining rule cannot be decoded. Nothing is sent, so nothing may be held."""
    taken = [(tx, queues[name]) for tx in (0, 1) for name in rule.takes[tx]]
    items = {1 << index: entry for index, entry in enumerate(taken)}
    linked = sum(item for item, (_, queue) in items.items() if queue.shared)
    results = {
        tx: sum(item for item, (owner, _) in items.items() if owner == tx) for tx, _ in taken
    }
    into = queues[rule.into]
    for receiver in (0, 1):
        relations = {item: queue.relation(tx, receiver) for item, (tx, queue) in items.items()}
        now = span([linked, *(item for item in items if relations[item] == "knows")])
        delivered = (xor for tx, xor in results.items() if into.relation(tx, receiver) == "needs")
        later = span([*now, *delivered])
        missing = [
            f"tx{tx + 1}'s {queue.name} item"
            for item, (tx, queue) in items.items()
            if relations[item] == "needs" and item not in later
        ]
        if missing:
            yield f"receiver {receiver + 1} has too few equations for {' and '.join(missing)}"
        if any(into.relation(tx, receiver) == "knows" and results[tx] not in now for tx in results):
            yield f"{into.name} says that receiver {receiver + 1} knows the XOR, but it does not"
