"""Reports on bounds, synthesis, regions, sweeps and the paper's experiments."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from .blocks import Block, Columns, Heading, counted, files_line, with_margin

if TYPE_CHECKING:
    from ..studies.bounds import BoundReport
    from ..studies.paper.reproduce import Reproduction
    from ..studies.region import Region
    from ..studies.sweeps.sweep import SweepResult
    from ..studies.synthesis.synth import Synthesis
    from ..theory.ceiling import CornerCeiling

_FAILURES_SHOWN = 10


def bound_report(report: "BoundReport") -> Iterator[Block]:
    bound, policy = report.bound, report.policy
    yield Heading(f"Outer bound at δ = {bound.delta}")
    for first, second, limit in bound.constraints:
        terms = [(first, "λ1"), (second, "λ2")]
        if left := " + ".join(name if k == 1 else f"{k:.4g}·{name}" for k, name in terms if k):
            yield f"  {left} ≤ {limit:.4g}"
    yield f"The paper counts the capacity as {'known' if bound.capacity_known else 'unknown'} here."
    headings = ["corner", "λ1", "λ2"] + ([f"ceiling of {policy.name}"] if policy else [])
    rows = [
        [at, *(f"{it:.4f}" for it in (*rates, *([report.ceiling[at]] if policy else [])))]
        for at, rates in bound.corners.items()
    ]
    yield from ("", Columns(headings, rows, numbers_from=1))
    if policy is None:
        return
    yield "A ceiling is the share of the bound that the best scheduler could reach with this table."
    yield "The table's own scheduler may reach less; `ici region` measures that."
    for rates in dict.fromkeys(bound.corners.values()):
        names = [corner for corner, it in bound.corners.items() if it == rates]
        if report.details[names[0]].origins:
            yield from ("", Heading(f"Toward {' = '.join(names)}"))
            yield from _corner(report.details[names[0]])
    yield from ("", files_line(policy.files))


def _corner(detail: "CornerCeiling") -> Iterator[Block]:
    origins = (f"{tx1},{tx2} {share:.1%}" for (tx1, tx2), share in detail.origins.items())
    yield "Share of slots by origin pair: " + "; ".join(origins)
    prices = (f"{name} {first:.3f}/{second:.3f}" for name, (first, second) in detail.prices.items())
    yield "Prices in slots per item (tx1/tx2): " + "; ".join(prices)
    rows = [
        (f"{it.tx1},{it.tx2} SN{it.sn}", it.offered, it.also, f"+{it.gain:.4f}")
        for it in detail.costly_cells
    ]
    if rows:
        yield Columns(("costliest cells", "offers", "could also offer", "gain"), rows, 3)
    else:
        yield "No single cell costs capacity."


def synthesis_report(result: "Synthesis") -> Iterator[Block]:
    yield Heading("Wrote " + ", ".join(map(str, result.files)))
    if not result.loads:
        return
    rows = [
        (
            corner,
            with_margin(*load, ".3f"),
            f"{ceiling:.3f}",
            f"{load.mean / ceiling:.3f}" if ceiling else "-",
        )
        for corner, load in result.loads.items()
        for ceiling in [result.ceiling[corner]]
    ]
    yield Columns(("corner", "load reached", "ceiling", "share of the ceiling"), rows, 1)
    yield f"Loads are shares of the outer bound at δ = {result.delta}, measured on fresh seeds."


def region_report(region: "Region") -> Iterator[Block]:
    for boundary in region.boundaries:
        rows = [
            (
                it.name,
                *(f"{rate:.4f}" for rate in it.rates),
                with_margin(it.load.mean, it.uncertainty, ".3f"),
                f"{it.ceiling:.3f}",
            )
            for it in boundary.points
        ]
        yield Heading(f"{boundary.label} at δ = {region.bound.delta}")
        yield Columns(("ray", "λ1", "λ2", "share of the bound", "ceiling"), rows, numbers_from=1)
        yield from (files_line(boundary.ray.plan.policy.files), "")
    ray = region.boundaries[0].ray
    yield f"The {ray.test} test with ε = {ray.plan.epsilon:g}, over {ray.plan.slots:,} slots."
    interval = f"the 95% interval of {region.replications} bisections plus " * (
        region.replications > 1
    )
    yield f"± is {interval}the last step, {ray.resolution:.2g}."


def sweep_report(result: "SweepResult") -> Iterator[Block]:
    done = result.runs - len(result.failures)
    yield Heading(f"{done:,} of {counted(result.runs, 'run')} done; see {result.results}")
    for run, error in list(result.failures.items())[:_FAILURES_SHOWN]:
        yield f"  run {run} failed: {error}"
    if result.failures:
        yield f"{len(result.failures):,} failed; each has a row, and the same command tries again."


def reproduction_report(result: "Reproduction") -> Iterator[Block]:
    claims = [claim for it in result.experiments.values() for claim in it.claims]
    rows = [(it.statement, *(answer.verdict for answer in it.answers.values())) for it in claims]
    yield Columns(("the paper's claim", *claims[0].answers), rows)
    yield '"better" means better than the paper reports.'
    yield f"Open {result.page} for the values, the figures and why the printed tables fall short."
