"""Writing: a file appears whole or not at all, and never in place of someone's work."""

import csv
import io
import os
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .findings import InputError

PathLike = str | os.PathLike[str]
_ENDINGS = [it for it in signal.Signals if it.name in ("SIGTERM", "SIGHUP")]
_drafts: set[Path] = set()


def refuse_existing(paths: Iterable[Path]) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path} already exists; choose another name, or remove it first")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """The system's own error may name a temporary file, or none."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def require_writable(path: Path) -> None:
    """Find out before any long work that the file could be written. Nothing is left behind."""
    with writing(path):
        with suppress(FileNotFoundError):
            os.lstat(path)  # for a name that is too long, or that leads through a file
        folder = next(it for it in path.absolute().parents if os.path.lexists(it))
        # Not by `tempfile`, which on Windows can go on trying for hours.
        probe = folder / f".{os.urandom(8).hex()}.part"
        probe.touch(exist_ok=False)
        probe.unlink()
        try:
            if path.is_file() and os.access(path, os.W_OK):
                path.open("r+b").close()
        except PermissionError:  # Windows lets nobody replace a file that Excel has open
            raise InputError(f"another program has {path} open; close it there") from None


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot make the folder {path}: {cause}") from None


def _end_without_drafts(ending: int, _frame: object) -> None:
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()
    signal.signal(ending, signal.SIG_DFL)
    signal.raise_signal(ending)


@contextmanager
def _temporary(draft: Path) -> Iterator[None]:
    """Removed at the end, also by a signal that would end the process without unwinding."""
    may_handle = threading.current_thread() is threading.main_thread()
    unhandled = [it for it in _ENDINGS if may_handle and signal.getsignal(it) == signal.SIG_DFL]
    _drafts.add(draft)
    try:
        for ending in unhandled:
            signal.signal(ending, _end_without_drafts)
        yield
    finally:
        if os.path.lexists(draft):
            draft.unlink()
        _drafts.remove(draft)
        for ending in unhandled:
            signal.signal(ending, signal.SIG_DFL)


@contextmanager
def atomic(path: Path, *, replace: bool = True) -> Iterator[BinaryIO]:
    """Write beside `path` and move into place on success."""
    make_folder(path.parent)
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.part")
    with writing(path), _temporary(draft):
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if not replace:
            path.touch(exist_ok=False)  # claims the name even against another process
        draft.replace(path)


def write_file(path: Path, content: bytes) -> None:
    with atomic(path) as file:
        file.write(content)


def create_files(contents: Mapping[Path, bytes]) -> None:
    """Create all of these files or none, and replace nothing."""
    refuse_existing(contents)
    created = []
    try:
        for path, content in contents.items():
            with atomic(path, replace=False) as file:
                file.write(content)
            created.append(path)
    except BaseException:
        for path in created:
            path.unlink()
        raise


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """CSV in which no text can be taken for a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _inert(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value
