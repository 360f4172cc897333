"""From a book and prices to weights, with an account of every position."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nts_core.common import CASH, check_type
from nts_core.errors import AmbiguousInput, NTSError, name_some
from nts_core.holdings import valuation_notes as say
from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Book
from nts_core.holdings.mark_to_market import infer_currencies, roll_forward, size_as_stated
from nts_core.holdings.market_data import Market, check_tickers, make_market
from nts_core.holdings.nav import apply_nav
from nts_core.holdings.security_mapping import AS_CASH, LEFT_OUT, MEASURED, PROXY, map_securities
from nts_core.market.currencies import major

FILE_BASIS = "the holdings file"


@dataclass(frozen=True, eq=False)
class Valuation:
    """A book at a set of prices.

    Attributes
    ----------
    weights
        By loaded ticker, with cash under ``CASH``, summing to 1. A holding with a proxy is added to that proxy.
    own_weights
        The same, but with each such holding under its own identifier.
    proxies
        Identifier -> the ticker that stands in for it.
    value
        The money that the weights share out; None for a book of weights with no fund value.
    currency
        Of all money here; blank if unknown.
    date
        The day that the sizes are for, if known.
    brought_forward
        Whether they were moved from the book's date to the last prices.
    shares, sectors
        By measured ticker, as far as the book states them. Share counts allow for splits since the book's date.
    prices
        The newest real price of each measured ticker, for orders: ``price``, ``currency``, ``date`` and ``basis``.
    account
        A row for each holding, by identifier: ``name``, ``ticker``, ``status`` ("measured", "proxy", "cash" or
        "left out"), ``reason``, ``value``, ``share`` of the whole book, ``quantity``, ``kind`` and stated ``price``.
    coverage
        The shares of the book, shorts counted as positive, that are "measured" (with cash), by "proxy" and "left out".
    notes
        How the book was read, matched and valued.
    problem
        Why there are no weights, if there are none. An `AmbiguousInput` names the answer that is needed.
    """

    weights: pd.Series
    own_weights: pd.Series
    proxies: dict[str, str]
    value: float | None
    currency: str
    date: dt.date | None
    brought_forward: bool
    shares: pd.Series
    sectors: pd.Series
    prices: pd.DataFrame
    account: pd.DataFrame
    coverage: dict[str, float]
    notes: tuple[str, ...]
    problem: NTSError | None = None


def value_book(
    book: Book,
    tickers: Iterable[str] | None = None,
    *,
    quotes: pd.DataFrame | None = None,
    history: pd.DataFrame | None = None,
    answers: BookAnswers | None = None,
    currencies: Mapping[str, str] | None = None,
    base: str = "",
    rates: pd.DataFrame | Mapping[str, float] | None = None,
) -> Valuation:
    """Match a book to the loaded tickers and value it, at the last prices if it is dated before them.

    A book that cannot be valued at these prices raises nothing: the result's ``problem`` says why.

    Parameters
    ----------
    book
        From `read_book`.
    tickers
        The loaded tickers. By default the columns of ``history``; without that, every holding is kept.
    quotes
        Last tradable prices by ticker, with the columns ``price``, ``date`` and ``basis``, as ``PriceData.quotes``.
    history
        Prices by date and ticker, each in its own currency. Without them nothing is brought forward.
    answers
        What the user has said about unmatched holdings, the fund's value and the date.
    currencies
        Ticker -> the currency of its prices, such as ``"GBp"``. Any other ticker is taken to be in ``base``.
    base
        The currency to value in. By default the book's.
    rates
        Units of ``base`` for one unit of each other currency: a column each by date, or one number each.

    Returns
    -------
    Valuation

    Examples
    --------
    >>> from nts_core import read_book
    >>> answers = BookAnswers(tickers={"FISV": "FI"})
    >>> value_book(read_book("FISV 60%, KO 40%"), ["FI", "KO"], answers=answers).weights.to_dict()
    {'FI': 0.6, 'KO': 0.4}
    """
    check_type("book", book, Book, "a Book, as read_book gives")
    answers = BookAnswers() if answers is None else answers
    check_type("answers", answers, BookAnswers, "a BookAnswers")
    market = make_market(quotes, history, currencies, base, rates)
    tickers = market.history.columns if tickers is None and history is not None else tickers
    rows = map_securities(book, check_tickers(tickers), answers).assign(hedged=False)
    stated = answers.date or book.date
    day = None if stated is None else pd.Timestamp(stated)
    notes = say.matching(rows)
    rows, reported = infer_currencies(rows, market, book.currency)
    market, rows = _in_one_currency(reported, rows, market, day, notes)
    problem = _unvalued(book, rows, market)
    notes += say.pricing(rows, market, book.by_weight)
    value = None
    if problem is None:
        try:
            rows, value = apply_nav(book, rows, answers.fund_value, market.rate(reported, day), notes)
        except NTSError as error:
            problem = error.with_traceback(None)

    last = None if market.history.empty else market.history.index[-1]
    forward = False
    if day is not None and last is not None and day < last:
        moved = roll_forward(rows, market, day)
        rows["quantity"] *= moved["split"]
        forward = not answers.as_stated and bool(moved["growth"][rows["status"].isin([MEASURED, PROXY])].notna().any())
        notes += say.carrying(rows, moved, day, last, forward)
        if forward:
            rows["size"] *= moved["growth"].fillna(1.0)
            rows["exposure"] *= moved["growth"].fillna(1.0)
    elif day is None:
        notes += say.undated(rows, market)

    money = value if book.by_weight else 1.0
    held = _held(rows)
    total = float(held["size"].sum())
    if problem is None and not total > 1e-9 * held["size"].abs().sum():
        problem = NTSError(
            f"{book.source}: at these prices the holdings add up to zero or less, so they have no weights. "
            "Give the fund's value, or keep the holdings as stated."
        )
    account = _account(rows, money)
    if problem is None:
        notes += say.leaving_out(account, rescaled=not rows["hedged"].any())
    else:
        held = held.iloc[:0]
        if isinstance(problem, AmbiguousInput):
            account["share"] = np.nan  # The whole is not known yet.
    own = rows[rows["status"] == MEASURED]
    return Valuation(
        weights=_weights(held, held["ticker"], total),
        own_weights=_weights(held, held["ticker"].mask(held["status"] == PROXY, held["label"]), total),
        proxies=account["ticker"][account["status"] == PROXY].to_dict(),
        value=None if problem or money is None else total * money,
        currency=market.base,
        date=last.date() if forward and last is not None else stated,
        brought_forward=forward,
        shares=own.groupby("ticker", sort=False)["quantity"].sum(skipna=False).dropna().rename("shares"),
        sectors=own[own["sector"] != ""].groupby("ticker", sort=False)["sector"].first(),
        prices=_order_prices(own, market, day),
        account=account,
        coverage=_coverage(rows),
        notes=tuple(dict.fromkeys([*book.notes, *(f"{book.source}: {note}" for note in notes)])),
        problem=problem,
    )


def _in_one_currency(
    reported: str, rows: pd.DataFrame, market: Market, day: pd.Timestamp | None, notes: list[str]
) -> tuple[Market, pd.DataFrame]:
    """Size the rows in the base currency; failing that, in the book's own, which gives the same weights."""
    if not market.base and reported:
        market = replace(market, base=major(reported)[0])
    sized = size_as_stated(rows, market, day, reported)
    if not (lacking := _lacking(sized)):
        return market, sized
    if not market.base:
        market = replace(market, base=lacking[0])
        return market, size_as_stated(rows, market, day, reported)
    unknown = replace(market, base="", rates=market.rates.iloc[:, :0])
    if len(needed := _lacking(size_as_stated(rows, unknown, day, reported))) > 1:
        return market, sized
    notes.append(f"there is no rate from {needed[0]} to {market.base}, so its money is shown in {needed[0]}.")
    market = replace(unknown, base=needed[0])
    return market, size_as_stated(rows, market, day, reported)


