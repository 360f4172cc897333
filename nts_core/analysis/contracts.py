"""Contracts and bonds that the user types, as changes to the working portfolio."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.common import CASH, check_number
from nts_core.errors import NTSError
from nts_core.holdings.book import Book, Position
from nts_core.holdings.contract_symbols import parse_contract, parse_option
from nts_core.holdings.contract_terms import FUTURES, fund_duration, index_future
from nts_core.holdings.instruments import with_terms
from nts_core.holdings.listed_options import ESTIMATED_VOLATILITY
from nts_core.holdings.security_mapping import LEFT_OUT, option_label
from nts_core.holdings.valuation import Valuation
from nts_core.market.exchange_rates import rate_on
from nts_core.market.roles import YIELD
from nts_core.market.yields import duration_of
from nts_core.messages import code_of
from nts_core.portfolio.editing import set_weights
from nts_core.risk.options.gains import added
from nts_core.workspace.workspace import WORKING


class Level(NamedTuple):
    price: float
    date: pd.Timestamp
    currency: str
    rate: float
    """The money that one unit of ``currency`` is worth."""


def last_level(analysis: Analysis, ticker: str) -> Level:
    """The last real price, or else the last of the history: an index has no other."""
    pricing = analysis.workspace.pricing
    market = pricing.market.of([ticker], None)
    currency = pricing.units.get(ticker, "")
    rate = rate_on(market.rates, analysis.currency, currency) if analysis.currency else 1.0
    return Level(float(market.levels[ticker]), market.history.index[-1], currency, rate)


def trading_day(analysis: Analysis) -> date:
    return analysis.workspace.data.prices[analysis.window.benchmark].last_valid_index().date()


def _priced(analysis: Analysis, rows: list[Position]) -> tuple[Book, Valuation]:
    if not analysis.value:
        raise NTSError("Contracts need the portfolio's value. Enter it in the sidebar first.")
    book = Book(tuple(rows), trading_day(analysis), source="The trade")
    valued = analysis.workspace.pricing.trades(book, analysis.value)
    for label, row in valued.account.drop(CASH, errors="ignore").iterrows():
        if row["status"] == LEFT_OUT:
            raise NTSError(f"{label} is {row['reason']}. Load its underlying's prices, or check the symbol.")
        if row["ticker"] not in analysis.window.returns:
            raise NTSError(f"{label} has expired, or its underlying does not cover the window.")
        if row["reason"] == "expired":
            raise NTSError(f"{label} has expired by {book.date}, the date of the prices. Choose a later one.")
    if valued.problem:
        raise valued.problem
    return book, valued


def with_option_trades(analysis: Analysis, rows: list[Position]) -> Book | None:
    """The working portfolio's option trades and these, all at today's prices. None if they cancel out."""
    book, valued = _priced(analysis, rows)
    for option in valued.options:
        if caution := currency_caution(analysis, option.underlying):
            raise NTSError(caution)
    doubts = [note for note in valued.notes if code_of(note) == ESTIMATED_VOLATILITY]
    if doubts and any(row.price for row in rows):
        raise NTSError(doubts[0])
    before = analysis.workspace.option_trades.get(WORKING)
    traded = analysis.option_trades(WORKING)
    kept = [
        replace(after_split(row, traded.at[row.label, "quantity"]), price=traded.at[row.label, "price"])
        for row in (before.positions if before else ())
        if row.label in traded.index
    ]
    total: dict[tuple[object, ...], Position] = {}
    for row in (*kept, *rows):
        terms = with_terms(row, analysis.workspace.answers, book.date)
        key = terms.underlying, terms.expiry, terms.strike, terms.right
        earlier = total.get(key)
        total[key] = replace(row, quantity=(row.quantity or 0) + ((earlier and earlier.quantity) or 0))
    held = tuple(row for row in total.values() if row.quantity)
    return replace(book, positions=held) if held else None


def typed_contract(analysis: Analysis, symbol: str, count: float, price: float | None = None) -> Position:
    """An option or future as a broker spells it. Without a price, an option has the held one's, or an estimate."""
    contract = parse_contract(symbol, trading_day(analysis))
    if contract is None:
        raise NTSError(f"{symbol} is not read as a contract. Write it as SPY 06/21/2024 500 P, or as /ESM4.")
    if not check_number("The number of contracts", count):
        raise NTSError("Give a number of contracts: negative to sell or write them.")
    row = Position(symbol.strip(), quantity=count, price=price, kind=contract.kind)
    row = with_terms(row, analysis.workspace.answers, trading_day(analysis))
    ledger = analysis.workspace.pricing.ledger
    if ledger is None:
        return row
    # The book goes on showing an option under its name from before a split.
    splits = ledger.entries["split"][ledger.entries["kind"].eq("option")].unique().tolist() if row.strike else []
    for split in (1.0, *splits):
        terms = replace(row, strike=row.strike and row.strike / split)
        same = ledger.lots_of(terms)
        if len(same) and split in (1.0, same["split"].iloc[0]):
            volatility = same["volatility"].iloc[0]
            return replace(terms, identifier=same["label"].iloc[0], volatility=volatility if volatility > 0 else None)
    return row


