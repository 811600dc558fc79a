"""One line, and a report in HTML, for each kind of result."""

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

from ..files.text import printable
from ..policy.model import Policy
from ..studies.view import TableView
from .blocks import Block, Columns, Heading, counted, html, with_margin
from .tables.text import wide_view

_SUMMARY_ROWS = 30


def _policy(policy: Any) -> str:
    rows = counted(len(policy.queues.rows()), "row")
    return f"{policy.name}: {rows}, {policy.scheduler.kind}, hash {policy.fingerprint}"


def _run(run: Any) -> str:
    lifetimes = " and ".join(with_margin(it, None, ",.1f") for it in run.lifetime["mean"])
    verdict = f"{run.tally.totals.slots:,} slots" if run.plan.backlog else run.verdict
    return f"{run.plan.policy.name} at δ = {run.plan.delta}: {verdict}, mean lifetime {lifetimes}"


# By class name, so that showing a policy does not load the simulator: the line, and the report.
_WAYS: dict[str, tuple[Callable[[Any], str], str]] = {
    "Policy": (_policy, "notebook.policy_report"),
    "RunResult": (_run, "runs.run_report"),
    "TransferResult": (
        lambda it: "both files rebuilt" if it.ok else "failed",
        "runs.transfer_report",
    ),
    "LintReport": (lambda it: counted(len(it.findings), "finding"), "policies.lint_report"),
    "Explanation": (
        lambda it: f"{it.tx1},{it.tx2} at SN{it.sn}: {it.cell}",
        "policies.explanation_report",
    ),
    "DiffReport": (
        lambda it: (
            f"{it.left.name} against {it.right.name}: "
            f"{counted(len(it.cells) + len(it.settings), 'change')}"
        ),
        "policies.diff_report",
    ),
    "TableView": (lambda it: it.policy.name, "tables.text.wide_view"),
    "BoundReport": (
        lambda it: f"δ = {it.bound.delta}: equal rates up to {it.equal_rate:.4f}",
        "studies.bound_report",
    ),
    "Region": (
        lambda it: f"{', '.join(b.label for b in it.boundaries)} at δ = {it.bound.delta}",
        "studies.region_report",
    ),
    "Fit": (lambda it: f"{it.trace}: {it.kind}", "studies.fit_report"),
    "Synthesis": (lambda it: str(it.files[0]), "studies.synthesis_report"),
    "Reproduction": (lambda it: str(it.page), "studies.reproduction_report"),
    "SweepResult": (
        lambda it: f"{it.results}: {counted(it.runs, 'run')}, {len(it.failures):,} failed",
        "studies.sweep_report",
    ),
    "Summary": (
        lambda it: f"{it.folder}: {counted(len(it.frame), 'setting')}",
        "notebook.summary_report",
    ),
}


def _way(result: object) -> tuple[Callable[[Any], str], str]:
    return next(_WAYS[it.__name__] for it in type(result).__mro__ if it.__name__ in _WAYS)


def short(result: object) -> str:
    return printable(_way(result)[0](result))


def in_html(result: object) -> str:
    module, _, name = _way(result)[1].rpartition(".")
    report = getattr(import_module(f".{module}", __package__), name)
    # A notebook would set text between dollar signs as mathematics.
    attributes = 'class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto"'
    return f"<div {attributes}>{html(report(result))}</div>"


def policy_report(policy: Policy) -> Iterator[Block]:
    return wide_view(TableView(policy, tuple(policy.queues.rows()), None, ()))


def summary_report(summary: Any) -> Iterator[Block]:
    from ..studies.sweeps.series import value_text

    frame = summary.frame
    settings = [
        it for it in frame.loc[:, "table":"policy_hash"].columns[:-1] if frame[it].nunique() > 1
    ]
    shown = frame[[*settings, "runs", "stable", "unstable", "lifetime_mean", "throughput"]].round(4)
    yield Heading(short(summary))
    yield Columns(
        list(shown), [list(map(value_text, it)) for it in shown[:_SUMMARY_ROWS].to_numpy()]
    )
    yield "to_frame() has every row and column."