def _lacking(rows: pd.DataFrame) -> list[str]:
    return [code for code in rows["lacks"][rows["status"] != LEFT_OUT].unique() if code]


def _unvalued(book: Book, rows: pd.DataFrame, market: Market) -> NTSError | None:
    """What stands in the way of weights, before the fund's value is considered."""
    kept = rows[rows["status"] != LEFT_OUT]
    if kept["status"].eq(AS_CASH).all():
        if len(kept) == len(rows):
            return NTSError(f"{book.source}: it holds only cash. Add at least one security.")
        return NTSError(
            f"{book.source}: none of its holdings ({name_some(rows['label'][rows['status'] == LEFT_OUT].unique())}) "
            "is in the price data. Load prices for them first, or check the tickers."
        )
    if lacking := _lacking(rows):
        abroad = kept[kept["lacks"] != ""]
        text = (
            f"{book.source}: the holdings are priced in {name_some([market.base, *lacking])}, and there is no exchange "
            f"rate for {name_some(lacking)} ({name_some(abroad['label'].unique(), 3)}). "
            "Load one, or give weights or values in one currency."
        )
        if (abroad["borrowed"] | abroad["inferred"]).all():
            choices = {f"All the prices are in {market.base}": market.base}
            return AmbiguousInput(f"{text} Or are all the prices in {market.base} already?", "currencies", choices)
        return NTSError(text)
    if len(unpriced := kept["label"][kept["size"].isna()].unique()):
        return NTSError(
            f"{book.source}: there is no last price for {name_some(unpriced)}, so the share counts cannot be valued. "
            "Add a Price column, or give market values or weights."
        )
    return None


