"""The workspace file: a zip of JSON and a plain array of prices. Nothing in it is ever executed."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, fields
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nts_core.common import check_choice
from nts_core.data.frequency import PERIOD_NAME
from nts_core.data.prices import MAX_ASSETS, MAX_DATES, Flag, PriceData, check_size, make_quotes
from nts_core.errors import NTSError
from nts_core.portfolio.limits import GroupLimit
from nts_core.version import __version__
from nts_core.workspace.policy import Policy
from nts_core.workspace.settings import Settings
from nts_core.workspace.state import Workspace

FORMAT = 2
_KIND = "nts-dashboard workspace"
_DOCUMENT, _PRICES = "workspace.json", "prices.f64"
_MOST_BYTES = {_DOCUMENT: 50_000_000, _PRICES: 8 * (MAX_ASSETS + 1) * MAX_DATES}


def save_workspace(workspace: Workspace, path: str | os.PathLike[str] | None = None) -> bytes:
    """The file's bytes, also written to ``path`` if given. Prices are kept bit for bit."""
    data = workspace.data
    document = {field.name: getattr(workspace, field.name) for field in fields(workspace)}
    document |= {"kind": _KIND, "format": FORMAT, "version": __version__}
    document["data"] = {field.name: getattr(data, field.name) for field in fields(data) if field.name != "prices"} | {
        "tickers": data.prices.columns.tolist(),
        "dates": data.prices.index.strftime("%Y-%m-%d").tolist(),
        "quotes": {row.Index: row[1:] for row in data.quotes.itertuples()},
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_DOCUMENT, json.dumps(document, default=_plain, allow_nan=False, indent=1))
        archive.writestr(_PRICES, data.prices.to_numpy(dtype="<f8").tobytes(order="F"))
    if path is not None:
        try:
            Path(path).write_bytes(buffer.getvalue())
        except OSError as error:
            raise NTSError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    return buffer.getvalue()


def _plain(value: Any) -> object:
    if isinstance(value, pd.Series | Mapping):
        return dict(value.items())
    if isinstance(value, date):
        return value.isoformat()
    return value.item() if isinstance(value, np.generic) else asdict(value)


def open_workspace(source: bytes | str | os.PathLike[str]) -> Workspace:
    """Read a workspace from a path, or from the bytes of one."""
    try:
        content = source if isinstance(source, bytes) else Path(source).read_bytes()
    except OSError as error:
        raise NTSError(f"Cannot read {source!s}: {error.strerror}. Check the path.") from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            document = json.loads(_member(archive, _DOCUMENT))
            if document["kind"] != _KIND or not document["format"] >= 1:
                raise ValueError
            if document["format"] <= FORMAT:
                return _workspace(document, _member(archive, _PRICES))
    except NTSError as error:
        raise NTSError(f"This workspace is damaged. {error}") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RuntimeError,
        EOFError,
        OverflowError,
    ):
        raise NTSError("This file is damaged, or is not a workspace. Open another copy, or save it again.") from None
    raise NTSError(
        f"This workspace is in format {document['format']}, from a newer nts-dashboard; this one reads up to "
        f"format {FORMAT}. Upgrade to open it."
    )


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    if (size := archive.getinfo(name).file_size) > _MOST_BYTES[name]:
        raise NTSError(f"Its {name} unpacks to more than any workspace holds. Open another copy.")
    with archive.open(name) as member:
        return member.read(size + 1)


def _workspace(document: dict[str, Any], prices: bytes) -> Workspace:
    settings, policy = document["settings"], document["policy"]
    settings |= {key: settings[key] and date.fromisoformat(settings[key]) for key in ("start", "end")}
    settings |= {key: _texts(settings[key]) for key in ("left_out", "remedies", "accepted")}
    policy |= {key: {name: tuple(pair) for name, pair in policy[key].items()} for key in ("bounds", "sector_bounds")}
    policy["groups"] = tuple(GroupLimit(**group | {"members": _texts(group["members"])}) for group in policy["groups"])
    if document["format"] == 1:
        document |= {"name": "", "model_chosen": True, "relative": False, "risk_limit": None}
        document |= {"cash_rate": 0.0, "short_cost": 0.0}
    given = {field.name: document[field.name] for field in fields(Workspace)}
    given |= {key: None if given[key] is None else _weights(given[key]) for key in ("current", "working")}
    given |= {key: _texts(given[key]) for key in ("locked", "removed", "holdings_notes")}
    given |= {key: _weights(given[key]).to_dict() for key in ("views", "target_shares", "quotes")}
    given |= {
        "data": _data(document["data"], prices),
        "settings": Settings(**settings),
        "policy": Policy(**policy),
        "scenarios": {name: _weights(weights) for name, weights in given["scenarios"].items()},
        "sectors": dict(zip(given["sectors"], _texts(list(given["sectors"].values())), strict=True)),
        "unmatched": {name: None if share is None else float(share) for name, share in given["unmatched"].items()},
    }
    return Workspace(**given)


def _data(saved: dict[str, Any], prices: bytes) -> PriceData:
    tickers, dates = (
        pd.Index(_texts(saved["tickers"])),
        pd.to_datetime(saved["dates"], format="%Y-%m-%d").rename("date"),
    )
    check_size(len(tickers), len(dates))
    check_choice("The frequency", saved["frequency"], tuple(PERIOD_NAME))
    check_choice("The kind of source", saved["kind"], ("sample", "yahoo", "file"))
    values = np.frombuffer(prices, "<f8").reshape((len(dates), len(tickers)), order="F")
    if not (tickers.is_unique and dates.is_unique and dates.is_monotonic_increasing and values.size):
        raise ValueError
    return PriceData(
        pd.DataFrame(values, dates, tickers),
        str(saved["source"]),
        saved["kind"],
        saved["frequency"],
        _texts(saved["notes"]),
        tuple(Flag(**flag | {"dates": tuple(map(pd.Timestamp, flag["dates"]))}) for flag in saved["flags"]),
        make_quotes({name: (price, pd.Timestamp(day), basis) for name, (price, day, basis) in saved["quotes"].items()}),
        saved["fetched_at"] and datetime.fromisoformat(saved["fetched_at"]),
        dict(saved["failures"]),
        _texts(saved["warnings"]),
        dict(saved.get("currencies", {})),
    )


def _weights(saved: dict[str, float]) -> pd.Series:
    series = pd.Series({name: float(value) for name, value in saved.items()}, dtype=float)
    if not np.isfinite(series).all():
        raise ValueError
    return series


def _texts(saved: list[str]) -> tuple[str, ...]:
    if not isinstance(saved, list) or not all(isinstance(text, str) for text in saved):
        raise TypeError
    return tuple(saved)
