"""Read a book from a statement, a fund's export or typed text."""

import math
import re
import sys
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from nts_core.errors import name_some
from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Book, Position
from nts_core.holdings.instruments import per_unit, stated_sizes, with_terms
from nts_core.holdings.ledger_warnings import TOTAL
from nts_core.market.currencies import CURRENCIES, major
from nts_core.readers import vocabulary as words
from nts_core.readers.containers.files import Source, open_files
from nts_core.readers.containers.grid import Grid
from nts_core.readers.containers.workbook import read_grids
from nts_core.readers.reading import PerFile, Reading, check_answers, quoted
from nts_core.readers.statements import metadata
from nts_core.readers.statements.accounting import unread_rows
from nts_core.readers.statements.lots import read_lots
from nts_core.readers.statements.metadata import Figure
from nts_core.readers.statements.money import LOCAL, in_whole_units, with_currencies
from nts_core.readers.statements.positions import Positions, find_positions, holds_positions
from nts_core.readers.statements.sections import Cells
from nts_core.readers.statements.sizing import KINDS, Sizing, agree, find_sizing
from nts_core.readers.statements.typed import is_typed, typed_list

_NO_ANSWERS = BookAnswers()


def read_book(
    source: Source,
    *,
    column: PerFile[str] = None,
    kind: PerFile[str] = None,
    decimal: PerFile[str] = None,
    encoding: PerFile[str] = None,
    sheet: PerFile[str | int] = None,
    table: PerFile[int | str] = None,
    ticker_column: PerFile[str] = None,
    currency: PerFile[str] = None,
    dayfirst: PerFile[bool] = None,
) -> Book:
    """Read the positions as a file states them. No prices are needed; `value_book` makes weights of them.

    Each keyword takes one answer or a mapping by file name.

    Parameters
    ----------
    source
        A path, an open file, a ``(name, bytes)`` pair or the text itself. A list of accounts is added up.
    column
        The column that sizes the holdings: its heading, or ``"Column 3"``.
    kind
        What that column holds: ``"weight"`` (fractions or percentages), ``"value"`` or ``"shares"``.
    decimal, encoding, sheet
        As for `read_prices`.
    table
        The row, counted from 1, that holds the headings of the table to read; 0 if it has none.
    ticker_column
        The column that names the holdings.
    currency
        The currency that all the values are in, or ``"local"`` if each is in the one beside it.
    dayfirst
        Whether a file dated 01/02/2024 is of 1 February.

    Returns
    -------
    Book

    Raises
    ------
    AmbiguousInput
        If the file can be read in more than one way. It names the keyword that settles it.

    Examples
    --------
    >>> book = read_book("Holdings as of 2024-01-31\\nTicker,Shares,Value (EUR)\\nSAP,10,1600")
    >>> str(book.date), book.currency, book.positions[0].quantity
    ('2024-01-31', 'EUR', 10.0)
    """
    files = open_files(("pasted text", source.encode()) if isinstance(source, str) and is_typed(source) else source)
    given = {"column": column, "kind": kind, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    answers = check_answers(
        given | {"table": table, "ticker_column": ticker_column, "currency": currency, "dayfirst": dayfirst},
        [file.name for file in files],
        {"kind": tuple(KINDS), "decimal": (".", ","), "currency": (LOCAL, *CURRENCIES), "dayfirst": (True, False)},
    )
    notes: list[str] = []
    books = []
    for file in files:
        reading = Reading(file.name, answers, len(files) == 1, notes=notes)
        if b"<OFX>" in file.content[:4000].upper():
            raise reading.error("it is an OFX file, which is not read. Export the positions as CSV or Excel instead.")
        typed = None if file.is_workspace or reading.stated("table") is not None else typed_list(file.content)
        grids = [typed] if typed else read_grids(file, reading, holds_positions, "holdings")
        books += [_read_grid(grid, reading) for grid in grids]
    whole = Reading(name_some((file.name for file in files), 3), answers, notes=notes)
    return replace(_joined(books, whole), source=whole.label, notes=tuple(dict.fromkeys(notes)))


def _read_grid(grid: Grid, reading: Reading) -> Book:
    tables, cells = find_positions(grid, reading)
    main = tables[0]
    sizings = [find_sizing(table) for table in tables]
    read = [read_lots(table, sizing) for table, sizing in zip(tables, sizings, strict=True)]
    kind = read[0][2]
    if len({kind for _, _, kind in read}) > 1 and "weight" in (kind for _, _, kind in read):
        raise reading.error("weights from several tables cannot be added up. Choose one with table=.")
    taken = {row - 1 for lots, totals, _ in read for row in (*lots["row"], *totals["row"])}
    taken |= {row - 1 for table in tables for row in (*table.set_aside, *table.unread)}
    headings = [table.headers for table in tables]
    outside: Cells = {row: each for row, each in cells.items() if row not in taken and each not in headings}
    reported = metadata.stated_currency(outside)
    parts = []
    for table, sizing, (lots, totals, its_kind) in zip(tables, sizings, read, strict=True):
        if its_kind == "value":
            lots, totals = in_whole_units(table, sizing, lots, totals, metadata.stated_scale(outside))
        lots, base = with_currencies(table, sizing, lots, totals, its_kind, reported)
        reported = reported or base
        parts.append(_sized(table, sizing, lots, its_kind))
    lots = pd.concat(parts, ignore_index=True)
    stated = metadata.figures(outside, main.grid, main.rows, reading)
    rows = _positions(lots)
    cash = _cash_outside(stated, rows, kind, reading)
    rows += [_as_cash(figure, kind, reported) for figure in cash]
    stated = [figure for figure in stated if not _is_total_of(figure, cash)]
    book = Book(tuple(rows), currency=reported)
    dates = list(lots["date"][lots["date"] != ""].unique())
    traded = lots["traded_at"].notna().any()
    dollars = reported == "USD" or any("$" in "".join(row) for row in list(cells.values())[:30])
    american = dollars if dollars or reported else None
    gross = 0.0 if book.by_weight else sum(abs(_worth(row) or row.quantity or 0.0) for row in rows)
    left_over = [figure for figure in stated if not figure.is_total and figure.row not in {each.row for each in cash}]
    return replace(
        book,
        unread=unread_rows(tables, cells, left_over, rows, gross, _whole_at(book, stated, read[-1][1])),
        date=metadata.stated_day(outside, dates if len(dates) == 1 and not traded else [], reading, american),
        name=metadata.stated_name(outside, main.rows[0]) or _fund_named(main),
        total=_checked_total(book, stated, totals if len(read) == 1 else None, kind, reading),
        fund_value=_fund_value(book, stated, main, sizings[0]),
    )


def _sized(table: Positions, sizing: Sizing, lots: pd.DataFrame, kind: str) -> pd.DataFrame:
    lots = lots.assign(value=np.nan, weight=np.nan)
    if kind == "weight" and sizing.column is not None and re.search(r"(?i)\bbps?\b", table.headers[sizing.column]):
        return lots.assign(weight=lots["size"] / 10_000, exposure=np.nan)
    if kind == "weight":
        # A spreadsheet stores the cells under "Weight %" as fractions.
        headed = (
            sizing.column is not None and "%" in table.headers[sizing.column] and abs(lots["size"].sum() - 1) > 0.05
        )
        hedged_fractions = (lots["size"] < 0).any() and not table.grid.separator and lots["size"].abs().max() <= 1
        percent = lots["percent"].any() or (headed and not hedged_fractions) or lots["size"].abs().sum() > 5
        return lots.assign(
            weight=lots["size"] / (len(lots) if sizing.column is None else 100 if percent else 1), exposure=np.nan
        )
    if kind == "value":
        implied = lots["quantity"] * lots["price"]
        off = (implied - lots["size"]).abs() > 0.02 * implied.abs() + 1
        # A price in bond points or an unknown currency would give wrong share counts later.
        off &= (lots["price_currency"] == lots["currency"]) | (lots["price_currency"] == "")
        if len(named := lots["label"][off & (lots["kind"] == "security")].unique()):
            table.reading.note(
                f"the stated price was not kept for {name_some(named)}, "
                "where shares times price differs from the value."
            )
        return lots.assign(value=lots["size"], price=lots["price"].mask(off & lots["kind"].isin(["security", "cash"])))
    return lots.assign(quantity=lots["size"].mask(lots["in_money"]), value=lots["size"].where(lots["in_money"]))


def _positions(lots: pd.DataFrame) -> list[Position]:
    lots = lots.assign(name=lots["name"].mask(lots["identifier"] == "", lots["label"]))
    names = [field.name for field in fields(Position) if field.name in lots]
    lots["multiplier"] = lots["multiplier"].where(lots["multiplier"] > 0)
    for name in {"right", "underlying"} & set(lots):
        lots[name] = lots[name].fillna("")
    rows = zip(*(lots[name].tolist() for name in names), strict=True)
    found = [Position(**dict(zip(names, map(_or_none, row), strict=True))) for row in rows]
    return [stated_sizes(with_terms(row, _NO_ANSWERS, None)) if row.kind == "option" else row for row in found]


def _or_none(cell: Any) -> Any:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _sum_in_one_currency(rows: list[Position] | tuple[Position, ...]) -> float | None:
    """The rows' stated values or weights added up, if they can be."""
    rows = [row for row in rows if row.kind != "total"]
    if len({row.currency for row in rows if row.rate is None} - {""}) > 1:
        return None
    sizes = [row.weight if row.weight is not None else _worth(row) for row in rows]
    return None if None in sizes else sum(size or 0.0 for size in sizes)


def _worth(row: Position) -> float | None:
    if row.value is not None:
        return row.value * (row.rate or major(row.currency)[1])
    if row.kind == "future":
        return 0.0
    price = 1.0 if row.kind == "cash" else row.price
    if price is None or row.kind == "option":
        return None
    price *= per_unit(row.kind, price, None)
    return (row.quantity or 0.0) * price * (row.rate or major(row.price_currency)[1])


def _cash_outside(stated: list[Figure], rows: list[Position], kind: str, reading: Reading) -> list[Figure]:
    """The cash and the debts that the table does not list. A debt is negative."""
    weights = kind == "weight"
    held = [row.weight * 100 if row.weight is not None else _worth(row) or 0.0 for row in rows if row.kind == "cash"]
    candidates = [figure for figure in stated if figure.percent == weights]
    debts = {-abs(figure.value): figure for figure in candidates if figure.is_debt and figure.value}
    owed = [replace(figure, value=value) for value, figure in debts.items() if not np.isclose(value, held).any()]
    rows_sum = _sum_in_one_currency(rows)
    if rows_sum is not None and not weights:
        rows_sum += sum(figure.value for figure in owed)
    others = [figure for figure in candidates if not figure.is_debt]
    cash = metadata.outside_cash(others, None if weights else rows_sum, bool(held))
    cash = [figure for figure in cash if figure.value not in debts] + owed
    if weights and abs((rows_sum or 0) + sum(figure.value for figure in cash) / 100 - 1) > 0.01:
        cash = []
    for figure in cash:
        reading.note(f"added {quoted(figure.label)} in row {figure.row + 1}, {figure.value:,.2f}, as cash.")
    for figure in stated:
        if figure.is_cash and figure.value and not (cash or held):
            reading.note(
                f"{quoted(figure.label)} in row {figure.row + 1} was not counted. Add it as a row if it should be."
            )
    return cash


def _as_cash(figure: Figure, kind: str, reported: str) -> Position:
    if kind == "weight":
        return Position("", figure.label, weight=figure.value / 100, kind="cash")
    return Position("", figure.label, value=figure.value, currency=figure.currency.strip("$") or reported, kind="cash")


def _is_total_of(figure: Figure, cash: list[Figure]) -> bool:
    """A total right below a block of cash is that block's, if it is their sum or they are in several currencies."""
    if not cash or figure.row != cash[-1].row + 1 or figure.is_fund_value or not figure.is_total:
        return False
    in_several = len({each.currency for each in cash}) > 1
    return in_several or bool(np.isclose(figure.value, sum(each.value for each in cash), rtol=1e-3))


def _checked_total(
    book: Book, stated: list[Figure], totals: pd.DataFrame | None, kind: str, reading: Reading
) -> float | None:
    """The total that the file states, with a note if the rows do not reach it."""
    whole = _sum_in_one_currency(book.positions)
    claims = [figure.value for figure in stated if figure.is_total and not figure.percent and kind != "weight"]
    if whole:
        claims = [claim for claim in claims if claim > 0.01 * whole]  # Not a value per share.
    if totals is not None and len(totals) and kind != "shares" and len({row.currency for row in book.positions}) == 1:
        rows = sum(row.value or row.weight or 0.0 for row in book.positions if row.identifier or row.kind != "cash")
        sizes = totals["size"] / (100 if kind == "weight" and totals["size"].abs().max() > 5 else 1)
        if not totals["proven"].iloc[-1] and not np.isclose([sizes.iloc[0], sizes.sum()], rows, rtol=5e-3).any():
            claims = claims or [float(sizes.iloc[-1])]
        elif not claims:
            return whole if kind == "value" else None
    if not claims or whole is None:
        return None
    # The table's own total may agree while the fund's does not, as when a loan is listed nowhere.
    claims = [figure.value for figure in stated if figure.is_fund_value and figure.value in claims] or claims
    whole = min(whole, whole - _notional_as_value(book), key=lambda net: min(abs(claim - net) for claim in claims))
    closest = min([*claims, sum(claims)], key=lambda claim: abs(claim - whole))
    if not np.isclose(closest, whole, rtol=5e-3):
        scale = 100 if kind == "weight" else 1
        text = f"its total is {scale * closest:,.2f} but the rows add up to {scale * whole:,.2f}."
        reading.warn(f"{text} Check for missing rows, or give the fund's value.", TOTAL, grave=True)
    return None if kind == "weight" else closest


def _notional_as_value(book: Book) -> float:
    """Some brokers list a future at its notional, and leave it out of the total."""
    return sum(row.value or 0.0 for row in book.positions if row.kind == "future")


def _whole_at(book: Book, stated: list[Figure], totals: pd.DataFrame) -> int:
    """The last row with a total that the positions reach; any row if that is the fund's value; else -1."""
    if not (whole := _sum_in_one_currency(book.positions)):
        return -1
    agreeing = [figure for figure in stated if figure.is_total and np.isclose(figure.value, whole, rtol=1e-3)]
    if any(figure.is_fund_value for figure in agreeing):
        return sys.maxsize
    in_table = totals["row"][np.isclose(totals["size"], whole, rtol=1e-3)] - 1
    return max([-1, *(figure.row for figure in agreeing), *in_table])


def _fund_value(book: Book, stated: list[Figure], table: Positions, sizing: Sizing) -> float | None:
    """The net asset value as stated, or as a column of shares of it implies."""
    gross = sum(abs(_worth(row) or 0.0) for row in book.positions)
    least = 0.02 * gross if gross else 1e5  # Less is the value of one share of the fund.
    if named := [figure.value for figure in stated if figure.is_fund_value and figure.value > least]:
        return named[0]
    if sizing.kind != "value" or sizing.weight is None or sizing.column is None or book.by_weight:
        return None
    values, weights = (table.read(column).values for column in (sizing.column, sizing.weight))
    both = np.isfinite(values * weights)
    shares = np.abs(weights[both]).sum() / (100 if np.abs(weights[both]).sum() > 5 else 1)
    if weights[both].sum() > 1.5 * np.abs(weights[both]).sum() / (shares or 1):
        return None  # They are shares of several accounts.
    # Shares of the gross, or of each side, add up to 1 or 2 and say nothing of the fund.
    if (
        not gross
        or min(abs(shares - 1), abs(shares - 2)) < 0.005
        or not shares
        or not agree(table, values, sizing.weight, by_account=False)
    ):
        return None
    implied = float(np.abs(values[both]).sum() / shares)
    return (
        implied
        if implied >= 0.01 and abs(implied - (_sum_in_one_currency(book.positions) or 0)) > 0.01 * gross
        else None
    )


def _fund_named(table: Positions) -> str:
    column = table.find(words.words("fund name, fund, portfolio name, portfolio"))
    return table.sample(column)[0][:80] if column is not None and table.variety(column) == 1 else ""


def _joined(books: list[Book], reading: Reading) -> Book:
    """Several accounts as one book."""
    if len(books) == 1:
        return books[0]
    if any(book.by_weight for book in books):
        raise reading.error("weights from several tables cannot be added up. Give market values, or one table.")
    currency = next((book.currency for book in books if book.currency), "")
    rows = [
        replace(row, currency=row.currency or book.currency, rate=row.rate if book.currency == currency else None)
        for book in books
        for row in book.positions
    ]
    dates = sorted({book.date for book in books if book.date})
    if len(dates) > 1:
        reading.warn(f"the accounts are dated {name_some(dates)}, and were all taken to be of the last.", "undated")

    def summed(figures: list[float | None]) -> float | None:
        alike = len({book.currency for book in books}) == 1
        return sum(figure or 0.0 for figure in figures) if alike and None not in figures else None

    unread = tuple(row for book in books for row in book.unread)
    total, value = summed([book.total for book in books]), summed([book.fund_value for book in books])
    return Book(
        tuple(rows), dates[-1] if dates else None, currency=currency, total=total, fund_value=value, unread=unread
    )
