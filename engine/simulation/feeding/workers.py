"""Running tasks on threads. The kernel releases the GIL, so threads use every core."""

import os
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from itertools import islice
from typing import TypeVar

from ...files import values
from ...files.spelling import option

Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]  # done, total

MAX_JOBS = 1024
_TICK_SECONDS = 0.1


class Control:
    """What running tasks share with their caller: a count of slots, and the wish to stop."""

    def __init__(self) -> None:
        self.stopping = threading.Event()
        self.slots = 0
        self._lock = threading.Lock()

    def count(self, slots: int) -> None:
        with self._lock:
            self.slots += slots


def worker_count(jobs: int | None) -> int:
    if jobs is not None:
        return values.count(option("jobs"), jobs, 1, MAX_JOBS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def as_finished(
    work: Callable[[Task, Control], Result],
    tasks: Iterable[Task],
    jobs: int | None,
    tick: Callable[[Control], None] = lambda _: None,
) -> Generator[tuple[Task, Result], None, None]:
    """Results as they come. Leaving early, as on Ctrl-C, stops the tasks and waits for them."""
    workers, control, waiting = worker_count(jobs), Control(), iter(tasks)
    running: dict[Future[Result], Task] = {}
    pool = ThreadPoolExecutor(workers)
    try:
        while True:
            for task in islice(waiting, 2 * workers - len(running)):
                running[pool.submit(work, task, control)] = task
            if not running:
                return
            for future in wait(running, _TICK_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
            tick(control)
    finally:
        control.stopping.set()
        pool.shutdown(cancel_futures=True)


def in_order(
    work: Callable[[Task, Control], Result],
    tasks: Iterable[Task],
    jobs: int | None,
    progress: Progress | None = None,
) -> list[Result]:
    listed = list(tasks)
    results: dict[int, Result] = {}
    finished = as_finished(lambda at, control: work(listed[at], control), range(len(listed)), jobs)
    with closing(finished):
        for at, result in finished:
            results[at] = result
            if progress:
                progress(len(results), len(listed))
    return [results[at] for at in range(len(listed))]
