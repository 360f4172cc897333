"""Read a portfolio from a statement, a fund's export or typed text."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.data.book import Book, Position
from nts_core.data.currencies import currency_code
from nts_core.data.files.lots import read_lots
from nts_core.data.files.positions import KINDS, Positions, find_positions, holds_positions, size_column, typed_list
from nts_core.data.files.reading import PerFile, Reading, check_answers, quoted
from nts_core.data.files.sources import File, Source, open_files
from nts_core.data.files.workbook import read_grids
from nts_core.data.prices import make_quotes
from nts_core.data.valuation import FILE_BASIS, value_book
from nts_core.errors import NTSError, name_some


@dataclass(frozen=True, eq=False)
class Holdings:
    """A portfolio as read from a file.

    Attributes
    ----------
    weights
        By matched ticker, summing to 1. Cash is under ``CASH``.
    value
        The money value of the matched holdings with cash; None if the file gives only weights.
    shares, prices, sectors
        By matched ticker, as far as the file states them.
    unmatched
        By name in the file, largest first. Its ``share`` is of the file's total value, NaN if that is unknown.
    notes
        What was summed, left out or rescaled.
    book
        The positions as stated, to value again at other prices.
    """

    weights: pd.Series
    value: float | None
    shares: pd.Series
    prices: pd.Series
    sectors: pd.Series
    unmatched: pd.DataFrame
    notes: tuple[str, ...]
    book: Book | None = None


def read_holdings(
    source: Source,
    tickers: Iterable[str] | None = None,
    *,
    prices: pd.Series | Mapping[str, float] | None = None,
    column: PerFile[str] = None,
    kind: PerFile[str] = None,
    decimal: PerFile[str] = None,
    encoding: PerFile[str] = None,
    sheet: PerFile[str | int] = None,
) -> Holdings:
    """Read weights, percentages, market values or share counts by ticker.

    Parameters
    ----------
    source
        A path, an open file, a ``(name, bytes)`` pair or the text itself. A list of accounts is added up.
    tickers
        The tickers to match against, whatever the case or spelling. None keeps every holding.
    prices
        Last tradable prices by ticker, to value share counts that the file gives no price for.
    column
        The heading of the column that sizes the holdings.
    kind
        What that column holds: ``"weight"`` (fractions or percentages), ``"value"`` or ``"shares"``.
    decimal, encoding, sheet
        As for `read_prices`.

    Raises
    ------
    AmbiguousInput
        If the file can be read in more than one way. It names the keyword that settles it.

    Examples
    --------
    >>> read_holdings("brk.b 60%, cash 40%", ["BRK-B"]).weights.to_dict()
    {'BRK-B': 0.6, '(cash)': 0.4}
    """
    book = read_book(source, column=column, kind=kind, decimal=decimal, encoding=encoding, sheet=sheet)
    quotes = make_quotes({name: (price, pd.NaT, "") for name, price in _last_prices(prices).items()})
    valued = value_book(book, tickers, quotes=quotes)
    if valued.problem:
        raise valued.problem
    out = valued.account[valued.account["status"] == "left out"]
    return Holdings(
        valued.weights,
        valued.value,
        valued.shares,
        valued.prices["price"][valued.prices["basis"] == FILE_BASIS],
        valued.sectors,
        out[["share"]].sort_values("share", ascending=False, key=abs),
        valued.notes,
        book,
    )


def read_book(
    source: Source,
    *,
    column: PerFile[str] = None,
    kind: PerFile[str] = None,
    decimal: PerFile[str] = None,
    encoding: PerFile[str] = None,
    sheet: PerFile[str | int] = None,
) -> Book:
    """Read the positions as a file states them."""
    files = open_files(("pasted text", source.encode()) if isinstance(source, str) and _is_typed(source) else source)
    answers = check_answers(
        {"column": column, "kind": kind, "decimal": decimal, "encoding": encoding, "sheet": sheet},
        [file.name for file in files],
        {"kind": tuple(KINDS), "decimal": (".", ",")},
    )
    notes: list[str] = []
    rows: list[Position] = []
    for file in files:
        reading = Reading(file.name, answers, len(files) == 1, notes=notes)
        for positions in _tables(file, reading):
            rows += _size(positions)
    whole = Reading(name_some((file.name for file in files), 3), answers, notes=notes)
    if len(files) > 1 and any(row.weight is not None for row in rows):
        raise whole.error("weights from several tables cannot be added up. Give market values, or one table.")
    return Book(tuple(rows), source=whole.label, notes=tuple(dict.fromkeys(notes)))


def _is_typed(text: str) -> bool:
    """Holdings rather than a path: several lines, or one with a figure or a list and no file extension."""
    if "\n" in text or not text.strip():
        return True
    return not re.search(r"(?i)\.(csv|tsv|txt|xls\w?|ods|gz|zip)$|^[/~.]|\\", text) and bool(
        re.search(r"[,;\t]|[\s:=]\s*[-$€£]?\d", text)
    )


def _last_prices(prices: pd.Series | Mapping[str, float] | None) -> dict[str, float]:
    try:
        return {} if prices is None else {str(name): float(price) for name, price in prices.items() if price > 0}
    except (AttributeError, TypeError, ValueError):
        raise NTSError("prices must hold one number for each ticker, such as data.quotes['price'].") from None


def _tables(file: File, reading: Reading) -> list[Positions]:
    typed = typed_list(file.content)
    grids = [typed] if typed else read_grids(file.content, reading, holds_positions, "holdings")
    return [find_positions(grid, reading) for grid in grids]


def _size(positions: Positions) -> list[Position]:
    reading = positions.reading
    column, kind = size_column(positions)
    lots = read_lots(positions, column, kind)
    kind = kind or _kind_from_figures(positions, lots["size"])
    if column is None:
        reading.note("it lists tickers only, so they were given equal weights.")
    else:
        named = f"the column {quoted(positions.headers[column])}" if positions.headers[column] else "the figures"
        reading.note(f"read {named} as {KINDS[kind].lower()}.")
    if (lots[lots["date"] != ""].groupby("ticker")["date"].nunique() > 1).any():
        total = lots["size"].sum()
        if kind == "weight" and (1.5 < total < 50 or total > 150):
            raise reading.error("it lists the portfolio on several dates. Keep the rows of one date.")
        reading.note("rows with different dates were added up as lots. If they are snapshots, keep one date only.")
    if kind == "weight":
        headed = column is not None and "%" in positions.headers[column] and abs(lots["size"].sum() - 1) > 0.05
        percent = lots["percent"].any() or headed or lots["size"].abs().sum() > 5
        lots["size"] /= len(lots) if column is None else 100 if percent else 1
    else:
        implied = lots["shares"] * lots["price"]
        lots.loc[(kind == "value") & ((implied - lots["size"]).abs() > 0.02 * implied.abs() + 1), "price"] = np.nan
    if len(set(re.findall("[$€£¥]", "".join(positions.cells(column))))) > 1:
        raise reading.error("the values mix currencies. Convert them to one currency, or give weights.")
    lots[kind] = lots["size"]
    lots = lots.astype(object).where(lots.notna(), None)
    return [
        Position(
            lot["name"],
            lot["description"] or lot["ticker"],
            lot["shares"],
            lot.get("value"),
            lot.get("weight"),
            lot["price"],
            currency_code(lot["currency"]) or "",
            sector=lot["sector"],
            kind=lot["kind"],
            unless_listed=lot["unless_listed"],
        )
        for lot in lots.to_dict("records")
    ]


def _kind_from_figures(positions: Positions, sizes: pd.Series) -> str:
    fractions = sizes.abs().max() <= 1 and (sizes % 1 != 0).any()
    if fractions or abs(sizes.sum() - 1) < 0.005 or abs(sizes.sum() - 100) < 0.5:
        return "weight"
    reading = positions.reading
    if answer := reading.answer("kind"):
        return answer
    question = f"Are the figures in {reading.label} numbers of shares, market values or weights?"
    raise reading.ask(question, "kind", {label: kind for kind, label in KINDS.items()}, positions.preview())
