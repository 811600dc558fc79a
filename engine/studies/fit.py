"""`ici fit`: a link model for a measured channel, with the file's statistics beside its own."""

import logging
import math
from bisect import bisect_left
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..channel.delta import Delta
from ..channel.link_model import OFF, PAIRS, Floats, successive
from ..channel.model_files import model_bytes
from ..channel.recordings.estimation import link_steps, triple_counts
from ..channel.recordings.read import read_recording
from ..channel.situations import LINKS
from ..files.output import PathLike, create_files, refuse_existing, require_writable
from ..files.presentable import Presentable
from ..kernel.machine import Array

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

log = logging.getLogger("ici")

_QUANTILE = 0.99
Figures = dict[str, list[float | None]]


@dataclass(frozen=True, repr=False)
class Fit(Presentable):
    """`model` can be given as the `model` of any call.

    `measured` and `modelled` have `delta`, `outage_mean` and `outage_p99` by link, in the order
    of δ, and `correlation` for the links of tx1, tx2, rx1 and rx2. None means undefined.
    """

    model: Delta
    kind: str
    trace: str
    slots: int
    measured: Figures
    modelled: Figures
    warnings: tuple[str, ...]
    file: Path | None

    def _in_short(self) -> str:
        return f"{self.trace}: {self.kind}"

    def to_dict(self) -> dict[str, Any]:
        plain = {name: value for name, value in vars(self).items() if name != "model"}
        return plain | {"delta": list(self.model), "file": self.file and str(self.file)}

    def rows(self) -> list[tuple[str, str, float | None, float | None]]:
        return [
            (figure, *entry)
            for figure, measured in self.measured.items()
            for entry in zip(
                PAIRS if figure == "correlation" else LINKS,
                measured,
                self.modelled[figure],
                strict=True,
            )
        ]

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows(), columns=["figure", "of", "measured", "modelled"])


def fit(
    trace: "PathLike | ArrayLike", out: PathLike | None = None, *, slot_column: str | None = None
) -> Fit:
    """Estimate a link model from a channel file, array or DataFrame, and write it if asked."""
    file = None if out is None else Path(out)
    if file:
        refuse_existing([file])
        require_writable(file)
    recording = read_recording("channel", trace, slot_column=slot_column)
    states, (model, kind, warnings) = recording.rows, recording.estimation
    for warning in warnings:
        log.warning(warning)
    if file:
        description = f"Fitted to {len(states):,} slots of {Path(recording.file).name}: {kind}."
        create_files({file: model_bytes(model, description)})
    joint = successive(model)
    return Fit(
        model=model,
        kind=kind,
        trace=recording.file,
        slots=len(states),
        measured=_figures(
            triple_counts(states).sum(axis=2) / len(states),
            [_measured_outage(it.astype(bool)[states]) for it in OFF.T],
        ),
        modelled=_figures(joint, [_modelled_outage(joint, it > 0) for it in OFF.T]),
        warnings=(*recording.warnings, *warnings),
        file=file,
    )


def _figures(joint: Floats, long_outages: list[float | None]) -> Figures:
    law, steps = joint.sum(axis=1), link_steps(joint)
    off = [float(it[1].sum()) for it in steps]

    def correlation(first: int, second: int) -> float | None:
        a, b = off[first], off[second]
        spread = a * (1 - a) * b * (1 - b)
        both = float(law @ (OFF[:, first] * OFF[:, second]))
        return round((both - a * b) / math.sqrt(spread), 12) + 0.0 if spread > 1e-14 else None

    return {
        "delta": [*off],
        "outage_mean": [float(it[1].sum() / it[1, 0]) if it[1, 0] else None for it in steps],
        "outage_p99": long_outages,
        "correlation": [correlation(*pair) for pair in PAIRS.values()],
    }


def _measured_outage(off: Array) -> float | None:
    edges = np.flatnonzero(np.diff(off, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    return (
        int(np.quantile(lengths, _QUANTILE, method="inverted_cdf"))
        if off.any() and not off.all()
        else None
    )


def _modelled_outage(joint: Floats, off: Array) -> float | None:
    starts = joint[np.ix_(~off, off)].sum(axis=0)
    if not starts.any():
        return None
    stay = (joint / np.maximum(joint.sum(axis=1), 1e-300)[:, None])[np.ix_(off, off)]

    def over_by(slots: int) -> bool:
        return bool(
            (starts @ np.linalg.matrix_power(stay, slots)).sum() <= (1 - _QUANTILE) * starts.sum()
        )

    return bisect_left(range(2**40), True, key=over_by)
