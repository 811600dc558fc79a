"""A sweep's memory: one SQLite file, so that a kill at any moment loses and doubles nothing."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ...files.documents import FORMAT_VERSION, check_version
from ...files.findings import InputError, Place
from ...files.spelling import option

FILE_NAME = "sweep.sqlite"


class Ledger:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def record(self, row: Mapping[str, Any]) -> None:
        entry = (row["run"], row["status"] == "failed", json.dumps(row))
        self._connection.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)", entry)

    def succeeded(self) -> set[int]:
        return {run for (run,) in self._connection.execute("SELECT run FROM runs WHERE NOT failed")}

    def rows(self, *, only_failed: bool = False) -> Iterator[dict[str, Any]]:
        query = "SELECT row FROM runs WHERE failed >= ? ORDER BY run"
        return (json.loads(row) for (row,) in self._connection.execute(query, (only_failed,)))


@contextmanager
def open_ledger(folder: Path, identity: Mapping[str, Any]) -> Iterator[Ledger]:
    """Lock the folder's ledger, and refuse one that belongs to another study."""
    path = folder / FILE_NAME
    try:
        with closing(sqlite3.connect(path, timeout=1, isolation_level=None)) as connection:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = NORMAL")
            connection.execute("BEGIN EXCLUSIVE")
            _claim(connection, path, identity)
            connection.execute("COMMIT")
            yield Ledger(connection)
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise InputError(f"another sweep is running in {folder}") from None
        raise InputError(f"cannot use {path}: {error}") from None


def _claim(connection: sqlite3.Connection, path: Path, identity: Mapping[str, Any]) -> None:
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    check_version(version, Place(str(path)))
    if not version:
        connection.execute("CREATE TABLE study (identity TEXT)")
        connection.execute("CREATE TABLE runs (run INTEGER PRIMARY KEY, failed INTEGER, row TEXT)")
        connection.execute("INSERT INTO study VALUES (?)", (json.dumps(identity),))
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        return
    saved = json.loads(connection.execute("SELECT identity FROM study").fetchone()[0])
    if changed := [axis for axis in {**saved, **identity} if saved.get(axis) != identity.get(axis)]:
        raise InputError(
            f"{path.parent} holds results from before a change of {' and '.join(changed)}; "
            f"they are left as they are, so give this study another {option('out')}"
        )
