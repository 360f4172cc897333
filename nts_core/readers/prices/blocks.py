"""Price tables stacked one below another, as research libraries and pasted exports have them."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from nts_core.errors import name_some
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.dates import is_date
from nts_core.readers.cells.numbers import is_number
from nts_core.readers.containers.grid import Grid, mask
from nts_core.readers.prices.layout import holds_prices
from nts_core.readers.prices.names import looks_like_ticker
from nts_core.readers.reading import EVERY, Reading, heading_row, quoted

_FIGURE = r"^[-+($€£]*\.?\d[\d\s.,:/TZ%)+-]*$|^\d\d?[- ]\pL+[- ]\d|^\pL+\.? \d\d?,? \d{4}$"
_MOST_BLOCKS = 1100


@dataclass(frozen=True)
class _Block:
    grid: Grid
    heading: int
    headings: tuple[str, ...]
    caption: str

    @property
    def title(self) -> str:
        return quoted(self.caption or ", ".join(filter(None, self.headings)))


def has_price_block(grid: Grid) -> bool:
    return holds_prices(grid) or bool(_blocks(grid))


def choose_blocks(grid: Grid, reading: Reading) -> list[Grid]:
    """The tables to read: the one asked for; all if each has other tickers; else the first."""
    pointed = heading_row(reading, len(grid))
    if pointed is not None:
        below = grid.between(max(pointed, 0), len(grid))
        asked = [block for block in _blocks(grid) if block.heading == pointed] or _blocks(below)
        return [asked[0].grid if asked else below]
    blocks = _blocks(grid)
    if not blocks:
        return [grid]
    headings = [{*block.headings[1:]} - {""} for block in blocks]
    by_caption = all(looks_like_ticker(re.sub(r"^\w+: *", "", block.caption)) for block in blocks)
    by_heading = sum(map(len, headings)) == len(set().union(*headings)) and not any(block.caption for block in blocks)
    if by_heading and reading.answer("table") != EVERY and blocks[1].heading - 1 in grid.filled_rows:
        # With nothing between them, the second may as well be the first under new names.
        question = f"In {reading.label}, row {blocks[1].heading + 1} starts a second table. Which should be read?"
        choices = {"All of them": EVERY} | {block.title: block.heading + 1 for block in blocks[:20]}
        raise reading.ask(question, "table", choices, grid.preview(grid.filled_rows))
    if by_caption or by_heading or reading.answer("table") == EVERY:
        reading.note(f"read the {len(blocks)} tables that stand one below another.")
        return [block.grid for block in blocks]
    if all(block.headings == blocks[0].headings for block in blocks) and not _disagree(*blocks[:2]):
        return [grid]  # One table, with its headings repeated on each page.
    others = (f"table={block.heading + 1} for {block.title}" for block in blocks[1:])
    reading.note(f"it has {len(blocks)} tables, and the first was read: {blocks[0].title}. Choose {name_some(others)}.")
    return [blocks[0].grid]


def _disagree(one: _Block, other: _Block) -> bool:
    """Whether they give other figures for the same dates, with no ticker in the row to say why."""

    def by_date(block: _Block) -> dict[str, list[str]]:
        rows = block.grid.filled_rows
        cells = [block.grid.row(row)[:10] for row in rows[rows > block.heading][-300:]]
        return {row[0]: row[1:] for row in cells if len(row) > 1 and all(map(is_number, filter(None, row[1:])))}

    if words.find(list(one.headings), words.TICKER):
        return False
    first, second = by_date(one), by_date(other)
    shared = first.keys() & second.keys()
    return 2 * sum(first[day] != second[day] for day in shared) > max(len(shared), 2)


def _blocks(grid: Grid) -> list[_Block]:
    """Each run of dated figures under a row of headings; empty unless there are several."""
    rows = grid.filled_rows
    figures = np.zeros(len(rows), bool)
    for column in range(min(grid.width, 4)):
        figures |= mask(pc.match_substring_regex(grid.column(column, rows), _FIGURE))
    starts = np.flatnonzero(figures[1:] & ~figures[:-1]) + 1
    if not 2 <= len(starts) <= _MOST_BLOCKS:
        return []
    starts = np.array([at for at in starts if _heads(grid.row(rows[at - 1]), grid.row(rows[at]))], np.intp)
    figure_rows = np.flatnonzero(figures)
    # A block opens with the text that follows the figures before it.
    tops = [figure_rows[before - 1] + 1 if before else 0 for before in np.searchsorted(figure_rows, starts)]
    found = []
    for start, top, end in zip(starts, tops, [*rows[tops[1:]], len(grid)], strict=False):
        above = [cell for cell in grid.row(rows[start - 2]) if cell] if start - 2 >= top else []
        caption = " ".join(above) if len(above) == 1 or grid.separator == " " else ""
        block = grid.between(rows[start - 2] if caption and grid.separator != " " else rows[start - 1], end)
        block = block if caption or start - 2 < top else grid.between(rows[top], end)
        if len(starts) > 1 and np.searchsorted(rows, end) - start > 1 and holds_prices(block):
            headings = tuple(grid.row(rows[start - 1]))
            found.append(_Block(block, int(rows[start - 1]), headings, caption))
    return found if len(found) > 1 else []


def _heads(cells: list[str], below: list[str]) -> bool:
    named = not cells[0] or words.key(cells[0]) in words.DATE or len(cells) > 1
    return (
        named and len(cells) >= max(len(below) - 1, 1) and not any(is_number(cell) or is_date(cell) for cell in cells)
    )
