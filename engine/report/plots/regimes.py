"""Which regime claims which symmetric channel."""

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...studies.regimes import MAP_STEPS, RegimeMap
from .style import COLOURS, legend, literal, panels

_GAP, _OVERLAP = "no regime", "more than one"


def regimes_figure(found: RegimeMap) -> Figure:
    figure, (axes,) = panels(1, height=5.8)
    labels = {at: _OVERLAP if it[1:] else it[0] if it else _GAP for at, it in found.claims.items()}
    shown = [name for name in found.names if name in labels.values()]
    colours = {name: COLOURS[at % (len(COLOURS) - 1)] for at, name in enumerate(shown)}
    colours |= {
        name: it for name, it in ((_GAP, "0.93"), (_OVERLAP, "black")) if name in labels.values()
    }
    pixels = np.reshape([to_rgb(colours[it]) for it in labels.values()], (MAP_STEPS + 1, -1, 3))
    edge = 0.5 / MAP_STEPS
    axes.imshow(
        pixels.swapaxes(0, 1),
        origin="lower",
        extent=(-edge, 1 + edge, -edge, 1 + edge),
        interpolation="nearest",
        aspect="auto",
    )
    axes.set(xlabel="direct δ (δ₁₁ = δ₂₂)", ylabel="cross δ (δ₁₂ = δ₂₁)")
    if absent := [
        name for name in found.names if not any(name in it for it in found.claims.values())
    ]:
        axes.set_title(
            literal("not in this plane: " + ", ".join(absent)), fontsize="small", wrap=True
        )
    legend(figure, {name: Patch(color=it) for name, it in colours.items()}, columns=2)
    return figure
