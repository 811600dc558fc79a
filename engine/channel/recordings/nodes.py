"""Who sent and who received each packet of a log, and which of them are the two users."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files.findings import InputError, option, quoted
from .cells import distinct
from .layout import Layout
from .sources import Block

log = logging.getLogger("ici")

NEITHER = 2  # user
_NUMBERED = [[f"{prefix}{user}" for user in (1, 2)] for prefix in ("", "tx", "user")]


class Nodes:
    """Add every block, and then ask for the `users`."""

    def __init__(self, layout: Layout) -> None:
        self._table, self._columns = layout.table, layout.nodes
        self._stated, self._of_links = layout.reading.users, layout.kind == "channel"
        self._names: dict[str, dict[str, int]] = {role: {} for role in layout.nodes}
        self._rows: dict[str, list[NDArray[Any]]] = {role: [] for role in layout.nodes}

    def add(self, block: Block) -> None:
        for role, at in self._columns.items():
            names, (texts, which) = self._names[role], distinct(block.columns[at])
            if "" in texts:
                row = int(np.argmax(which == texts.index("")))
                raise self._table.invalid(block, row, at, f"the row has no {role}", "fill it in")
            numbers = [names.setdefault(it, len(names)) for it in texts]
            self._rows[role].append(np.array(numbers, np.int32)[which])

    def users(self, count: int) -> tuple[NDArray[Any], int]:
        """For the sender and the receiver of each of `count` rows: user 0, user 1 or NEITHER.

        Also how many users there are.
        """
        chosen = self._given(self._stated) if self._stated else self._plain()
        found = np.zeros((2, count), np.uint8)
        for role, names in self._names.items():
            own = chosen[role]
            users = [own.index(it) if it in own else NEITHER for it in names]
            found[int(role == "receiver")] = np.array(users)[np.concatenate(self._rows[role])]
        return found, min(map(len, chosen.values()), default=1)

    def links(self, rows: NDArray[Any]) -> list[NDArray[Any]]:
        """These rows, by their sender and receiver."""
        keys = np.zeros(len(rows), np.int64)
        for role, names in self._names.items():
            keys = keys * len(names) + np.concatenate(self._rows[role])[rows]
        order = np.argsort(keys, kind="stable")
        return np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1)

    def _refusal(self, cause: str) -> InputError:
        lists = (
            f"the {role}s {quoted(', '.join(sorted(it)), 300)}" for role, it in self._names.items()
        )
        form = "A:a,B:b" if "receiver" in self._names else "A,B"
        fix = f"name each user's in {option('users')} {form}"
        return self._table.refusal(f"{cause}: the log has {' and '.join(lists) or 'no nodes'}", fix)

    def _plain(self) -> dict[str, Sequence[str]]:
        found: dict[str, Sequence[str]] = {
            role: sorted(it, key=lambda name: (len(name), name)) for role, it in self._names.items()
        }
        sizes = list(map(len, found.values()))
        for names in () if self._of_links else _NUMBERED:
            if set(found["sender"]) <= set(names):
                return {"sender": names}
        if sizes == [2] * (1 + self._of_links):
            users = ",".join(map(":".join, zip(*found.values(), strict=True)))
            log.info(
                f"{self._table.name}: the users are taken to be {users}; see {option('users')}"
            )
        elif not self._of_links or max(sizes, default=1) > 1:
            raise self._refusal("it is not clear who the users are")
        return found

    def _given(self, users: str) -> dict[str, Sequence[str]]:
        pairs = [self._pair(it.strip()) for it in users.split(",")]
        chosen: dict[str, Sequence[str]] = {
            role: [it[role] for it in pairs] for role in self._names
        }
        if not chosen or any(len(set(it)) < len(it) for it in chosen.values()):
            raise self._refusal(f"{option('users')} must name different nodes")
        return chosen

    def _pair(self, text: str) -> dict[str, str]:
        """A name may have colons of its own, as an address does."""
        cuts = [(text[:at], text[at + 1 :]) for at, it in enumerate(text) if it == ":"]
        for sender, receiver in (*cuts, (text, text)):
            pair = {"sender": sender.strip(), "receiver": receiver.strip()}
            if all(pair[role] in names for role, names in self._names.items()):
                return pair
        raise self._refusal(f"{option('users')} names {quoted(text)}, which is not there")
