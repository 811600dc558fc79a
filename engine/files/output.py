"""Writing: a file appears whole or not at all, and never in place of someone's work."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .findings import InputError

PathLike = str | os.PathLike[str]
_MARKER_WITHIN = 2**24


def refuse_existing(paths: Iterable[Path]) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path} already exists; choose another name, or remove it first")


def refuse_foreign(path: Path, marker: bytes, kind: str) -> None:
    """Allow an output to replace only an empty file or an earlier output of its kind."""
    require_writable(path)
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(_MARKER_WITHIN)
        if not start or marker in start:
            return
    if os.path.lexists(path):
        raise InputError(f"{path} exists and is not {kind} written by ici; choose another name")


def require_writable(path: Path) -> None:
    """Find out before any long work that the file could be written. Nothing is left behind."""
    try:
        with suppress(FileNotFoundError):
            os.lstat(path)  # for a name that is too long, or that leads through a file
        folder = next(it for it in path.absolute().parents if os.path.lexists(it))
        # Not by `tempfile`, which on Windows can go on trying for hours.
        probe = folder / f".{os.urandom(8).hex()}.part"
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot make the folder {path}: {cause}") from None


@contextmanager
def atomic(path: Path, *, replace: bool = True) -> Iterator[BinaryIO]:
    """Write beside `path` and move into place on success."""
    make_folder(path.parent)
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if not replace:
            path.touch(exist_ok=False)  # claims the name even against another process
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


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
