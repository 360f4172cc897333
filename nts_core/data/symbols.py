"""From tickers as people type them to Yahoo's symbols."""

import re
from collections.abc import Container

# After a dot, these single letters name an exchange; any other single letter is a share class.
_EXCHANGE_LETTERS = frozenset("FLSTV")
_EXCHANGE_PREFIX = re.compile(r"\b(?:NYSE|NASDAQ|AMEX|NYSEARCA|BATS)\s*:")
_SLASHED_CLASS = re.compile(r"(?<=[A-Z]{2})/(?=[AB]\b)")
_SEPARATORS = re.compile(r"""[\s,;:|/\\+"'`‘’“”()\[\]{}，；、•\u200b\ufeff]+""")


def parse_tickers(text: str) -> list[str]:
    """Split typed or pasted text into Yahoo symbols, in order and without repeats.

    Examples
    --------
    >>> parse_tickers("aapl, brk.b; RWE.DE ^dji AAPL")
    ['AAPL', 'BRK-B', 'RWE.DE', '^DJI']
    """
    text = _SLASHED_CLASS.sub("-", _EXCHANGE_PREFIX.sub(" ", text.upper()))
    symbols = (to_symbol(word) for word in _SEPARATORS.split(text))
    return list(dict.fromkeys(symbol for symbol in symbols if symbol.strip("-&")))


def to_symbol(typed: str) -> str:
    """Yahoo's spelling: a share class follows a hyphen (BRK-B), an exchange a dot (VOD.L, BT-A.L)."""
    text = _SLASHED_CLASS.sub("-", typed.strip().upper().removeprefix("$").strip("."))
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
    if re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}[0-9]", symbol):
        return "This looks like an ISIN. Type the ticker instead."
    if not re.fullmatch(r"\^?[A-Z0-9][A-Z0-9.=&_-]{0,23}", symbol):
        return "This is not a ticker. Use letters and digits, as in AAPL, BRK.B, RWE.DE or ^GSPC."
    return None
