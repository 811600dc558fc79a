"""Where a table and its options meet: which column is which, and what a row stands for."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...files.findings import option, quoted
from ...files.text import heading
from ..situations import LINKS
from .columns import COLUMNS, Reading
from .sources import Table


@dataclass(frozen=True)
class Layout:
    """All that the steps of the chain need to know."""

    table: Table
    kind: str
    reading: Reading
    values: Mapping[str, int]  # the columns of links, counts or rates, or of one strength
    nodes: Mapping[str, int]  # those of a sender and a receiver
    clock: int | None
    counter: int | None  # one that must count up by one
    others: list[int]
    is_log: bool  # of packets


def layout_of(table: Table, kind: str, reading: Reading) -> Layout:
    roles = [reading.role(kind, heading(it)) for it in table.headings]

    def columns(*names: str) -> dict[str, int]:
        for name in (it for it in names if roles.count(it) > 1):
            both = [
                quoted(it) for it, role in zip(table.headings, roles, strict=True) if role == name
            ]
            raise table.refusal(
                f"the headings {' and '.join(both)} both mean {name}",
                "remove or rename one of them",
                "duplicate-column",
            )
        return {it: roles.index(it) for it in names if it in roles}

    values = columns(*COLUMNS[kind], "sn")
    one_link = len(values) == 1 and values.keys() < set(LINKS)
    nodes = columns("sender", "receiver") if one_link or not values else {}
    clock = _clock(table, reading, [*values.values(), *nodes.values()])
    lacking = " and ".join(f"no column {it}" for it in COLUMNS[kind] if it not in values)
    marks_of_a_log = nodes or "strength" in roles or (roles == ["clock"] and kind == "channel")
    if is_log := bool(nodes and clock is not None if values else marks_of_a_log):
        values = values or columns("strength")
        if clock is None:
            cause = f"a log of packets needs {option('slot_column')}, its times or sequence numbers"
            raise table.refusal(cause, f"name one of {quoted(', '.join(table.headings), 200)}")
    elif lacking and not (reading.some_links and values) and values.keys() != {"sn"}:
        raise table.refusal(f"the header has {lacking}", "add what it lacks", "missing-column")
    if reading.threshold and ("sn" in values or not values):
        cause = f"{option('threshold')} is for the strengths of links, such as a column s11 or rssi"
        raise table.refusal(cause + ", and not for sn" * ("sn" in values), "leave it out")
    counter = columns("slot").get("slot") if clock is None else None
    used = {*values.values(), *nodes.values(), clock, counter}
    others = [at for at in range(len(roles)) if at not in used]
    return Layout(table, kind, reading, values, nodes, clock, counter, others, is_log)


def _clock(table: Table, reading: Reading, taken: list[int]) -> int | None:
    if (name := reading.slot_column) is None:
        return None
    others = {at: it for at, it in enumerate(table.headings) if at not in taken}
    if len(found := [at for at, it in others.items() if heading(it) == heading(name)]) == 1:
        return found[0]
    cause = f"{option('slot_column')} needs one column {quoted(name)} beside the values"
    fix = f"name one of {quoted(', '.join(others.values()), 200)}" if others else "leave it out"
    raise table.refusal(cause, fix, "missing-column")
