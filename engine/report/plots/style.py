"""The look of every figure, and how one is saved."""

import io
import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...files.text import printable
from ..targets import FIGURE_MARKER

log = logging.getLogger("ici")

# Okabe and Ito's colours. Markers and dashes differ too, so that grey print keeps series apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>"
HATCHES = ("", "///", "...", "xxx")

# No dates, so that the same result gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": FIGURE_MARKER},
    "svg": {"Creator": FIGURE_MARKER, "Date": None},
    "pdf": {"Creator": FIGURE_MARKER, "CreationDate": None},
}


@contextmanager
def own_style() -> Iterator[None]:
    """A user's matplotlibrc may ask for LaTeX, or for a font that has no λ."""
    with style.context(["default", {"svg.hashsalt": FIGURE_MARKER, "pdf.fonttype": 42}]):
        yield


def series_style(index: int) -> dict[str, Any]:
    at = index % len(COLOURS)
    return {"color": COLOURS[at], "marker": MARKERS[at], "markersize": 4, "linewidth": 1.3}


def literal(text: str) -> str:
    """Users' text, which matplotlib must not read as mathematics."""
    return printable(text).replace("$", r"\$")


def panels(
    count: int, width: float = 5.2, height: float = 4.2, columns: int = 3
) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    row = [figure.add_subplot(rows, columns, at + 1) for at in range(count)]
    for axes in row:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, row


def legend(figure: Figure, entries: dict[str, Any], columns: int = 4) -> None:
    """Below the panels, where it hides nothing."""
    handles: list[Artist] = list(entries.values())
    labels = [literal(label) for label in entries]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def figure_bytes(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    with own_style(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(content, format=kind, dpi=150, metadata=_METADATA[kind])
    for message in dict.fromkeys(str(it.message) for it in caught):
        log.warning(f"in the figure: {message}")
    return content.getvalue()
