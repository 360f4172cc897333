"""Find a price table in a grid: its date columns, header rows and dated rows."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from nts_core.errors import counted, name_some
from nts_core.market.prices import check_size
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.dates import EARLY_SERIAL, Stamps, is_date, is_date_number, read_dates, unix_unit
from nts_core.readers.cells.numbers import NumberReader, is_number
from nts_core.readers.containers.grid import Grid, Rows, spread
from nts_core.readers.reading import Reading, column_called, quoted

_SEARCHED_ROWS = 300


@dataclass(frozen=True)
class Table:
    """One date column and the columns it dates. A terminal export puts several side by side."""

    grid: Grid
    reading: Reading
    top: list[list[str]]
    """The rows above the data, all as wide as the grid."""
    headers: list[str]
    date_column: int
    columns: list[int]
    rows: Rows
    stamps: Stamps
    numbers: NumberReader
    side_by_side: bool
    zoned: bool
    """The times are counted from Greenwich or name a zone."""

    @cached_property
    def days(self) -> Stamps:
        return self.stamps.astype("M8[D]")

    @cached_property
    def clocks(self) -> set[int]:
        """The times of day that occur, in seconds."""
        return set(pd.unique((self.stamps - self.days).astype("int64")).tolist())

    @cached_property
    def currency_columns(self) -> list[int]:
        found = [column for column in words.find(self.headers, words.CURRENCY) if column in self.columns]
        return found if len(found) == 1 else []

    def sample(self, column: int) -> list[str]:
        """Some of the column's filled cells."""
        cells = self.grid.column(column, self.rows)
        cells = cells.filter(pc.not_equal(cells, ""))
        return cells.take(spread(np.arange(len(cells)), 200)).to_pylist()

    def preview(self) -> pd.DataFrame:
        return self.grid.preview(self.rows, self.headers)


def holds_prices(grid: Grid) -> bool:
    grid = _upright(grid)
    dated = _date_columns(grid)
    return bool(dated) and _first_data_row(grid, dated) is not None


def find_tables(grid: Grid, reading: Reading) -> list[Table]:
    if (upright := _upright(grid)) is not grid:
        reading.note("the dates run across the top, so each row was read as a column.")
        grid = upright
    pointed = _pointed_dates(grid, reading)
    dated = _date_columns(grid) if pointed is None else [pointed]
    first = _first_data_row(grid, dated) if dated else None
    if first is None:
        start = quoted((grid.separator or ", ").join(grid.row(grid.filled_rows[0])[:20]))
        lack = (
            "numbers beside the dates" if dated else "rows of data" if len(grid.filled_rows) < 2 else "column of dates"
        )
        raise reading.error(
            f"found no {lack}; the file starts with {start}. "
            "It needs a column of dates such as 2024-01-31, with prices beside it."
        )
    above, body = grid.filled_rows[:first], grid.filled_rows[first:]
    top = [grid.row(row, grid.width) for row in above]
    # Above several columns, lines that fill only the first cell or two are titles, not headings.
    if top and grid.separator and 2 * grid.lengths[above].max() < np.median(grid.widths[body]):
        top = []
    header_at = max(range(len(top)), key=lambda at: (_is_date_header(top[at][dated[0]]), at), default=0)
    if top and grid.separator:
        length = int(grid.lengths[above[header_at:]].max())
        if dated[0] == 0 and not _is_date_header(top[-1][0]) and (grid.lengths[body] == length + 1).all():
            top[-1] = ["", *top[-1][:-1]]  # R writes no heading above its row names.
            length += 1
    else:
        length = grid.width if not grid.separator else int(np.median(grid.lengths[body]))
    headers = top[header_at] if top else [""] * grid.width
    if words.find(headers, words.TICKER) and len(dated) > 1:
        dated = [min(dated, key=lambda column: words.DATE.get(words.key(headers[column]), len(words.DATE)))]
    dated = _one_of_neighbours(dated, headers)

    tables: list[Table] = []
    for column, end in zip(dated, [*dated[1:], grid.width], strict=True):
        columns = [other for other in range(column if tables else 0, end) if other != column]
        cells = grid.column(column, body)
        if column + 1 in columns and _holds_times(grid, column + 1, body):
            times = grid.column(columns.pop(columns.index(column + 1)), body)
            cells = pc.utf8_rtrim(pc.binary_join_element_wise(cells, times, " "), " ")
        stamps, zoned = read_dates(cells, reading, lambda: grid.preview(body, headers))
        known = ~np.isnat(stamps)
        _account_for(grid, body[~known], body[known], column, columns, top, reading)
        if not tables:
            _check_lengths(grid, body[known], length, reading)
            numbers = NumberReader(grid, body[known], headers, reading)
        table = Table(
            grid, reading, top, headers, column, columns, body[known], stamps[known], numbers, len(dated) > 1, zoned
        )
        check_size(dates=len(pd.unique(table.days)))
        tables.append(table)
    return tables


