"""Adding series or newer prices to those already loaded."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nts_core.errors import counted, name_some
from nts_core.market.corporate_actions import observed_actions
from nts_core.market.prices import PriceData, assemble
from nts_core.messages import code_of, warning

_MOST_SOURCE_LETTERS = 80
_GAP = "gap-between-files"


def combine_prices(old: PriceData, new: PriceData) -> PriceData:
    """Every series of both. One that is in both is ``new``'s, extended by ``old``'s returns on the dates it lacks."""
    return with_actions_since(old, _joined(old, new), new)


def with_actions_since(old: PriceData, data: PriceData, new: PriceData | None = None) -> PriceData:
    """``data`` with the splits and dividends that ``new``, by default itself, shows against ``old``."""
    new = new or data
    seen = observed_actions(old.prices, new.prices, old.flags, old.quotes["date"], new.quotes["date"])
    actions = tuple(dict.fromkeys(each for each in (*old.actions, *seen) if each.ticker in data.prices))
    told = {each.ticker for each in actions}
    actions += tuple(each for each in new.actions if each.ticker not in told)
    return data if actions == data.actions else replace(data, actions=actions)


def _joined(old: PriceData, new: PriceData) -> PriceData:
    series = {name: prices.dropna() for name, prices in old.prices.items()}
    only_old = [name for name in series if name not in new.prices]
    spliced: list[str] = []
    abutted: list[str] = []
    for name, column in new.prices.items():
        fresh = column.dropna()
        known = series.get(name, fresh)
        series[name] = fresh
        if not known.index.isin(fresh.index).all():
            ratio = (fresh[fresh > 0] / known[known > 0]).dropna()
            series[name] = _spliced(known, fresh, ratio)
            (spliced if len(ratio) else abutted).append(name)
    if not (only_old or spliced or abutted):
        return new

    gaps = _gap_warnings(old, new)
    quotes = pd.concat([old.quotes, new.quotes]).sort_values("date", kind="stable")
    stamps = [data.fetched_at for data in ((old, new) if only_old else (new,)) if data.fetched_at]
    data = assemble(
        series,
        source=_source(old, new),
        kind="yahoo" if old.kind == new.kind == "yahoo" else "file",
        notes=dict.fromkeys([*_own_notes(old), *_own_notes(new), *_joining_notes(spliced, abutted), *gaps]),
        quotes=quotes[~quotes.index.duplicated(keep="last")],
        fetched_at=min(stamps, default=None),
        failures={name: cause for name, cause in (old.failures | new.failures).items() if name not in series},
        currencies=old.currencies | new.currencies,
    )
    # Repeated dates were settled in reading, so their flags cannot be found again.
    repeats = tuple(dict.fromkeys(flag for flag in (*old.flags, *new.flags) if flag.kind == "duplicate"))
    still_true = old.warnings if len(only_old) == old.prices.shape[1] else ()
    warnings = tuple(dict.fromkeys([*still_true, *new.warnings, *gaps]))
    return replace(data, flags=repeats + data.flags, warnings=warnings)


def _spliced(known: pd.Series, fresh: pd.Series, ratio: pd.Series) -> pd.Series:
    """A split or dividend since the older download has rescaled the whole history, by ``ratio`` on the shared dates."""
    lacking = known[~known.index.isin(fresh.index)]
    if ratio.empty:
        return pd.concat([lacking, fresh]).sort_index()
    scale = ratio.reindex(lacking.index, method="bfill").fillna(ratio.iloc[-1])
    joined = pd.concat([lacking * scale, fresh]).sort_index()
    # The prices that run later keep their level, which is that of their quote.
    return joined / ratio.iloc[-1] if known.index[-1] > fresh.index[-1] else joined


def _gap_warnings(old: PriceData, new: PriceData) -> list[str]:
    last = old.prices.index[-1].date()
    first = new.prices.index[0].date()
    missing = int(np.busday_count(last, first)) - 1
    if missing < 1 or old.frequency != "daily" or not new.prices.columns.isin(old.prices.columns).any():
        return []
    text = (
        f"The older prices end on {last} and the newer start on {first}, so the {counted(missing, 'weekday')} between "
        "count with the next as one day. Unless the market was closed, add them."
    )
    return [warning(text, _GAP)]


def _joining_notes(spliced: list[str], abutted: list[str]) -> list[str]:
    notes = []
    if spliced:
        notes.append(f"Older prices were joined to newer ones, scaled to agree where they meet: {name_some(spliced)}.")
    if abutted:
        notes.append(
            f"Older and newer prices share no date, so they were joined as they are: {name_some(abutted)}. "
            "A split or dividend between the two would show as a fall."
        )
    return notes


def _source(old: PriceData, new: PriceData) -> str:
    source = old.source if new.source in old.source else f"{old.source} and {new.source}"
    return source if len(source) <= _MOST_SOURCE_LETTERS else f"{new.source} and earlier prices"


def _own_notes(data: PriceData) -> list[str]:
    flagged = {flag.message for flag in data.flags}
    return [note for note in data.notes if note not in flagged and code_of(note) != _GAP]
