"""An option's name in a message: `rates` for a Python caller, `--rates` on the command line."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_as_flags = ContextVar("as_flags", default=False)
_FLAGS = {"policy_file": "--policy", "source": "--from"}


def option(name: str) -> str:
    return _FLAGS.get(name, "--" + name.replace("_", "-")) if _as_flags.get() else name


@contextmanager
def spelled(*, as_flags: bool) -> Iterator[None]:
    token = _as_flags.set(as_flags)
    try:
        yield
    finally:
        _as_flags.reset(token)
