"""The ledger read out: weights, the fund's value, prices for orders, and an account of every position."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from nts_core.common import CASH, cash_in, check_type
from nts_core.errors import AmbiguousInput, NTSError
from nts_core.holdings import valuation_notes as say
from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Book
from nts_core.holdings.instruments import CONTRACTS, per_unit
from nts_core.holdings.ledger import Ledger, keep_ledger
from nts_core.holdings.ledger_warnings import settled
from nts_core.holdings.listed_options import as_options
from nts_core.holdings.market_data import check_tickers, make_market
from nts_core.holdings.nav import REST, is_geared, is_hedged
from nts_core.holdings.option import Option
from nts_core.holdings.security_mapping import AS_CASH, LEFT_OUT, MEASURED, PROXY, REVALUED
from nts_core.market.currencies import major
from nts_core.messages import reworded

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
        The newest real price of each measured ticker, for orders: ``price``, ``currency``, ``date`` and ``basis``;
        and ``multiplier``, by which a contract's or bond's price gives its money.
    account
        A row for each holding, by identifier: ``name``, ``ticker``, ``status`` ("measured", "proxy", "cash" or
        "left out"), ``reason``, ``value``, ``share`` of the whole book, ``quantity``, ``kind`` and stated ``price``.
    coverage
        The shares of the book, shorts counted as positive, that are "measured" (with cash), by "proxy" and "left out".
    notes
        How the book was read, matched and valued.
    problem
        Why there are no weights, if there are none. An `AmbiguousInput` names the answer that is needed.
    nav
        The whole fund's value, with what is left out as far as that is known.
    options
        The options that are held, as `tail_risk` takes them. Their premiums are cash in the weights.
    scales
        By holding with a proxy, how many times as far as that it moves, where that is not 1: a bond's duration over
        its proxy's.
    units
        By name in ``own_weights``, the shares, contracts or face value held.
    groups
        By heading of the file's other columns of text, such as "Country": each holding's entry in it.
    futures
        By future in ``own_weights``, the name of the cash that its notional is taken from.
    tied_up
        The money under ``CASH`` in the weights that cannot be spent: options' premiums, and holdings left out.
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
    nav: float | None = None
    options: tuple[Option, ...] = ()
    scales: dict[str, float] = field(default_factory=dict)
    units: pd.Series = field(default_factory=pd.Series)
    groups: dict[str, dict[str, str]] = field(default_factory=dict)
    futures: dict[str, str] = field(default_factory=dict)
    tied_up: float = 0.0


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
    return read_out(keep_ledger(book, check_tickers(tickers), market, answers), book, answers)


def read_out(ledger: Ledger, book: Book, answers: BookAnswers, currencies: Collection[str] = ()) -> Valuation:
    """Cash in any of ``currencies`` is a holding of its own among the ``own_weights``."""
    rows, market, money, problem = ledger.entries, ledger.market, ledger.money, ledger.problem
    geared = is_hedged(rows) or is_geared(rows[rows["status"] != LEFT_OUT])
    held = _held(rows, geared, currencies)
    total = float(held["size"].sum())
    if problem is None and not total > 1e-9 * held["size"].abs().sum():
        problem = NTSError(
            f"{book.source}: at these prices the holdings add up to zero or less, so they have no weights. "
            "Give the fund's value, or keep the holdings as stated."
        )
    account = _account(rows, money)
    notes = [*ledger.notes, *([] if problem else say.leaving_out(account, rescaled=not geared))]
    notes = [*book.notes, *(reworded(note, f"{book.source}: {note}") for note in notes)]
    if isinstance(problem, AmbiguousInput):
        account["share"] = np.nan  # The whole is not known yet.
    if problem:
        held = held.iloc[:0]
    own = rows[rows["status"] == MEASURED]
    proxied = rows[rows["status"] == PROXY]
    date = ledger.date or market.today
    is_valued = problem is None and money is not None
    return Valuation(
        weights=_weights(held, held["ticker"], total),
        own_weights=_weights(held, held["holding"], total),
        proxies=account["ticker"][account["status"] == PROXY].to_dict(),
        value=total * money if is_valued and money else None,
        currency=market.base,
        date=None if ledger.date is None else ledger.date.date(),
        brought_forward=ledger.brought_forward,
        shares=_units(own, own["ticker"]).rename("shares"),
        sectors=own[own["sector"] != ""].groupby("ticker", sort=False)["sector"].first(),
        prices=_order_prices(own, proxied, ledger),
        account=account,
        coverage=_coverage(rows),
        notes=tuple(dict.fromkeys(settled(note, answers, ledger.opening_cash[0] != 0) for note in notes)),
        problem=problem,
        nav=float(rows["size"].sum()) * money if is_valued and money else None,
        options=() if problem or date is None else tuple(as_options(rows, date, total, answers)),
        scales=proxied[proxied["scale"] != 1].groupby("label")["scale"].first().to_dict(),
        units=pd.concat([_units(own, own["ticker"]), _units(proxied, proxied["label"])]),
        groups=_groups(rows),
        futures=held.dropna(subset="financed_by").set_index("holding")["financed_by"].to_dict(),
        tied_up=float(held["size"][held["is_tied_up"].eq(True) & held["holding"].eq(CASH)].sum()) * (money or 0.0),
    )


def _held(rows: pd.DataFrame, geared: bool, currencies: Collection[str]) -> pd.DataFrame:
    """What the weights are made of. A future is its notional, paid for with borrowed cash; a premium is cash."""
    invested = rows["status"].isin([MEASURED, PROXY])
    futures = invested & rows["exposure"].notna()
    is_cash = rows["status"].isin([AS_CASH, REVALUED]) | (rows["status"].eq(LEFT_OUT) & geared)
    abroad = rows["currency"].map({code: cash_in(major(code)[0]) for code in set(rows["currency"])})
    # What is left out, and the cash that a fund's value implies, may be in any currency.
    is_abroad = abroad.isin(list(map(cash_in, currencies))) & rows["status"].ne(LEFT_OUT) & rows["reason"].ne(REST)
    cash = abroad.where(is_abroad, CASH)
    positions = pd.DataFrame(
        {
            "ticker": rows["ticker"].where(invested, CASH),
            "holding": rows["ticker"].mask(rows["status"] == PROXY, rows["label"]).where(invested, cash),
            "size": rows["size"].mask(futures, rows["exposure"]),
            "financed_by": cash.where(futures),
        }
    )
    stated = invested | rows["status"].eq(AS_CASH)
    others = positions[is_cash & ~stated & (positions["size"].abs() > 0)]
    financing = pd.DataFrame({"ticker": CASH, "holding": cash, "size": rows["size"] - rows["exposure"]})[futures]
    return pd.concat([positions[stated], others.assign(is_tied_up=True), financing])


def _weights(held: pd.DataFrame, names: pd.Series, total: float) -> pd.Series:
    return (held["size"].groupby(names.to_numpy(), sort=False).sum() / total).rename("weight").rename_axis("ticker")


def _groups(rows: pd.DataFrame) -> dict[str, dict[str, str]]:
    groups: dict[str, dict[str, str]] = {}
    held = rows[rows["status"].isin([MEASURED, PROXY, REVALUED])]
    for name, pairs in zip(
        held["ticker"].where(held["status"] == MEASURED, held["label"]), held["attributes"], strict=True
    ):
        for heading, text in pairs:
            groups.setdefault(heading, {})[name] = text
    return groups


def _units(rows: pd.DataFrame, names: pd.Series) -> pd.Series:
    return rows["quantity"].groupby(names, sort=False).sum(skipna=False).dropna()


def _account(rows: pd.DataFrame, money: float | None) -> pd.DataFrame:
    groups = rows.assign(status=rows["status"].replace(REVALUED, MEASURED)).groupby("label", sort=False)
    sizes = groups["size"].sum(min_count=1)
    everything = rows["size"].sum()
    scale = np.nan if money is None else money
    account = groups[["name", "ticker", "status", "reason"]].first()
    return account.assign(
        value=sizes * scale,
        share=sizes / everything if everything > 0 else np.nan,
        quantity=groups["quantity"].sum(skipna=False),
        kind=groups["kind"].first(),
        price=groups["price"].last(),
        exposure=_exposures(rows).groupby(rows["label"]).sum(min_count=1) / (everything if everything > 0 else np.nan),
        underlying=groups["underlying"].first(),
    ).rename_axis("identifier")


def _exposures(rows: pd.DataFrame) -> pd.Series:
    """A contract's notional, which is NaN if unknown, and anything else's size."""
    is_contract = rows["kind"].isin(CONTRACTS) & rows["status"].ne(AS_CASH)
    return rows["exposure"].where(is_contract, rows["size"])


def _coverage(rows: pd.DataFrame) -> dict[str, float]:
    statuses = rows["status"].replace([AS_CASH, REVALUED], MEASURED)
    sizes = _exposures(rows).fillna(rows["size"]).groupby([statuses, rows["label"]])
    gross = sizes.sum().abs().groupby(level=0).sum()
    if not gross.sum() > 0:
        return {MEASURED: 0.0, PROXY: 0.0, LEFT_OUT: 1.0}
    return {status: float(gross.get(status, 0.0) / gross.sum()) for status in (MEASURED, PROXY, LEFT_OUT)}


def _order_prices(own: pd.DataFrame, proxied: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """The last quote, unless the file's price is as new or has no date."""
    market, day = ledger.market, ledger.day
    quotes = market.quotes[market.quotes.index.isin(own["ticker"])]
    quotes = quotes.assign(currency=[market.currencies.get(name) or market.base for name in quotes.index])
    stated = own.dropna(subset="price").groupby("ticker", sort=False)[["price", "price_currency"]].last()
    stated = stated.assign(currency=stated.pop("price_currency").replace("", market.base), date=day, basis=FILE_BASIS)
    if day is not None:
        stated = stated[~(quotes["date"].reindex(stated.index) > day)]
    prices = pd.concat([quotes.drop(stated.index, errors="ignore"), stated.astype({"date": "M8[us]"})])
    prices = prices.reindex(own["ticker"].unique()).dropna(subset="price")[["price", "currency", "date", "basis"]]
    terms = own.drop_duplicates("ticker").set_index("ticker").loc[prices.index]
    multipliers = map(per_unit, terms["kind"], prices["price"], terms["multiplier"])
    prices["multiplier"] = np.fromiter(multipliers, float)
    followers = _proxy_prices(proxied, ledger)
    return pd.concat([prices, followers]) if len(followers) else prices


def _proxy_prices(rows: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """The price at which the ledger carries each future or bond that follows another series."""
    rows = rows[rows["kind"].isin(["future", "bond"]) & (rows["quantity"].abs() > 0)].drop_duplicates("label")
    multiplier = np.fromiter(map(per_unit, rows["kind"], rows["price"], rows["multiplier"]), float)
    currency = rows["price_currency"].replace("", ledger.market.base)
    rate = ledger.market.rates_of(currency, ledger.date)
    price = _exposures(rows) * (ledger.money or np.nan) / (rows["quantity"] * multiplier * rate)
    basis = FILE_BASIS + (", moved with its proxy" if ledger.brought_forward else "")
    table = pd.DataFrame({"price": price, "currency": currency, "date": ledger.date, "basis": basis})
    table = table.assign(multiplier=multiplier).astype({"date": "M8[us]"})
    return table.set_axis(rows["label"]).dropna(subset="price")
