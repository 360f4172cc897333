"""Take each ticker's history out of a price table, wide or long."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.data.files import columns
from nts_core.data.files import vocabulary as words
from nts_core.data.files.columns import Choice, Fields
from nts_core.data.files.grid import Rows, distinct
from nts_core.data.files.layout import Table
from nts_core.data.files.names import name_from_file, name_in_table
from nts_core.data.files.numbers import Numbers
from nts_core.data.files.reading import EVERY, counted, quoted
from nts_core.data.prices import check_size
from nts_core.errors import NTSError, name_some

Quote = tuple[float, pd.Timestamp, str]
_CRSP_RETURNS = {"prc": "ret", "dlyprc": "dlyret", "mthprc": "mthret"}


@dataclass(frozen=True)
class History:
    ticker: str
    series: pd.Series
    """Oldest first, NaN on the table's dates that have no figure."""
    quote: Quote | None
    field: str = ""
    percent: bool = False
    """The figures were written with a % sign."""


def read_histories(table: Table) -> list[History]:
    tickers = None if table.side_by_side else columns.ticker_column(table)
    histories = _wide(table) if tickers is None else _long(table, tickers)
    _check_asked_column(table, histories)
    if used := list(dict.fromkeys(history.field for history in histories if history.field)):
        unadjusted = all(words.key(field) in words.CLOSE and "adj" not in field.lower() for field in used)
        caution = " Unless its vendor adjusts it, splits and dividends will show as losses." * unadjusted
        table.reading.note(f"used the column {name_some(map(quoted, used))}.{caution}")
    return histories


def _check_asked_column(table: Table, histories: list[History]) -> None:
    wanted = table.reading.stated("column")
    found = {words.fold(name) for history in histories for name in (history.field, history.ticker)}
    if wanted not in (None, EVERY) and words.fold(str(wanted)) not in found:
        headings = dict.fromkeys(cells[column] for cells in table.top[-3:] for column in table.columns if cells[column])
        raise table.reading.error(
            f"there is no column of figures called {wanted!r}. Choose from {name_some(headings, 12)}."
        )


def _wide(table: Table) -> list[History]:
    reading = table.reading
    filled = [c for c in table.columns if (table.top and table.headers[c]) or table.sample(c)]
    filled = [c for c in filled if not _is_row_counter(table, c)]
    groups = columns.wide_fields(table, filled) if filled else []
    plain = {ticker: fields[""] for ticker, fields in groups if ticker and list(fields) == [""]}
    if len(plain) == len(groups) and plain:
        groups = _narrow(table, plain) or groups
    chosen = [(ticker, fields, columns.choose(table, fields)) for ticker, fields in groups]
    if chosen and not any(choice for _, _, choice in chosen):
        if table.side_by_side and table.columns[0] > 1:
            reading.note(f"left out {name_some(chosen[0][1])}, which holds no closing prices.")
            return []
        raise _which_column(table, chosen[0][1])
    check_size(columns=len(chosen) - 20)  # Some may yet prove to be text.

    histories, left_out, gaps = [], [], _Gaps(table)
    order = _in_order(table, np.arange(len(table.rows)))
    for ticker, fields, choice in chosen:
        numbers = table.numbers.read(choice.column, table.rows) if choice else None
        if choice is None or numbers is None or _is_text(numbers):
            if len(chosen) == 1 and choice and numbers and not table.side_by_side:
                raise _no_figures(table, choice, numbers)
            left_out.append(ticker or name_some(fields))
            continue
        ticker = ticker or _only_ticker(table)
        gaps.add(ticker, choice.column, numbers)
        close = _close(table, choice, numbers)
        histories.append(_history(table, ticker, choice, numbers, close, order))
        if unused := [label for label in fields if label not in (choice.label, "") and not words.is_known(label)]:
            reading.note(f"did not use {name_some(unused)}.")
    if left_out:
        reading.note(f"left out for holding text or no closing prices: {name_some(left_out)}.")
    gaps.report()
    return histories


