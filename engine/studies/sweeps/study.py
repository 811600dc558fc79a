"""A study file: a grid of runs, each with a number, and the row of results that it gives."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ... import VERSION
from ...channel.delta import LINK_NAMES
from ...channel.model_files import read_model
from ...channel.recordings import RECORDED, Recording, read_recording
from ...files.bundled import locate
from ...files.documents import Document, read_valid
from ...files.findings import FileError, Finding, InputError
from ...files.spelling import spelled
from ...files.text import over_limit
from ...policy.catalog import find_grid
from ...policy.checks import require_sound
from ...policy.model import Policy
from ...policy.read import load_policy
from ...simulation.links import links_for
from ...simulation.plan import SETTINGS, Plan, make_plan
from ...simulation.precision import to_precision
from ...simulation.replication import simulate
from ...simulation.result import RunResult, single
from ...simulation.workers import Control

MAX_RUNS = 1_000_000

Row = dict[str, Any]

_FILES = ("table", "policy", "priority", "queues", "channel", "arrivals", "rate_schedule")
_PAIRS = ("backlog", "correlation")  # options whose one value is a list
_PER_USER = ("arrived", "decoded", "lost", "throughput", "decoded_share")
_LIFETIMES = ("mean", "p50", "p99", "max")
# Scripts may count on the places of these, so later columns go behind them.
FIRST_COLUMNS = (
    *("run", "table", *LINK_NAMES, "rate1", "rate2", "corner", "load", "backlog1", "backlog2"),
    *("slots", "drain", "epsilon", "update_interval", "pause", "use_corner", "max_xor"),
    *("backlog_limit", "seed", "status", "stable", "paper_stable", "slots_run"),
    *(f"{name}{user}" for name in _PER_USER for user in (1, 2)),
    *(f"lifetime{user}_{name}" for name in _LIFETIMES for user in (1, 2)),
    *("largest_xor", "completion_slots", "error", "scheduler", "policy_hash", "version"),
    *(f"{kind}_file" for kind in _FILES),
)
_PLAIN_OPTIONS = tuple(name for name in SETTINGS if name != "backlog")  # that has two columns
_LATER_COLUMNS = (
    *("verdict", "verdict_reason", "ceiling", "warm_up", "converged", "precision_reached"),
    *("burst", "correlation", "model_file"),
    *(f"lifetime{user}_steady{end}" for user in (1, 2) for end in ("", "_low", "_high")),
)
COLUMNS = tuple(dict.fromkeys((*FIRST_COLUMNS, *_LATER_COLUMNS, *_PLAIN_OPTIONS)))


@dataclass(frozen=True)
class Study:
    """All that its runs need, so that it can travel to a worker with no disk."""

    # Each axis is a list of alternative settings. The last axis changes fastest.
    axes: Mapping[str, list[dict[str, Any]]]

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def settings(self, number: int) -> dict[str, Any]:
        chosen: dict[str, Any] = {}
        for axis in reversed(list(self.axes.values())):
            number, at = divmod(number, len(axis))
            chosen |= axis[at]
        return chosen

    def plan(self, number: int) -> Plan:
        options = self.settings(number)
        policy = options.pop("table")
        delta = options.pop("delta", None)
        with spelled(as_flags=False):  # as the study file has them
            return make_plan(policy, links_for(policy, delta, options, quiet=True), **options)

    def identity(self) -> dict[str, Any]:
        """What the results depend on, by axis. Files count by their content."""

        def plain(value: Any) -> Any:
            if isinstance(value, Policy):
                example = None if "deltas" in self.axes else value.example_delta
                return [value.name, value.fingerprint, example and list(example)]
            return value.digest if isinstance(value, Recording) else value

        return {
            name: [{key: plain(value) for key, value in it.items()} for it in axis]
            for name, axis in self.axes.items()
        }

    def run(self, number: int, control: Control | None = None) -> Row:
        """A failure becomes a row too, so that it cannot take other runs with it."""
        try:
            result = to_precision(
                self.plan(number), lambda it: single(it, simulate(it, 0, control))
            )
            return {"run": number, **_settings(result.plan), **_results(result)}
        except Exception as error:
            return self.failure(number, error)

    def failure(self, number: int, error: BaseException) -> Row:
        try:
            known = _settings(self.plan(number))
        except InputError:
            known = _requested(self.settings(number))
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return {"run": number, **known, "status": "failed", "error": cause}


def _by_user(name: str, pair: Any) -> Row:
    return {f"{name}{user}": value for user, value in enumerate(pair or (), 1)}


def _in_one_cell(numbers: Sequence[float] | None) -> float | str | None:
    """Four equal numbers as one. Other lists are in brackets, so that no minus sign leads."""
    if numbers and len(numbers) == len(LINK_NAMES) and len(set(numbers)) == 1:
        return numbers[0]
    return "[" + ",".join(f"{it:g}" for it in numbers) + "]" if numbers else None


def _requested(settings: Mapping[str, Any]) -> Row:
    """The settings as the study gives them, for a run that could not even be planned."""
    policy, delta = settings["table"], settings.get("delta", [])
    return {
        **{name: settings.get(name) for name in (*_PLAIN_OPTIONS, "load")},
        **dict(zip(LINK_NAMES, delta if isinstance(delta, list) else [delta] * 4, strict=False)),
        **_by_user("rate", settings.get("rates")),
        **_by_user("backlog", settings.get("backlog")),
        "table": policy.name,
        "policy_hash": policy.fingerprint,
        "version": VERSION,
    }


def _settings(plan: Plan) -> Row:
    settings = plan.to_dict()
    return {
        **{name: value for name, value in settings.items() if name in COLUMNS},
        **plan.delta._asdict(),
        **{name: _in_one_cell(settings[name]) for name in ("burst", "correlation")},
        **_by_user("rate", plan.rates),
        **_by_user("backlog", plan.backlog),
        **{f"{kind}_file": file for kind, file in settings["files"].items()},
    }


def _results(result: RunResult) -> Row:
    row = {
        "status": result.stopped or "ok",
        "stable": result.stable,
        "paper_stable": result.paper_stable,
        "slots_run": result.tally.totals.slots,
        "largest_xor": max(result.xor_sizes, default=0),
        "completion_slots": (result.completion or {}).get("slots"),
    }
    row |= {it: getattr(result, it) for it in ("verdict", "verdict_reason", "ceiling")}
    if steady := result.steady_state:
        row |= {"warm_up": steady.warm_up, "converged": steady.converged}
        row["precision_reached"] = result.precision_reached
        for user, it in enumerate(steady.lifetime_mean, 1):
            ends = {"": it.mean, "_low": it.low, "_high": it.high} if it else {}
            row |= {f"lifetime{user}_steady{end}": value for end, value in ends.items()}
    for name in _PER_USER:
        row |= _by_user(name, getattr(result, name))
    for name, pair in result.lifetime.items():
        row |= {f"lifetime{user}_{name}": value for user, value in enumerate(pair, 1)}
    return row


def read_study(path: Path) -> Study:
    document = read_valid(path, "study")
    content = document.content
    axes: dict[str, list[dict[str, Any]]] = {
        "tables": [{"table": policy} for policy in _policies(document)]
    }
    if "deltas" in content:
        axes["deltas"] = [{"delta": delta} for delta in content["deltas"]]
    traffic = [{"rates": rates} for rates in content.get("rates", ())]
    if content.keys() & {"corners", "loads"}:
        corners, loads = content.get("corners", [None]), content.get("loads", [None])
        traffic += [{"corner": corner, "load": load} for corner in corners for load in loads]
    axes["traffic"] = traffic or [{}]
    # Sorted, so that the order of the keys in the file does not number the runs.
    for name, value in sorted(content.get("options", {}).items()):
        several = isinstance(value, list) and (
            name not in _PAIRS or not isinstance(value[0], int | float)
        )
        listed = value if several else [value]
        if name in RECORDED:
            listed = [read_recording(name, path.parent / locate(file)) for file in listed]
        elif name == "model":
            listed = [read_model(path.parent / locate(file)) for file in listed]
        axes[name] = [{name: it} for it in listed]
    seeds = content.get("seeds", [0])
    axes["seeds"] = [
        {"seed": it} for it in (seeds if isinstance(seeds, list) else range(int(seeds)))
    ]
    if math.prod(map(len, axes.values())) > MAX_RUNS:
        raise over_limit(path, f"the study has more than the limit of {MAX_RUNS:,} runs")
    return Study(axes)


def _policies(document: Document) -> Iterator[Policy]:
    for at, table in enumerate(document.content["tables"]):
        try:
            grid = find_grid(table, document.path.parent)
        except FileError:
            raise
        except InputError as error:
            cause, _, fix = str(error).rpartition("; ")
            raise FileError(
                Finding("missing-file", document.place("tables", at), cause, fix)
            ) from None
        yield require_sound(load_policy(grid))
