"""Saved portfolios: each user's workspaces, with prices and books kept once however many of them share those."""

import hashlib
import os
import sqlite3
import time
import zlib
from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

import platformdirs

from nts_core.common import check_type
from nts_core.errors import NTSError, name_some
from nts_core.market.prices import PriceData
from nts_core.workspace.storage.database import Database, StoreError
from nts_core.workspace.storage.summary import Summary
from nts_core.workspace.storage.workspace_file import dump_books, dump_choices, dump_data, load_parts
from nts_core.workspace.workspace import Workspace

FILE_NAME = "portfolios.sqlite"
MOST_NAMED, MOST_DRAFTS, DRAFT_DAYS = 200, 10, 90
"""A user's limits. A named portfolio beyond them is refused; a draft, which has no name, makes way."""
LONGEST_NAME = 60
_DEFAULT_MB = "2000"
_DAMAGED_ENTRY = "holds a damaged copy of this portfolio. Restore it from a backup, or delete it"
_DIGESTS: WeakKeyDictionary[PriceData, str] = WeakKeyDictionary()


class ConflictError(NTSError):
    """The entry has been changed or deleted since the revision that the caller saw."""


@dataclass(frozen=True)
class Entry:
    """A line of the list. ``name`` is empty for a draft, and ``saved_at`` is in seconds since 1970."""

    id: str
    name: str
    revision: int
    saved_at: float
    summary: Summary


class Store:
    """Every call names the ``owner``, and reaches nobody else's entries. Revision 0 stands for no entry."""

    def __init__(self, folder: Path, most_bytes: int = 10**9) -> None:
        self.database = Database(folder / FILE_NAME, most_bytes)

    def entries(self, owner: str) -> list[Entry]:
        """The one used last comes first."""
        rows = self.database.read(
            "SELECT id, name, revision, saved_at, summary FROM portfolios WHERE owner = ? ORDER BY used_at DESC", owner
        )
        try:
            return [Entry(id, name, revision, at, Summary.from_json(text)) for id, name, revision, at, text in rows]
        except (ValueError, TypeError):
            raise self.database.fault() from None

    def revision(self, owner: str, id: str) -> int:
        rows = self.database.read("SELECT revision FROM portfolios WHERE owner = ? AND id = ?", owner, id)
        return rows[0][0] if rows else 0

    def load(self, owner: str, id: str) -> tuple[Workspace, int]:
        """The workspace and its revision."""
        query = (
            "SELECT revision, choices, prices, books, (SELECT content FROM parts WHERE digest = prices), "
            "(SELECT content FROM parts WHERE digest = books) FROM portfolios WHERE owner = ? AND id = ?"
        )
        if not (rows := self.database.read(query, owner, id)):
            raise ConflictError("That portfolio has been deleted in another tab.")
        revision, choices, prices_digest, books_digest, prices, books = rows[0]
        try:
            if (_digest(prices), _digest(books)) != (prices_digest, books_digest):
                raise self.database.fault(_DAMAGED_ENTRY)
            workspace = load_parts(zlib.decompress(choices), prices, books.decode())
        except (zlib.error, TypeError):
            raise self.database.fault(_DAMAGED_ENTRY) from None
        _DIGESTS[workspace.data] = prices_digest
        return workspace, revision

    def load_revision(self, owner: str, entry: Entry) -> Workspace:
        """The workspace, provided that it is still the one that ``entry`` describes."""
        workspace, revision = self.load(owner, entry.id)
        if revision != entry.revision:
            raise ConflictError("That portfolio has just been changed in another tab. Look at it, and try again.")
        return workspace

    def save(
        self, owner: str, id: str, revision: int, workspace: Workspace, summary: Summary, used: bool = True
    ) -> int:
        """Replace ``revision`` of the entry, and return the new revision.

        Without ``used`` the entry keeps its place, so the next visit opens the same portfolio as it would have.
        """
        data, books, now = workspace.data, dump_books(workspace), time.time()
        prices = cache(partial(dump_data, data))
        if data not in _DIGESTS:
            _DIGESTS[data] = _digest(prices())
        parts: dict[str, Callable[[], bytes]] = {_DIGESTS[data]: prices, _text_digest(books): books.encode}
        choices = zlib.compress(dump_choices(workspace, books=False), 1)
        with self.database.transaction() as connection:
            old = _expect(connection, owner, id, revision)
            if workspace.name and not (old and old.name):
                _check_room(connection, owner)
            used_at = now
            if old:
                summary = summary.after(Summary.from_json(old.summary))
                used_at = now if used else old.used_at
            connection.execute(
                "REPLACE INTO portfolios VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (owner, id, workspace.name, revision + 1, now, used_at, *parts, summary.to_json(), choices),
            )
            if not old or list(parts) != [old.prices, old.books]:
                _tidy(connection, owner, now)  # first, so that new prices can take the old ones' room
                _put_parts(connection, parts)
        return revision + 1

    def mark_used(self, owner: str, id: str) -> None:
        with self.database.transaction() as connection:
            connection.execute("UPDATE portfolios SET used_at = ? WHERE owner = ? AND id = ?", (time.time(), owner, id))

    def delete(self, owner: str, id: str, revision: int) -> None:
        with self.database.transaction() as connection:
            _expect(connection, owner, id, revision)
            connection.execute("DELETE FROM portfolios WHERE owner = ? AND id = ?", (owner, id))
            _tidy(connection, owner, time.time())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@lru_cache(maxsize=16)
