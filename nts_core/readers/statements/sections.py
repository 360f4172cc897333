"""Cut a statement into its tables, and pick those that list positions."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from nts_core.errors import name_some
from nts_core.market.identifiers import is_isin
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.dates import is_date
from nts_core.readers.cells.numbers import is_number
from nts_core.readers.cells.units import as_code
from nts_core.readers.containers.grid import Grid
from nts_core.readers.prices.names import looks_like_ticker
from nts_core.readers.reading import Reading, heading_row

Cells = dict[int, list[str]]
"""The filled rows of a grid by their place, all of one width."""

SIZES = {"value": words.MARKET_VALUE, "weight": words.WEIGHT, "shares": words.SHARES, "": words.AMOUNT}
_ACTIVITY = words.words("""trade date, settlement date, settle date, run date, date time, transaction type, proceeds,
    t price, commission, comm fee, prior quantity, realized p l, ex date, pay date, дата время, выручка""")


@dataclass
class Section:
    at: int
    """The row of its headings; -1 if it has none."""
    headers: list[str]
    rows: list[int] = field(default_factory=list)

    def has(self, vocabulary: dict[str, int]) -> bool:
        return bool(words.find(self.headers, vocabulary))

    @property
    def title(self) -> str:
        return f"Row {self.at + 1}: {name_some(filter(None, self.headers), 5)}"[:120]


def is_header(cells: list[str]) -> bool:
    tickers = words.find(cells, words.IDENTIFIER)
    sizes = [column for vocabulary in SIZES.values() for column in words.find(cells, vocabulary)]
    return bool(tickers and sizes and len({*tickers, *sizes}) > 1 and not any(map(is_number, cells)))


def choose_sections(grid: Grid, cells: Cells, reading: Reading) -> list[Section]:
    """The main table of positions, then any others that add to it, such as funds below shares."""
    pointed = heading_row(reading, len(grid))
    if pointed is not None and pointed >= 0 and pointed not in cells:
        raise reading.error(f"row {pointed + 1} is empty. Give table the row that holds the headings.")
    if pointed == -1:
        return [Section(-1, [""] * grid.width, list(cells))]
    sections = _split(cells, pointed)
    if pointed is not None:
        return [next(section for section in sections if section.headers == cells[pointed])]
    filled = [section for section in sections if any(_has_figure(cells[row]) for row in section.rows)]
    if not any(is_header(section.headers) for section in sections) and len(filled) < 2:
        return [_only_table(cells, grid.width)]
    if not filled:
        return [next(section for section in sections if is_header(section.headers))]
    merits = [_merit(section, cells) for section in filled]
    best = [section for section, merit in zip(filled, merits, strict=True) if merit == max(merits)]
    if len(best) > 1 and not is_header(best[0].headers):
        best = [section for section in best if str(section.at + 1) == str(reading.answer("table"))] or best
        if len(best) > 1:
            choices = {section.title: section.at + 1 for section in filled[:20]}
            question = f"Which table of {reading.label} lists the holdings?"
            raise reading.ask(question, "table", choices, grid.preview(grid.filled_rows))
    return [best[0], *_additions(best[0], filled, cells, reading)]


def _additions(main: Section, sections: list[Section], cells: Cells, reading: Reading) -> list[Section]:
    def names(section: Section) -> set[str]:
        column = words.find(section.headers, words.IDENTIFIER)[0]
        if section.has(words.words("strike, strike price")):
            return set()  # Options go by the tickers of their shares.
        return {cells[row][column] for row in section.rows if _is_symbol(cells[row][column])}

    def is_like_main(section: Section) -> bool:
        sized = section.has(words.MARKET_VALUE) and section.has(words.SHARES)
        return sized and is_header(section.headers) and not section.has(_ACTIVITY)

    seen = names(main) if is_like_main(main) else None
    added, unread = [], []
    for section in sections:
        if section is not main and seen is not None and is_like_main(section) and not seen & names(section):
            seen |= names(section)
            added.append(section)
        elif section is not main and (is_header(section.headers) or section.at > main.at):
            unread.append(section.at + 1)
    if added:
        reading.note(f"added up the tables at rows {name_some(section.at + 1 for section in [main, *added])}.")
    if unread:
        reading.note(f"read the table at row {main.at + 1}; another table starts at row {name_some(unread)}, unread.")
    return added


def other_positions(cells: Cells, read: list[list[str]]) -> Iterator[tuple[int, list[str]]]:
    """The rows of the tables of positions besides those whose headings were ``read``, each with its identifiers."""
    for section in _split(cells, None):
        if section.headers in read or not is_header(section.headers) or section.has(_ACTIVITY):
            continue
        columns = words.find(section.headers, words.IDENTIFIER)
        for row in section.rows:
            if _has_figure(cells[row]) and _filled(cells[row]) > 1:
                yield row, [cells[row][column] for column in columns if cells[row][column]]


def _has_figure(row: list[str]) -> bool:
    return any(map(is_number, filter(None, row)))


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _split(cells: Cells, pointed: int | None) -> list[Section]:
    """Tables with the same headings are one."""
    marked = any(row[1:2] == ["Header"] for row in cells.values())  # Interactive Brokers marks its headings.
    places = list(cells)
    sections: dict[tuple[str, ...], Section] = {}
    current, gap = None, False
    for at, place in enumerate(places):
        row = cells[place]
        gap = gap or (at > 0 and place - places[at - 1] > 1)
        if place == pointed or tuple(row) in sections:
            starts = True
        elif marked or _filled(row) < 2 or _has_figure(row):
            starts = marked and row[1] == "Header"
        else:
            below = [cells[other] for other in places[at + 1 : at + 5]]
            starts = is_header(row) or _heads_figures(row, below, current, gap)
        if starts:
            current = sections.setdefault(tuple(row), Section(place, row))
        elif current is not None and (not marked or row[0] == current.headers[0]):
            current.rows.append(place)
        gap = gap and _filled(row) < 2
    return list(sections.values())


def _heads_figures(row: list[str], below: list[list[str]], current: Section | None, gap: bool) -> bool:
    """Headings in an unknown language: words over a row of figures, set apart from any table above."""
    first = next((other for other in below if _filled(other) > 1), None)
    if first is None or not _has_figure(first) or _filled(row) < 0.6 * _filled(first) or any(map(is_date, row)):
        return False
    if current is None:
        return True
    like_a_holding = any(cell and not re.search(r"[\w%#]", cell) for cell in row) or _is_symbol(next(filter(None, row)))
    return not like_a_holding and ((gap and _filled(row) > 2) or _filled(row) > _filled(current.headers) + 1)


def _is_symbol(cell: str) -> bool:
    return is_isin(cell) or (looks_like_ticker(cell) and not as_code(cell) and cell not in ("TOTAL", "CASH", "ISIN"))


def _merit(section: Section, cells: Cells) -> tuple[bool, ...]:
    rows = [cells[row] for row in section.rows[:200] if _has_figure(cells[row])]
    symbols = any(2 * len(set(filter(_is_symbol, column))) >= len(rows) for column in zip(*rows, strict=True))
    known, sized = is_header(section.headers), section.has(words.MARKET_VALUE) or section.has(words.WEIGHT)
    listing = symbols or (known and section.has(words.SHARES))
    return listing and not section.has(_ACTIVITY), listing, known, sized, section.has(words.SHARES)


def _only_table(cells: Cells, width: int) -> Section:
    """Unknown headings, or none: they are in the row before the first with a name and a figure."""
    places, rows = list(cells), list(cells.values())
    first = next((at for at, row in enumerate(rows) if _has_figure(row) and _filled(row) > 1), None)
    if first is None:
        first = int(bool(words.find(rows[0], words.TICKER)))
    at = first - 1
    while at >= 0 and _could_be_holding(rows[at]):
        at -= 1
    headers = rows[at] if at >= 0 else [""] * width
    return Section(places[at] if at >= 0 else -1, headers, [row for row in places[at + 1 :] if cells[row] != headers])


def _could_be_holding(cells: list[str]) -> bool:
    """A ticker with its figure left out, rather than a title or heading."""
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and filled[0].isupper() and len(filled[0]) <= 6 and not words.is_known(filled[0])
