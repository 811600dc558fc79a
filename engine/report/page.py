"""The paper's experiments as figures, data files and one self-contained page."""

import base64
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from .. import VERSION
from ..files.output import refuse_existing, refuse_foreign, write_file
from ..studies.paper.lab import Claim, Experiment
from ..studies.paper.reproduce import EXPERIMENTS, Reproduction
from ..studies.region import Region
from ..theory.outer_bound import OuterBound
from .plots.charts import charts_figure
from .plots.region import region_figure, zones_figure
from .plots.style import figure_bytes, own_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKER = '<meta name="generator" content="ici reproduce">'
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 3rem; border-bottom: 1px solid #ccc }
img { display: block; max-width: 100%; max-height: 32rem; margin: 1rem auto }
.claims { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-size: .92rem }
th, td { text-align: left; vertical-align: top; padding: .4rem .6rem; border-top: 1px solid #ddd }
.yes, .no { font-weight: 600; white-space: nowrap }
.yes { color: #005a8d } .no { color: #a33f00 }
.method { color: #555; font-size: .92rem }
"""
_PREFACE = """
<p>The experiments of Nassirpour and Vahid, <i>On the Stability Region of Intermittent Interference
Networks</i>, run again with the paper's parameters. Every bit that counts here was decoded by its
receiver.</p>
<p><b>The paper prints one of the 35 rows of its control table; the other 34 rows are our
derivation</b> from its rules. The authors' own table may differ. “Not reproduced” means that our
tables did not give the reported value, not that no table could. Each verdict is computed from the
data below it, and ± is a 95% confidence interval.</p>
<p>A finite run can pass a little beyond the bound, because ε forgives some bits and the drain adds
slots. It can also fall well short where rates are tiny, as near δ = 1, since few bits arrive.</p>
"""
_QUICK = "<p><b>This is a quick run:</b> few replications and channels, so verdicts are rough.</p>"


def page_files(folder: Path) -> list[Path]:
    """Where the page and its files go. Raises if that would replace someone's work."""
    page = folder / "index.html"
    beside = [folder / f"{name}.{kind}" for name in EXPERIMENTS for kind in ("png", "csv")]
    refuse_foreign(page, _MARKER.encode(), "a page")
    if not page.exists():
        refuse_existing(beside)
    return [page, *beside]


def write_page(reproduction: Reproduction, quick: bool, seed: int) -> None:
    page, experiments = reproduction.page, reproduction.experiments
    images = {name: figure_bytes(_figure(it), "png") for name, it in experiments.items()}
    # The page first: it marks the other files as ours to replace.
    write_file(page, _page(experiments, images, quick, seed).encode())
    for name, experiment in experiments.items():
        write_file(page.with_name(f"{name}.png"), images[name])
        write_file(page.with_name(f"{name}.csv"), experiment.data.to_csv(index=False).encode())


@own_style()
def _figure(experiment: Experiment) -> "Figure":
    picture = experiment.picture
    if isinstance(picture, Region):
        return region_figure(picture)
    if isinstance(picture, OuterBound):
        return zones_figure(picture)
    return charts_figure(experiment.data, picture)


def _claim_row(claim: Claim) -> str:
    cells = "".join(f"<td>{escape(it)}</td>" for it in (claim.statement, claim.paper, claim.ours))
    kind, verdict = ("yes", "✓ reproduced") if claim.reproduced else ("no", "✗ not reproduced")
    return f'<tr>{cells}<td class="{kind}">{verdict}</td></tr>'


def _title(experiment: Experiment) -> str:
    return escape(
        experiment.title if experiment.claims else f"Beyond the paper: {experiment.title}"
    )


def _section(name: str, experiment: Experiment, image: bytes) -> str:
    headings = "".join(f"<th>{it}</th>" for it in ("Claim", "The paper", "Ours", "Verdict"))
    rows = "".join(map(_claim_row, experiment.claims))
    claims = f'<div class="claims"><table><tr>{headings}</tr>{rows}</table></div>' if rows else ""
    source = "data:image/png;base64," + base64.b64encode(image).decode()
    return f"""<section id="{name}"><h2>{_title(experiment)}</h2>
{claims}
<img alt="{_title(experiment)}" src="{source}">
<p class="method">{escape(experiment.method)} Data: <a href="{name}.csv">{name}.csv</a></p>
</section>"""


def _contents_entry(name: str, experiment: Experiment) -> str:
    verdicts = [claim.reproduced for claim in experiment.claims]
    score = f": {sum(verdicts)} of {len(verdicts)} reproduced" if verdicts else ""
    return f'<li><a href="#{name}">{_title(experiment)}</a>{score}</li>'


def _page(
    experiments: Mapping[str, Experiment], images: Mapping[str, bytes], quick: bool, seed: int
) -> str:
    contents = "\n".join(_contents_entry(name, it) for name, it in experiments.items())
    sections = "\n".join(_section(name, it, images[name]) for name, it in experiments.items())
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">{_MARKER}
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>The paper's experiments, run again</title><style>{_STYLE}</style></head>
<body><h1>The paper's experiments, run again</h1>
{_PREFACE}{_QUICK if quick else ""}
<ol>{contents}</ol>
{sections}
<p class="method">Made by ici {VERSION} from seed {seed}.</p>
</body></html>
"""