def _is_row_counter(table: Table, column: int) -> bool:
    if not re.fullmatch(r"(?i)|unnamed: 0|index|#|no\.?|row|id|x|\.\.\.1", table.headers[column]):
        return False
    values = table.numbers.read(column, table.rows).values
    if len(values) < 2 or len(table.columns) < 2 or not (np.abs(np.diff(values)) == 1).all():
        return False
    table.reading.note(f"left out column {column + 1}, which only numbers the rows.")
    return True


def _narrow(table: Table, plain: Fields) -> list[tuple[str, Fields]]:
    """Columns with unknown names are assets, unless they behave like one asset's open, high, low and close."""
    bars = len(plain) < 10 and columns.is_one_tickers_bars(
        [table.numbers.read(column, table.rows).values for column in plain.values()]
    )
    label = columns.asked_for(table, list(plain), ambiguous=bars)
    if bars and label is None and table.reading.answer("column") != EVERY:
        raise _which_column(table, plain, {"Each column is a separate asset": EVERY})
    if bars and label is not None:
        return [("", {label: plain[label]})]
    if label is not None and table.reading.stated("column"):
        return [(label, {"": plain[label]})]
    return []


def _which_column(table: Table, fields: Fields, more: dict[str, str] | None = None) -> NTSError:
    if not fields:
        return table.reading.error("found no numbers beside the dates. It needs a column of prices.")
    question = (
        f"Which column of {table.reading.label} holds the closing price? Choose the adjusted one if there is one."
    )
    return table.reading.ask(question, "column", {label: label for label in fields} | (more or {}), table.preview())


def _only_ticker(table: Table) -> str:
    if name := name_in_table(table):
        return name
    reading = table.reading
    by_sheet = reading.label != reading.name
    name = table.grid.sheet if by_sheet else name_from_file(reading.name)
    reading.note(f"no ticker is given, so the prices are called {name} after the {'sheet' if by_sheet else 'file'}.")
    return name


def _long(table: Table, ticker_column: int) -> list[History]:
    fields = columns.long_fields(table, ticker_column)
    choice = columns.choose(table, fields)
    if choice is None:
        raise _which_column(table, fields)
    groups = dict(_securities(table, ticker_column))
    numbers = table.numbers.read(choice.column, table.rows)
    if _is_text(numbers):
        raise _no_figures(table, choice, numbers)
    gaps = _Gaps(table)
    gaps.add(choice.label, choice.column, numbers)
    gaps.report()
    close = _close(table, choice, numbers)
    if words.key(choice.close_label) in _CRSP_RETURNS and close is not None:
        return _crsp(table, fields, choice, numbers, close, groups)
    return [_history(table, ticker, choice, numbers, close, places) for ticker, places in groups.items()]


def _securities(table: Table, ticker_column: int) -> Iterator[tuple[str, Rows]]:
    """Each security's name and its places among the table's rows, oldest first."""
    reading = table.reading
    tickers, ticker_of = distinct(table.grid.column(ticker_column, table.rows))
    permanent = words.find(table.headers, words.words("permno"))
    codes, code_of = distinct(table.grid.column(permanent[0], table.rows)) if permanent else (tickers, ticker_of)
    check_size(columns=len(codes) - ("" in codes))
    order = np.argsort(code_of, kind="stable")
    found = []
    for code, places in zip(codes, np.split(order, np.cumsum(np.bincount(code_of))[:-1]), strict=True):
        if not code:
            if len(places) > len(order) / 2:
                raise reading.error(f"most rows have nothing under {table.headers[ticker_column]}. Fill it in.")
            reading.note(
                f"left out {counted(len(places), 'row')} without a ticker (first: row {table.rows[places[0]] + 1})."
            )
            continue
        places = _in_order(table, places)
        names = [tickers[at] for at in pd.unique(ticker_of[places][::-1]) if tickers[at]] or [code]
        if len(names) > 1:
            reading.note(f"PERMNO {code} is named {names[0]} throughout; it also traded as {name_some(names[1:])}.")
        found.append((names[0], code, places))
    latest = {name: code for name, code, _ in sorted(found, key=lambda item: table.stamps[item[2][-1]])}
    for name, code, places in found:
        if latest[name] != code:
            reading.note(f"{name} also stood for another security, PERMNO {code}, kept apart as {name} ({code}).")
        yield (name if latest[name] == code else f"{name} ({code})"), places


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
        return [_history(table, ticker, choice, numbers, close, places) for ticker, places in groups.items()]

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
    return [_history(table, ticker, choice, numbers, close, places) for ticker, places in groups.items()]


