"""Match a broker's spelling of a ticker to the one in the price data."""

import re
from collections import defaultdict
from collections.abc import Iterable

from nts_core.market.exchanges import SUFFIXES, US
from nts_core.market.identifiers import is_isin, split_listing


class Matcher:
    """Finds the loaded ticker that an identifier stands for."""

    def __init__(self, tickers: Iterable[str]) -> None:
        self._exact = set(tickers)
        self._upper: dict[str, list[str]] = defaultdict(list)
        self._listed: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._roots: dict[str, list[str]] = defaultdict(list)
        for ticker in self._exact:
            symbol, exchange = split_listing(str(ticker))
            self._upper[str(ticker).upper()].append(ticker)
            self._listed[symbol, exchange or US].append(ticker)
            self._roots[symbol].append(ticker)
        self.names_exchanges = any(exchange in SUFFIXES - {US} for _, exchange in self._listed)

    def __contains__(self, ticker: object) -> bool:
        return ticker in self._exact

    def match(self, name: str, exchange: str = "", *, insist: bool = False) -> str | None:
        """The one known ticker that ``name`` stands for, if there is exactly one.

        A listing on ``exchange`` is preferred. With ``insist``, no other will do.
        """
        symbol, named = split_listing(name)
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
        return sorted(self._roots.get(split_listing(name)[0], []))


def _only(found: list[str] | None) -> str | None:
    return found[0] if found and len(found) == 1 else None
