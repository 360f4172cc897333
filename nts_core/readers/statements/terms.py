"""The columns that give the terms of options, futures and bonds, and the rows that belong to a group's heading."""

import datetime as dt
import re

import numpy as np
import pandas as pd

from nts_core.holdings.contract_symbols import parse_future, parse_option
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.dates import find_day, is_date
from nts_core.readers.cells.numbers import is_number
from nts_core.readers.prices.names import looks_like_ticker
from nts_core.readers.statements.positions import Positions

STRIKE = words.words("strike, strike price, exercise price, basispreis")
EXPIRY = words.words("exp date, expiry, expiry date, expiration, expiration date, maturity, maturity date, fälligkeit")
RIGHT = words.words("put call, call put, option type, right, c p, type")
UNDERLYING = words.words("underlying, underlying symbol, underlying ticker, underlier, root symbol")
_UNDERLYING_PRICE = words.words("underlying last price, underlying price")
_VOLATILITY = words.words("implied volatility, implied vol, impl vol, iv, implied volatility %, iv %")
_COUPON = words.words("coupon, coupon %, coupon rate, kupon")
_DURATION = words.words("effective duration, mod duration, modified duration, duration")
_ACCRUED = words.words("accrued interest, accrued, stückzinsen")
_MOST_GROUPS, _MOST_ATTRIBUTES = 200, 8


def with_terms(positions: Positions, lots: pd.DataFrame) -> pd.DataFrame:
    """Add each row's terms, as far as columns give them, and its other text cells as ``attributes``."""
    kind = lots["kind"]
    is_option = kind == "option"
    is_debt = kind.isin(["bond", "bill"])
    lots = lots.assign(attributes=_attributes(positions, lots))
    if kind.isin(["security", "cash", "total"]).all():
        return lots

    def figures(vocabulary: dict[str, int]) -> pd.Series:
        column = positions.find(vocabulary)
        values = np.nan if column is None else positions.read(column).values[lots.index]
        return pd.Series(values, lots.index, float)

    def texts(vocabulary: dict[str, int]) -> pd.Series:
        return pd.Series(positions.text(vocabulary))[lots.index]

    volatility = _as_fractions(figures(_VOLATILITY), 3.0)
    rights = texts(RIGHT).str.lower().map({"p": "put", "put": "put", "c": "call", "call": "call"})
    strike = figures(STRIKE)
    return lots.assign(
        strike=strike.where(is_option & (strike > 0)),
        right=rights.where(is_option).fillna(""),
        expiry=days_of(texts(EXPIRY).where(kind != "security", "")),
        underlying=lots["underlying"].mask(
            lots["underlying"].eq("") & ~is_debt & kind.ne("security"), texts(UNDERLYING)
        ),
        volatility=volatility.where(is_option & (volatility > 0)),
        coupon=_as_fractions(figures(_COUPON), 0.2).where(is_debt),
        duration=figures(_DURATION).where(is_debt),
        accrued=figures(_ACCRUED).where(is_debt),
        price=lots["price"].fillna(figures(_UNDERLYING_PRICE).where(kind == "future")),
    )


def _as_fractions(figures: pd.Series, most: float) -> pd.Series:
    """A column is in percent if any figure is too large for a fraction."""
    return figures / 100 if figures.max() > most else figures


def days_of(texts: pd.Series) -> pd.Series:
    """Dates in one order for the whole column: month first, unless some date rules that out."""
    distinct = set(texts) - {""}
    day_first = any(re.match(r"(1[3-9]|[23]\d)[/-]\d\d?[/-]\d{4}|\d\d?\.\d", text) for text in distinct)
    days: dict[str, dt.date | None] = {text: _day(text, day_first) for text in distinct}
    return pd.Series([days.get(text) for text in texts], texts.index, object)


def _day(text: str, day_first: bool) -> dt.date | None:
    if re.fullmatch(r"20\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    return find_day(text, day_first)


def _attributes(positions: Positions, lots: pd.DataFrame) -> list[tuple[tuple[str, str], ...]]:
    """The named columns of text that put the rows in groups."""
    identifiers = {positions.ticker_column, *words.find(positions.headers, words.IDENTIFIER)}
    columns = [
        column
        for column in positions.texts
        if positions.headers[column]
        and column not in identifiers
        and 1 < positions.variety(column) <= _MOST_GROUPS
        and not any(is_date(cell) or is_number(cell) for cell in positions.sample(column)[:20])
    ][:_MOST_ATTRIBUTES]
    cells = [(positions.headers[column][:60], positions.cells(column)) for column in columns]
    return [tuple((heading, texts[at][:60]) for heading, texts in cells if texts[at].strip("-")) for at in lots.index]


def ungrouped(positions: Positions, lots: pd.DataFrame) -> pd.DataFrame:
    """thinkorswim heads each group with a bare ticker, which repeats or sums the rows below it."""
    lots = lots.assign(underlying="")
    if not words.find(positions.headers, words.words("bp effect")):
        return lots
    heads = lots["identifier"].map(lambda text: looks_like_ticker(text) or bool(re.fullmatch(r"/\w{1,4}", text)))
    group = lots["identifier"].where(heads).ffill()
    members = ~heads & group.notna() & lots["quantity"].notna() & (positions.grid.widths[positions.rows] > 3)
    for at in lots.index[members]:
        text = lots.at[at, "identifier"]
        if parse_option(text) or re.search(r"\b(PUT|CALL)$", text):
            lots.at[at, "underlying"] = group[at]
            continue
        contract = re.search(r"/\w+", text) if parse_future(group[at]) else None
        lots.loc[at, ["identifier", "label", "name"]] = [contract[0] if contract else group[at]] * 2 + [text]
    repeated = heads & members.shift(-1, fill_value=False)
    positions.set_aside.update(lots["row"][repeated])
    return lots[~repeated]
