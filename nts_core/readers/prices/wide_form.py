"""Read a table with a row for each date and columns for each ticker."""

import re

import numpy as np

from nts_core.errors import name_some
from nts_core.market.prices import MAX_ASSETS, check_size
from nts_core.readers import vocabulary as words
from nts_core.readers.prices import columns
from nts_core.readers.prices.columns import Fields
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
from nts_core.readers.prices.names import looks_like_ticker, name_from_file, name_in_table
from nts_core.readers.reading import EVERY


def read_wide(table: Table) -> list[History]:
    chosen = [(ticker, fields, columns.choose(table, fields)) for ticker, fields in _groups(table)]
    if chosen and not any(choice for _, _, choice in chosen):
        if table.side_by_side and table.columns[0] > 1:
            table.reading.note(f"left out {name_some(chosen[0][1])}, which holds no closing prices.")
            return []
        raise which_column(table, chosen[0][1])
    if len(chosen) > MAX_ASSETS + 20:  # A few may yet prove to be text.
        check_size(columns=len(chosen))
    return _histories(table, chosen)


def _groups(table: Table) -> list[tuple[str, Fields]]:
    """Each ticker with its columns."""
    filled = [c for c in table.columns if (table.top and table.headers[c]) or table.sample(c)]
    filled = [c for c in filled if not _is_row_counter(table, c)]
    groups = columns.wide_fields(table, filled) if filled else []
    plain = {ticker: fields[""] for ticker, fields in groups if ticker and list(fields) == [""]}
    if plain and len(plain) == len(groups) and (narrowed := _narrow(table, plain)):
        return narrowed
    return _with_extras_named(groups, plain) if len(plain) > 1 else groups


def _with_extras_named(groups: list[tuple[str, Fields]], plain: Fields) -> list[tuple[str, Fields]]:
    """Among tickers, a heading such as Volume is a field and no ticker."""
    extras = [name for name in plain if words.key(name) in words.NOT_PRICE and not looks_like_ticker(name)]
    return [(ticker, {ticker: plain[ticker]} if ticker in extras else fields) for ticker, fields in groups]


def _histories(table: Table, chosen: list[tuple[str, Fields, columns.Choice | None]]) -> list[History]:
    histories = []
    left_out = []
    gaps = Gaps(table)
    order = in_order(table, np.arange(len(table.rows)))
    for ticker, fields, choice in chosen:
        if choice is None:
            left_out.append(ticker or name_some(fields))
            continue
        numbers = table.numbers.read(choice.column, table.rows)
        if is_text(numbers):
            if len(chosen) == 1 and not table.side_by_side:
                raise no_figures(table, choice, numbers)
            left_out.append(ticker or name_some(fields))
            continue
        ticker = ticker or _only_ticker(table)
        gaps.add(ticker, choice.column, numbers)
        close = read_close(table, choice, numbers)
        histories.append(make_history(table, ticker, choice, numbers, close, order))
        if unused := [label for label in fields if label not in (choice.label, "") and not words.is_known(label)]:
            table.reading.note(f"did not use {name_some(unused)}.")
    if left_out:
        table.reading.note(f"left out for holding text or no closing prices: {name_some(left_out)}.")
    gaps.report()
    return histories


def _is_row_counter(table: Table, column: int) -> bool:
    if column > 1 or not re.fullmatch(r"(?i)|unnamed: 0|index|#|no\.?|row|id|x|\.\.\.1", table.headers[column]):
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
        raise which_column(table, plain, {"Each column is a separate asset": EVERY})
    if bars and label is not None:
        return [("", {label: plain[label]})]
    if label is not None and table.reading.stated("column"):
        return [(label, {"": plain[label]})]
    return []


def _only_ticker(table: Table) -> str:
    if name := name_in_table(table):
        return name
    reading = table.reading
    name, sheet = name_from_file(reading.name), table.grid.sheet
    by_sheet = reading.label != reading.name or (
        looks_like_ticker(sheet) and not words.is_known(sheet) and not looks_like_ticker(name)
    )
    name = sheet if by_sheet else name
    reading.note(f"no ticker is given, so the prices are named after the {'sheet' if by_sheet else 'file'}.")
    return name
