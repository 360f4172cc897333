"""Contracts and bonds that the user types, as changes to the working portfolio."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.common import CASH, check_number
from nts_core.errors import NTSError
from nts_core.holdings.book import Book, Position
from nts_core.holdings.contract_symbols import parse_contract
from nts_core.holdings.contract_terms import fund_duration
from nts_core.holdings.instruments import with_terms
from nts_core.holdings.listed_options import ESTIMATED_VOLATILITY
from nts_core.holdings.security_mapping import LEFT_OUT
from nts_core.holdings.valuation import Valuation
from nts_core.market.exchange_rates import rate_on
from nts_core.market.roles import YIELD
from nts_core.market.yields import duration_of
from nts_core.messages import code_of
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
    total: dict[str, Position] = {}
    for row in (*kept, *rows):
        earlier = total.get(row.label)
        total[row.label] = replace(row, quantity=(row.quantity or 0) + ((earlier and earlier.quantity) or 0))
    held = tuple(row for row in total.values() if row.quantity)
    return replace(book, positions=held) if held else None


def typed_contract(analysis: Analysis, symbol: str, count: float, price: float | None = None) -> Position:
    """An option or future as a broker spells it. Without a price, an option has the held one's, or an estimate."""
    contract = parse_contract(symbol, trading_day(analysis))
    if contract is None:
        raise NTSError(f"{symbol} is not read as a contract. Write it as SPY 06/21/2024 500 P, or as /ESM4.")
    if not check_number("The number of contracts", count):
        raise NTSError("Give a number of contracts: negative to sell or write them.")
    row = with_terms(
        Position(symbol.strip(), quantity=count, price=price, kind=contract.kind), analysis.workspace.answers, None
    )
    ledger = analysis.workspace.pricing.ledger
    if ledger is None or contract.kind != "option":
        return row
    terms = ["underlying", "expiry", "strike", "right"]
    same = ledger.entries[(ledger.entries[terms] == [getattr(row, term) for term in terms]).all(axis=1)]
    if same.empty:
        return row
    volatility = same["volatility"].iloc[0]
    return replace(row, identifier=same["label"].iloc[0], volatility=volatility if volatility > 0 else None)


def with_future(analysis: Analysis, row: Position) -> pd.Series:
    """The working weights with the future's notional in its underlying, against cash."""
    account = _priced(analysis, [row])[1].account.loc[row.label]
    ticker, valuation = account["ticker"], analysis.workspace.valuation
    if caution := currency_caution(analysis, ticker):
        raise NTSError(caution)
    is_held = valuation is not None and row.label in valuation.proxies and row.label in analysis.working.index
    name = row.label if is_held else ticker
    return added(analysis.working, {name: account["exposure"], financing(analysis, ticker): -account["exposure"]})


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
    strike = row.strike / split
    symbol = f"{row.underlying} {row.expiry} {strike:g} {row.right}"
    return replace(row, identifier=symbol, strike=strike, quantity=quantity)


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
