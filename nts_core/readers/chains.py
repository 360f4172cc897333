"""Read an option chain: a row for each contract, with its expiry, strike, kind, bid and ask."""

import numpy as np
import pandas as pd

from nts_core.holdings.contract_symbols import parse_option
from nts_core.market.chains import Chain
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.numbers import NumberReader
from nts_core.readers.containers.files import Source, open_files
from nts_core.readers.containers.grid import Grid
from nts_core.readers.containers.workbook import read_grids
from nts_core.readers.reading import Reading
from nts_core.readers.statements.terms import EXPIRY, RIGHT, STRIKE, UNDERLYING, days_of

_BID = words.words("bid, bid price")
_ASK = words.words("ask, ask price, offer")
_SYMBOL = words.words("contract symbol, contract name, option symbol, symbol, contract")
_SPOT = words.words("spot, underlying price, underlying last price, underlying last")
_DATE = words.words("date, quote date, as of, data date")
_KIND = RIGHT | words.words("kind")
_LAYOUT = (
    "Give a row for each contract, with Expiry, Strike, Kind (put or call), Bid and Ask; or its symbol, Bid and Ask."
)


def read_chain(source: Source) -> Chain:
    file = open_files(source)[0]
    reading = Reading(file.name, {})
    grid = read_grids(file, reading, lambda grid: _heading(grid) is not None, "option quotes")[0]
    if (at := _heading(grid)) is None:
        raise reading.error(f"found no Bid and Ask columns. {_LAYOUT}")
    headers = grid.row(at, grid.width)
    rows = grid.filled_rows[grid.filled_rows > at]
    if len(words.find(headers, _BID)) > 1:
        raise reading.error(f"it has calls and puts side by side. {_LAYOUT}")
    numbers = NumberReader(grid, rows, headers, reading)

    def figures(vocabulary: dict[str, int]) -> pd.Series:
        found = words.find(headers, vocabulary)
        return pd.Series(numbers.read(found[0], rows).values if found else np.full(len(rows), np.nan))

    def texts(vocabulary: dict[str, int]) -> pd.Series:
        found = words.find(headers, vocabulary)
        return pd.Series(grid.column(found[0], rows).to_pylist() if found else [""] * len(rows), dtype=str)

    if texts(UNDERLYING).replace("", None).nunique() > 1:
        raise reading.error("it has options on several underlyings. Keep those of one.")
    quotes = pd.DataFrame({"expiry": days_of(texts(EXPIRY)), "strike": figures(STRIKE)})
    quotes["right"] = texts(_KIND).str.normalize("NFKC").str.lower().str[:1].map({"p": "put", "c": "call"})
    if quotes.isna().all().any() and words.find(headers, _SYMBOL):
        named = [parse_option(text) for text in texts(_SYMBOL)]
        terms = [(each.expiry, each.strike, each.right) if each else (None, np.nan, None) for each in named]
        quotes = pd.DataFrame(terms, columns=quotes.columns)
    quotes = quotes.assign(bid=figures(_BID), ask=figures(_ASK), spot=figures(_SPOT), date=days_of(texts(_DATE)))
    unread = quotes["ask"].notna() & quotes[["expiry", "strike", "right"]].isna().any(axis=1)
    if unread.any():
        at = int(unread.idxmax())
        lacking = " or ".join(quotes.columns[:3][quotes.iloc[at, :3].isna()]).replace("right", "kind")
        raise reading.error(f"row {rows[at] + 1} has a price, but its {lacking} cannot be read. {_LAYOUT}")
    quotes = quotes.dropna(subset="ask")
    if quotes.empty:
        raise reading.error(f"no row names a contract and its price. {_LAYOUT}")
    return Chain(quotes, file.name)


def _heading(grid: Grid) -> int | None:
    rows = ((at, grid.row(at)) for at in grid.filled_rows[:30].tolist())
    return next((at for at, cells in rows if words.find(cells, _BID) and words.find(cells, _ASK)), None)
