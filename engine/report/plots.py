"""`ici.plot`: the figure that belongs to a result."""

from matplotlib.figure import Figure

from ici.engine.files.output import PathLike, write_file
from ici.engine.report.figures import figure_bytes
from ici.engine.report.plot_diff import diff_figure
from ici.engine.report.plot_region import region_figure
from ici.engine.report.plot_run import run_figure
from ici.engine.report.targets import figure_path
from ici.engine.simulation.result import RunResult
from ici.engine.studies.comparison import DiffReport
from ici.engine.studies.region import Region


def plot(
    result: RunResult | Region | DiffReport, file: PathLike | None = None, *, zones: bool = False
) -> Figure:
    """Draw a run, a region or a diff, and save it if a PNG, SVG or PDF file is named."""
    path = None if file is None else figure_path(file)
    if isinstance(result, Region):
        figure = region_figure(result, zones)
    else:
        figure = run_figure(result) if isinstance(result, RunResult) else diff_figure(result)
    if path:
        write_file(path, figure_bytes(figure, path.suffix[1:].lower()))
    return figure
