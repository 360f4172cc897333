"""From tickers as people type them to Yahoo's symbols."""

import re
from collections.abc import Container

from nts_core.market.currencies import CURRENCIES, rate_pair
from nts_core.market.exchanges import BLOOMBERG, CODES, US
from nts_core.market.identifiers import is_isin

# After a dot, these single letters name an exchange; any other single letter is a share class.
_EXCHANGE_LETTERS = frozenset("FLSTV")
_SLASHED_CLASS = re.compile(r"(?<=[A-Z]{2})/(?=[AB]\b)")
_SLASHED_PAIR = re.compile(rf"\b([A-Z]{{3,4}})/({'|'.join(CURRENCIES[:10])})\b|\b(USD|EUR|GBP)/([A-Z]{{3}})\b")
# A and B are tickers too. They are a class after a root that trades only by class, or as the end of an item of two.
_SPACED_CLASS = re.compile(r"\b(BRK|BF|MOG|CRD|LGF|AKO|RDS) +([AB])\b(?![-.=&])")
_ITEM_WITH_CLASS = re.compile(r"(?m)(?:^|(?<=[,;\t])) *([A-Z]{2,5}) +([AB](?:\.[A-Z]{1,2})?) *(?=[,;\t\r]|$)")
_WORD = r"[A-Z0-9][A-Z0-9.&/-]*"
_AT_EXCHANGE = re.compile(rf"({_WORD})( ?: ?)({_WORD})")
# Other Bloomberg codes are American tickers as well, and count as exchanges only before the word Equity.
_BLOOMBERG = re.compile(rf"({_WORD}) +(?:([A-Z][A-Z12]) +EQUITY|(US|UN|UW|LN|GY|GR|FP|JP|JT|HK|CN))\b(?![-.=&:])")
_SEPARATORS = re.compile(r"""[\s,;|/\\+"'`‘’“”()\[\]{}，；、•\u200b\ufeff]+""")


def parse_tickers(text: str) -> list[str]:
    """Split typed or pasted text into Yahoo symbols, in order and without repeats.

    Examples
    --------
    >>> parse_tickers("aapl, brk.b; RWE.DE ^dji AAPL")
    ['AAPL', 'BRK-B', 'RWE.DE', '^DJI']
    >>> parse_tickers("EUR/USD BRK B TSX:T")
    ['EURUSD=X', 'BRK-B', 'T.TO']
    """
    symbols = (_spelled(word.strip(":")) for word in _SEPARATORS.split(_joined(text)))
    return list(dict.fromkeys(symbol for symbol in symbols if symbol.strip("-&")))


def _joined(text: str) -> str:
    """Make one word of each security that is written as several."""
    text = _SLASHED_CLASS.sub("-", _SLASHED_PAIR.sub(_pair, text.upper()))
    if re.search(r"[,;\t\n]", text.strip()):
        text = _ITEM_WITH_CLASS.sub(r" \1-\2", text)
    text = _BLOOMBERG.sub(_bloomberg, _SPACED_CLASS.sub(r"\1-\2", text))
    return _AT_EXCHANGE.sub(_at_exchange, text)


def _pair(found: re.Match[str]) -> str:
    priced, priced_in = filter(None, found.groups())
    return f"{priced}{priced_in}=X" if rate_pair(priced + priced_in) else f"{priced}-{priced_in}"


def _bloomberg(found: re.Match[str]) -> str:
    suffix = BLOOMBERG.get(found[2] or found[3])
    return _listed(found[1], suffix) if suffix else f"{found[1]}:{found[2]}"


def _at_exchange(found: re.Match[str]) -> str:
    """An exchange that is not known stays in the word, which then fails with a message."""
    left, colon, right = found.groups()
    for code, symbol in ((left, right), (right, left))[: 2 if colon == ":" else 1]:
        if code in CODES or code == US:
            return _listed(symbol, CODES.get(code, US))
    return found[0]


def _listed(symbol: str, suffix: str) -> str:
    return symbol if suffix == US else f"{symbol.strip('./').removesuffix('.' + suffix)}.{suffix}"


def to_symbol(typed: str) -> str:
    """Yahoo's spelling: a share class follows a hyphen (BRK-B), an exchange a dot (VOD.L, BT-A.L)."""
    return _spelled(re.sub(r"^([A-Z]{2,5}) +(?=[A-C]$)", r"\1-", _joined(typed).strip()))


def _spelled(word: str) -> str:
    text = word.removeprefix("$").strip(".")
    *parts, last = text.split(".")
    if not parts:
        return last
    is_class = len(last) == 1 and last not in _EXCHANGE_LETTERS
    return "-".join(parts) + ("-" if is_class else ".") + last


def yahoo_symbol(typed: str, columns: Container[str]) -> str | None:
    """The column that a typed ticker became, or None if it did not load."""
    return next((name for name in (typed, to_symbol(typed)) if name in columns), None)


def symbol_fault(symbol: str) -> str | None:
    """Why a symbol is not worth asking Yahoo for, if it is not."""
    if is_isin(symbol):
        return "This looks like an ISIN. Type the ticker instead."
    if ":" in symbol:
        return "This exchange is not known. Use Yahoo's suffix for it, as in T.TO, and put commas between tickers."
    if not re.fullmatch(r"\^?[A-Z0-9][A-Z0-9.=&_-]{0,23}", symbol):
        return "This is not a ticker. Use letters and digits, as in AAPL, BRK.B, RWE.DE or ^GSPC."
    return None
