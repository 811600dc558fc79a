"""`ici reproduce`: the study of the paper's claims, and the page that reports it."""

from pathlib import Path

from ..files.output import PathLike, make_folder
from ..report.plots.reproduction import claim_page, write_page
from ..report.targets import style_name
from ..simulation.feeding.workers import Progress
from ..studies.paper.reproduce import Reproduction, run_experiments


def reproduce(
    out: PathLike,
    *,
    quick: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
    style: str | None = None,
) -> Reproduction:
    """Write `out`/index.html, and a PNG and a CSV file for each experiment."""
    style = style_name(style)
    page = claim_page(Path(out), style)
    make_folder(page.parent)
    experiments = run_experiments(quick=quick, seed=seed, jobs=jobs, progress=progress)
    reproduction = Reproduction(page, experiments, quick)
    write_page(reproduction, seed, style)
    return reproduction
