"""`ici show` and `ici diff`: looking at policies, and the files that this can write."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from ..channel.delta import DeltaLike
from ..files.output import PathLike
from ..files.seals import SEAL, TABLE_LATEX, TABLE_MARKDOWN, TABLE_PAGE, Kind
from ..policy.storage.read import Table, load_policy
from ..report.blocks import markdown
from ..report.tables.latex import latex_view
from ..report.tables.page import page_view
from ..report.tables.text import wide_view
from ..report.targets import results_path
from ..simulation.planning.functions import SchedulerFunction
from ..simulation.planning.options import RunOptions, require_taken
from ..studies.comparison import DiffReport, compare
from ..studies.view import TableView, usage_of, view_of
from .reports import as_tables

if TYPE_CHECKING:
    from ..simulation.feeding.workers import Progress


def _markdown_view(view: TableView) -> str:
    return f"<!-- Written by ici show. ({SEAL}) -->\n\n{markdown(wide_view(view))}"


_FORMATS: dict[str, tuple[Kind, Callable[[TableView], str]]] = {
    ".html": (TABLE_PAGE, page_view),
    ".tex": (TABLE_LATEX, latex_view),
    ".md": (TABLE_MARKDOWN, _markdown_view),
}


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
    kind, laid_out = _FORMATS.get(Path(out or "").suffix.lower(), _FORMATS[".html"])
    path = None if out is None else kind.claim(out, *_FORMATS)
    view = replace(view_of(table, policy_file, row, corner, delta, relative_to), file=path)
    if path:
        kind.write(path, laid_out(view))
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
    .tex or .md file of tables.
    A `scheduler` function runs both.
    """
    require_taken("diff", options)
    is_text = out is not None and Path(out).suffix.lower() in (".tex", ".md")
    path = out and (results_path(out) if is_text else TABLE_PAGE.claim(out, *_FORMATS))
    policies = load_policy(left, left_policy_file), load_policy(right, right_policy_file)
    report = compare(*policies, delta, replications, jobs, progress, options, scheduler)
    if path and is_text:
        as_tables(report, path)
    elif path:
        view = view_of(report.right)
        if effect := report.effect:
            toward = effect.plan.corner or "the rates"
            usage = usage_of({toward: effect.runs[1]}, f"the right one's runs toward {toward}")
            view = replace(view, usage=usage)
        TABLE_PAGE.write(Path(path), page_view(view, report))
    return report
