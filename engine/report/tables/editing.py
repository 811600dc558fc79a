"""What the page needs to edit a policy: the sound moves, their costs, and the files to write.

The script only offers what is listed here, so it needs no rules of its own.
"""

import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import PurePath
from typing import Any

from ...policy.derive import least_wasteful, sound_moves
from ...policy.model import Cell, CellKey, Choice, Move, Policy, format_cell, grid_rows
from ...policy.soundness import judge_move
from ...policy.storage.write import json_bytes, policy_settings
from ...studies.view import TableView

Look = Callable[[CellKey, Cell], list[str]]  # a cell's kind and its label
_COSTLIEST = 8
_WASTEFUL = "wasteful"
_ANY_DELTA = 0.5  # for the command that is shown, where the policy has no example


def editing_data(view: TableView, look: Look) -> dict[str, Any]:
    policy = view.policy
    header, *rows = grid_rows(policy)
    lines = {origins: at for at, origins in enumerate(policy.queues.rows(), 1)}
    users = defaultdict(list)
    for key, cell in policy.cells.items():
        users[cell].append(key)
    delta = view.usage.delta if view.usage else policy.example_delta or (_ANY_DELTA,)
    return {
        "name": re.sub(r"[^A-Za-z0-9_-]+", "_", policy.name).strip("_-") + "_edited",
        "source": _source(policy),
        "delta": ",".join(f"{it:.10g}" for it in (delta if len(set(delta)) > 1 else delta[:1])),
        "grid": [header, *rows],
        "places": [[lines[it.origins], it.sn + 1] for it in view.keys],
        "options": [_options(view, [it], [policy.cells[it]], look) for it in view.keys],
        "cases": [
            [
                case,
                _options(view, users[case], moves.values(), look),
                list(map(format_cell, moves.values())),
            ]
            for case, moves in policy.flexible.items()
        ],
        "priority": policy.priority,
        "costliest": _costliest(view),
        "settings": {"unchanged": _start_of_json(policy), "edited": _start_of_json(policy.edit())},
        "queues": json_bytes(policy.queues.document).decode(),
    }


def _start_of_json(policy: Policy) -> str:
    """All that comes before the names of the other two files, and the flexible cases."""
    return json_bytes(policy_settings(policy, "", "")).decode().partition('\n  "priority": ')[0]


def _source(policy: Policy) -> str:
    """As `ici diff` takes it."""
    table, file = (policy.files.get(it) for it in ("table", "policy"))
    if not (table and file):
        return "ORIGINAL.csv"
    beside = PurePath(file).stem == PurePath(table).name.partition(".")[0]
    return shlex.quote(table) + f" --left-policy {shlex.quote(file)}" * (not beside)


def _options(
    view: TableView, keys: Sequence[CellKey], written: Iterable[Cell], look: Look
) -> list[dict[str, Any]]:
    """What is written now, and each move that is sound in all of these cells."""
    queues = view.policy.queues
    sound = [sound_moves(queues, it, hold=True) for it in keys]
    common = [move for move in (sound[0] if sound else ()) if all(move in it for it in sound)]
    prices = view.usage.prices if view.usage else {}

    def price(moves: Iterable[Move], at: str) -> float:
        return min(sum(prices[at][lane] for lane in queues.lanes_entered(it)) for it in moves)

    @cache
    def remark(choice: Choice) -> str:
        if not all(it in common for it in choice):
            return "unsound" if keys else ""
        held = any(judge_move(queues, key, it).held for key in keys for it in choice)
        best = all(it in least_wasteful(queues, key, hold=held) for key in keys for it in choice)
        return ", ".join(["holds"] * held + [_WASTEFUL] * (not best and not choice[1:]))

    def option(cell: Cell) -> dict[str, Any]:
        found: dict[str, Any] = {"text": format_cell(cell), "look": keys and look(keys[0], cell)}
        if not isinstance(cell, str):
            found["remark"] = remark(cell)
            if common and prices:
                found["costs"] = {
                    at: round(price(cell, at) - price(common, at), 3) for at in prices
                }
        return found

    others = sorted(
        ((move,) for move in common), key=lambda it: (_WASTEFUL in remark(it), remark(it))
    )
    return [option(it) for it in dict.fromkeys([*written, *others])]


def _costliest(view: TableView) -> dict[str, list[tuple[int, str]]]:
    """Toward each corner: the cells' places on the page, and the share of the ceiling they lose."""
    places = {key: at for at, key in enumerate(view.keys)}
    return {
        corner: [
            (places[key], f"{key}: {costs[key]:.2%}")
            for key in sorted(costs, key=costs.__getitem__, reverse=True)
            if key in places
        ][:_COSTLIEST]
        for corner, costs in (view.usage.costs if view.usage else {}).items()
    }
