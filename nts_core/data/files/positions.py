"""Find the table of positions in a statement, and the column that sizes them."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nts_core.data.files import vocabulary as words
from nts_core.data.files.dates import is_date
from nts_core.data.files.grid import Grid, Rows
from nts_core.data.files.numbers import CURRENCY_SIGN, NumberReader, Numbers, is_number
from nts_core.data.files.reading import Reading, quoted
from nts_core.errors import counted, name_some

MAX_POSITIONS = 100_000
KINDS = {"shares": "Numbers of shares", "value": "Market values", "weight": "Weights or percentages"}
_SIZES = {"value": words.MARKET_VALUE, "weight": words.WEIGHT, "shares": words.SHARES, "": words.AMOUNT}
_PAIR = r"([^\s,;:=]+(?: [A-Za-z&][^\s,;:=]*)*)(?:\s*[:=]\s*|\s+)([-+$€£]*\d(?:[\d.,]*\d)?\s?%?)"


@dataclass(frozen=True)
class Positions:
    grid: Grid
    reading: Reading
    headers: list[str]
    rows: Rows
    ticker_column: int
    numbers: NumberReader

    def cells(self, column: int | None) -> list[str]:
        return [""] * len(self.rows) if column is None else self.grid.column(column, self.rows).to_pylist()

    def find(self, vocabulary: dict[str, int]) -> int | None:
        return next((c for c in words.find(self.headers, vocabulary) if c != self.ticker_column), None)

    def read(self, column: int) -> Numbers:
        return self.numbers.read(column, self.rows)

    def label(self, column: int) -> str:
        return self.headers[column] or f"Column {column + 1}"

    def preview(self) -> pd.DataFrame:
        return self.grid.preview(self.rows, self.headers)


def holds_positions(grid: Grid) -> bool:
    rows = [grid.row(row) for row in grid.filled_rows[:100]]
    return any(map(_is_header, rows)) or 2 * sum(len(row) == 2 and is_number(row[1]) for row in rows) > len(rows)


def typed_list(content: bytes) -> Grid | None:
    """Text as people type it: "AAPL 40%, MSFT 60%", "AAPL: 10" or just tickers."""
    text = content.decode("utf-8-sig", "replace").strip() if len(content) < 100_000 else ""
    if "\ufffd" in text or "\0" in text or not text:
        return None
    text = re.sub(r"(?m)^\s*([-*•]|\d{1,3}[.)]) +", "", text)
    parts = [part.strip() for part in re.split(r"[\r\n]+|[,;] +(?=[^\s,;]*[A-Za-z])|[,;](?=[A-Za-z])", text)]
    pairs = [re.fullmatch(_PAIR, part.rstrip(",;")) for part in parts if part]
    if pairs and all(pairs):
        return Grid.from_rows([pair.groups() for pair in pairs if pair], " ")
    names = re.split(r"[\s,;]+", text.strip(",;"))
    one_line = len(text.splitlines()) == 1 and not any(map(words.is_known, names[:1]))
    if one_line and all(re.fullmatch(r"[\w^][\w./=-]*", name) and not is_number(name) for name in names):
        return Grid.from_rows([[name] for name in names], " ")
    return None


def find_positions(grid: Grid, reading: Reading) -> Positions:
    if len(grid.filled_rows) > MAX_POSITIONS:
        raise reading.error(f"it has more than {MAX_POSITIONS:,} rows. Give one row for each holding or lot.")
    grid = _upright(grid)
    filled = grid.filled_rows
    head = [grid.row(row, grid.width) for row in filled[: min(300, 1 + 300_000 // grid.width)]]
    at = next((at for at, cells in enumerate(head) if _is_header(cells)), None)
    if at is None:
        # Unknown headings: the row before the first with a name and a figure.
        first = next(
            (at for at, cells in enumerate(head) if any(map(is_number, cells)) and sum(map(bool, cells)) > 1), None
        )
        if first is None:
            first = int(bool(words.find(head[0], words.TICKER)))
        at = first - 1
        while at >= 0 and _could_be_holding(head[at]):
            at -= 1
    headers = head[at] if at >= 0 else [""] * grid.width
    rows = _own_rows(grid, filled[at + 1 :], headers, reading)
    if not len(rows):
        raise reading.error("it has headings but no holdings. Add a row for each, such as AAPL,25%.")
    length = grid.lengths[filled[at]] if at >= 0 and sum(map(bool, headers)) > 1 else np.median(grid.widths[rows])
    for row in rows[grid.widths[rows] > length] if grid.separator else ():
        if any(map(is_number, grid.row(row)[int(length) :])):
            raise reading.error(
                f"row {row + 1} has {grid.widths[row]} cells where {int(length)} are expected. Give every column a "
                "heading, and put quotes around numbers that contain the separator."
            )
    positions = Positions(grid, reading, headers, rows, 0, NumberReader(grid, rows, headers, reading))
    return replace(positions, ticker_column=_ticker_column(positions))


def _could_be_holding(cells: list[str]) -> bool:
    """A ticker with its figure left out, rather than a title or heading."""
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and filled[0].isupper() and len(filled[0]) <= 6 and not words.is_known(filled[0])


def _upright(grid: Grid) -> Grid:
    """Holdings that run across, in one row or two, are turned to run down."""
    first = grid.row(grid.filled_rows[0])
    if len(grid.filled_rows) == 1 and [is_number(cell) for cell in first] == [False, True] * (len(first) // 2):
        return Grid.from_rows(zip(first[::2], first[1::2], strict=True), grid.separator)
    if len(grid.filled_rows) != 2:
        return grid
    names, figures = (grid.row(row) for row in grid.filled_rows)
    across = len(names) == len(figures) > 1 and not any(map(is_number, names)) and all(map(is_number, figures))
    return grid.transposed() if across and not _is_header(names) else grid


def _is_header(cells: list[str]) -> bool:
    tickers = words.find(cells, words.TICKER)
    sizes = [column for vocabulary in _SIZES.values() for column in words.find(cells, vocabulary)]
    return bool(tickers and sizes and len({*tickers, *sizes}) > 1 and not any(map(is_number, cells)))


def _own_rows(grid: Grid, rows: Rows, headers: list[str], reading: Reading) -> Rows:
    """Without repeats of the header, and ending where another table starts."""
    kept: list[int] = []
    for at, row in enumerate(rows):
        cells = grid.row(row, len(headers))
        if cells == headers:
            continue
        if kept and sum(map(words.is_known, cells)) > 1 and _is_header(cells):
            reading.note(
                f"row {row + 1} starts another table, so {counted(len(rows) - at, 'row')} from there on went unread."
            )
            break
        kept.append(row)
    return np.array(kept, np.intp)


def _ticker_column(positions: Positions) -> int:
    def filled(column: int) -> list[str]:
        return [cell for cell in positions.cells(column)[:200] if cell]

    for column in words.find(positions.headers, words.TICKER):
        cells = filled(column)
        if cells and not (words.key(positions.headers[column]) in words.AMOUNT and all(map(is_number, cells))):
            return column
    used = [column for column in range(min(positions.grid.width, 50)) if filled(column)]
    if used and 2 * sum(map(is_date, filled(used[0]))) > len(filled(used[0])) > 2:
        raise positions.reading.error(
            "it looks like a price history. Holdings need a column of tickers and one of sizes."
        )
    texts = [column for column in used if 2 * sum(map(is_number, filled(column))) < len(filled(column))]
    if texts:
        return min(texts, key=lambda column: np.mean([len(cell) for cell in filled(column)]) > 8)
    if len(used) > 1 and all(map(str.isalnum, filled(used[0]))):
        return used[0]
    raise positions.reading.error("found no tickers. Give a ticker and a size on each row, such as AAPL,25%.")


def size_column(positions: Positions) -> tuple[int | None, str]:
    """The column that sizes the positions, if any, and its kind where the heading or the signs give it away."""
    reading, headers = positions.reading, positions.headers
    figures = [
        column
        for column in range(positions.grid.width)
        if column != positions.ticker_column and any(map(is_number, positions.cells(column)[:500]))
    ]
    found = {kind: [c for c in words.find(headers, names) if c in figures] for kind, names in _SIZES.items()}
    kind, wanted = reading.stated("kind"), reading.stated("column")
    if wanted is not None:
        named = [c for c in figures if positions.label(c) == wanted]
        options = named or [c for c in figures if words.fold(positions.label(c)) == words.fold(str(wanted))]
        if not options:
            choices = name_some(map(positions.label, figures), 12) or "a file with figures"
            raise reading.error(f"there is no column of figures called {wanted!r}. Choose from {choices}.")
        options = options[:1]
    elif not figures:
        if any(words.find(headers, names) for names in _SIZES.values() if names is not words.AMOUNT) or any(
            len(positions.grid.row(row)) > 1 for row in positions.rows[:200]
        ):
            raise reading.error("found no weights, values or share counts. Give a figure after each ticker: AAPL,25%.")
        return None, "weight"
    else:
        options = found.get(kind or "?") or _best(positions, found)
        options = options or [c for c in figures if c not in words.find(headers, words.SHARE_PRICE)]
    if not options:
        raise reading.error("it has prices but no weights, values or share counts. Add a column with one of them.")
    if len(options) > 1:
        options = [c for c in options if positions.label(c) == reading.answer("column")][:1] or options
    if len(options) > 1:
        question = f"Which column of {reading.label} gives the size of each holding?"
        raise reading.ask(
            question, "column", {(name := positions.label(c)): name for c in options}, positions.preview()
        )
    column = options[0]
    cells = "\n".join(cell for cell in positions.cells(column) if is_number(cell))
    signed = "weight" if "%" in cells + headers[column] else "value" if re.search(CURRENCY_SIGN, cells) else ""
    if kind and kind != "weight" and "%" in cells:
        raise reading.error(
            f"{quoted(positions.label(column))} holds percentages, not {KINDS[kind].lower()}. Read it as weights."
        )
    return column, kind or signed or next((kind for kind, columns in found.items() if column in columns), "")


def _best(positions: Positions, found: dict[str, list[int]]) -> list[int]:
    """Values carry more digits than weights, but only count where the two tell the same story."""
    values, weights = found["value"], found["weight"]
    if len(values) > 1:
        # "Market Value" and "Market Value (Local)" differ only in their brackets, and rank alike.
        keys = [words.key(positions.headers[column]) for column in values]
        values = [column for column, key in zip(values, keys, strict=True) if key == keys[0]]
    if not (values and weights):
        return values or weights or found["shares"] or found[""]
    held = [bool(name) and "total" not in name.lower() for name in positions.cells(positions.ticker_column)]
    for value in values:
        for weight in weights:
            pair = np.array([positions.read(value).values, positions.read(weight).values])
            pair = pair[:, np.isfinite(pair).all(axis=0) & held]
            gross = np.abs(pair).sum(axis=1, keepdims=True)
            if gross.all() and np.abs(np.diff(pair / gross, axis=0)).max() < 0.01 and len(weights) == 1:
                return [value]
    return values + weights
