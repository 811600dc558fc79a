"""The files that come with ici, and the `bundled:` names that stand for them."""

import os
from pathlib import Path

from ... import tables
from .output import PathLike

BUNDLED = Path(tables.__file__).parent
_BUNDLED_MARK = "bundled:"


def display(path: Path) -> str:
    """A file's name in results, the same wherever ici is installed."""
    return (
        _BUNDLED_MARK + path.relative_to(BUNDLED).as_posix()
        if path.is_relative_to(BUNDLED)
        else str(path)
    )


def locate(file: PathLike) -> Path:
    """The reverse of `display`, so that a name in a result can be given back."""
    text = os.fspath(file)
    return (
        BUNDLED / text.removeprefix(_BUNDLED_MARK) if text.startswith(_BUNDLED_MARK) else Path(text)
    )
