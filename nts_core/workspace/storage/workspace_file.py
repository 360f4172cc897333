"""The workspace file: a zip of JSON and a plain array of prices. Nothing in it is ever executed."""

import io
import json
import os
import re
import secrets
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nts_core.common import check_choice, check_type
from nts_core.errors import NTSError
from nts_core.market.currencies import check_currency, currency_code, listing_currency, major
from nts_core.market.frequency import PERIOD_NAME
from nts_core.market.prices import MAX_ASSETS, MAX_DATES, PriceData, check_size, make_quotes
from nts_core.market.sources.yahoo import MIXED_CURRENCIES
from nts_core.messages import from_saved, to_saved, warning
from nts_core.version import __version__
from nts_core.workspace.storage.serialisation import field_values, rebuild, to_json
from nts_core.workspace.workspace import Workspace

FORMAT = 3
_KIND = "nts-dashboard workspace"
_DOCUMENT, _PRICES = "workspace.json", "prices.f64"
_MOST_BYTES = {_DOCUMENT: 50_000_000, _PRICES: 8 * (MAX_ASSETS + 1) * MAX_DATES}
_ALWAYS_SAVED = """settings eta zeta current working locked removed scenarios policy sectors return_source shrinkage
    views target_shares value cost quotes holdings_notes unmatched"""
_FAULTS = (zipfile.BadZipFile, zlib.error, ValueError, LookupError, TypeError, AttributeError, RuntimeError, EOFError)


class _Newer(NTSError):
    """The file is sound, but of a later format."""


def save_workspace(workspace: Workspace, path: str | os.PathLike[str] | None = None) -> bytes:
    """Save a workspace, with its prices bit for bit.

    Parameters
    ----------
    workspace
        What to save.
    path
        A file to write, usually named ``*.nts``. One that exists is replaced only once the new one is whole.

    Returns
    -------
    bytes
        The file's content.
    """
    check_type("workspace", workspace, Workspace, "a Workspace")
    check_type("path", path, str | os.PathLike | None, "a file's path")
    buffer, description = io.BytesIO(), to_json({"data": _description(workspace.data)})
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_DOCUMENT, _joined(dump_choices(workspace).decode(), description))
        archive.writestr(_PRICES, _prices(workspace.data))
    if path is not None:
        _write(Path(path), buffer.getvalue())
    return buffer.getvalue()


def _write(path: Path, content: bytes) -> None:
    draft = path.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        draft.write_bytes(content)
        if path.is_file():
            draft.chmod(path.stat().st_mode)
        draft.replace(path.resolve())
    except (OSError, ValueError) as error:
        with suppress(OSError, ValueError):
            draft.unlink()
        raise NTSError(f"Cannot write {path}: {getattr(error, 'strerror', error)}. Choose another place.") from None


def dump_choices(workspace: Workspace, books: bool = True) -> bytes:
    """All of a workspace but its prices, and perhaps its books, quickly enough to do on every edit."""
    document = {"kind": _KIND, "format": FORMAT, "version": __version__}
    document |= field_values(workspace, "data", "pricing", "book", "earlier_books")
    document["value"] = None  # the stated value gives it
    if workspace.valuation:
        # What follows from the book is worked out again on opening.
        document |= {"current": None, "holdings_notes": (), "unmatched": {}}
    try:
        text = to_json(document)
    except (TypeError, ValueError):
        raise NTSError("This workspace holds a value that is neither text nor a finite number. Correct it.") from None
    return (_joined(text, dump_books(workspace)) if books else text).encode()


def dump_books(workspace: Workspace) -> str:
    """The book and the earlier ones as JSON: the same object from one edit to the next."""
    books = {"book": workspace.book, "earlier_books": workspace.earlier_books}
    return workspace.pricing.kept("json", tuple(books.values()), lambda: to_json(books))


def dump_data(data: PriceData) -> bytes:
    """A line of JSON and then the array. The same prices give the same bytes."""
    return to_json(_description(data)).encode() + b"\n" + _prices(data)


def load_parts(choices: bytes, data: bytes, books: str | None = None) -> Workspace:
    """The workspace that `dump_choices`, `dump_data` and, if the books were kept apart, `dump_books` were given."""
    with _as_damage():
        description, _, prices = data.partition(b"\n")
        rest = {**json.loads(books or "{}"), "data": json.loads(description)}
        return _workspace(_checked(json.loads(choices)) | rest, prices)


def _joined(one: str, other: str) -> str:
    """Two JSON objects as one."""
    return f"{one[:-1]},{other[1:]}"


def _description(data: PriceData) -> dict[str, Any]:
    if not all(isinstance(name, str) for name in data.prices.columns):
        raise NTSError("Only prices whose tickers are text can be saved. Rename the columns.")
    return field_values(data, "prices") | {
        "notes": [to_saved(note) for note in data.notes],
        "warnings": [to_saved(note) for note in data.warnings],
        "tickers": data.prices.columns.tolist(),
        "dates": data.prices.index.strftime("%Y-%m-%d").tolist(),
        "quotes": {row.Index: row[1:] for row in data.quotes.itertuples()},
    }


def _prices(data: PriceData) -> bytes:
    return data.prices.to_numpy(dtype="<f8").tobytes(order="F")


