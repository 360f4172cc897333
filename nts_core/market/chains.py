"""Quotes of options on one underlying: as read, from Yahoo Finance, or estimated from a volatility and a skew."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from nts_core.errors import NTSError

COLUMNS = ["expiry", "strike", "right", "bid", "ask"]
_USUAL_TERMS = (30, 91, 182)  # days


@dataclass(frozen=True, eq=False)
class Chain:
    """``quotes`` has ``COLUMNS``, and may have each row's ``date`` and its underlying's ``spot``."""

    quotes: pd.DataFrame
    source: str
    estimated: bool = False


def download_chain(symbol: str, today: date) -> Chain:
    """The expiries nearest to one, three and six months."""
    import yfinance as yf

    listed = "^SPX" if symbol == "^GSPC" else symbol
    try:
        ticker = yf.Ticker(listed)
        expiries = [date.fromisoformat(text) for text in ticker.options]
        nearest = {min(expiries, key=lambda day: abs((day - today).days - term)) for term in _USUAL_TERMS if expiries}
        tables = []
        for expiry in sorted(nearest):
            found = ticker.option_chain(expiry.isoformat())
            spot = (found.underlying or {}).get("regularMarketPrice", float("nan"))
            for right, table in (("put", found.puts), ("call", found.calls)):
                tables.append(table[["strike", "bid", "ask"]].assign(expiry=expiry, right=right, spot=spot))
    except Exception as error:  # yfinance raises whatever its transport and its parsers do
        raise NTSError(
            f"Yahoo Finance gave no option chain for {listed} ({type(error).__name__}). Try later, or load a file."
        ) from None
    if not tables:
        raise NTSError(f"Yahoo Finance lists no options on {listed}. Load a chain as a file, or give a volatility.")
    return Chain(pd.concat(tables, ignore_index=True), "Yahoo Finance")
