"""`ici run`: choose the policy, check it, and simulate any number of replications."""

import logging
import math
import threading
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Unpack

from ici.engine.files import values
from ici.engine.files.findings import InputError
from ici.engine.files.output import PathLike, atomic, refuse_foreign
from ici.engine.policy import catalog
from ici.engine.policy.checks import require_sound
from ici.engine.policy.model import Policy
from ici.engine.policy.read import Table, load_if_given, load_policy
from ici.engine.simulation.execute import execute, warm_up
from ici.engine.simulation.outcome import Outcome, Totals
from ici.engine.simulation.plan import Plan, RunOptions, load_recordings, make_plan, warnings_of
from ici.engine.simulation.recordings import Recording
from ici.engine.simulation.result import RunResult
from ici.engine.simulation.trace import TRACE_MARKER, Slot
from ici.engine.simulation.workers import Control, Progress, as_finished, worker_count
from ici.engine.theory.ceiling import channel_for
from ici.engine.theory.channel import Delta, DeltaLike

log = logging.getLogger("ici")

MAX_REPLICATIONS = 10_000
HISTORY_SAMPLES = 200


class RunInterrupted(KeyboardInterrupt):
    """Ctrl-C. `result` has the figures up to that moment."""

    def __init__(self, result: RunResult) -> None:
        super().__init__()
        self.result = result


def run(
    table: Table | None = None,
    delta: DeltaLike | None = None,
    *,
    policy_file: PathLike | None = None,
    lint: bool = True,
    replications: int = 1,
    jobs: int | None = None,
    trace: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[RunOptions],
) -> RunResult:
    """Simulate a table on a channel. Given only one of the two, it picks the other."""
    replications = values.count("--replications", replications, 1, MAX_REPLICATIONS)
    jobs = worker_count(jobs)
    if trace is not None:
        if replications > 1:
            raise InputError("--trace records one run, so it cannot go with --replications")
        refuse_foreign(Path(trace), TRACE_MARKER, "a trace")
    plan = prepare(table, delta, policy_file, lint, options)
    if trace is None:
        result = replicate(plan, replications, jobs, progress)
    else:
        with atomic(Path(trace)) as file:
            result = replicate(plan, 1, jobs, progress, lambda slot: file.write(slot.to_line()))
    if result.stopped == "interrupted":
        raise RunInterrupted(result)
    return result


def choose_policy(delta: Delta) -> Policy:
    if grid := catalog.regime_for(delta):
        log.info(f"δ = {delta} belongs to {grid.stem}")
    else:
        grid = catalog.fallback_grid()
        log.info(f"no regime of the paper applies to δ = {delta}, so {grid.stem} is used")
    return load_policy(grid)


def prepare(
    table: Table | None,
    delta: DeltaLike | None,
    policy_file: PathLike | None,
    lint: bool,
    options: RunOptions,
) -> Plan:
    """The plan of a run, once the user has been told what was chosen and what looks wrong."""
    policy = load_if_given(table, policy_file)
    options = load_recordings(options)
    if isinstance(measured := options.get("channel"), Recording):
        instead = "" if delta is None else "; --delta is used in its place for zones and prices"
        log.info(
            f"δ estimated from {measured.file} is {measured.delta}{instead}. "
            "The outer bound assumes independent links, which a measured channel need not have"
        )
        delta = measured.delta if delta is None else delta
    channel = channel_for(policy, delta)
    policy = policy or choose_policy(channel)
    plan = make_plan(require_sound(policy) if lint else policy, channel, **options)
    for warning in warnings_of(plan):
        log.warning(warning)
    return plan


def replicate(
    plan: Plan,
    replications: int,
    jobs: int | None,
    progress: Progress | None = None,
    watcher: Callable[[Slot], object] | None = None,
) -> RunResult:
    """All replications, or on Ctrl-C as much as was done."""
    warm_up(plan)
    pooled: list[Outcome] = []
    totals: dict[int, Totals] = {}
    lock = threading.Lock()
    expected = replications * (math.ceil(plan.fewest_slots) if plan.backlog else plan.slots)

    # Pooled in the worker, so that a run that is cut short still counts.
    def work(replication: int, control: Control) -> None:
        samples = 0 if replication else HISTORY_SAMPLES
        outcome = execute(plan, replication, control, watcher=watcher, samples=samples)
        with lock:
            totals[replication] = outcome.totals
            pooled[:] = [pooled[0].plus(outcome) if pooled else outcome]

    def tick(control: Control) -> None:
        if progress:
            progress(min(control.slots, expected), expected)

    try:
        with closing(as_finished(work, range(replications), jobs, tick)) as finished:
            for _ in finished:
                pass
    except KeyboardInterrupt:
        if not pooled:
            raise
        pooled[0].stopped = "interrupted"
    if pooled[0].stopped == "backlog-limit":
        log.warning(
            f"the run stopped when its backlog passed the limit of {plan.backlog_limit:,}: the "
            "rates are too high for this table, or it loses bits; see --backlog-limit"
        )
    return RunResult(plan, pooled[0], tuple(totals[at] for at in sorted(totals)))
