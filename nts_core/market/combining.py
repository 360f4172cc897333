"""Adding series or newer prices to those already loaded."""

from dataclasses import replace

import pandas as pd

from nts_core.errors import name_some
from nts_core.market.prices import PriceData, assemble

_MOST_SOURCE_LETTERS = 80


def combine_prices(old: PriceData, new: PriceData) -> PriceData:
    """Every series of both. One that is in both is ``new``'s, extended by ``old``'s returns beyond its dates."""
    series = {name: prices.dropna() for name, prices in old.prices.items()}
    only_old = [name for name in series if name not in new.prices]
    spliced: list[str] = []
    abutted: list[str] = []
    for name, column in new.prices.items():
        fresh, known = column.dropna(), series.get(name, column.iloc[:0])
        before, after = known[known.index < fresh.index[0]], known[known.index > fresh.index[-1]]
        series[name] = fresh
        if len(before) or len(after):
            # A split or dividend since the older download has rescaled the whole history.
            ratio = (fresh[fresh > 0] / known[known > 0]).dropna()
            first, last = ratio.iloc[[0, -1]] if len(ratio) else (1.0, 1.0)
            up_to_fresh = pd.concat([before * first, fresh])
            series[name] = pd.concat([up_to_fresh / last, after]) if len(after) else up_to_fresh
            (spliced if len(ratio) else abutted).append(name)
    if not (only_old or spliced or abutted):
        return new

    notes = [*_own_notes(old), *_own_notes(new)]
    if spliced:
        notes.append(f"Older prices were joined to newer ones, scaled to agree where they meet: {name_some(spliced)}.")
    if abutted:
        notes.append(
            f"Older and newer prices share no date, so they were joined as they are: {name_some(abutted)}. "
            "A split or dividend between the two would show as a fall."
        )
    quotes = pd.concat([old.quotes, new.quotes]).sort_values("date", kind="stable")
    source = old.source if new.source in old.source else f"{old.source} and {new.source}"
    stamps = [data.fetched_at for data in ((old, new) if only_old else (new,)) if data.fetched_at]
    data = assemble(
        series,
        source=source if len(source) <= _MOST_SOURCE_LETTERS else f"{new.source} and earlier prices",
        kind="yahoo" if old.kind == new.kind == "yahoo" else "file",
        notes=dict.fromkeys(notes),
        quotes=quotes[~quotes.index.duplicated(keep="last")],
        fetched_at=min(stamps, default=None),
        failures={name: cause for name, cause in (old.failures | new.failures).items() if name not in series},
        currencies=old.currencies | new.currencies,
    )
    # Repeated dates were settled in reading, so their flags cannot be found again.
    repeats = tuple(dict.fromkeys(flag for flag in (*old.flags, *new.flags) if flag.kind == "duplicate"))
    still_true = old.warnings if len(only_old) == old.prices.shape[1] else ()
    return replace(data, flags=repeats + data.flags, warnings=tuple(dict.fromkeys([*still_true, *new.warnings])))


def _own_notes(data: PriceData) -> list[str]:
    flagged = {flag.message for flag in data.flags}
    return [note for note in data.notes if note not in flagged]
