"""How the kernel is compiled, and kept compiled between runs."""

import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import njit
from numba.core import event
from numba.core.caching import FunctionCache

from ..files.findings import InputError

log = logging.getLogger("ici")

F = TypeVar("F", bound=Callable[..., Any])

# numba's cache watches only the file of an entry point, and not the steps that it calls.
_SOURCES = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
SOURCE_DIGEST = hashlib.sha256(_SOURCES + numba.__version__.encode()).hexdigest()[:16]

# Compiled code never allocates, so it can do without reference counting (`_nrt`), which
# otherwise costs two atomic operations for every array in every call.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}


class _Cache(FunctionCache):  # type: ignore[misc]
    """Whatever goes wrong with the cache costs a compilation, and never the run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._pattern = f"*.{function.__name__}_{SOURCE_DIGEST}-*"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first load all that it can compile, which is a quarter of a short run.
        try:
            return self._load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            self._discard()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            self._discard()  # the index is written first, and would point at a wrong file
            _warn_uncached(f"{self.cache_path}: {getattr(error, 'strerror', None) or error}")

    def _discard(self) -> None:
        with suppress(OSError):
            for file in Path(self.cache_path).glob(self._pattern):
                file.unlink()


@cache  # once, and not for each entry point
def _warn_uncached(cause: str) -> None:
    log.warning(f"the compiled kernel could not be kept in {cause}; see NUMBA_CACHE_DIR")


def entry_point(function: F) -> F:
    """A compiled function that Python calls. It releases the GIL."""
    function.__qualname__ += f"_{SOURCE_DIGEST}"  # which names its cache files
    compiled = njit(nogil=True, **OPTIONS)(function)
    with suppress(RuntimeError):  # neither the install folder nor the user's cache can be written
        compiled._cache = _Cache(function)
    return cast(F, compiled)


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
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but the kernel runs only compiled: it relies on machine "
            "integers and instructions. Unset it; `--trace` shows every slot"
        )
    with event.install_listener("numba:compile", _Announcer()):
        yield
