"""The report of each kind of result, in HTML."""

from collections.abc import Iterator
from importlib import import_module

from ..policy.checking.checks import is_sound
from ..policy.model import Policy
from ..report.blocks import Block, Heading, html
from ..report.tables.text import wide_view
from ..studies.view import view_of

# By name, so that showing a policy does not load the simulator.
_REPORTS = {
    "Policy": "commands.notebook.policy_report",
    "RunResult": "report.runs.run_report",
    "TransferResult": "report.runs.transfer_report",
    "LintReport": "report.policies.lint_report",
    "Explanation": "report.policies.explanation_report",
    "DiffReport": "report.policies.diff_report",
    "TableView": "report.tables.text.wide_view",
    "BoundReport": "report.bounds.bound_report",
    "Region": "report.studies.region_report",
    "Fit": "report.studies.fit_report",
    "Synthesis": "report.studies.synthesis_report",
    "Reproduction": "report.studies.reproduction_report",
    "SweepResult": "report.studies.sweep_report",
    "Summary": "report.studies.summary_report",
}


def in_html(result: object) -> str:
    kinds = (it.__name__ for it in type(result).__mro__)
    module, _, name = next(_REPORTS[it] for it in kinds if it in _REPORTS).rpartition(".")
    report = getattr(import_module(f"..{module}", __package__), name)
    # A notebook would set text between dollar signs as mathematics.
    attributes = 'class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto"'
    return f"<div {attributes}>{html(report(result))}</div>"


def policy_report(policy: Policy) -> Iterator[Block]:
    if not is_sound(policy):
        yield Heading("This policy is unsound: it can lose bits. The findings are below its grid.")
    yield from wide_view(view_of(policy))
