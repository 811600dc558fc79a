"""How the kernel is compiled, and kept compiled between runs."""

import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import njit, types
from numba.core import event
from numba.extending import intrinsic, register_jitable

log = logging.getLogger("ici")

F = TypeVar("F", bound=Callable[..., Any])

# numba's cache watches only the file of an entry point, and not the steps that it calls.
_SOURCES = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
SOURCE_DIGEST = hashlib.sha256(_SOURCES + numba.__version__.encode()).hexdigest()[:16]

# Compiled code never allocates, so it can do without reference counting (`_nrt`), which
# otherwise costs two atomic operations for every array in every call.
# `fastmath` changes no result: the only floating-point numbers are exact whole ones.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": True}


def step(function: F) -> F:
    """A piece of the kernel, inlined into its caller."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def entry_point(function: F) -> F:
    """A compiled function that Python calls. It releases the GIL."""
    function.__qualname__ += f"_{SOURCE_DIGEST}"  # which names its cache files
    try:
        return cast(F, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return cast(F, njit(nogil=True, **_OPTIONS)(function))


def _trailing_zeros(_context: Any, _mask: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.int64(types.int64), generate


lowest_bit: Callable[[int], int] = intrinsic(_trailing_zeros)


@step
def wide(value: int) -> int:
    """As a signed 64-bit number. numba wants one type in all of a tuple, a variable or a return."""
    return value + 0


class _Announcer(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _event: Any) -> None:
        if not self.said:
            log.info("compiling the simulation kernel; later runs load it from a cache")
        self.said = True

    def on_end(self, _event: Any) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    with event.install_listener("numba:compile", _Announcer()):
        yield
