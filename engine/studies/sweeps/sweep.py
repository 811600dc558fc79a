"""`ici sweep`: run whatever a study still lacks, and write all that there is to one CSV file."""

import logging
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...files.bundled import locate
from ...files.findings import InputError
from ...files.output import (
    PathLike,
    csv_bytes,
    make_folder,
    refuse_existing,
    require_writable,
    write_file,
)
from ...simulation.plan import Plan
from ...simulation.replication import warm_up
from ...simulation.workers import Progress, as_finished, worker_count
from . import cluster, ledger
from .study import COLUMNS, FIRST_COLUMNS, Row, Study, read_study

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("ici")

RESULTS = "results.csv"


@dataclass(frozen=True)
class SweepResult:
    results: Path
    runs: int
    reused: int  # found in the folder, and not run again
    failures: dict[int, str]

    def to_dict(self) -> dict[str, Any]:
        failed = [{"run": run, "error": error} for run, error in self.failures.items()]
        counts = {"runs": self.runs, "reused": self.reused}
        return {"results": str(self.results), **counts, "failed": failed}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        texts = dict.fromkeys(("table", "policy_hash", "version"), str)
        return pd.read_csv(self.results, dtype=texts)


def sweep(
    study_file: PathLike,
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Run a study into `out`. The same call later runs only what is missing or has failed."""
    workers = worker_count(jobs)
    study, folder = read_study(locate(study_file)), Path(out)
    require_writable(folder / RESULTS)
    first_plan = _first_plan(study, study_file)
    if not (folder / ledger.FILE_NAME).exists():
        refuse_existing([folder / RESULTS])
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connect(scheduler))
        make_folder(folder)
        kept = stack.enter_context(ledger.open_ledger(folder, study.identity()))
        succeeded = kept.succeeded()
        missing = [number for number in range(len(study)) if number not in succeeded]
        if succeeded:
            log.info(f"{len(succeeded):,} of {len(study):,} runs are already in {folder}")
        # Also on Ctrl-C, so that what is done can be looked at.
        stack.callback(_write_results, folder, kept)
        if client:
            rows = cluster.rows_from(client, study, missing, jobs and workers)
        else:
            rows = _local_rows(study, missing, workers, first_plan)
        for count, row in enumerate(stack.enter_context(closing(rows)), len(succeeded) + 1):
            kept.record(row)
            if progress:
                progress(count, len(study))
        failures = {row["run"]: row["error"] for row in kept.rows(only_failed=True)}
    return SweepResult(folder / RESULTS, len(study), len(succeeded), failures)


def _first_plan(study: Study, file: PathLike) -> Plan:
    """A study in which no run can even start is bad input, not a list of failures."""
    errors = []
    for number in range(0, len(study), len(study.axes["seeds"])):
        try:
            return study.plan(number)
        except InputError as error:
            errors.append(str(error))
    raise InputError(f"{file}: {errors[0]}")


def _local_rows(
    study: Study, numbers: list[int], jobs: int, first_plan: Plan
) -> Generator[Row, None, None]:
    if numbers:
        warm_up(first_plan)
    with closing(as_finished(study.run, numbers, jobs)) as finished:
        yield from (row for _, row in finished)


def _write_results(folder: Path, kept: ledger.Ledger) -> None:
    for draft in folder.glob(f".{RESULTS}.*.part"):  # left by a kill
        draft.unlink()
    # Rows from before there were verdicts keep their file as it was.
    columns = COLUMNS if any("precision" in row for row in kept.rows()) else FIRST_COLUMNS
    body = ([row.get(column) for column in columns] for row in kept.rows())
    write_file(folder / RESULTS, csv_bytes(chain([columns], body)))
