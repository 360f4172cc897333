"""Suggest which loaded ticker an unmatched holding may be. Nothing here is applied without the user's word."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from nts_core.common import check_type
from nts_core.holdings.book import Book
from nts_core.holdings.market_data import check_by_date, check_tickers
from nts_core.holdings.matching import Matcher
from nts_core.holdings.security_mapping import LEFT_OUT, MEASURED
from nts_core.holdings.valuation import Valuation
from nts_core.market.identifiers import is_isin, split_exchange

_RENAMED = """FISV:FI FB:META ABC:COR PKI:RVTY RE:EG ANTM:ELV FLT:CPAY CDAY:DAY PEAK:DOC SQ:XYZ UTX:RTX WLTW:WTW
    BLL:BALL NLOK:GEN VIAC:PARA DISCA:WBD FBHS:FBIN CTL:LUMN COG:CTRA LB:BBWI MYL:VTRS HRS:LHX BBT:TFC JEC:J
    PCLN:BKNG KORS:CPRI TMK:GL ADS:BFH GPS:GAP RDSA:SHEL RDSB:SHEL DAI:MBG FP:TTE RBS:NWG DPW:DHL"""
_OTHER_NAME = {a: b for pair in _RENAMED.split() for a, b in (pair.split(":"), pair.split(":")[::-1])}
_LEGAL_WORDS = r"\b(THE|INC|CORP|CORPORATION|CO|COMPANY|PLC|LTD|LIMITED|AG|SE|SA|NV|AB|ASA|SPA|CLASS [A-C]|ORD|COM)\b"
_MOST = 3
_ENOUGH = 2.0
"""The evidence that a suggestion needs. A former ticker gives 5; a fitting name or price from 1 to 4."""


@dataclass(frozen=True)
class Likely:
    """A loaded ticker that may be an unmatched holding.

    Attributes
    ----------
    ticker
        As loaded.
    reason
        Why it is suggested, in a few words.
    """

    ticker: str
    reason: str


def likely_matches(
    book: Book, valuation: Valuation, tickers: Iterable[str], *, history: pd.DataFrame | None = None
) -> dict[str, list[Likely]]:
    """Up to three loaded tickers for each holding that was left out, the likeliest first.

    Parameters
    ----------
    book
        From `read_book`.
    valuation
        That book, from `value_book`.
    tickers
        The loaded tickers.
    history
        Prices by date and ticker, to compare with the file's prices on its date.

    Returns
    -------
    dict
        Identifier -> a list of `Likely`, for the holdings that have any.

    Examples
    --------
    >>> from nts_core import read_book, value_book
    >>> book = read_book("FISV 60%, KO 40%")
    >>> likely_matches(book, value_book(book, ["FI", "KO"]), ["FI", "KO"])["FISV"][0].ticker
    'FI'
    """
    check_type("book", book, Book, "a Book, as read_book gives")
    check_type("valuation", valuation, Valuation, "a Valuation, as value_book gives")
    account, loaded = valuation.account, [str(ticker) for ticker in check_tickers(tickers) or ()]
    held = set(account["ticker"][account["status"] == MEASURED])
    free, matcher = [ticker for ticker in loaded if ticker not in held], Matcher(loaded)
    symbols = {ticker: _letters(split_exchange(ticker)[0]) for ticker in free}
    closes, years = _closes(check_by_date("history", history), free, book)
    missing = account[(account["status"] == LEFT_OUT) & (account["kind"] == "security")]
    found = {}
    largest = missing.sort_values("share", ascending=False, key=abs).head(500)
    for label, name, price in largest[["name", "price"]].itertuples():
        evidence: dict[str, list[tuple[float, str]]] = {}
        symbol = split_exchange(label)[0]
        for ticker in matcher.same_symbol(_OTHER_NAME.get(symbol, "")):
            evidence.setdefault(ticker, []).append((5, "the company changed its ticker"))
        for ticker in matcher.same_symbol(label):
            evidence.setdefault(ticker, []).append((2.5, "the same symbol, perhaps on another exchange"))
        words = _letters(re.sub(_LEGAL_WORDS, "", (name or label).upper().replace(".", ""))).split()
        for ticker, letters in symbols.items():
            if letters and (clue := _by_name(words, letters) or _by_spelling(symbol, letters)):
                evidence.setdefault(ticker, []).append(clue)
        for ticker, clue in _by_price(price, closes, years, book).items():
            evidence.setdefault(ticker, []).append(clue)
        scores = {ticker: sum(score for score, _ in clues) for ticker, clues in evidence.items()}
        least = max([_ENOUGH, *(0.6 * score for score in scores.values())])
        best = sorted((ticker for ticker in scores if scores[ticker] >= least), key=lambda ticker: -scores[ticker])
        if best:
            found[label] = [Likely(ticker, "; ".join(why for _, why in evidence[ticker])) for ticker in best[:_MOST]]
    return found


def _letters(text: str) -> str:
    return " ".join(re.findall(r"\w+", text))


def _by_name(words: list[str], symbol: str) -> tuple[float, str] | None:
    name, short = "".join(words), symbol.replace(" ", "")
    if not name or name[0] != short[0] or is_isin(name):
        return None
    if short in (name, words[0]) or (len(short) > 5 and SequenceMatcher(None, name, short).ratio() > 0.7):
        return 4, "the name fits"
    if len(short) > 2 and (name.startswith(short) or "".join(word[0] for word in words).startswith(short)):
        return 3, "the name fits"
    # AAPL is APPLE with a letter doubled, and MSFT is MICROSOFT with some left out.
    letters = iter(name)
    if len(short) > 1 and all(letter in letters for letter in re.sub(r"(.)\1", r"\1", short)):
        return (2 if len(short) > 3 else 1), "its letters follow the name"
    return None


def _by_spelling(symbol: str, other: str) -> tuple[float, str] | None:
    alike = 2 < len(symbol) < 8 and symbol != other and symbol[0] == other[0]
    if alike and SequenceMatcher(None, symbol, other).ratio() >= 0.75:
        return (2 if sorted(symbol) == sorted(other) or len(symbol) > 3 else 1), "a similar spelling"
    return None


def _closes(history: pd.DataFrame, tickers: list[str], book: Book) -> tuple[pd.Series, float]:
    """The prices on the book's date, or else the last; and the years of dividends that they are adjusted for."""
    if history.empty:
        return pd.Series(dtype=float), 0.0
    day = min(pd.Timestamp(book.date), history.index[-1]) if book.date else history.index[-1]
    recent = history.loc[day - pd.Timedelta(days=7) : day, history.columns.intersection(tickers)].ffill()
    closes = recent.iloc[-1] if len(recent) else pd.Series(dtype=float)
    return closes[closes > 0], (history.index[-1] - day).days / 365


def _by_price(price: float, closes: pd.Series, years: float, book: Book) -> dict[str, tuple[float, str]]:
    """The fewer tickers a price could fit by chance, the more it counts."""
    gaps = np.log(price / closes) if price > 0 else closes.iloc[:0]
    when = f"on {book.date:%Y-%m-%d}" if book.date else "at the last close"
    near = gaps[(gaps > -0.02) & (gaps < 0.02 + 0.04 * years)]
    clues = dict.fromkeys(near.index, (2.0 if len(closes) <= 10 and len(near) == 1 else 1.0, f"a similar price {when}"))
    return clues | dict.fromkeys(gaps.index[gaps.abs() < 3e-4], (3.0, f"the same price {when}"))
