"""Where a figure may be written. Commands ask before their long work, without matplotlib."""

from pathlib import Path

from ..files.findings import InputError
from ..files.output import PathLike, make_folder, refuse_foreign

FIGURE_MARKER = "ici-engine figure"
_SUFFIXES = (".png", ".svg", ".pdf")


def figure_path(file: PathLike) -> Path:
    path = Path(file)
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: the name of a plot must end in .png, .svg or .pdf")
    refuse_foreign(path, FIGURE_MARKER.encode(), "a plot")
    make_folder(path.parent)
    return path
