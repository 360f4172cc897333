"""Decide what each position of a book is among the loaded tickers."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Iterable

import pandas as pd

from nts_core.common import CASH
from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Book, Position
from nts_core.holdings.contract_symbols import parse_option
from nts_core.holdings.contract_terms import future_underlyings, option_underlyings
from nts_core.holdings.instruments import stated_sizes, with_terms
from nts_core.holdings.matching import Matcher
from nts_core.market.exchanges import HOME_OF_CURRENCY, US
from nts_core.market.identifiers import is_isin, spelling

MEASURED, PROXY, AS_CASH, LEFT_OUT = "measured", "proxy", "cash", "left out"
REVALUED = "revalued"
"""The status of an option that is measured. Its ticker is its underlying's."""
ALL_BONDS = "(bonds)"
"""Among the answers, every bond that has no proxy of its own."""
NO_PRICES = "not in the price data"
_NOT_MEASURED = {
    "option": "an option whose underlying is not loaded",
    "future": "a future whose underlying is not loaded",
    "bond": "a bond, which needs a bond fund or a yield as its proxy",
}
_NEIGHBOURS = {"F": "DE", "DE": "F", "BO": "NS", "NS": "BO", "V": "TO", "TO": "V"}
_FIGURES = ["quantity", "value", "weight", "price", "rate", "exposure", "traded_at"]
_FIGURES += ["multiplier", "strike", "volatility", "duration", "accrued"]


def map_securities(
    book: Book, tickers: Iterable[str] | None, answers: BookAnswers, day: dt.date | None = None
) -> pd.DataFrame:
    """A row for each position: its fields and terms, with ``label``, ``ticker``, ``status`` and ``reason``.

    ``day`` is the book's, or else today's. It tells a bond's years and a future's decade.
    """
    positions = tuple(stated_sizes(with_terms(row, answers, day)) for row in book.positions)
    labels = _labels(positions)
    if tickers is None:
        tickers = {label for row, label in zip(positions, labels, strict=True) if _stands_alone(row)}
        tickers |= {*answers.tickers.values(), *answers.proxies.values()}
        matcher, found = Matcher(tickers), [label if label in tickers else None for label in labels]
    else:
        matcher = Matcher(tickers)
        found = _match(positions, matcher)
    placed = [_status(*each, matcher, answers) for each in zip(positions, labels, found, strict=True)]
    rows = pd.DataFrame(map(vars, positions)).astype(dict.fromkeys(_FIGURES, float)).assign(label=labels)
    rows = rows.join(pd.DataFrame(placed, columns=["ticker", "status", "reason"]))
    return rows[(rows["kind"] != "total") | (rows["status"] == MEASURED)].reset_index(drop=True)


def _stands_alone(row: Position) -> bool:
    """Whether it counts as a holding when there are no tickers to match against."""
    return row.kind in ("security", "future", "bond") and row.identifier != ""


def _labels(positions: tuple[Position, ...]) -> list[str]:
    """One name for each holding, however its lots are spelled, and two for one symbol on two exchanges."""
    spelled: dict[str, str] = {}
    exchanges = defaultdict(set)
    for row in positions:
        exchanges[spelling(row.label)].add(row.exchange)
    labels, shares = [], {row.label for row in positions if row.kind == "security"}
    for row in positions:
        if row.kind == "option" and row.underlying and row.strike and row.expiry and not _names_it(row):
            labels.append(option_label(row))
            continue
        if row.kind in ("option", "bond") and row.label in shares:
            labels.append(f"{row.label} ({row.kind})")
            continue
        label = spelled.setdefault(key := spelling(row.label), row.label)
        apart = len(exchanges[key] - {""}) > 1 and row.exchange not in ("", US)
        labels.append(f"{label.rstrip('.')}.{row.exchange}" if apart else label)
    return labels


def _names_it(row: Position) -> bool:
    named = parse_option(row.label)
    return bool(named and named.underlying)


def option_label(row: Position) -> str:
    """For an option whose own label does not tell it from others on the same underlying."""
    return f"{row.underlying} {row.expiry} {row.strike:g} {row.right}".strip()


