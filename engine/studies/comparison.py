"""`ici diff`: what differs between two policies and, on a channel, what difference it makes."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from ..files.findings import InputError
from ..files.spelling import option
from ..policy.diff import CellChange, SettingChange, cell_changes, setting_changes, unshared_queues
from ..policy.model import Policy
from ..presentable import Presentable

# A plain diff must not wait for the simulator to load.
if TYPE_CHECKING:
    import pandas as pd

    from ..channel.delta import DeltaLike
    from ..simulation.options import RunOptions
    from ..simulation.workers import Progress
    from .paired import Effect


@dataclass(frozen=True, repr=False)
class DiffReport(Presentable):
    """With an `effect`, the cells come in order of how often they fire."""

    left: Policy
    right: Policy
    cells: tuple[CellChange, ...]
    settings: tuple[SettingChange, ...]
    effect: "Effect | None" = None

    @property
    def identical(self) -> bool:
        return not (self.cells or self.settings)

    @property
    def only_in(self) -> Mapping[str, list[str]]:
        """The queues that one side lacks. Their rows cannot be compared."""
        left, right = unshared_queues(self.left, self.right)
        return {"left": left, "right": right}

    def to_dict(self) -> dict[str, Any]:
        fired = self.effect.fired if self.effect else {}
        return {
            "identical": self.identical,
            "files": {"left": dict(self.left.files), "right": dict(self.right.files)},
            "queues_only_in": self.only_in,
            "settings": [asdict(change) for change in self.settings],
            "cells": [
                cell.to_dict() | ({"fired": fired[cell]} if fired else {}) for cell in self.cells
            ],
            "effect": self.effect and self.effect.to_dict(),
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        columns = ["tx1", "tx2", "sn", "corner", "left", "right"] + ["fired"] * bool(self.effect)
        return pd.DataFrame(self.to_dict()["cells"], columns=columns)


def compare(
    first: Policy,
    second: Policy,
    delta: "DeltaLike | None",
    replications: int | None,
    jobs: int | None,
    progress: "Progress | None",
    options: "RunOptions",
) -> DiffReport:
    cells, settings = tuple(cell_changes(first, second)), tuple(setting_changes(first, second))
    if delta is None and options.get("model") is None and options.get("channel") is None:
        given = [name for name, value in options.items() if value is not None]
        if given := given + ["replications"] * (replications is not None):
            raise InputError(f"{option(given[0])} needs {option('delta')}, which starts the runs")
        return DiffReport(first, second, cells, settings)

    from .paired import measure

    effect = measure((first, second), cells, delta, replications, jobs, progress, options)
    ranked = tuple(sorted(cells, key=lambda cell: -max(effect.fired[cell])))
    return DiffReport(first, second, ranked, settings, effect)
