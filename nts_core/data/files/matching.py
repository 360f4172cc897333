"""Match a broker's spelling of a ticker to the one in the price data."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

# Bloomberg's exchange codes, and the suffix that Yahoo gives the same listing.
_EXCHANGES = """US: UN: UW: UQ: UP: UA: UR: GY:DE GR:DE LN:L FP:PA NA:AS IM:MI SM:MC SQ:MC SW:SW SE:SW SS:ST DC:CO
    NO:OL FH:HE BB:BR CN:TO CT:TO AU:AX AT:AX JP:T JT:T HK:HK KS:KS TT:TW IN:NS IS:NS BZ:SA"""
_SUFFIXES = {pair[:2]: pair[3:] for pair in _EXCHANGES.split()}


def spelling(ticker: str) -> str:
    """The same for a ticker typed in another case, in full-width letters or with a closing period."""
    return " ".join(unicodedata.normalize("NFKC", ticker).upper().split()).rstrip(".")


def _listing(ticker: str) -> tuple[str, str]:
    """The symbol without punctuation around a share class, and its exchange suffix (blank for the US)."""
    text = spelling(ticker)
    text = re.sub(r"^(NASDAQ|NYSE\w*|AMEX|ARCA|BATS|XNAS|XNYS|US) ?: ?|^[$^]|\*+$| (EQUITY|INDEX)$", "", text)
    suffix = ""
    if (found := re.fullmatch(r"(.+) ([A-Z]{2})", text)) and found[2] in _SUFFIXES:
        text, suffix = found[1], _SUFFIXES[found[2]]
    elif found := re.fullmatch(r"(.+)\.([A-Z]{2}|[FLNOTV])", text):
        text, suffix = found[1], "" if found[2] in ("US", "O", "OQ", "N") else found[2]
    text = re.sub(r"[-./_ ](?=[A-Z]$)|[./]$", "", text)
    return text.lstrip("0") if text.isdigit() else text, suffix


class Matcher:
    def __init__(self, tickers: Iterable[str]) -> None:
        self._exact = set(tickers)
        self._upper: dict[str, list[str]] = defaultdict(list)
        self._listed: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._roots: dict[str, list[str]] = defaultdict(list)
        for ticker in self._exact:
            self._upper[str(ticker).upper()].append(ticker)
            self._listed[listing := _listing(str(ticker))].append(ticker)
            self._roots[listing[0]].append(ticker)

    def match(self, name: str) -> str | None:
        """The one known ticker that ``name`` stands for, if there is exactly one."""
        if name in self._exact:
            return name
        listing = _listing(name)
        found = self._upper.get(name.upper()) or self._listed.get(listing)
        # A bare SAP may be SAP.DE, but a name that gives its exchange must agree with it.
        if not found and re.fullmatch(r"[A-Za-z0-9]+", name):
            found = self._roots.get(listing[0])
        if not found and (bracketed := re.fullmatch(r"[^()]+\(([^()]+)\)", name)):
            found = self._listed.get(_listing(bracketed[1])) if bracketed[1].isupper() else None
        return found[0] if found and len(found) == 1 else None
