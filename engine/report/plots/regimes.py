"""Which regime claims which symmetric channel."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from ...studies.regimes import MAP_STEPS, RegimeMap
from .picture import Notes, Picture

_GAP, _OVERLAP = "no regime", "more than one"


def regimes_picture(found: RegimeMap) -> Picture:
    absent = [name for name in found.names if not any(name in it for it in found.claims.values())]
    title = "not in this plane: " + ", ".join(absent) if absent else ""
    return Picture({"map": partial(_map, found)}, (5.2, 5.0), title)


def _map(found: RegimeMap, axes: Axes, notes: Notes) -> None:
    labels = {at: _OVERLAP if it[1:] else it[0] if it else _GAP for at, it in found.claims.items()}
    shown = [name for name in found.names if name in labels.values()]
    # Evenly from dark to light, so that they differ in grey too.
    colours: dict[str, Any] = dict(
        zip(shown, colormaps["viridis"](np.linspace(0.15, 0.95, len(shown))).tolist(), strict=True)
    )
    colours |= {
        name: it for name, it in ((_GAP, "0.96"), (_OVERLAP, "black")) if name in labels.values()
    }
    pixels = np.reshape([to_rgb(colours[it]) for it in labels.values()], (MAP_STEPS + 1, -1, 3))
    low, high = -0.5 / MAP_STEPS, 1 + 0.5 / MAP_STEPS
    axes.imshow(
        pixels.swapaxes(0, 1),
        origin="lower",
        extent=(low, high, low, high),
        interpolation="nearest",
        aspect="auto",
    )
    axes.grid(visible=False)
    axes.set(
        xlabel=r"direct $\delta_{11} = \delta_{22}$", ylabel=r"cross $\delta_{12} = \delta_{21}$"
    )
    for name, colour in colours.items():
        notes.legend[name] = Patch(color=colour)
        direct, cross = zip(*(at for at, it in labels.items() if it == name), strict=True)
        notes.data(name, x=direct, y=cross)
