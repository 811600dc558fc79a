"""Reports on bounds, synthesis, regions, sweeps and the paper's experiments."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from ..files.text import counted
from .blocks import Block, Columns, Heading, files_line, with_margin

if TYPE_CHECKING:
    from ..studies.bounds import BoundReport
    from ..studies.fit import Fit
    from ..studies.paper.reproduce import Reproduction
    from ..studies.region import Region
    from ..studies.sweeps.sweep import SweepResult
    from ..studies.synthesis.synth import Synthesis
    from ..theory.ceiling import CornerCeiling

_FAILURES_SHOWN = 10
_PRIORITY_IS_BLIND = (
    "A priority list does not look at the last SN, so expect less than the ceiling shown, which "
    "is that of a scheduler that does."
)


def bound_report(report: "BoundReport") -> Iterator[Block]:
    bound, policy = report.bound, report.policy
    yield Heading(f"Outer bound at δ = {bound.delta}")
    for first, second, limit in bound.constraints:
        terms = [(first, "λ1"), (second, "λ2")]
        if left := " + ".join(name if k == 1 else f"{k:.4g}·{name}" for k, name in terms if k):
            yield f"  {left} ≤ {limit:.4g}"
    if bound.delta.independent:
        known = "known" if bound.capacity_known else "unknown"
        yield f"The paper counts the capacity as {known} here."
    else:
        yield (
            "This is the link model's bound, by our extension of the paper's; "
            "it is not peer-reviewed."
        )
        yield f"Both users can have at most {report.equal_rate:.4f} at once."
    headings = ["corner", "λ1", "λ2"] + ([f"ceiling of {policy.name}"] if policy else [])
    rows = [
        [at, *(f"{it:.4f}" for it in (*rates, *([report.ceiling[at]] if policy else [])))]
        for at, rates in bound.corners.items()
    ]
    yield from ("", Columns(headings, rows, numbers_from=1))
    if blind := report.without_memory:
        yield (
            f"Ignoring the memory leaves {blind['equal_rate']:.4f} each, "
            f"and costs {_costs(blind['share'])}."
        )
    if policy is None:
        return
    if blind:
        ceilings = ", ".join(f"{share:.4f} at {at}" for at, share in blind["ceiling"].items())
        yield (
            "These ceilings are for a scheduler that chooses origins by the last SN. "
            f"Regardless of it: {ceilings}."
        )
        if policy.scheduler.kind == "priority":
            yield _PRIORITY_IS_BLIND
    yield "A ceiling is the share of the bound that the best scheduler could reach with this table."
    yield "The table's own scheduler may reach less; `ici region` measures that."
    for rates in dict.fromkeys(bound.corners.values()):
        names = [corner for corner, it in bound.corners.items() if it == rates]
        if report.details[names[0]].origins:
            yield from ("", Heading(f"Toward {' = '.join(names)}"))
            yield from _corner(report.details[names[0]])
    yield from ("", files_line(policy.files))


def _costs(shares: Mapping[str, float]) -> str:
    return ", ".join(f"{max(1 - share, 0):.1%} at {corner}" for corner, share in shares.items())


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


def fit_report(result: "Fit") -> Iterator[Block]:
    names = {
        "delta": "δ of",
        "outage_mean": "mean outage of",
        "outage_p99": "99th percentile outage of",
        "correlation": "correlation of the links at",
    }
    specs = {"outage_mean": ",.2f", "outage_p99": ",.0f"}
    rows = [
        (
            f"{names[figure]} {of}",
            *(with_margin(it, None, specs.get(figure, "z.4f")) for it in both),
        )
        for figure, of, *both in result.rows()
    ]
    yield Heading(f"{result.trace}, {counted(result.slots, 'slot')}: {result.kind}")
    yield Columns(("", "measured", "model"), rows, numbers_from=1)
    if result.file:
        yield f"Wrote {result.file}; use it with --model."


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
    if result.delta and result.delta.transitions and result.policy.scheduler.kind == "priority":
        yield _PRIORITY_IS_BLIND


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
    kinds = {it.ray.plan.policy.scheduler.kind for it in region.boundaries}
    if region.bound.delta.transitions and "priority" in kinds:
        yield _PRIORITY_IS_BLIND
    ray = region.boundaries[0].ray
    yield f"The {ray.test} test with ε = {ray.plan.epsilon:g}, over {ray.plan.slots:,} slots."
    count = region.replications
    interval = f"the 95% interval of {count} bisections plus " if count > 1 else ""
    yield f"± is {interval}the last step, {ray.resolution:.2g}."


def sweep_report(result: "SweepResult") -> Iterator[Block]:
    done = result.runs - len(result.failures)
    yield Heading(
        f"{done:,} of {counted(result.runs, 'run')} done; see {result.results} and summary.csv"
    )
    if result.reused:
        yield (
            f"{result.runs - result.reused:,} were run now, "
            f"and {result.reused:,} were already there."
        )
    for run, error in list(result.failures.items())[:_FAILURES_SHOWN]:
        yield f"  run {run} failed: {error}"
    if result.failures:
        yield f"{len(result.failures):,} failed; each has a row, and the same command tries again."


def reproduction_report(result: "Reproduction") -> Iterator[Block]:
    claims = [claim for it in result.experiments.values() for claim in it.claims]
    rows = [(it.statement, *(answer.verdict for answer in it.answers.values())) for it in claims]
    yield Columns(("the paper's claim", *claims[0].answers), rows)
    if result.quick:
        yield "This was a quick run, on few seeds and channels; a full one can give other verdicts."
    yield '"better" means better than the paper reports.'
    yield f"Open {result.page} for the values, the figures and why the printed tables fall short."