def _pointed_dates(grid: Grid, reading: Reading) -> int | None:
    if (wanted := reading.stated("date_column")) is None:
        return None
    head = [grid.row(row, grid.width) for row in grid.filled_rows[:30]]
    naming = (cells for cells in head if words.fold(str(wanted)) in map(words.fold, filter(None, cells)))
    return column_called(reading, "date_column", next(naming, head[0]))


def _is_date_header(cell: str) -> bool:
    return words.key(cell) in words.DATE or bool(re.search(r"(?i)(\b|_)date(\b|_)", cell))


def _holds_times(grid: Grid, column: int, rows: Rows) -> bool:
    cells = grid.column(column, rows[:20]).to_pylist()
    return 2 * sum(bool(re.fullmatch(r"(?i)\d\d?(:\d\d){1,2}( ?[ap]m)?", cell)) for cell in cells) > len(cells)


def _upright(grid: Grid) -> Grid:
    """The grid turned over, if one row rather than a column holds the dates."""

    def across(row: int) -> bool:
        cells = [cell for cell in grid.row(row)[:60] if re.search(r"\d", cell)]
        return sum(map(is_date, cells)) >= max(3, 0.8 * len(cells))

    head = grid.filled_rows[:20]
    found = [at for at, row in enumerate(head) if across(row)]
    if len(found) != 1 or found[0] == len(head) - 1:
        return grid
    skip = head[found[0]]
    return Grid(grid.cells, grid.starts[skip:], grid.lengths[skip:], grid.separator, grid.sheet).transposed()


def _date_columns(grid: Grid) -> list[int]:
    filled = grid.filled_rows
    rows = np.union1d(filled[:30], spread(filled, 40))
    samples = [grid.column(column, rows).to_pylist() for column in range(grid.width)]
    dated, numbered = [], []
    for column, sample in enumerate(samples):
        heads = [at + 1 for at, cell in enumerate(sample[:-1][:30]) if not cell[:1].isdigit() and _is_date_header(cell)]
        # A heading far down, with dates above it, only repeats the real one.
        start = heads[-1] if heads and not any(map(is_date, sample[: max(heads[-1] - 8, 0)])) else 0
        cells = [cell for cell in sample[start:] if re.search(r"\d", cell)]
        if start and unix_unit(cells):
            numbered.append(column)
        elif 2 * sum(map(is_date, cells)) > len(cells):
            dated.append(column)
        elif start and 2 * sum(map(is_date_number, cells)) > len(cells):
            numbered.append(column)
    if dated or numbered:
        return dated or numbered
    # With no heading to go by, only a steady run of whole numbers passes for dates.
    first: list[str] = next((sample for sample in samples if any(sample)), [])
    run = [float(cell) for cell in first[:30] if is_date_number(cell)]
    steps = np.diff(run)
    steady = len(run) > 2 and all(map(float.is_integer, run)) and ((steps > 0).all() or (steps < 0).all())
    return [samples.index(first)] if steady or unix_unit(first[1:30]) else []


