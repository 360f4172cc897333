"""How brokers and vendors spell a security: ISINs, exchange suffixes and share classes."""

import re
import unicodedata
from functools import lru_cache

from nts_core.market.exchanges import BLOOMBERG, CODES, US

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


def split_listing(ticker: str) -> tuple[str, str]:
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
