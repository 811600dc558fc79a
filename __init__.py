"""A rule engine for the queue-based protocol of two-user intermittent interference networks.

The names in `__all__` are the public API. They load on first use, so that a command pays only
for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ici.engine import VERSION

if TYPE_CHECKING:
    from ici.engine.files.findings import FileError, Finding, InputError
    from ici.engine.policy.catalog import list_tables
    from ici.engine.policy.checks import UnsoundPolicyError
    from ici.engine.policy.explain import Explanation, explain
    from ici.engine.policy.lint import LintReport, lint
    from ici.engine.policy.model import Policy
    from ici.engine.policy.read import load_policy
    from ici.engine.policy.write import new
    from ici.engine.report.page import Reproduction, reproduce
    from ici.engine.report.plots import plot
    from ici.engine.simulation.result import RunResult
    from ici.engine.simulation.run import RunInterrupted, run
    from ici.engine.simulation.transfer import TransferResult, transfer
    from ici.engine.studies.comparison import DiffReport, diff
    from ici.engine.studies.region import Region, region
    from ici.engine.studies.sweep import SweepResult, sweep
    from ici.engine.studies.synthesis import Synthesis, synth
    from ici.engine.theory.ceiling import BoundReport, bound

__version__ = VERSION

__all__ = [
    "BoundReport", "DiffReport", "Explanation", "FileError", "Finding", "InputError", "LintReport",
    "Policy", "Region", "Reproduction", "RunInterrupted", "RunResult", "SweepResult", "Synthesis",
    "TransferResult", "UnsoundPolicyError", "bound", "diff", "explain", "lint", "list_tables",
    "load_policy", "new", "plot", "region", "reproduce", "run", "sweep", "synth", "transfer",
]  # fmt: skip

_HOMES = {
    "files.findings": ("FileError", "Finding", "InputError"),
    "policy.catalog": ("list_tables",),
    "policy.checks": ("UnsoundPolicyError",),
    "policy.explain": ("Explanation", "explain"),
    "policy.lint": ("LintReport", "lint"),
    "policy.model": ("Policy",),
    "policy.read": ("load_policy",),
    "policy.write": ("new",),
    "report.page": ("Reproduction", "reproduce"),
    "report.plots": ("plot",),
    "simulation.result": ("RunResult",),
    "simulation.run": ("RunInterrupted", "run"),
    "simulation.transfer": ("TransferResult", "transfer"),
    "studies.comparison": ("DiffReport", "diff"),
    "studies.region": ("Region", "region"),
    "studies.sweep": ("SweepResult", "sweep"),
    "studies.synthesis": ("Synthesis", "synth"),
    "theory.ceiling": ("BoundReport", "bound"),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # so that a type checker still catches misspelt names

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"ici.engine.{home}"), name)
        raise AttributeError(f"module 'ici' has no attribute {name!r}")
