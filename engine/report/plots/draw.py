"""`ici.plot`: the figure that belongs to a result."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from ...files.output import PathLike, write_file
from ...simulation.result import RunResult
from ...studies.bounds import BoundReport
from ...studies.comparison import DiffReport
from ...studies.regimes import RegimeMap
from ...studies.region import Region
from ..targets import figure_path
from .diff import diff_figure
from .regimes import regimes_figure
from .region import bounds_figure, region_figure
from .run import run_figure
from .style import figure_bytes, own_style


@own_style()
def plot(
    result: RunResult | Region | DiffReport | BoundReport | Sequence[BoundReport] | RegimeMap,
    file: PathLike | None = None,
    *,
    zones: bool = False,
) -> Figure:
    """Draw a run, a region or a diff, and save it if a PNG, SVG or PDF file is named."""
    path = None if file is None else figure_path(file)
    if isinstance(result, BoundReport | Sequence):
        figure = bounds_figure(result if isinstance(result, Sequence) else [result], zones)
    elif isinstance(result, RegimeMap):
        figure = regimes_figure(result)
    elif isinstance(result, Region):
        figure = region_figure(result, zones)
    else:
        figure = run_figure(result) if isinstance(result, RunResult) else diff_figure(result)
    if path:
        write_file(path, figure_bytes(figure, path.suffix[1:].lower()))
    return figure
