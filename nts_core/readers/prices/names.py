"""Name the one ticker of a file, from its title rows or its file name."""

import re

from nts_core.readers import vocabulary as words
from nts_core.readers.cells.units import is_plainly_currency
from nts_core.readers.prices.layout import Table

_TERMINAL = re.compile(r"(?i)\S+( \S+)? (Index|Equity|Curncy|Comdty|Govt|Corp)")
_EXTENSIONS = r"(?i)(\.(csv|tsv|txt|dat|prn|xls[xmb]?|ods|parquet|pq|html?|xml|gz|bz2|xz|zip))+$"
_BOILERPLATE = (
    r"(?i)historical[ _-]?(data|prices|quotes)(_\d{10,})?|(stock )?price history|datos históricos( del?\b)?"
    r"|historische daten|données historiques|dados históricos|dati storici|^download data| ?\(\d+\)$"
)
TICKER_LABELS = words.words("ticker, tickers, symbol, symbols, ticker symbol, code, ric, security")


def looks_like_ticker(text: str) -> bool:
    return bool(re.fullmatch(r"\^?[A-Z][A-Z0-9]{0,4}([.=-][A-Z]{1,3})?|\d{4,6}\.[A-Z]{1,2}", text))


def name_in_table(table: Table) -> str | None:
    block = sorted([table.date_column, *table.columns])
    rows = [list(dict.fromkeys(cells[c] for c in block if cells[c])) for cells in reversed(table.top)]
    for cells in filter(None, rows):
        label, *values = re.split(r"\s*:\s*", cells[0], maxsplit=1) if len(cells) == 1 else cells
        if _names_ticker(label, values) and len(values) == 1 and values[0] and values[0] not in table.headers:
            return values[0]
    for cells in rows:
        unknown = [cell for cell in cells if not words.is_known(cell) and not is_plainly_currency(cell)]
        if len(unknown) == 1 and (table.side_by_side or len(cells) == 1):
            name = unknown[0]
            if table.side_by_side or looks_like_ticker(name) or (_TERMINAL.fullmatch(name) and name[:2].isupper()):
                return name
    return None


def _names_ticker(label: str, values: list[str]) -> bool:
    """As in "Symbol: KO", or a title such as "Price History: KO-US"."""
    is_title = re.fullmatch(_BOILERPLATE, label) and all(map(looks_like_ticker, values))
    return bool(is_title) or words.key(label) in TICKER_LABELS


def name_from_file(name: str) -> str:
    stem = re.sub(_EXTENSIONS, "", name)
    short = re.sub(_BOILERPLATE, "", stem).strip(" _-") or stem
    # In "daily_prices_AAPL" the one word in capitals is the ticker.
    parts = short.split("_")
    capitals = [part for part in parts if part.isupper() and " " not in part]
    if len(capitals) == 1 and any(part.islower() for part in parts):
        return capitals[0]
    return short or name