def _match(positions: tuple[Position, ...], matcher: Matcher) -> list[str | None]:
    # A bare loaded ticker is the US listing wherever either side tells listings apart.
    strict = matcher.names_exchanges or any(row.exchange == US for row in positions)

    def match(row: Position, text: str) -> str | None:
        exchange = row.exchange or HOME_OF_CURRENCY.get(row.price_currency, "")
        insist = strict and bool(row.exchange) and " " not in text and not is_isin(text)
        found = matcher.match(text, exchange, insist=insist) if text else None
        if found is None and insist and row.exchange != US:
            # Abroad, a share often trades on several exchanges, such as Xetra and Frankfurt.
            other = matcher.match(text)
            return other if other and _NEIGHBOURS.get(row.exchange) == other.rpartition(".")[2] else None
        return found

    first = [match(row, row.identifier) for row in positions]
    if all(found or row.kind != "security" for row, found in zip(positions, first, strict=True)):
        return first
    # The ticker column is the one whose values match. A stray hit in another column proves nothing.
    others = [[match(row, text) for text in row.other_ids] for row in positions]
    different = {(column, found) for row in others for column, found in enumerate(row) if found}
    hits, enough = Counter(column for column, _ in different), len(set(first) - {None})
    columns = [column for column, count in hits.most_common() if count > enough]

    def best(row: Position, found: str | None, also: list[str | None]) -> str | None:
        sure = (other for text, other in zip(row.other_ids, also, strict=True) if other and len(text) > 8)
        ranked = (also[column] for column in columns if column < len(also) and also[column])
        return found or next(ranked, None) or next(sure, None)

    return [best(*each) for each in zip(positions, first, others, strict=True)]


def _status(
    row: Position, label: str, found: str | None, matcher: Matcher, answers: BookAnswers
) -> tuple[str, str, str]:
    # Releases up to 1.1 marked a CUSIP with its kind too, and saved answers under that name.
    if label not in (*answers.cash, *answers.tickers, *answers.proxies) and row.kind == "bond":
        label = f"{label} (bond)"
    if label in answers.cash:
        return CASH, AS_CASH, "your answer"
    answered = answers.tickers.get(label) or answers.proxies.get(label)
    if row.kind == "option":
        ticker = answered if answered in matcher else _underlying(row, matcher, answers)
        if ticker:
            return ticker, REVALUED, ""
    elif answered and answered in matcher:
        # A contract's or a bond's units are not those of the series that measures it.
        is_same = label in answers.tickers and row.kind not in ("future", "bond")
        return answered, MEASURED if is_same else PROXY, "your answer"
    elif found is not None and _may_be(row, found):
        return found, MEASURED, ""
    elif row.kind in ("cash", "bill"):
        return CASH, AS_CASH, "a bill, due within a year" if row.kind == "bill" else ""
    elif row.kind == "future" and not answered and (ticker := _underlying(row, matcher, answers)):
        return ticker, PROXY, "its underlying"
    elif row.kind == "bond" and not answered and answers.proxies.get(ALL_BONDS, "") in matcher:
        return answers.proxies[ALL_BONDS], PROXY, "your answer"
    reason = f"your answer, {answered}, is not loaded" if answered else _NOT_MEASURED.get(row.kind, NO_PRICES)
    return "", LEFT_OUT, reason


def _underlying(row: Position, matcher: Matcher, answers: BookAnswers) -> str | None:
    """The loaded series that a contract is on."""
    answered = answers.tickers.get(row.underlying) or answers.proxies.get(row.underlying)
    if answered and answered in matcher:
        return answered
    if not row.underlying:
        return None
    usual = option_underlyings(row.underlying) if row.kind == "option" else future_underlyings(row.underlying)
    found = (matcher.match(name) for name in usual)
    return next(filter(None, found), None)


def _may_be(row: Position, ticker: str) -> bool:
    """A put on XOM is not XOM, nor is the future ES the stock ES, nor Apple's bond its share."""
    if row.kind == "security" or row.unless_listed:
        return True
    return row.kind in ("future", "bond") and bool(re.search(r"[\d=]", ticker.partition(".")[0].lstrip("0123456789")))
