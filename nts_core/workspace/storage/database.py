"""The SQLite file behind saved portfolios: its tables, its version, and its faults in plain words."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nts_core.errors import NTSError

VERSION = 1
_APPLICATION_ID = int.from_bytes(b"NTSd")
# A portfolio's prices and books are large and rarely change, so each is a part, kept once under its SHA-256.
_TABLES = (
    "CREATE TABLE parts (digest TEXT PRIMARY KEY, content BLOB NOT NULL)",
    """CREATE TABLE portfolios (
        owner TEXT NOT NULL, id TEXT NOT NULL, name TEXT NOT NULL, revision INTEGER NOT NULL,
        saved_at REAL NOT NULL, used_at REAL NOT NULL, prices TEXT NOT NULL REFERENCES parts,
        books TEXT NOT NULL REFERENCES parts, summary TEXT NOT NULL, choices BLOB NOT NULL,
        PRIMARY KEY (owner, id))""",
)
_DAMAGED = "is damaged, or is not ours. It has been left as it is: restore a backup, or move it aside to start afresh"
_UNWRITABLE = "cannot be opened or written. Check its folder's permissions, or name another in NTS_DATA_DIR"
_FAULTS = {
    sqlite3.SQLITE_FULL: "has no room left. Delete a portfolio, free some disk space, or raise NTS_STORE_MB",
    sqlite3.SQLITE_IOERR: "met a disk error. Check that the disk has room",
    sqlite3.SQLITE_BUSY: "is locked by another program. Close that, and try again",
    sqlite3.SQLITE_READONLY: _UNWRITABLE,
    sqlite3.SQLITE_CANTOPEN: _UNWRITABLE,
    sqlite3.SQLITE_PERM: _UNWRITABLE,
}
_PRIMARY_CODE = 0xFF


class StoreError(NTSError):
    """The saved portfolios cannot be read or written. Nothing in them has changed."""


class Database:
    """One connection, which threads take in turn. The file is made by the first write, and never replaced."""

    def __init__(self, path: Path, most_bytes: int) -> None:
        self.path, self.most_bytes = path, most_bytes
        self._lock = threading.Lock()
        self._connection: sqlite3.Connection | None = None
        self._inode = 0

    def read(self, query: str, *values: object) -> list[tuple]:
        with self._explained():
            connection = self._connect(create=False)
            return connection.execute(query, values).fetchall() if connection else []

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and on disk at the end in a form that outlives the process."""
        with self._explained():
            connection = self._connect(create=True)
            assert connection
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                yield connection

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def fault(self, what: str = _DAMAGED) -> StoreError:
        return StoreError(f"The store of saved portfolios, {self.path}, {what}.")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except sqlite3.Error as error:
                self.close()
                code = getattr(error, "sqlite_errorcode", 0) & _PRIMARY_CODE
                raise self.fault(_FAULTS.get(code, _DAMAGED)) from None
            except OSError as error:
                raise self.fault(f"{_UNWRITABLE} ({error.strerror})") from None

    def _connect(self, create: bool) -> sqlite3.Connection | None:
        found = self.path.exists()
        # Writes to a file that has been moved or deleted would succeed, and be lost.
        if self._connection and not (found and self.path.stat().st_ino == self._inode):
            self.close()
        if not found:
            if not create:
                return None
            self.path.parent.mkdir(0o700, parents=True, exist_ok=True)
            self.path.touch(0o600)
        if self._connection:
            self._check_version(self._connection)  # a newer release may be running beside this one
            return self._connection
        connection = sqlite3.connect(self.path, timeout=2, isolation_level=None, check_same_thread=False)
        try:
            self._prepare(connection)
        except BaseException:
            connection.close()
            raise
        self._connection, self._inode = connection, self.path.stat().st_ino
        return connection

    def _prepare(self, connection: sqlite3.Connection) -> None:
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            if not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
                for statement in _TABLES:
                    connection.execute(statement)
                connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {VERSION}")
        if _pragma(connection, "application_id") != _APPLICATION_ID:
            raise self.fault()
        self._check_version(connection)
        if _pragma(connection, "quick_check(portfolios)") != "ok":
            raise self.fault()
        # With a write-ahead log a commit need not wait for the disk, yet survives the process being killed.
        for setting in ("journal_mode = WAL", "synchronous = NORMAL", "journal_size_limit = 8000000"):
            _pragma(connection, setting)
        _pragma(connection, "secure_delete = ON")
        _pragma(connection, f"max_page_count = {max(self.most_bytes // int(_pragma(connection, 'page_size')), 1)}")

    def _check_version(self, connection: sqlite3.Connection) -> None:
        if (version := int(_pragma(connection, "user_version"))) > VERSION:
            raise self.fault(
                f"is of version {version}, from a newer nts-dashboard; this one reads up to {VERSION}. It has been "
                "left as it is: upgrade to use it"
            )


def _pragma(connection: sqlite3.Connection, text: str) -> int | str:
    rows = connection.execute(f"PRAGMA {text}").fetchall()
    return rows[0][0] if rows else ""
