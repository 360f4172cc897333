"""A bounded disk cache of downloads. Each file is one whole download of one symbol, so none is ever spliced."""

import hashlib
import json
import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import platformdirs

MAX_CACHE_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class History:
    """One download. ``start`` and ``end`` are the dates asked for; ``quote`` is the latest traded price and its date.

    ``open_day`` is the date of a bar that was left out because its session had not ended, and ``empty_day`` that of
    a last bar that came back without a price. ``prices`` are in ``unit``, which may be a subunit of ``currency``, the
    quote's. Files from earlier versions have no ``unit``.
    """

    symbol: str
    start: date
    end: date
    fetched_at: datetime
    prices: pd.Series
    currency: str
    quote: tuple[float, date] | None
    open_day: date | None
    empty_day: date | None = None
    unit: str | None = None

    def covers(self, start: date, end: date) -> bool:
        return self.start <= start and end <= self.end

    def between(self, start: date, end: date) -> pd.Series:
        return self.prices.loc[pd.Timestamp(start) : pd.Timestamp(end)]


class PriceCache:
    """Safe across threads and processes: a file appears by atomic rename, and a vanished or damaged one is a miss."""

    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        root = folder or os.environ.get("NTS_CACHE_DIR") or platformdirs.user_cache_dir("nts-dashboard", False)
        # Pruning deletes files, so it gets a folder that nothing else uses.
        self.folder = Path(root).expanduser() / "yahoo-prices-v1"

    def read(self, symbol: str, start: date, end: date) -> History | None:
        """The newest download that covers the dates or, failing that, the one with the most prices in them."""
        found = [(history, path) for path in self._paths(symbol) if (history := _load(path, symbol))]
        found = [(history, path) for history, path in found if len(history.between(start, end))]
        if not found:
            return None

        def merit(history: History) -> tuple[float, datetime]:
            return np.inf if history.covers(start, end) else len(history.between(start, end)), history.fetched_at

        history, path = max(found, key=lambda pair: merit(pair[0]))
        with suppress(OSError):
            os.utime(path)
        return history

    def write(self, history: History) -> None:
        """Store a download, and drop older ones that it contains. Raises OSError if the folder is not writable."""
        shard = self._shard(history.symbol)
        shard.mkdir(parents=True, exist_ok=True)
        start, end = history.start.isoformat(), history.end.isoformat()
        target = shard / f"{_stem(history.symbol)}_{start}_{end}.json"
        handle, draft = tempfile.mkstemp(dir=shard, suffix=".tmp")
        try:
            with os.fdopen(handle, "w", encoding="utf-8") as file:
                file.write(_dump(history))
            os.replace(draft, target)
        finally:
            Path(draft).unlink(missing_ok=True)
        for path in self._paths(history.symbol):
            _, first, last = path.stem.split("_", 2)
            if path != target and start <= first and last <= end:
                with suppress(OSError):
                    path.unlink()

    def prune(self) -> None:
        """Delete the least recently used files beyond the size limit."""
        files = []
        for path in self.folder.glob("*/*"):
            with suppress(OSError):
                status = path.stat()
                files.append((status.st_mtime_ns, status.st_size, path))
        total = 0
        for _, size, path in sorted(files, reverse=True):
            total += size
            if total > MAX_CACHE_BYTES:
                with suppress(OSError):
                    path.unlink()

    def _shard(self, symbol: str) -> Path:
        # Subfolders keep a look-up from listing the whole cache.
        return self.folder / _stem(symbol)[:2]

    def _paths(self, symbol: str) -> list[Path]:
        with suppress(OSError):
            return list(self._shard(symbol).glob(f"{_stem(symbol)}_*_*.json"))
        return []


def _stem(symbol: str) -> str:
    # Symbols such as CON.DE are not legal file names on Windows.
    return hashlib.sha256(symbol.encode()).hexdigest()[:20]


def _dump(history: History) -> str:
    record = {
        **vars(history),
        "prices": history.prices.tolist(),
        "days": history.prices.index.to_numpy().astype("datetime64[D]").astype(int).tolist(),
    }
    return json.dumps(record, default=str, separators=(",", ":"))


def _load(path: Path, symbol: str) -> History | None:
    try:
        record = json.loads(path.read_bytes())
        days = pd.DatetimeIndex(np.array(record["days"], dtype="datetime64[D]"))
        quote, open_day, empty_day = record["quote"], record["open_day"], record.get("empty_day")
        return History(
            symbol=symbol,
            start=date.fromisoformat(record["start"]),
            end=date.fromisoformat(record["end"]),
            fetched_at=datetime.fromisoformat(record["fetched_at"]),
            prices=pd.Series(record["prices"], days, dtype=float).sort_index(),
            currency=str(record["currency"]),
            quote=(float(quote[0]), date.fromisoformat(quote[1])) if quote else None,
            open_day=date.fromisoformat(open_day) if open_day else None,
            empty_day=date.fromisoformat(empty_day) if empty_day else None,
            unit=str(record["unit"]) if "unit" in record else None,
        )
    except (OSError, ValueError, LookupError, TypeError):
        return None
