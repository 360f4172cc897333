"""A table of positions, and the columns that name them."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from nts_core.readers import vocabulary as words
from nts_core.readers.cells.dates import is_date
from nts_core.readers.cells.numbers import NumberReader, Numbers, is_number
from nts_core.readers.cells.units import as_code
from nts_core.readers.containers.grid import Grid, Rows
from nts_core.readers.prices.names import looks_like_ticker
from nts_core.readers.reading import Reading, column_called
from nts_core.readers.statements.sections import Cells, Section, choose_sections, is_header

MAX_POSITIONS = 100_000
_LARGEST = 1e18
_WORD = re.compile(r"\w")
_OTHER_CODES = r"(?i)account|underlying|benchmark|note|comment|rating|country|land|region|class"
_NOT_IDENTIFIERS = words.SECTOR | words.ASSET_CLASS | words.CURRENCY | words.EXCHANGE | words.SIDE


@dataclass
class Positions:
    grid: Grid
    reading: Reading
    headers: list[str]
    rows: Rows
    numbers: NumberReader
    caption: str = ""
    """The line above the headings."""
    set_aside: set[int] = field(default_factory=set)
    """The rows, counted from 1, that repeat others or hold nothing."""
    unread: dict[int, str] = field(default_factory=dict)
    """The rows that may hold something but became no position, each with the reason."""
    _columns: dict[int, list[str]] = field(default_factory=dict)
    _samples: dict[int, list[str]] = field(default_factory=dict)
    _numbers: dict[int, Numbers] = field(default_factory=dict)

    def cells(self, column: int | None) -> list[str]:
        if column is None:
            return [""] * len(self.rows)
        if column not in self._columns:
            self._columns[column] = self.grid.column(column, self.rows).to_pylist()
        return self._columns[column]

    def sample(self, column: int) -> list[str]:
        if column not in self._samples:
            self._samples[column] = list(filter(_WORD.search, self.cells(column)[:500]))
        return self._samples[column]

    def find(self, vocabulary: dict[str, int]) -> int | None:
        found = words.find(self.headers, vocabulary)
        return next((c for c in found if c != self.ticker_column and self.sample(c)), None)

    def text(self, vocabulary: dict[str, int]) -> list[str]:
        return self.cells(self.find(vocabulary))

    def read(self, column: int) -> Numbers:
        if column not in self._numbers:
            read = self.numbers.read(column, self.rows)
            absurd = np.abs(read.values) > _LARGEST
            values = np.where(absurd, np.nan, read.values)
            self._numbers[column] = replace(read, values=values, unreadable=read.unreadable | absurd)
        return self._numbers[column]

    def label(self, column: int) -> str:
        """Its heading, or its number if that would not tell it apart."""
        header = self.headers[column]
        return header if header and self.headers.index(header) == column else f"Column {column + 1}"

    def preview(self) -> pd.DataFrame:
        return self.grid.preview(self.rows, self.headers)

    @cached_property
    def used(self) -> list[int]:
        return [column for column in range(min(self.grid.width, 200)) if self.sample(column)]

    @cached_property
    def texts(self) -> list[int]:
        return [c for c in self.used if 2 * sum(map(is_number, self.sample(c))) < len(self.sample(c))]

    @cached_property
    def figures(self) -> list[int]:
        return [c for c in self.used if c != self.ticker_column and any(map(is_number, self.sample(c)))]

    def variety(self, column: int) -> int:
        """How many different cells the column has, in rows with more than one cell."""
        wide = (self.grid.widths[self.rows] > 1) | (self.grid.width == 1)
        return len({cell for cell, counts in zip(self.cells(column), wide, strict=True) if cell and counts})

    @cached_property
    def ticker_column(self) -> int:
        if (pointed := column_called(self.reading, "ticker_column", self.headers)) is not None:
            return pointed
        named = [
            column
            for column in words.find(self.headers, words.IDENTIFIER)
            if column in self.texts or (column in self.used and words.key(self.headers[column]) not in words.AMOUNT)
        ]
        # A fund's own ticker stands on every row, and so do the codes of a statement's sections.
        most = max(map(self.variety, self.texts), default=0)
        if varied := [column for column in named if self.variety(column) > 1 or most <= 1]:
            return self._symbols_beside(varied[0])
        first = self.sample(self.used[0]) if self.used else []
        if not named and 2 * sum(map(is_date, first)) > len(first) > 2 and self.texts == self.used[:1]:
            raise self.reading.error(
                "it looks like a price history. Holdings need a column of tickers and one of sizes."
            )
        if named:
            return named[0]
        if self.texts:
            return max(self.texts, key=self._likeness)
        if len(self.used) > 1 and all(map(str.isalnum, first)):
            return self.used[0]
        raise self.reading.error("found no tickers. Give a ticker and a size on each row, such as AAPL,25%.")

    def _symbols_beside(self, named: int) -> int:
        """Where the known heading is over names, a column of tickers under an unknown one does better."""
        for column in self.texts if words.key(self.headers[named]) in words.DESCRIPTION else ():
            symbols = {cell for cell in self.sample(column) if looks_like_ticker(cell) and not as_code(cell)}
            other = words.key(self.headers[column]) in _NOT_IDENTIFIERS or re.search(_OTHER_CODES, self.headers[column])
            if len(symbols) > max(1, 0.6 * len(set(self.sample(named)))) and not other:
                return named if any(map(looks_like_ticker, self.sample(named))) else column
        return named

    def _likeness(self, column: int) -> tuple[bool, ...]:
        cells = self.sample(column)
        other = all(as_code(cell) or is_date(cell) for cell in cells)
        varied = 2 * self.variety(column) > max(map(self.variety, self.texts))
        return not other, varied, bool(np.mean([len(cell) for cell in cells]) <= 8), "".join(cells).isupper()

    @cached_property
    def other_identifiers(self) -> list[int]:
        """The columns that could also name the holdings, those with a known heading first."""
        named = [column for column in words.find(self.headers, words.IDENTIFIER) if column in self.used]
        codes = [c for c in self.used[:2] if not self.headers[c] or not words.is_known(self.headers[c])]
        codes = [column for column in codes if all(re.fullmatch(r"\d{4,6}", cell) for cell in self.sample(column))]
        least = 0.6 * self.variety(self.ticker_column)
        return [
            column
            for column in dict.fromkeys([*named, *self.texts, *codes])
            if column != self.ticker_column
            and self.variety(column) > least
            and words.key(self.headers[column]) not in _NOT_IDENTIFIERS
            and not re.search(_OTHER_CODES, self.headers[column])
            and not all(as_code(cell) or is_date(cell) for cell in self.sample(column))
        ][:5]


def holds_positions(grid: Grid) -> bool:
    rows = [grid.row(row) for row in grid.filled_rows[:100]]
    pairs = sum(len(row) == 2 and is_number(row[1]) and not is_date(row[0]) for row in rows)
    return any(map(is_header, rows)) or 2 * pairs > len(rows)


def find_positions(grid: Grid, reading: Reading) -> tuple[list[Positions], Cells]:
    """The tables of positions, and all the rows of the file."""
    if len(grid.filled_rows) > MAX_POSITIONS:
        raise reading.error(f"it has more than {MAX_POSITIONS:,} rows. Give one row for each holding or lot.")
    grid = _realigned(_upright(grid))
    cells = {row: grid.row(row, grid.width) for row in grid.filled_rows.tolist()}
    return [_table(grid, section, cells, reading) for section in choose_sections(grid, cells, reading)], cells


def _table(grid: Grid, section: Section, cells: Cells, reading: Reading) -> Positions:
    rows = _without_summary(grid, np.array(section.rows, np.intp), section.headers)
    headers = list(section.headers)
    if not len(rows):
        raise reading.error("it has headings but no holdings. Add a row for each, such as AAPL,25%.")
    length = grid.lengths[section.at] if sum(map(bool, headers)) > 1 else np.median(grid.widths[rows])
    for row in rows[grid.widths[rows] > length] if grid.separator else ():
        if any(map(is_number, grid.row(row)[int(length) :])):
            raise reading.error(
                f"row {row + 1} has {grid.widths[row]} cells where {int(length)} are expected. Give every column a "
                "heading, and put quotes around numbers that contain the separator."
            )
    above = [cell for cell in cells.get(section.at - 1, []) if cell]
    caption = headers[0] if headers[1:2] == ["Header"] else above[0] if len(above) == 1 else ""
    positions = Positions(grid, reading, headers, rows, NumberReader(grid, rows, headers, reading), caption)
    # One heading may span a currency and the figure beside it.
    for column in positions.texts:
        spans = headers[column + 1 : column + 2] == [""] and any(map(is_number, positions.sample(column + 1)))
        if spans and all(map(as_code, positions.sample(column))) and words.key(headers[column]) not in words.CURRENCY:
            headers[column : column + 2] = ["", headers[column]]
    return positions


def _without_summary(grid: Grid, rows: Rows, headers: list[str]) -> Rows:
    """Short lines below a wide table and a blank row are labelled figures, whatever columns they fall in."""
    if sum(map(bool, headers)) < 5 or len(rows) < 2:
        return rows
    last_wide = np.flatnonzero(grid.widths[rows] > 3)[-1:]
    gaps = np.flatnonzero(np.diff(rows) > 1)
    gaps = gaps[gaps >= last_wide[0]] if len(last_wide) else gaps[:0]
    return rows[: gaps[0] + 1] if len(gaps) else rows


def _realigned(grid: Grid) -> Grid:
    """Fidelity's statement leaves out the description of its cash, so that row's figures stand one cell early."""
    rows = grid.filled_rows
    first, second = (grid.column(column, rows).to_pylist() for column in (0, 1))
    named = next((at for at, cell in enumerate(second) if words.key(cell) in words.DESCRIPTION), len(rows))
    short = {
        rows[at]
        for at in range(named + 1, len(rows))
        if first[at] == "CASH" and is_number(second[at]) and grid.widths[rows[at]] > 3
    }
    if not short:
        return grid
    cells = (grid.row(row) for row in range(len(grid)))
    mended = [[row[0], "Cash", *row[1:]] if at in short else row for at, row in enumerate(cells)]
    return Grid.from_rows(mended, grid.separator, grid.sheet)


def _upright(grid: Grid) -> Grid:
    """Holdings that run across, in one row or two, are turned to run down."""
    first = grid.row(grid.filled_rows[0])
    if len(grid.filled_rows) == 1 and [is_number(cell) for cell in first] == [False, True] * (len(first) // 2):
        return Grid.from_rows(zip(first[::2], first[1::2], strict=True), grid.separator)
    if len(grid.filled_rows) != 2:
        return grid
    names, figures = (grid.row(row) for row in grid.filled_rows)
    across = len(names) == len(figures) > 1 and not any(map(is_number, names)) and all(map(is_number, figures))
    return grid.transposed() if across and not is_header(names) else grid
