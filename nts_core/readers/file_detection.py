"""Tell dropped files apart: prices, holdings or a saved workspace."""

import codecs
import re
from dataclasses import dataclass

import pandas as pd

from nts_core.common import check_count
from nts_core.errors import NTSError
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.dates import is_date
from nts_core.readers.cells.numbers import is_number
from nts_core.readers.containers.files import File, Source, open_files
from nts_core.readers.containers.grid import Grid
from nts_core.readers.containers.workbook import read_grids
from nts_core.readers.prices.blocks import has_price_block
from nts_core.readers.reading import EVERY, Reading, check_answers
from nts_core.readers.statements.positions import holds_positions
from nts_core.readers.statements.sections import is_header
from nts_core.readers.statements.typed import typed_list

_ENOUGH_BYTES = 200_000

Named = tuple[str, bytes]


@dataclass(frozen=True)
class SortedFiles:
    """Files by what they hold, unpacked, as ``(name, bytes)`` pairs.

    Attributes
    ----------
    prices, holdings, workspaces
        For `read_prices`, `read_book` and `open_workspace`. A workbook with a sheet of each is in two lists.
    """

    prices: list[Named]
    holdings: list[Named]
    workspaces: list[Named]


def sort_files(source: Source) -> SortedFiles:
    """Sort files by their content. One that fits nothing goes to the likelier reader, which says what is wrong.

    Parameters
    ----------
    source
        Paths, open files or ``(name, bytes)`` pairs; archives are opened.

    Returns
    -------
    SortedFiles
    """
    found = SortedFiles([], [], [])
    for file in open_files(source):
        pair = file.name, file.content
        if file.is_workspace:
            found.workspaces.append(pair)
            continue
        kinds = {_kind(grid) for grid in _first_rows(file)} - {""} or {_likelier(file)}
        if "holdings" in kinds:
            found.holdings.append(pair)
        if "prices" in kinds:
            found.prices.append(pair)
    return found


def preview_file(source: Source, *, sheet: str | int | None = None, rows: int = 200) -> pd.DataFrame:
    """The top of a file as it is written, for pointing at its table and columns.

    Parameters
    ----------
    source
        One file, as `read_prices` takes it.
    sheet
        A worksheet's name or position from 0. By default the first that is filled.
    rows
        How many filled rows to give.

    Returns
    -------
    pandas.DataFrame
        Text. Its row numbers are what ``table=`` takes, and its column names what ``column=`` and the like take.
    """
    file = open_files(source)[0]
    reading = Reading(file.name, check_answers({"sheet": EVERY if sheet is None else sheet}, [file.name], {}))
    grid = read_grids(_cut(file), reading, lambda grid: True, "data")[0]
    top = grid.filled_rows[: check_count("rows", rows, 1)]
    columns = {f"Column {column + 1}": grid.column(column, top).to_pylist() for column in range(min(grid.width, 60))}
    return pd.DataFrame(columns, pd.Index(top + 1, name="Row"))


def _cut(file: File) -> File:
    """The top of a long text file is enough."""
    head = file.content[:_ENOUGH_BYTES]
    is_text = b"\0" not in head and not head.lstrip(codecs.BOM_UTF8).startswith(b"<") and b"\n" in head
    return File(file.name, head.rpartition(b"\n")[0]) if is_text and len(head) < len(file.content) else file


def _first_rows(file: File) -> list[Grid]:
    try:
        return read_grids(_cut(file), Reading(file.name, {"sheet": EVERY}), lambda grid: True, "data")
    except NTSError:
        return []


def _kind(grid: Grid) -> str:
    if not has_price_block(grid):
        return "holdings" if holds_positions(grid) else ""
    rows = [grid.row(row, grid.width)[:60] for row in grid.filled_rows[:300]]
    header = next(filter(is_header, rows), [])
    counted = bool(words.find(header, words.SHARES | words.WEIGHT))
    figures = [row for row in rows if any(map(is_number, row))]
    names = [[cell for cell in column if re.search(r"[^\W\d]", cell)] for column in zip(*figures, strict=True)]
    varieties = [len(set(cells)) for cells in names if 2 * len(cells) > len(figures) and not is_date(cells[-1])]
    undated = not words.find(header, words.DATE) and words.key(next(iter(header), "")) in words.IDENTIFIER
    if counted and (varieties or undated) and not words.find(header, words.ADJUSTED | words.words("prev close")):
        return "holdings"
    # A list that names each holding once is no history, whatever dates it has.
    bars = any(len(words.find(row, words.OTHER_PRICE)) > 1 for row in rows[:30])
    closes = any(words.find(row, words.ADJUSTED | words.words("close, close price, px last, prc")) for row in rows[:30])
    valued = [
        column for column in words.find(header, words.MARKET_VALUE) if words.key(header[column]) not in words.CLOSE
    ]
    once_each = max(varieties, default=0) > max(1, 0.8 * len(figures))
    return "holdings" if varieties and (valued or once_each) and not (bars or closes) else "prices"


def _likelier(file: File) -> str:
    grids = _first_rows(file)
    short = bool(grids) and len(grids[0].filled_rows) < 2000 and not re.search(r"(?i)price|hist|close", file.name)
    return "holdings" if short or typed_list(file.content) else "prices"