def open_workspace(source: bytes | str | os.PathLike[str]) -> Workspace:
    """Read a workspace of this or any earlier format.

    Parameters
    ----------
    source
        A path, or the bytes of a file.

    Returns
    -------
    Workspace

    Examples
    --------
    >>> import nts_core as nts
    >>> open_workspace(save_workspace(nts.Workspace(nts.load_sample(), nts.Settings("SP500"), eta=0.01))).eta
    0.01
    """
    check_type("source", source, bytes | bytearray | str | os.PathLike, "a path or the bytes of a file")
    try:
        content = source if isinstance(source, bytes | bytearray) else Path(source).read_bytes()
    except (OSError, ValueError) as error:
        raise NTSError(f"Cannot read {source!s}: {getattr(error, 'strerror', error)}. Check the path.") from None
    with _as_damage(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        return _workspace(_checked(json.loads(_member(archive, _DOCUMENT))), _member(archive, _PRICES))


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except _Newer as error:
        raise NTSError(str(error)) from None
    except NTSError as error:
        raise NTSError(f"This workspace is damaged. {error}") from None
    except (*_FAULTS, OverflowError, OSError):
        raise NTSError("This file is damaged, or is not a workspace. Open another copy, or save it again.") from None


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    entry = archive.getinfo(name)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError
    if entry.file_size > _MOST_BYTES[name]:
        raise NTSError(f"Its {name} unpacks to more than any workspace holds. Open another copy.")
    with archive.open(name) as member:
        return member.read(entry.file_size + 1)


def _checked(document: dict[str, Any]) -> dict[str, Any]:
    if document["kind"] != _KIND or not document["format"] >= 1:
        raise ValueError
    if document["format"] > FORMAT:
        raise _Newer(
            f"This workspace is in format {document['format']}, from a newer nts-dashboard; this one reads up to "
            f"format {FORMAT}. Upgrade to open it."
        )
    if not document.keys() >= set(_ALWAYS_SAVED.split()):
        raise KeyError
    return document


def _workspace(document: dict[str, Any], prices: bytes) -> Workspace:
    if document["format"] == 1:
        _upgrade(document)
    if document["format"] <= 2:
        _give_codes(document["data"])
    saved = {name: value for name, value in document.items() if name not in ("kind", "format", "version", "data")}
    if "pricing" in saved:
        raise KeyError
    return rebuild(Workspace, saved, data=_data(document["data"], prices))


def _upgrade(document: dict[str, Any]) -> None:
    """Format 1 estimated and converted nothing, and keeps its figures by going on so."""
    document["model_chosen"] = True
    document["settings"] |= {"estimate": False, "convert": False}
    units = document["data"]["currencies"] = {}
    for name, (_, _, basis) in document["data"]["quotes"].items():
        if (found := re.fullmatch(r"last price on Yahoo Finance, (\w{3})", basis)) and currency_code(found[1]):
            # The history of a listing in pence was kept in pence, and its quote in pounds.
            usual = listing_currency(name)
            units[name] = usual if major(usual)[0] == found[1] else major(found[1])[0]


def _give_codes(data: dict[str, Any]) -> None:
    """Before format 3, only its words told this message from others."""
    for name in ("notes", "warnings"):
        data[name] = [
            to_saved(warning(text, MIXED_CURRENCIES))
            if isinstance(text, str) and text.startswith("The prices are in mixed currencies")
            else text
            for text in data.get(name, ())
        ]


def _data(saved: dict[str, Any], prices: bytes) -> PriceData:
    tickers, days, quotes = saved.pop("tickers"), saved.pop("dates"), saved.pop("quotes")
    if not all(isinstance(texts, list) and all(isinstance(text, str) for text in texts) for texts in (tickers, days)):
        raise TypeError
    check_size(len(tickers), len(days))
    check_choice("The frequency", saved["frequency"], tuple(PERIOD_NAME))
    dates = pd.to_datetime(days, format="%Y-%m-%d").rename("date")
    table = pd.DataFrame(np.frombuffer(prices, "<f8").reshape((len(dates), len(tickers)), order="F"), dates, tickers)
    quotes = make_quotes({name: (price, pd.Timestamp(day), basis + "") for name, (price, day, basis) in quotes.items()})
    messages = {name: tuple(map(from_saved, _listed(saved.pop(name, [])))) for name in ("notes", "warnings")}
    data: PriceData = rebuild(PriceData, saved, prices=table, quotes=quotes, **messages)
    ordered = dates.is_unique and dates.is_monotonic_increasing and not dates.hasnans
    finite = not np.isinf(table.to_numpy()).any() and np.isfinite(quotes["price"]).all()
    flagged = all(flag.dates and flag.ticker in table and (flag.factor or 1) > 0 for flag in data.flags)
    flagged &= all((action.split or 1) > 0 and (action.dividend < 1 or not action.split) for action in data.actions)
    if not (table.size and table.columns.is_unique and ordered and finite and flagged):
        raise ValueError
    for name, unit in data.currencies.items():
        check_currency(f"{name}'s currency", unit)
    return data


def _listed(saved: object) -> list[Any]:
    if not isinstance(saved, list):
        raise TypeError
    return saved
