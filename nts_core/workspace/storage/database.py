"""The SQLite file behind saved portfolios: its tables, its version, and its faults in plain words."""

import os
import sqlite3
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from nts_core.errors import NTSError

VERSION = 2
"""Version 1 has the same tables, and fewer figures in a summary. The first write raises it."""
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
_LEFT = (
    "It has been left as it is. Move it aside, with any files beside it that end in -wal and -shm; then restore a "
    "backup, or start afresh"
)
_DAMAGED = f"is damaged, or is not ours. {_LEFT}"
_EMPTY = f"is damaged: the file is empty. {_LEFT}"
_DAMAGED_LOG = f"has a damaged log, the file that ends in -wal, which may hold the latest work. {_LEFT}"
_ORPHANED_LOG = (
    "is missing, but its log is still there, in a file that ends in -wal, and may hold saved work. Put the store "
    "back, or move the log to wherever the store has gone"
)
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
# The first bytes of a database and of its log, from SQLite's "Database File Format".
_FILE_MAGIC = b"SQLite format 3\0"
_LOG_MAGIC = b"\x37\x7f\x06"
# One for all stores: closing any handle on a file drops every lock that the process has on it.
_LOCK = threading.Lock()


class StoreError(NTSError):
    """The saved portfolios cannot be read or written. Nothing in them has changed."""


class Database:
    """The file is made by the first write, and is opened for writing only once it is known to be sound.

    Each use has a connection of its own, whose closing checkpoints the log into the file and removes it. So between
    uses the one file holds everything, and can be copied, moved or replaced.
    """

    def __init__(self, path: Path, most_bytes: int) -> None:
        self.path = path
        self.most_bytes = most_bytes
        self._log = path.with_name(f"{path.name}-wal")
        self._known_sound: object = None

    def read(self, query: str, *values: object) -> list[tuple]:
        with self._explained():
            if not self._exists():
                return []
            with self._connection() as connection:
                return connection.execute(query, values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and in the file at the end."""
        with self._explained():
            if not self._exists():
                self._create()
            with self._connection() as connection:
                self._prepare_to_write(connection)
                with connection:
                    connection.execute("BEGIN IMMEDIATE")
                    yield connection
                    if int(_pragma(connection, "user_version")) < VERSION:
                        _pragma(connection, f"user_version = {VERSION}")
                # Closing does not checkpoint while another program has the file open. If this fails, the log has it.
                with suppress(sqlite3.Error):
                    _pragma(connection, "wal_checkpoint(PASSIVE)")

    def close(self) -> None:
        """The next use checks the whole file again."""
        self._known_sound = None

    def fault(self, what: str = _DAMAGED) -> StoreError:
        return StoreError(f"The store of saved portfolios, {self.path}, {what}.")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        with _LOCK:
            try:
                yield
            except sqlite3.Error as error:
                self.close()
                code = getattr(error, "sqlite_errorcode", 0) & _PRIMARY_CODE
                raise self.fault(_FAULTS.get(code, _DAMAGED)) from None
            except OSError as error:
                raise self.fault(f"{_UNWRITABLE} ({error.strerror})") from None

    def _exists(self) -> bool:
        if self.path.exists():
            return True
        if _first_bytes(self._log):  # SQLite would delete it on making a new file
            raise self.fault(_ORPHANED_LOG)
        return False

    def _create(self) -> None:
        """The file appears whole, so an empty one is always a damaged one."""
        self.path.parent.mkdir(0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self.path.parent, prefix=".new-") as folder:
            draft = Path(folder, self.path.name)
            draft.touch(0o600)
            with closing(sqlite3.connect(draft, isolation_level=None)) as connection:
                connection.execute("BEGIN")
                for statement in _TABLES:
                    connection.execute(statement)
                _pragma(connection, f"application_id = {_APPLICATION_ID}")
                _pragma(connection, f"user_version = {VERSION}")
                connection.execute("COMMIT")
            try:
                os.link(draft, self.path)  # unlike a rename, it cannot replace what another process has just made
            except OSError:
                if not self.path.exists():  # a file system without links
                    draft.rename(self.path)

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        self._check_first_bytes()
        if self._state() != self._known_sound:
            self._check_soundness()
        try:
            with self._opened("mode=rw") as connection:
                self._check_version(connection)
                yield connection
        finally:
            self._known_sound = self._state()

    def _opened(self, mode: str) -> closing[sqlite3.Connection]:
        address = f"{self.path.absolute().as_uri()}?{mode}"
        return closing(sqlite3.connect(address, timeout=2, isolation_level=None, uri=True))

    def _state(self) -> list[tuple[int, int, int]]:
        """It changes when another program writes to the file or its log, or replaces them."""
        state = []
        for path in (self.path, self._log):
            with suppress(FileNotFoundError):
                status = path.stat()
                state.append((status.st_ino, status.st_size, status.st_mtime_ns))
        return state

    def _check_first_bytes(self) -> None:
        """Even a read-only connection deletes the log of an empty file, and any passes over a log it cannot read."""
        start = _first_bytes(self.path)
        if start != _FILE_MAGIC:
            raise self.fault(_DAMAGED if start else _EMPTY)
        log = _first_bytes(self._log)
        if log and not log.startswith(_LOG_MAGIC):
            raise self.fault(_DAMAGED_LOG)

    def _check_soundness(self) -> None:
        before = self._state()
        try:
            # An immutable connection leaves no files behind, but sees no log and takes no lock.
            self._inspect("mode=ro" if _first_bytes(self._log) else "immutable=1")
        except (sqlite3.Error, StoreError):
            if self._state() == before:
                raise
            self._inspect("mode=ro")  # another process was writing

    def _inspect(self, mode: str) -> None:
        with self._opened(mode) as connection:
            if _pragma(connection, "application_id") != _APPLICATION_ID:
                raise self.fault()
            self._check_version(connection)
            if _pragma(connection, "integrity_check(1)") != "ok":
                raise self.fault()
            connection.execute("SELECT 1 FROM portfolios, parts LIMIT 0")

    def _prepare_to_write(self, connection: sqlite3.Connection) -> None:
        most_pages = max(self.most_bytes // int(_pragma(connection, "page_size")), 1)
        settings = (
            "journal_mode = WAL",
            "synchronous = NORMAL",
            "secure_delete = ON",
            f"max_page_count = {most_pages}",
        )
        for setting in settings:
            _pragma(connection, setting)

    def _check_version(self, connection: sqlite3.Connection) -> None:
        if (version := int(_pragma(connection, "user_version"))) > VERSION:
            raise self.fault(
                f"is of version {version}, from a newer nts-dashboard; this one reads up to {VERSION}. It has been "
                "left as it is: upgrade to use it"
            )


def _first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(len(_FILE_MAGIC))
    except FileNotFoundError:
        return b""


def _pragma(connection: sqlite3.Connection, text: str) -> int | str:
    rows = connection.execute(f"PRAGMA {text}").fetchall()
    return rows[0][0] if rows else ""
