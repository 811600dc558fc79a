"""From a row and an SN as users type them to a cell of the grid."""

from ...files.findings import InputError, quoted
from ...files.text import heading
from ..model import CellKey, QueueSet
from ..names import origin_names
from .read_grid import column_name


def row_key(queues: QueueSet, tx1: str, tx2: str) -> tuple[str, str]:
    row = _origin(queues, str(tx1)), _origin(queues, str(tx2))
    if set(row) == {queues.silent}:
        raise InputError(f"there is no row {','.join(row)}: one transmitter must send")
    return row


def cell_key(queues: QueueSet, tx1: str, tx2: str, sn: int | str) -> CellKey:
    return CellKey(*row_key(queues, tx1, tx2), _situation(sn))


def _origin(queues: QueueSet, text: str) -> str:
    names = origin_names(queues)
    if (name := names.get(text)) is None:
        raise InputError(f"{quoted(text)} is not an origin; {names.hint(text)}")
    return name


def _situation(sn: int | str) -> int:
    name = column_name(heading(str(sn))) or ""
    if not name.startswith("SN") or str(sn).strip().startswith("-"):
        raise InputError(f"the situation number must be from 1 to 16, not {quoted(sn)}")
    return int(name.removeprefix("SN"))
