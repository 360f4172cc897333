"""Decide what each position of a book is among the loaded tickers."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

import pandas as pd

from nts_core.common import CASH
from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Book, Position
from nts_core.holdings.matching import Matcher
from nts_core.market.exchanges import HOME_OF_CURRENCY, US
from nts_core.market.identifiers import is_isin, spelling

MEASURED, PROXY, AS_CASH, LEFT_OUT = "measured", "proxy", "cash", "left out"
NO_PRICES = "not in the price data"
_NOT_MEASURED = {
    "option": "an option, which the model cannot measure",
    "future": "a future without prices",
    "bond": "a bond without prices",
}
_NEIGHBOURS = {"F": "DE", "DE": "F", "BO": "NS", "NS": "BO", "V": "TO", "TO": "V"}
_FIGURES = ["quantity", "value", "weight", "price", "rate", "exposure", "traded_at"]


def map_securities(book: Book, tickers: Iterable[str] | None, answers: BookAnswers) -> pd.DataFrame:
    """A row for each position: its stated fields, with ``label``, ``ticker``, ``status`` and ``reason``."""
    labels = _labels(book.positions)
    if tickers is None:
        tickers = {label for row, label in zip(book.positions, labels, strict=True) if _stands_alone(row)}
        tickers |= {*answers.tickers.values(), *answers.proxies.values()}
        matcher, found = Matcher(tickers), [label if label in tickers else None for label in labels]
    else:
        matcher = Matcher(tickers)
        found = _match(book.positions, matcher)
    placed = [_status(*each, matcher, answers) for each in zip(book.positions, labels, found, strict=True)]
    rows = pd.DataFrame(map(vars, book.positions)).astype(dict.fromkeys(_FIGURES, float)).assign(label=labels)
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
        if row.kind in ("option", "bond") and row.label in shares:
            labels.append(f"{row.label} ({row.kind})")
            continue
        label = spelled.setdefault(key := spelling(row.label), row.label)
        apart = len(exchanges[key] - {""}) > 1 and row.exchange not in ("", US)
        labels.append(f"{label.rstrip('.')}.{row.exchange}" if apart else label)
    return labels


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
    if label in answers.cash:
        return CASH, AS_CASH, "your answer"
    for chosen, status in ((answers.tickers, MEASURED), (answers.proxies, PROXY)):
        if label in chosen and chosen[label] in matcher:
            return chosen[label], status, "your answer"
    if found is not None and _may_be(row, found):
        return found, MEASURED, ""
    if row.kind == "cash":
        return CASH, AS_CASH, ""
    waiting = answers.tickers.get(label) or answers.proxies.get(label)
    return "", LEFT_OUT, f"your answer, {waiting}, is not loaded" if waiting else _NOT_MEASURED.get(row.kind, NO_PRICES)


def _may_be(row: Position, ticker: str) -> bool:
    """A put on XOM is not XOM, nor is the future ES the stock ES, nor Apple's bond its share."""
    if row.kind == "security" or row.unless_listed:
        return True
    return row.kind in ("future", "bond") and bool(re.search(r"[\d=]", ticker.partition(".")[0].lstrip("0123456789")))