def _first_data_row(grid: Grid, dated: list[int]) -> int | None:
    """Its place among the filled rows."""
    head = [grid.row(row, dated[-1] + 1) for row in grid.filled_rows[:_SEARCHED_ROWS][: 1 + 300_000 // grid.width]]

    counting = [column for column in dated if unix_unit([cells[column] for cells in head])]

    def has_date(cells: list[str]) -> bool:
        counted = any(re.fullmatch(r"-?\d+(\.0)?", cells[column]) for column in counting)
        counted = counted or any(re.fullmatch(EARLY_SERIAL, cells[column]) for column in dated)
        return counted or any(is_date(cells[column]) or is_date_number(cells[column]) for column in dated)

    def has_number(cells: list[str]) -> bool:
        return any(is_number(cell) for column, cell in enumerate(cells) if column not in dated)

    first = next((at for at, cells in enumerate(head) if has_date(cells) and has_number(cells)), None)
    if first is None:
        # A long history may open with years of blanks.
        if len(head) == len(grid.filled_rows) or not has_date(head[-1]):
            return None
        first = len(head) - 1
    while first and has_date(head[first - 1]):
        first -= 1
    # Below the heading, a row of figures is data even if its date is mistyped or missing.
    heading = max((at for at in range(first) if _is_date_header(head[at][dated[0]])), default=first)
    for at in range(heading + 1, first):
        if has_date(head[at]) or any(is_number(cell) and not cell.isdigit() for cell in head[at]):
            return at
    return first


def _one_of_neighbours(dated: list[int], headers: list[str]) -> list[int]:
    """Of date columns that touch, such as a period's start and end, keep the best named or else the last."""
    runs = np.split(dated, np.flatnonzero(np.diff(dated) > 1) + 1)
    return [int(min(run[::-1], key=lambda c: words.DATE.get(words.key(headers[c]), len(words.DATE)))) for run in runs]


def _account_for(
    grid: Grid, undated: Rows, dated: Rows, column: int, columns: list[int], top: list[list[str]], reading: Reading
) -> None:
    """Say which rows are left out, and refuse those that look like lost data."""
    if not len(dated):
        raise reading.error(f"column {column + 1} has no readable dates. Write them as 2024-01-31.")
    block = [column, *columns]
    if len(block) < grid.width and len(undated):
        # Side by side, the shorter tables end in blanks.
        filled = np.zeros(len(undated), bool)
        for other in block:
            filled |= grid.column(other, undated).to_numpy(zero_copy_only=False) != ""
        undated = undated[filled]
    headings = {tuple(words.fold(cells[other]) for other in block) for cells in top}
    left_out, appendix = [], False
    for row in spread(undated, 500):
        cells = grid.row(row, grid.width)
        date, rest = cells[column], [cells[other] for other in columns if cells[other]]
        if tuple(words.fold(cells[other]) for other in block) in headings:
            appendix = appendix or row > dated[-1]  # Such as yearly figures below the monthly ones.
        elif not appendix:
            has_figures = any(map(is_number, rest))
            if has_figures and re.search(r"\d", date) and (row < dated[-1] or not re.search(r"[^\W\d]{4}", date)):
                raise reading.error(f"{quoted(date)} in row {row + 1} is not a date. Write it as 2024-01-31.")
            is_heading = _is_date_header(date) or (not date and len(set(rest)) > 1)
            if row < dated[-1] and rest and not has_figures and is_heading:
                raise reading.error(
                    f"row {row + 1} starts a second table with other headings. Choose one with table=, or put each in "
                    "a file of its own."
                )
        if re.search(r"\w", date + "".join(rest)):
            left_out.append(f"row {row + 1} ({quoted(date or rest[0])})")
    if left_out:
        count = len(left_out) if len(undated) <= 500 else len(undated)
        reading.note(f"left out {counted(count, 'row')} without a date: {name_some(left_out[:3])}{'…' * (count > 3)}.")


def _check_lengths(grid: Grid, rows: Rows, length: int, reading: Reading) -> None:
    """A row of another length than the header may have its figures under the wrong ticker."""
    if not grid.separator:
        return
    for row in spread(rows[grid.widths[rows] > length], 200):
        if any(map(is_number, grid.row(row)[length:])):
            raise reading.error(
                f"row {row + 1} has {grid.widths[row]} cells where {length} are expected. "
                "Give every column a heading, and put quotes around numbers that contain the separator."
            )
    short = rows[grid.lengths[rows] < min(length, grid.width)]
    if len(short) and grid.separator.isspace() and grid.separator != "\t":
        raise reading.error(
            f"row {short[0] + 1} has fewer cells than the header, and spaces do not show which is missing. "
            "Separate the cells with commas or tabs."
        )
    if len(short):
        reading.note(
            f"{counted(len(short), 'row')} had fewer cells than the header (first: row {short[0] + 1}); "
            "the last columns were taken to be the missing ones."
        )
