"""Match a broker's spelling of a ticker to the one in the price data."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from nts_core.data.exchanges import BLOOMBERG, CODES, SUFFIXES, US

_REUTERS_US = ("O", "OQ", "N")
_SHARE_CLASS = r"[-./_ ](?=(?:[A-Z]|UN|SDB)$)"


def spelling(ticker: str) -> str:
    """The same for a ticker typed in another case, in full-width letters or with a closing period."""
    return " ".join(unicodedata.normalize("NFKC", ticker).upper().split()).rstrip(".")


def is_isin(text: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}[0-9]", text))


@lru_cache(maxsize=8192)
def split_exchange(ticker: str) -> tuple[str, str]:
    """The symbol, and the exchange that its spelling names; blank if it names none."""
    text = re.sub(r"^[$^]|\*+$| (EQUITY|INDEX)$|[-_]EQ$", "", spelling(ticker))
    if found := re.fullmatch(r"(\w+) ?: ?(.+)", text):
        for code, symbol in (found.groups(), found.groups()[::-1]):
            if code in CODES or code == US:
                return symbol, CODES.get(code, US)
    if (found := re.fullmatch(r"(.+)[ :]([A-Z][A-Z12])", text)) and found[2] in BLOOMBERG:
        return found[1], BLOOMBERG[found[2]]
    if found := re.fullmatch(r"(US)\.([A-Z.]{2,})|(HK|SH|SZ)\.?(\d{5,6})", text):
        code, symbol = filter(None, found.groups())
        return symbol, CODES.get(code, code)
    if (found := re.fullmatch(r"(.+)\.([A-Z]{2,4}|[FLNOSTV])", text)) and found[2] != "UN":
        code = US if found[2] in _REUTERS_US else CODES.get(found[2], found[2])
        if len(code) <= 2:
            return found[1], code
    if (found := re.fullmatch(r"(.+)[-_]([A-Z]{2})", text)) and (found[2] in CODES or found[2] in (US, "DE", "HK")):
        return found[1], CODES.get(found[2], found[2])
    return text, ""


def _listing(ticker: str) -> tuple[str, str]:
    """The symbol without punctuation around a share class, and its exchange."""
    symbol, exchange = split_exchange(ticker)
    symbol = re.sub(rf"{_SHARE_CLASS}|[./]$", "", symbol)
    return symbol.lstrip("0") if symbol.isdigit() else symbol, exchange


def yahoo_spelling(identifier: str, exchange: str = "") -> str | None:
    """The symbol to ask Yahoo for; None for a name, an ISIN or a CUSIP."""
    symbol, named = split_exchange(identifier)
    exchange = named or exchange or ("L" if re.fullmatch(r"[A-Z]{2}\.", identifier) else US)
    symbol = re.sub(_SHARE_CLASS, "-", symbol.rstrip("./"))
    if not re.fullmatch(r"[A-Z0-9][A-Z0-9=&-]{0,11}", symbol) or (len(symbol) > 6 and re.search(r"\d.*\d", symbol)):
        return None
    if exchange == US:
        # Fund files write BRK-B as BRKB, which no rule tells from a four-letter ticker.
        return "^" * identifier.startswith("^") + re.sub(r"^(BRK|BF|HEI|LEN|MOG|UHAL)([AB])$", r"\1-\2", symbol)
    if symbol.isdigit():
        symbol = symbol.lstrip("0").zfill(6 if exchange in ("KS", "KQ", "SS", "SZ") else 4)
    return f"{symbol}.{exchange}"


class Matcher:
    """Finds the loaded ticker that an identifier stands for."""

    def __init__(self, tickers: Iterable[str]) -> None:
        self._exact = set(tickers)
        self._upper: dict[str, list[str]] = defaultdict(list)
        self._listed: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._roots: dict[str, list[str]] = defaultdict(list)
        for ticker in self._exact:
            symbol, exchange = _listing(str(ticker))
            self._upper[str(ticker).upper()].append(ticker)
            self._listed[symbol, exchange or US].append(ticker)
            self._roots[symbol].append(ticker)
        self.names_exchanges = any(exchange in SUFFIXES - {US} for _, exchange in self._listed)

    def __contains__(self, ticker: str) -> bool:
        return ticker in self._exact

    def match(self, name: str, exchange: str = "", *, insist: bool = False) -> str | None:
        """The one known ticker that ``name`` stands for, if there is exactly one.

        A listing on ``exchange`` is preferred. With ``insist``, no other will do.
        """
        symbol, named = _listing(name)
        # London pads its two-letter codes with a period.
        exchange = exchange or ("L" if name.endswith(".") else "")
        there = self._listed.get((symbol, exchange), []) if exchange and not named else []
        if name in self._exact and (name in there or not (there or (insist and not named))):
            return name
        if there or (insist and not named):
            return _only(there)
        found = self._upper.get(name.upper()) or self._listed.get((symbol, named or US))
        # A bare SAP may be SAP.DE, but a name that gives its exchange must agree with it.
        if not found and not named:
            found = self._roots.get(symbol)
        if not found and (bracketed := re.fullmatch(r"[^()]+\(([^()]+)\)", name)) and bracketed[1].isupper():
            return self.match(bracketed[1])
        if not found and is_isin(name) and name[:2] in ("US", "CA"):
            found = self._upper.get(name[2:11])  # Its middle is the CUSIP.
        return _only(found)

    def same_symbol(self, name: str) -> list[str]:
        """The known tickers with this symbol, on whichever exchange."""
        return sorted(self._roots.get(_listing(name)[0], []))


def _only(found: list[str] | None) -> str | None:
    return found[0] if found and len(found) == 1 else None
