"""What a figure is to be, and where it goes. Commands ask before their long work, without
matplotlib.
"""

from pathlib import Path

from ..files import values
from ..files.findings import InputError
from ..files.output import PathLike, refuse_foreign
from ..files.spelling import option

FIGURE_MARKER = "ici-engine figure"
RESULTS_MARKER = "% Results, written by ici."
DATA_MARKER = "ici_point"  # the first heading of a figure's data
STYLES = ("screen", "ieee", "ieee-wide")
SCALES = ("linear", "log")
RUN_PANELS = ("backlog", "lifetimes", "xors")
REGION_PANELS = ("region", "share")
_SUFFIXES = (".png", ".svg", ".pdf")


def figure_path(file: PathLike) -> Path:
    path = Path(file)
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: the name of a plot must end in .png, .svg or .pdf")
    refuse_foreign(path, FIGURE_MARKER.encode(), "a plot")
    return path


def data_path(file: PathLike) -> Path:
    path = Path(file)
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the name of a figure's data must end in .csv")
    refuse_foreign(path, DATA_MARKER.encode(), "a figure's data")
    return path


def latex_path(file: PathLike) -> Path:
    path = Path(file)
    if path.suffix.lower() != ".tex":
        raise InputError(f"{path}: the name must end in .tex")
    refuse_foreign(path, RESULTS_MARKER.encode(), "a table of results")
    return path


def style_name(style: str | None) -> str:
    return values.one_of(option("style"), style or STYLES[0], STYLES)