def _held(rows: pd.DataFrame) -> pd.DataFrame:
    """What the weights are made of. A future is its notional value, paid for with borrowed cash."""
    held = rows[rows["status"] != LEFT_OUT]
    futures = held["exposure"].notna() & (held["status"] != AS_CASH)
    cash = (held["size"] - held["exposure"])[futures].sum()
    # Among shorts, rescaling the rest would change the leverage, so what is left out stands still like cash.
    cash += rows["size"][rows["hedged"] & (rows["status"] == LEFT_OUT)].sum()
    held = held.assign(size=held["size"].mask(futures, held["exposure"]))[["label", "ticker", "status", "size"]]
    return pd.concat([held, pd.DataFrame([[CASH, CASH, AS_CASH, cash]], columns=held.columns)]) if cash else held


def _weights(held: pd.DataFrame, names: pd.Series, total: float) -> pd.Series:
    return (held["size"].groupby(names.to_numpy(), sort=False).sum() / total).rename("weight").rename_axis("ticker")


def _account(rows: pd.DataFrame, money: float | None) -> pd.DataFrame:
    groups = rows.groupby("label", sort=False)
    sizes, everything = groups["size"].sum(min_count=1), rows["size"].sum()
    account = groups[["name", "ticker", "status", "reason"]].first()
    return account.assign(
        value=sizes * (np.nan if money is None else money),
        share=sizes / everything if everything > 0 else np.nan,
        quantity=groups["quantity"].sum(skipna=False),
        kind=groups["kind"].first(),
        price=groups["price"].last(),
    ).rename_axis("identifier")


def _coverage(rows: pd.DataFrame) -> dict[str, float]:
    sizes = rows["exposure"].fillna(rows["size"]).groupby([rows["status"].replace(AS_CASH, MEASURED), rows["label"]])
    gross = sizes.sum().abs().groupby(level=0).sum()
    if not gross.sum() > 0:
        return {MEASURED: 0.0, PROXY: 0.0, LEFT_OUT: 1.0}
    return {status: float(gross.get(status, 0.0) / gross.sum()) for status in (MEASURED, PROXY, LEFT_OUT)}


def _order_prices(own: pd.DataFrame, market: Market, day: pd.Timestamp | None) -> pd.DataFrame:
    """The last quote, unless the file's price is as new or has no date."""
    quotes = market.quotes[market.quotes.index.isin(own["ticker"])]
    quotes = quotes.assign(currency=[market.currencies.get(name) or market.base for name in quotes.index])
    stated = own.dropna(subset="price").groupby("ticker", sort=False)[["price", "price_currency"]].last()
    stated = stated.assign(currency=stated.pop("price_currency").replace("", market.base), date=day, basis=FILE_BASIS)
    if day is not None:
        stated = stated[~(quotes["date"].reindex(stated.index) > day)]
    prices = pd.concat([quotes.drop(stated.index, errors="ignore"), stated.astype({"date": "M8[us]"})])
    return prices.reindex(own["ticker"].unique()).dropna(subset="price")[["price", "currency", "date", "basis"]]
