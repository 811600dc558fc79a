"""Running a study on Dask distributed."""

import logging
import pickle
from collections.abc import Generator, Iterable
from itertools import islice
from typing import Any

from ... import VERSION
from ...files.findings import InputError, quoted
from ...files.spelling import option
from .study import Row, Study

log = logging.getLogger("ici")

CONNECT_SECONDS = 10
_IN_FLIGHT = 1000


def _unpack(version: str, packed: bytes) -> Study:
    _require_version(version)
    study: Study = pickle.loads(packed)
    return study


def _run(version: str, study: Study, number: int) -> Row:
    _require_version(version)
    return study.run(number)


def _require_version(version: str) -> None:
    if version != VERSION:
        raise InputError(f"a worker has ici {VERSION}, but the sweep was started with {version}")


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"{option('scheduler')} needs Dask; install ici with its `cluster` extra"
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError(f"{option('scheduler')} needs an address, such as tcp://HOST:8786")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"cannot reach a Dask scheduler at {quoted(address)}: {cause}") from None


def rows_from(
    client: Any, study: Study, numbers: Iterable[int], jobs: int | None
) -> Generator[Row, None, None]:
    from distributed import as_completed

    if not client.nthreads():
        log.info("the scheduler has no workers yet; waiting for one")
    # A task, not scattered data: if its worker dies, the scheduler can make it again.
    shared = client.submit(_unpack, VERSION, pickle.dumps(study), pure=False)
    waiting, running = iter(numbers), {}
    finished = as_completed(loop=client.loop)

    def start(count: int) -> None:
        for number in islice(waiting, count):
            future = client.submit(_run, VERSION, shared, number, pure=False)
            running[future.key] = number
            finished.add(future)

    start(jobs or _IN_FLIGHT)
    for future in finished:
        number = running.pop(future.key)
        if future.status == "cancelled":
            raise InputError("the scheduler dropped the sweep; the same command resumes it")
        try:
            row = future.result()
        except Exception as error:  # a worker that died, or one that cannot import ici
            row = study.failure(number, error)
        yield row
        start(1)