def with_future(analysis: Analysis, row: Position) -> pd.Series:
    """The working weights with the future's notional in its underlying, against cash. A held one keeps its name."""
    valuation, name = analysis.workspace.valuation, row.label
    if valuation and name in valuation.futures and name in analysis.current and valuation.units.get(name):
        notional = (row.quantity or 0) * analysis.current[name] / valuation.units[name]
        return added(analysis.working, {name: notional, valuation.futures[name]: -notional})
    account = _priced(analysis, [row])[1].account.loc[name]
    if caution := currency_caution(analysis, account["ticker"]):
        raise NTSError(caution)
    return with_notional(analysis, account["ticker"], account["exposure"])


def with_notional(analysis: Analysis, ticker: str, notional: float) -> pd.Series:
    """The working weights with a new future on ``ticker``, against the cash that finances it."""
    return added(analysis.working, {ticker: notional, financing(analysis, ticker): -notional})


def held_futures(analysis: Analysis) -> dict[str, str]:
    """By future of the book, the cash that its notional is taken from."""
    valuation = analysis.workspace.valuation
    return valuation.futures if valuation else {}


def reweighted(analysis: Analysis, changes: Mapping[str, float], locked: Collection[str]) -> pd.Series:
    """`set_weights` on the working portfolio. A future costs nothing, so it absorbs no change and causes none."""
    futures, weights = held_futures(analysis), analysis.working
    for name, weight in changes.items():
        if name in futures and name not in locked:
            change = check_number(f"The weight of {name}", weight) - weights.get(name, 0.0)
            weights = added(weights, {name: change, futures[name]: -change})
    return set_weights(weights, changes, (*locked, *(name for name in futures if name not in changes)))


def listed_future(analysis: Analysis, ticker: str) -> str | None:
    """The root of the smallest future on a loaded index. A fund may share an index's ticker, but not its currency."""
    root, pricing = index_future(ticker), analysis.workspace.pricing
    if root is None or ticker == analysis.window.benchmark:
        return root
    return root if pricing.units.get(ticker, "") in ("", FUTURES[root].currency) else None


def financing(analysis: Analysis, ticker: str) -> str:
    """The cash that a future on ``ticker`` borrows or lends: in that series' own currency, if the model has it."""
    cash = analysis.workspace.pricing.cash_of(ticker)
    return cash if cash and cash in analysis.window.returns else CASH


def currency_caution(analysis: Analysis, ticker: str) -> str:
    """Why a new contract on ``ticker`` would be mismeasured; blank if it would not."""
    pricing = analysis.workspace.pricing
    if not pricing.cash_of(ticker) or financing(analysis, ticker) != CASH:
        return ""
    code = pricing.foreign[ticker]
    return (
        f"{ticker} is priced in {code}, which the book does not hold as cash, so a new contract on it would count as a "
        f"hedge of that currency too. Add a row of cash in {code} to the holdings, however small."
    )


def after_split(row: Position, quantity: float) -> Position:
    """A drafted option, renamed for its new strike if a split has since made ``quantity`` contracts of it."""
    split = quantity / (row.quantity or quantity)
    if abs(split - 1) < 1e-9 or row.strike is None:
        return row
    row = replace(row, strike=row.strike / split, quantity=quantity)
    return replace(row, identifier=option_label(row))


def listed_name(row: Position) -> str:
    """What the broker calls an option now, where its label still has the strike from before a split."""
    named = parse_option(row.label)
    return option_label(row) if named and named.strike != row.strike else row.label


def with_bond(analysis: Analysis, follows: str, amount: float, duration: float) -> pd.Series:
    """The working weights with as much of a bond fund or yield as moves like this bond, bought with cash."""
    if not analysis.value:
        raise NTSError("A bond needs the portfolio's value. Enter it in the sidebar first.")
    if (own := series_duration(analysis, follows)) is None:
        raise NTSError(f"The duration of {follows} is not known. Add it by weight instead.")
    weight = (
        check_number("The amount", amount) / analysis.value * check_number("The duration", duration, 0.01, 100) / own
    )
    return added(analysis.working, {follows: weight, CASH: -weight})


def series_duration(analysis: Analysis, ticker: str) -> float | None:
    return duration_of(ticker) if analysis.workspace.pricing.roles.get(ticker) == YIELD else fund_duration(ticker)
