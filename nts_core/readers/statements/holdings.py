"""Read a portfolio and value it in one step."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from nts_core.errors import NTSError, name_some
from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Book
from nts_core.holdings.market_data import check_tickers
from nts_core.holdings.matching import Matcher
from nts_core.holdings.security_mapping import LEFT_OUT
from nts_core.holdings.valuation import FILE_BASIS, value_book
from nts_core.market.currencies import SUBUNITS, listing_currency, major
from nts_core.market.prices import make_quotes
from nts_core.readers.containers.files import Source
from nts_core.readers.reading import PerFile
from nts_core.readers.statements.books import read_book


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
        By matched ticker, as far as the file states them. Prices are kept only in the currency of ``value``.
    unmatched
        By name in the file, largest first. Its ``share`` is of the file's total value, NaN if that is unknown.
    notes
        What was summed, left out or rescaled.
    book
        The positions as stated, which `value_book` can match and value again at other prices.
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
    table: PerFile[int | str] = None,
    ticker_column: PerFile[str] = None,
    currency: PerFile[str] = None,
    dayfirst: PerFile[bool] = None,
    fund_value: float | None = None,
    currencies: Mapping[str, str] | str | None = None,
    base: str = "",
    rates: Mapping[str, float] | None = None,
) -> Holdings:
    """Read weights, percentages, market values or share counts by ticker, as the file states them.

    This is `read_book` followed by `value_book`. Use those two to bring a dated file forward to the last prices.

    Parameters
    ----------
    source
        A path, an open file, a ``(name, bytes)`` pair or the text itself. A list of accounts is added up.
    tickers
        The tickers to match against, whatever the case or spelling. None keeps every holding.
    prices
        Last tradable prices by ticker, to value share counts that the file gives no price for.
    column, kind, decimal, encoding, sheet, table, ticker_column, currency, dayfirst
        As for `read_book`.
    fund_value
        The money that the whole fund is worth. What the positions leave of it is cash.
    currencies
        The currency of ``prices``: one code, or one for each ticker. By default a ticker's suffix tells.
    base
        The currency to value in. By default the file's.
    rates
        Units of ``base`` for one unit of each other currency, such as ``{"GBP": 1.27}``.

    Returns
    -------
    Holdings

    Raises
    ------
    AmbiguousInput
        If the file can be read in more than one way. It names the keyword that settles it.

    Examples
    --------
    >>> read_holdings("brk.b 60%, cash 40%", ["BRK-B"]).weights.to_dict()
    {'BRK-B': 0.6, '(cash)': 0.4}
    """
    tickers, last = check_tickers(tickers), _last_prices(prices)
    answers = BookAnswers(fund_value=fund_value)
    book = read_book(
        source,
        column=column,
        kind=kind,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        table=table,
        ticker_column=ticker_column,
        currency=currency,
        dayfirst=dayfirst,
    )
    names = [row.label for row in book.positions] if tickers is None else tickers
    matcher = Matcher(last)
    quoted = {name: last[found] for name in names if (found := matcher.match(str(name)))}
    guessed = currencies is None
    if currencies is None:
        currencies = _by_listing(names, in_subunits=rates is not None)
    elif isinstance(currencies, str):
        currencies = dict.fromkeys(names, currencies)
    quotes = make_quotes({name: (price, pd.NaT, "") for name, price in quoted.items()})
    valued = value_book(book, tickers, quotes=quotes, answers=answers, currencies=currencies, base=base, rates=rates)
    if valued.problem:
        raise valued.problem
    stated = valued.prices["basis"] == FILE_BASIS
    priced_in = valued.prices["currency"]
    alike = priced_in == valued.currency if valued.currency else ~priced_in.isin(list(SUBUNITS))
    notes = valued.notes
    counted = all(row.value is None or row.kind == "cash" for row in book.positions) and not book.by_weight
    if guessed and counted and rates is None and (minor := [t for t in valued.prices.index if _has_subunit(t)]):
        notes += (
            f"{book.source}: the prices of {name_some(minor)} were taken as they stand. If they are in pence or cents, "
            "say so with currencies=.",
        )
    out = valued.account.loc[valued.account["status"] == LEFT_OUT, ["share"]].rename_axis("ticker")
    return Holdings(
        weights=valued.weights,
        value=valued.value,
        shares=valued.shares,
        prices=valued.prices["price"][stated & alike].rename_axis("ticker"),
        sectors=valued.sectors,
        unmatched=out.sort_values("share", ascending=False, key=abs),
        notes=notes,
        book=book,
    )


def _has_subunit(ticker: str) -> bool:
    return listing_currency(ticker) in SUBUNITS


def _by_listing(tickers: list[str], in_subunits: bool) -> dict[str, str]:
    """Beside tickers that name their exchange, a bare one is American."""
    found = {ticker: listing_currency(ticker) for ticker in tickers}
    bare = "USD" if any(code and "." in str(ticker) for ticker, code in found.items()) else ""
    return {ticker: (code if in_subunits else major(code)[0]) or bare for ticker, code in found.items()}


def _last_prices(prices: pd.Series | Mapping[str, float] | None) -> dict[str, float]:
    try:
        return {} if prices is None else {str(name): float(price) for name, price in prices.items() if price > 0}
    except (AttributeError, TypeError, ValueError):
        raise NTSError("prices must hold one number for each ticker, such as data.quotes['price'].") from None
