"""A sweep's record: one SQLite file, so that a kill at any moment loses and doubles nothing.

`results` has every run that was ever made, by its key. `present` lists those of the last study.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...files.documents import check_version
from ...files.findings import InputError, Place
from .result_rows import ResultRow
from .study import Grid, Listed, Study, asked, chosen, listing

FILE_NAME = "sweep.sqlite"
LEDGER_VERSION = 2
_TABLES = (
    "results (key TEXT PRIMARY KEY, failed INTEGER, row TEXT)",
    "present (run INTEGER PRIMARY KEY, setting INTEGER, key TEXT, labels TEXT)",
    "asked (name TEXT)",
)


class Ledger:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._sql = connection

    def adopt(self, identity: Grid, listed: Iterable[Listed]) -> None:
        """Make this the present study. What earlier ones ran stays in `results`."""
        for table in ("present", "asked"):
            self._sql.execute(f"DELETE FROM {table}")
        self._sql.executemany("INSERT INTO present VALUES (?, ?, ?, ?)", listed)
        self._sql.executemany("INSERT INTO asked VALUES (?)", zip(asked(identity)))

    def record(self, row: ResultRow) -> None:
        query = "INSERT OR REPLACE INTO results SELECT key, ?, ? FROM present WHERE run = ?"
        self._sql.execute(query, (row["status"] == "failed", json.dumps(row), row["run"]))

    def missing(self) -> dict[int, int]:
        """The runs to make, each with how many of the study's runs are that same one."""
        lacking = "key NOT IN (SELECT key FROM results WHERE NOT failed)"
        query = f"SELECT min(run), count(*) FROM present WHERE {lacking} GROUP BY key ORDER BY 1"
        return dict(self._sql.execute(query))

    def set_aside(self) -> int:
        query = "SELECT count(*) FROM results WHERE key NOT IN (SELECT key FROM present)"
        return int(self._sql.execute(query).fetchone()[0])

    def asked(self) -> list[str]:
        return [name for (name,) in self._sql.execute("SELECT name FROM asked")]

    def rows(self) -> Iterator[ResultRow]:
        """Those of the present study, numbered and named as it has them."""
        query = (
            "SELECT run, setting, labels, row FROM present JOIN results USING (key) ORDER BY run"
        )
        for run, setting, labels, text in self._sql.execute(query):
            row, named = json.loads(text), json.loads(labels)
            renamed = named if named["table"] != row["table"] else {}
            yield row | renamed | {"run": run, "setting": setting}


@contextmanager
def _connected(folder: Path, address: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(address, timeout=1, isolation_level=None, uri=True)) as sql:
            yield sql
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise InputError(f"another sweep is running in {folder}") from None
        raise InputError(f"cannot use {folder / FILE_NAME}: {error}") from None


@contextmanager
def open_ledger(folder: Path, study: Study) -> Iterator[Ledger]:
    """Lock the folder's ledger, bring it up to date, and make `study` the present one."""
    with _connected(folder, (folder / FILE_NAME).absolute().as_uri()) as sql:
        sql.execute("PRAGMA locking_mode = EXCLUSIVE")
        sql.execute("PRAGMA journal_mode = WAL")
        sql.execute("PRAGMA synchronous = NORMAL")
        sql.execute("BEGIN EXCLUSIVE")
        ledger, identity = _up_to_date(sql, folder), study.identity()
        ledger.adopt(identity, listing(identity, study.labels))
        sql.execute("COMMIT")
        yield ledger


@contextmanager
def read_ledger(folder: Path) -> Iterator[Ledger]:
    """A copy in memory, so that looking at a folder never changes it."""
    path = folder / FILE_NAME
    if not path.is_file():
        inside = folder.is_file() and (folder.parent / FILE_NAME).is_file()
        cause = f"name {folder.parent}" if inside else f"it has no {FILE_NAME}"
        raise InputError(f"{folder} is not a sweep's folder: {cause}")
    # With no log beside it, nothing is writing, and the folder may well be read-only.
    mode = "" if path.with_name(f"{FILE_NAME}-wal").exists() else "?immutable=1"
    with _connected(folder, ":memory:") as copy:
        with _connected(folder, path.absolute().as_uri() + mode) as sql:
            sql.execute("PRAGMA user_version")  # fails at once if locked, where a backup would wait
            sql.backup(copy)
        yield _up_to_date(copy, folder)


def _up_to_date(sql: sqlite3.Connection, folder: Path) -> Ledger:
    (version,) = sql.execute("PRAGMA user_version").fetchone()
    check_version(version, Place(str(folder / FILE_NAME)), LEDGER_VERSION)
    ledger = Ledger(sql)
    if version < LEDGER_VERSION:
        for table in _TABLES:
            sql.execute(f"CREATE TABLE {table}")
        if version == 1:
            _migrate(sql, ledger)
        sql.execute(f"PRAGMA user_version = {LEDGER_VERSION}")
    return ledger


def _migrate(sql: sqlite3.Connection, ledger: Ledger) -> None:
    """Format 1 kept one study's axes, and its rows by number. Those tables stay as they were."""
    identity = json.loads(sql.execute("SELECT identity FROM study").fetchone()[0])
    ledger.adopt(
        identity, listing(identity, lambda run: {"table": chosen(identity, run)["table"][0]})
    )
    sql.execute(
        "INSERT OR REPLACE INTO results "
        "SELECT key, failed, row FROM runs JOIN present USING (run) ORDER BY failed DESC"
    )
