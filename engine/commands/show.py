"""`ici show` and `ici diff`: looking at policies, and the files that this can write."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from ..channel.delta import DeltaLike
from ..files.findings import InputError
from ..files.output import PathLike, refuse_foreign, write_file
from ..policy.storage.read import Table, load_policy
from ..report.blocks import markdown
from ..report.tables.latex import LATEX_MARKER, latex_view
from ..report.tables.page import PAGE_MARKER, page_view
from ..report.tables.text import wide_view
from ..report.targets import latex_path
from ..simulation.planning.functions import SchedulerFunction
from ..simulation.planning.options import RunOptions
from ..studies.comparison import DiffReport, compare
from ..studies.view import TableView, usage_of, view_of
from .reports import as_latex

if TYPE_CHECKING:
    from ..simulation.feeding.workers import Progress

_MARKDOWN_MARKER = "<!-- Written by ici show. -->"
_FORMATS: dict[str, tuple[str, Callable[[TableView], str]]] = {
    ".html": (PAGE_MARKER, page_view),
    ".tex": (LATEX_MARKER, latex_view),
    ".md": (_MARKDOWN_MARKER, lambda view: f"{_MARKDOWN_MARKER}\n\n{markdown(wide_view(view))}"),
}


def _destination(out: PathLike, suffixes: Collection[str]) -> Path:
    path = Path(out)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    refuse_foreign(path, _FORMATS[path.suffix.lower()][0].encode(), "a table")
    return path


def show(
    table: Table,
    out: PathLike | None = None,
    *,
    row: Sequence[str] | str | None = None,
    corner: str | None = None,
    delta: DeltaLike | None = None,
    policy_file: PathLike | None = None,
    relative_to: str | None = None,
) -> TableView:
    """A policy to look at, sound or not. `out` is an .html, .tex or .md file to write."""
    path = None if out is None else _destination(out, _FORMATS)
    view = replace(view_of(table, policy_file, row, corner, delta, relative_to), file=path)
    if path:
        write_file(path, _FORMATS[path.suffix.lower()][1](view).encode(errors="backslashreplace"))
    return view


def diff(
    left: Table,
    right: Table,
    delta: DeltaLike | None = None,
    *,
    left_policy_file: PathLike | None = None,
    right_policy_file: PathLike | None = None,
    replications: int | None = None,
    jobs: int | None = None,
    progress: "Progress | None" = None,
    out: PathLike | None = None,
    scheduler: SchedulerFunction | None = None,
    **options: Unpack[RunOptions],
) -> DiffReport:
    """Compare two policies. Given a channel, also run both on the same traffic and links.

    `out` is an .html file to write, with the changes marked on the right one's grid, or a
    .tex file of tables.
    A `scheduler` function runs both.
    """
    is_latex = out is not None and Path(out).suffix.lower() == ".tex"
    path = out and (latex_path(out) if is_latex else _destination(out, [".html", ".tex"]))
    policies = load_policy(left, left_policy_file), load_policy(right, right_policy_file)
    report = compare(*policies, delta, replications, jobs, progress, options, scheduler)
    if path and is_latex:
        as_latex(report, path)
    elif path:
        view = view_of(report.right)
        if effect := report.effect:
            toward = effect.plan.corner or "the rates"
            usage = usage_of({toward: effect.runs[1]}, f"the right one's runs toward {toward}")
            view = replace(view, usage=usage)
        write_file(Path(path), page_view(view, report).encode(errors="backslashreplace"))
    return report