def _text_digest(text: str) -> str:
    return _digest(text.encode())


class _Row(NamedTuple):
    revision: int
    name: str
    used_at: float
    prices: str
    books: str
    summary: str


def _expect(connection: sqlite3.Connection, owner: str, id: str, revision: int) -> _Row | None:
    """The entry's row, provided that it is still at ``revision``."""
    query = f"SELECT {', '.join(_Row._fields)} FROM portfolios WHERE owner = ? AND id = ?"
    found = connection.execute(query, (owner, id)).fetchone()
    row = _Row(*found) if found else None
    if revision != (row.revision if row else 0):
        raise ConflictError(f"The portfolio has been {'changed' if row else 'deleted'} in another tab.")
    return row


def _put_parts(connection: sqlite3.Connection, parts: dict[str, Callable[[], bytes]]) -> None:
    """A damaged part is not shared with a sound portfolio, as it would be when a backup is restored."""
    for digest, content in parts.items():
        stored = connection.execute("SELECT content FROM parts WHERE digest = ?", (digest,)).fetchone()
        if not stored or _digest(stored[0]) != digest:
            connection.execute("REPLACE INTO parts VALUES (?, ?)", (digest, content()))


def _check_room(connection: sqlite3.Connection, owner: str) -> None:
    query = "SELECT count(*) FROM portfolios WHERE owner = ? AND name != ''"
    if connection.execute(query, (owner,)).fetchone()[0] >= MOST_NAMED:
        raise StoreError(f"You have {MOST_NAMED} named portfolios, which is the most. Delete one first.")


def _tidy(connection: sqlite3.Connection, owner: str, now: float) -> None:
    connection.execute("DELETE FROM portfolios WHERE name = '' AND used_at < ?", (now - DRAFT_DAYS * 86_400,))
    connection.execute(
        "DELETE FROM portfolios WHERE rowid IN "
        "(SELECT rowid FROM portfolios WHERE owner = ? AND name = '' ORDER BY used_at DESC LIMIT -1 OFFSET ?)",
        (owner, MOST_DRAFTS),
    )
    connection.execute(
        "DELETE FROM parts WHERE digest NOT IN (SELECT prices FROM portfolios UNION SELECT books FROM portfolios)"
    )


def free_name(name: str, mark: str, taken: Container[str]) -> str:
    """``name`` with ``mark`` in brackets, numbered if that is taken too."""
    ending, number = f" ({mark})", 1
    while (candidate := name[: LONGEST_NAME - len(ending)] + ending) in taken:
        number += 1
        ending = f" ({mark} {number})"
    return candidate


def saving_is_on() -> bool:
    """Anything in NTS_SAVE but a plain yes turns saving off, since a misspelt no must not write holdings to disk."""
    return os.environ.get("NTS_SAVE", "").strip().lower() in ("", "1", "on", "true", "yes")


def default_store() -> Store:
    """The store in NTS_DATA_DIR, or else in the user's data folder."""
    folder = os.environ.get("NTS_DATA_DIR") or platformdirs.user_data_dir("nts-dashboard", False)
    return _store_in(folder, os.environ.get("NTS_STORE_MB") or _DEFAULT_MB)


@lru_cache(maxsize=1)
def _store_in(folder: str, megabytes: str) -> Store:
    if not megabytes.isdecimal():
        raise StoreError(f"NTS_STORE_MB must be a whole number of megabytes, not {megabytes!r}.")
    return Store(Path(folder).expanduser(), int(megabytes) * 10**6)


def open_saved(name: str) -> Workspace:
    """Read a portfolio that the dashboard has saved on this machine.

    It looks among all the store's users, as anyone who can read the file could. The saved copy is not changed.

    Parameters
    ----------
    name : str
        The portfolio's name on the Saved portfolios page, or its id if several have that name.

    Returns
    -------
    Workspace
        The portfolio as it was last saved, with its prices.
    """
    check_type("name", name, str, "the name of a saved portfolio")
    store = default_store()
    rows = store.database.read("SELECT owner, id, name, saved_at FROM portfolios ORDER BY saved_at DESC")
    found = [row for row in rows if name and name in row[1:3]]
    if len(found) == 1:
        return store.load(*found[0][:2])[0]
    if found:
        ids = name_some(f"{id} (saved {time.strftime('%Y-%m-%d %H:%M', time.localtime(at))})" for _, id, _, at in found)
        raise NTSError(f"{len(found)} saved portfolios are named {name}. Give one's id instead: {ids}.")
    names = name_some(dict.fromkeys(row[2] for row in rows if row[2]), 20)
    remedy = f"Choose from: {names}." if names else "Name one on the Saved portfolios page first."
    raise NTSError(f"No portfolio named {name} is saved in {store.database.path}. {remedy}")
