"""Read a table with a row for each ticker and date, CRSP's included."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nts_core.common import Array
from nts_core.errors import counted, name_some
from nts_core.market.identifiers import spelling
from nts_core.market.prices import MAX_ASSETS, check_size
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.numbers import Numbers
from nts_core.readers.containers.grid import Rows, distinct
from nts_core.readers.prices import columns
from nts_core.readers.prices.columns import Choice, Fields
from nts_core.readers.prices.histories import (
    Gaps,
    History,
    in_order,
    is_text,
    make_history,
    no_figures,
    read_close,
    which_column,
)
from nts_core.readers.prices.layout import Table
from nts_core.readers.prices.series import one_series_each
from nts_core.readers.reading import quoted

_CRSP_RETURNS = {"prc": "ret", "dlyprc": "dlyret", "mthprc": "mthret"}


def read_long(table: Table, ticker_column: int) -> list[History]:
    fields = columns.long_fields(table, ticker_column)
    choice = columns.choose(table, fields)
    if choice is None:
        raise which_column(table, fields)
    numbers = table.numbers.read(choice.column, table.rows)
    groups = one_series_each(table, dict(_securities(table, ticker_column)), numbers.values, ticker_column)
    if is_text(numbers):
        raise no_figures(table, choice, numbers)
    gaps = Gaps(table)
    gaps.add(choice.label, choice.column, numbers)
    gaps.report()
    close = read_close(table, choice, numbers)
    if words.key(choice.close_label) in _CRSP_RETURNS and close is not None:
        return _crsp(table, fields, choice, numbers, close, groups)
    factors = [fields[label] for label in fields if words.key(label) in ("ajexdi", "ajexm")]
    if factors and choice.column == choice.close:
        factor = table.numbers.read(factors[0], table.rows).values
        numbers = replace(numbers, values=numbers.values / np.where(factor > 0, factor, np.nan))
        table.reading.note(
            f"used {choice.label} divided by Compustat's {table.headers[factors[0]]}, which adjusts for splits but "
            "not for dividends. Rows without that factor have no price."
        )
        choice = replace(choice, label="") if table.reading.stated("column") is None else choice
    return [make_history(table, ticker, choice, numbers, close, places) for ticker, places in groups.items()]


def _securities(table: Table, ticker_column: int) -> Iterator[tuple[str, Rows]]:
    """Each security's name and its places among the table's rows, oldest first."""
    reading = table.reading
    tickers, ticker_of = distinct(table.grid.column(ticker_column, table.rows))
    ticker_of = _merge_spellings(table, tickers, ticker_of)
    permanent = words.find(table.headers, words.words("permno"))
    codes, code_of = distinct(table.grid.column(permanent[0], table.rows)) if permanent else (tickers, ticker_of)
    used, counts = np.unique(code_of, return_counts=True)
    codes = [codes[at] for at in used]
    check_size(columns=len(codes) - ("" in codes))
    order = np.argsort(code_of, kind="stable")
    found = []
    for code, places in zip(codes, np.split(order, np.cumsum(counts)[:-1]), strict=True):
        if not code:
            if len(places) > len(order) / 2:
                raise reading.error(f"most rows have nothing under {table.headers[ticker_column]}. Fill it in.")
            reading.note(
                f"left out {counted(len(places), 'row')} without a ticker (first: row {table.rows[places[0]] + 1})."
            )
            continue
        places = in_order(table, places)
        names = [tickers[at] for at in pd.unique(ticker_of[places][::-1]) if tickers[at]] or [code]
        if len(names) > 1:
            reading.note(f"PERMNO {code} is named {names[0]} throughout; it also traded as {name_some(names[1:])}.")
        found.append((names[0], code, places))
    named = np.array([bool(ticker) for ticker in tickers])[ticker_of]
    last_use = np.where(named, table.stamps.astype("int64"), np.iinfo("int64").min)
    latest = {name: code for name, code, _ in sorted(found, key=lambda item: last_use[item[2]].max())}
    for name, code, places in found:
        if latest[name] != code:
            reading.note(f"{name} also stood for another security, PERMNO {code}, kept apart as {name} ({code}).")
        yield (name if latest[name] == code else f"{name} ({code})"), places


def _merge_spellings(table: Table, tickers: list[str], ticker_of: NDArray[np.int32]) -> NDArray[np.int32]:
    """aapl is AAPL, unless both have a price on one date: case can mark a preferred share."""
    if len(tickers) > 2 * MAX_ASSETS:
        return ticker_of  # It will be refused.
    counts, merged = np.bincount(ticker_of), ticker_of.copy()
    slots = table.days.astype("int64")
    for column in words.find(table.headers, words.words("series, sctysrs, boardid"))[:1]:
        series = distinct(table.grid.column(column, table.rows))[1]
        slots = slots * (int(series.max()) + 1) + series
    usual: dict[str, int] = {}
    for at in np.argsort(-counts, kind="stable").tolist():
        main = usual.setdefault(spelling(tickers[at]), at)
        if main != at and not np.isin(slots[ticker_of == at], slots[merged == main]).any():
            merged[ticker_of == at] = main
            table.reading.note(f"{quoted(tickers[at])} was read as {tickers[main]}.")
    return merged


def _crsp(
    table: Table, fields: Fields, choice: Choice, numbers: Numbers, close: Array, groups: dict[str, Rows]
) -> list[History]:
    """CRSP's price is unadjusted and may carry a minus sign as a mark; its return is adjusted."""
    reading = table.reading
    if negative := int((close < 0).sum()):
        reading.note(f"dropped the sign of {counted(negative, 'price')}: CRSP marks a bid-ask midpoint with a minus.")
    close = np.abs(close)
    label = next((label for label in fields if words.key(label) == _CRSP_RETURNS[words.key(choice.close_label)]), None)
    if choice.column == choice.close:
        numbers = replace(numbers, values=close)
    elif choice.label == label:
        numbers = replace(numbers, values=np.where(numbers.values < -1, np.nan, numbers.values))
    if label is None or choice.column != choice.close or columns.asked_for(table, list(fields), ambiguous=False):
        return [make_history(table, ticker, choice, numbers, close, places) for ticker, places in groups.items()]

    returns = table.numbers.read(fields[label], table.rows).values
    returns = np.where(returns <= -1, np.nan, returns)  # -66, -77, -88 and -99 are codes for no return.
    adjusted, bridged = np.full(len(close), np.nan), 0
    for places in groups.values():
        places = places[close[places] > 0]
        if len(places):
            repeat = np.diff(table.stamps[places]) == np.timedelta64(0, "s")
            growth = np.where(repeat, 1, 1 + returns[places[1:]])
            bridged += int(np.isnan(growth).sum())
            growth = np.where(np.isnan(growth), close[places[1:]] / close[places[:-1]], growth)
            level = np.concatenate([[1], np.cumprod(growth)])
            adjusted[places] = level / level[-1] * close[places[-1]]
    reading.note(
        f"{choice.label} ignores splits and dividends, so prices were rebuilt from {label}, ending at the last "
        f"{choice.label}."
        + f" For {counted(bridged, 'row')} without a return, the price change stands in."
        * (bridged > 0)
    )
    numbers, choice = replace(numbers, values=adjusted), replace(choice, label="")
    return [make_history(table, ticker, choice, numbers, close, places) for ticker, places in groups.items()]