def _in_order(table: Table, places: Rows) -> Rows:
    return places[np.argsort(table.stamps[places], kind="stable")]


def _close(table: Table, choice: Choice, numbers: Numbers) -> Array | None:
    if choice.close is None:
        return None
    return numbers.values if choice.close == choice.column else table.numbers.read(choice.close, table.rows).values


def _history(table: Table, ticker: str, choice: Choice, numbers: Numbers, close: Array | None, places: Rows) -> History:
    stamps, days, values = table.stamps[places], table.days[places], numbers.values[places]
    same_day = days[1:] == days[:-1]
    if (same_day & (stamps[1:] != stamps[:-1])).sum() > len(np.unique(days[1:][same_day])) // 2 + len(days) // 10:
        if (values < 0).any():
            raise table.reading.error("it has several returns a day. Give one price or return a day.")
        known = ~np.isnan(values)
        days, values = days[known], values[known]
        last = np.append(days[1:] != days[:-1], True)[: len(days)]
        days, values = days[last], values[last]
        table.reading.note("it has several prices a day, so the last of each day was used.")

    name = table.reading.label
    if close is not None and (close[places] > 0).any():
        prices, basis = close[places], f"{choice.close_label} in {name}"
    else:
        prices, basis = numbers.values[places], f"Last {choice.label or 'price'} in {name}, which may be adjusted"
    quote = None
    if len(priced := np.flatnonzero(prices > 0)):
        quote = float(prices[priced[-1]]), pd.Timestamp(table.days[places[priced[-1]]]), basis
    series = pd.Series(values, pd.DatetimeIndex(days.astype("M8[s]")))
    return History(ticker, series, quote, choice.label, bool(numbers.percent[places].any()))


def _is_text(numbers: Numbers) -> bool:
    return bool(numbers.unreadable.sum() > np.isfinite(numbers.values).sum())


def _no_figures(table: Table, choice: Choice, numbers: Numbers) -> NTSError:
    row = table.rows[numbers.unreadable.argmax()]
    return table.reading.error(
        f"column {choice.label or choice.column + 1} holds text such as {quoted(table.grid.row(row)[choice.column])} "
        f"(row {row + 1}) instead of numbers. Leave only the figure in each cell."
    )


class _Gaps:
    """Gathers the cells read as missing, to report them in two notes rather than one a ticker."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._markers: Counter[str] = Counter()
        self._examples: list[str] = []
        self._unreadable = 0

    def add(self, name: str, column: int, numbers: Numbers) -> None:
        grid, rows = self._table.grid, self._table.rows
        if numbers.marked.any():
            self._markers.update(grid.column(column, rows[numbers.marked]).to_pylist())
        self._unreadable += int(numbers.unreadable.sum())
        for row in rows[numbers.unreadable][: 3 - len(self._examples)]:
            self._examples.append(f"{quoted(grid.row(row)[column])} ({name}, row {row + 1})")

    def report(self) -> None:
        self._note(self._markers.total(), "marked", map(quoted, self._markers))
        self._note(self._unreadable, "with no readable number, such as", self._examples)

    def _note(self, count: int, kind: str, examples: Iterable[str]) -> None:
        if count:
            self._table.reading.note(f"treated as missing: {counted(count, 'cell')} {kind} {name_some(examples)}.")
