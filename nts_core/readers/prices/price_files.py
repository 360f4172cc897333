"""Read one or more price files into one table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nts_core.errors import NTSError, name_some
from nts_core.market.frequency import detect_frequency
from nts_core.market.prices import PriceData, assemble, check_size, make_quotes
from nts_core.readers import vocabulary as words
from nts_core.readers.containers.files import File, Source, open_files
from nts_core.readers.containers.workbook import read_grids
from nts_core.readers.prices.blocks import choose_blocks, has_price_block
from nts_core.readers.prices.columns import find_ticker_column, heading_of
from nts_core.readers.prices.compounding import KINDS, as_prices
from nts_core.readers.prices.histories import History
from nts_core.readers.prices.layout import Table, find_tables
from nts_core.readers.prices.long_form import read_long
from nts_core.readers.prices.wide_form import read_wide
from nts_core.readers.reading import EVERY, PerFile, Reading, check_answers, quoted


def read_prices(
    source: Source,
    *more: Source,
    dayfirst: PerFile[bool] = None,
    decimal: PerFile[str] = None,
    values: PerFile[str] = None,
    column: PerFile[str] = None,
    encoding: PerFile[str] = None,
    sheet: PerFile[str | int] = None,
    table: PerFile[int | str] = None,
    date_column: PerFile[str] = None,
    ticker_column: PerFile[str] = None,
    series: PerFile[str] = None,
) -> PriceData:
    """Read prices from CSV, Excel, Parquet or compressed files: wide, long, or one ticker a file.

    Each keyword takes one answer or a mapping by file name. Among several files, one answer applies only to those
    that are unclear on that point, except that ``column`` applies wherever a ticker has a field of that name.

    Parameters
    ----------
    source, *more
        Paths, open files, ``(name, bytes)`` pairs, or lists of them.
    dayfirst
        Whether 01/02/2024 is 1 February.
    decimal
        The decimal mark, ``"."`` or ``","``.
    values
        ``"prices"``, or returns to compound to an index: ``"simple"``, ``"log"``, ``"simple_percent"``,
        ``"log_percent"`` or ``"gross"``.
    column
        The heading of the price to use. By default adjusted close, then close.
    encoding
        The text encoding of a file without a byte-order mark.
    sheet
        A worksheet's name or position from 0, or ``"*"`` for all that hold prices.
    table
        Among tables one below another, the row, counted from 1, that holds the headings of the one to read, or
        ``"*"`` for all. By default the first.
    date_column, ticker_column
        The column of dates, and in a long table that of tickers: a heading, or ``"Column 3"``.
    series
        Where a ticker has several rows a date, told apart by a column such as Series or Exchange: the value to
        keep, or ``"*"`` to keep each as a ticker of its own.

    Returns
    -------
    PriceData

    Raises
    ------
    AmbiguousInput
        If a file can be read in more than one way. It names the keyword that settles it.

    Examples
    --------
    >>> read_prices(("two.csv", b"Date;AAA\\n30.01.2024;10,5\\n31.01.2024;11")).prices["AAA"].tolist()
    [10.5, 11.0]
    """
    files = open_files([source, *more])
    names = [file.name for file in files]
    answers = check_answers(
        {
            "dayfirst": dayfirst,
            "decimal": decimal,
            "values": values,
            "column": column,
            "encoding": encoding,
            "sheet": sheet,
            "table": table,
            "date_column": date_column,
            "ticker_column": ticker_column,
            "series": series,
        },
        names,
        {"dayfirst": (True, False), "decimal": (".", ","), "values": tuple(KINDS)},
    )
    joined: dict[str, History] = {}
    frequencies: dict[str, list[str]] = {}
    notes: list[str] = []
    for file in files:
        for reading, histories in _read_file(file, Reading(file.name, answers, len(files) == 1, notes=notes)):
            fullest = max((history.series for history in histories), key=pd.Series.count).dropna().index.unique()
            if len(fullest) > 2:
                frequencies.setdefault(detect_frequency(fullest), []).append(reading.label)
            for history in histories:
                _add(joined, history, reading)
            check_size(columns=len(joined))
    if len(frequencies) > 1:
        found = "; ".join(
            f"{frequency} in {name_some(dict.fromkeys(labels), 3)}" for frequency, labels in frequencies.items()
        )
        raise NTSError(f"The prices have different frequencies: {found}. Export them all at the same frequency.")
    return assemble(
        {ticker: history.series for ticker, history in joined.items()},
        source=name_some(names, 3),
        kind="file",
        notes=_condense(notes),
        quotes=make_quotes({ticker: history.quote for ticker, history in joined.items() if history.quote}),
        currencies={ticker: history.currency for ticker, history in joined.items()},
    )


def _read_file(file: File, reading: Reading) -> list[tuple[Reading, list[History]]]:
    grids = read_grids(file, reading, has_price_block, "prices")
    found = []
    for grid in grids:
        part = replace(reading, label=f"{file.name}, sheet {grid.sheet}") if len(grids) > 1 else reading
        tables = [
            (table, _histories(table)) for block in choose_blocks(grid, part) for table in find_tables(block, part)
        ]
        if not any(history.series.count() for _, histories in tables for history in histories):
            raise part.error("found no prices beside the dates. Check that the export holds figures.")
        found += [(part, as_prices(histories, table)) for table, histories in tables if histories]
    return found


def _histories(table: Table) -> list[History]:
    tickers = None if table.side_by_side else find_ticker_column(table)
    histories = read_wide(table) if tickers is None else read_long(table, tickers)
    _check_asked_column(table, histories)
    if histories and _is_several_series(histories[0].series.dropna()):
        remedy = (
            "Add a Ticker column to tell them apart" if tickers is None else "Keep one row for each ticker and date"
        )
        raise table.reading.error(f"most dates have several different figures for {histories[0].ticker}. {remedy}.")
    if used := list(dict.fromkeys(history.field for history in histories if history.field)):
        unadjusted = all(words.key(field) in words.CLOSE and "adj" not in field.lower() for field in used)
        caution = " Unless its vendor adjusts it, splits and dividends will show as losses." * unadjusted
        table.reading.note(f"used the column {name_some(map(quoted, used))}.{caution}")
    return histories


def _is_several_series(prices: pd.Series) -> bool:
    conflicts = prices.groupby(level=0).nunique() > 1 if prices.index.has_duplicates else pd.Series([False])
    return bool(conflicts.sum() > max(1, len(conflicts) / 2))


def _check_asked_column(table: Table, histories: list[History]) -> None:
    wanted = table.reading.stated("column")
    found = {words.fold(name) for history in histories for name in (history.field, history.ticker)}
    if wanted not in (None, EVERY) and words.fold(heading_of(table, wanted)) not in found:
        headings = dict.fromkeys(cells[column] for cells in table.top[-3:] for column in table.columns if cells[column])
        raise table.reading.error(
            f"there is no column of figures called {wanted!r}. Choose from {name_some(headings, 12)}."
        )


def _add(joined: dict[str, History], history: History, reading: Reading) -> None:
    """A ticker seen before continues its history if the two agree, and is otherwise kept apart."""
    ticker = history.ticker
    if ticker not in joined:
        joined[ticker] = history
        return
    earlier = joined[ticker]
    old, new = (part.series.dropna().groupby(level=0).last() for part in (earlier, history))
    shared = old.index.intersection(new.index)
    # An index built from returns has no quote, and its level means nothing next to another's.
    comparable = (earlier.quote and history.quote) or old.equals(new) or old.empty or new.empty
    if comparable and np.allclose(old[shared], new[shared], rtol=1e-4, atol=0):
        quote = max(filter(None, (earlier.quote, history.quote)), key=lambda quote: quote[1], default=None)
        added = history.series[~history.series.index.isin(shared)]
        joined[ticker] = replace(earlier, series=pd.concat([earlier.series, added]), quote=quote)
        check = "they agree where they overlap" if len(shared) else "check that both are adjusted to the same date"
        reading.note(f"{ticker} was given twice and the two histories were joined; {check}.")
        return
    name = next(name for n in range(2, len(joined) + 3) if (name := f"{ticker} ({n})") not in joined)
    joined[name] = replace(history, ticker=name)
    reading.note(f"{ticker} was given twice with different prices, so this one is kept apart as {name}.")


def _condense(notes: list[str]) -> list[str]:
    """Say once what holds for many files."""
    files: dict[str, dict[str, None]] = {}
    for note in notes:
        label, _, text = note.partition(": ")
        files.setdefault(text, {})[label] = None
    return [f"{name_some(labels, 3)}: {text}" for text, labels in files.items()]
