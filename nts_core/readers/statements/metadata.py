"""What a statement says outside its table: its date, name and currency, its cash and its total."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nts_core.errors import AmbiguousInput
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.dates import find_day
from nts_core.readers.cells.numbers import NumberReader, is_number
from nts_core.readers.cells.units import as_code, currency_in, scale_in
from nts_core.readers.containers.grid import Grid
from nts_core.readers.reading import Reading, quoted
from nts_core.readers.statements.row_kinds import CASH_NAME, DEBT_NAME, is_total
from nts_core.readers.statements.sections import Cells

_FUND_VALUE = words.words("""net assets, total net assets, fund net assets, net asset value, total nav, fund nav, nav,
    aum, net account value, net liquidation value, net liquidation, net liquidating value, ending net value,
    account value, total account value, fund value, fund size, total equity, fondsvermögen, fondsvolumen, actif net""")
_TOTAL = words.words("""total, total value, portfolio value, total portfolio value, total market value, gesamtwert,
    depotgesamtwert, depotwert, valeur totale, valor total, totaal, итого, всего""")
_AS_OF = r"(?i)as (of|at|on)|valuation|holdings|positions|period|stichtag|stand\b|\b(per|zum|au|al|vom)\b|基準日|период"
_OTHER_DATE = r"(?i)incept|launch|birth|opened|since|matur|expir|auflage|record|dividend|next|©"
_SCALE_TITLE = r"(?i)\bin (thousands|millions|tsd|teur|mio)\b|\(\W?000s?\)"
_NO_NAME = r"(?i)^\W|[:=]|summary|statement|positions|export|report|amounts|as of"
_FUND_NAME = words.words("fund name, fund, portfolio name, portfolio, fondsname, fonds, account name")


@dataclass(frozen=True)
class Figure:
    label: str
    value: float
    currency: str
    row: int
    percent: bool

    @property
    def is_cash(self) -> bool:
        return bool(CASH_NAME.fullmatch(self.label)) or words.key(self.label) == "cash"

    @property
    def is_debt(self) -> bool:
        return bool(DEBT_NAME.fullmatch(self.label)) or (self.value < 0 and "margin" in self.label.lower())

    @property
    def is_fund_value(self) -> bool:
        return words.key(self.label) in _FUND_VALUE

    @property
    def is_total(self) -> bool:
        return self.is_fund_value or words.key(self.label) in _TOTAL


def figures(outside: Cells, grid: Grid, table_rows: np.ndarray, reading: Reading) -> list[Figure]:
    """Each labelled figure, read with the decimal mark of the table."""
    found = list(_labelled(outside))[:500]
    if not found:
        return []
    table = [grid.row(row) for row in table_rows[:50]]
    both = Grid.from_rows([*([cell] for _, cell, _ in found), *table], grid.separator)
    try:
        quiet = Reading(reading.name, reading.answers, reading.alone)
        read = NumberReader(both, np.arange(len(both)), [], quiet).read(0, np.arange(len(found)))
    except AmbiguousInput:
        if any(CASH_NAME.fullmatch(label) for label, _, _ in found):
            raise
        return []
    title = stated_scale(outside)

    def scale(label: str) -> float:
        return 1.0 if "%" in label else max(scale_in(label), title)

    return [
        Figure(
            label.rstrip(": "), value * scale(label), currency_in(cell) or currency_in(label), row, "%" in cell + label
        )
        for (label, cell, row), value in zip(found, read.values.tolist(), strict=True)
        if np.isfinite(value)
    ]


def _labelled(outside: Cells) -> Iterator[tuple[str, str, int]]:
    """A figure takes its label from the cell before it, and from a heading above it."""
    headings: list[str] = []
    caption = ""
    for row, cells in outside.items():
        filled = [cell for cell in cells if cell]
        if len(filled) == 1 and (parts := re.fullmatch(r"([^:\d]{3,40}): *(.+)", filled[0])):
            filled = list(parts.groups())
        if not any(map(is_number, filled)):
            headings = cells if len(filled) > 1 else []
            caption = filled[0] if len(filled) == 1 else caption
            continue
        code = next((cell for cell in filled if as_code(cell)), "")
        filled = [cell for cell in filled if not as_code(cell)]
        numbers = [column for column, cell in enumerate(cells) if is_number(cell)]
        if code and len(filled) == 1:  # a balance by currency takes its label from the block's caption
            filled = [caption or code, *filled]
        # In a summary by kind of asset, the column that counts is the one for now.
        now = [c for c in numbers if headings and re.search(r"(?i)^(current total|итог|total|value)$", headings[c])]
        if cells[1:2] == ["Data"] and len(numbers) == 5:
            now = numbers[3:4]  # Interactive Brokers, in any language: before, long, short, now and the change.
        for label, cell in pairwise(filled):
            if is_number(cell) and not is_number(label) and (now or len(numbers) <= 2):
                yield label, f"{cells[now[0]] if now else cell} {code}".strip(), row
        if row - 1 in outside and outside[row - 1] is headings:
            yield from ((headings[column], cells[column], row) for column in numbers if headings[column])


def outside_cash(stated: list[Figure], rows_sum: float | None, has_cash: bool) -> list[Figure]:
    """The cash that the table does not list: what is labelled so, or what bridges its sum to another figure."""
    cash = [figure for figure in stated if figure.is_cash and figure.value]
    alike = [figure for figure in cash if words.key(figure.label) == words.key(cash[0].label)]
    summed = [figure for figure in cash if is_total(figure.label)]
    if rows_sum:
        # An unknown label counts only to the cent.
        others = [[figure] for figure in stated[:40] if figure.value > 0 and not (has_cash or cash or figure.is_total)]
        for group in [summed, alike, cash, *([figure] for figure in cash), *others]:
            reached = rows_sum + sum(figure.value for figure in group)
            slack = 0.02 if group in others else 1e-4 * abs(reached) * (not has_cash) + 0.02
            if abs(reached - rows_sum) > 2 * slack and any(abs(each.value - reached) <= slack for each in stated):
                return group
    return [] if has_cash else summed or alike


def stated_day(outside: Cells, column: list[str], reading: Reading, american: bool | None) -> dt.date | None:
    """The day of the positions: from a title, a column of one date, or the file's name."""
    lines = [" ".join(filter(None, cells)) for cells in list(outside.values())[:60] if sum(map(bool, cells)) <= 4]
    lines = [line for line in lines if len(line) < 200 and not re.search(_OTHER_DATE, line)]
    titles = sorted(lines, key=lambda line: not re.search(_AS_OF, line))
    for text in [*column, *titles, reading.name]:
        day_first, month_first = find_day(text, True), find_day(text, False)
        if day_first is None or month_first is None or day_first.year < 1950:
            continue
        if day_first == month_first:
            return day_first
        order = reading.answer("dayfirst")
        if order is None and american is None:
            reading.warn(f"the date in {quoted(text)} could be either way round, so it was not used.", "undated")
            return None
        day = day_first if (not american if order is None else order) else month_first
        reading.note(f"its date was read as {day.day} {day:%B %Y}.")
        return day
    return None


def stated_currency(outside: Cells) -> str:
    for cells in list(outside.values())[:60]:
        text = " ".join(filter(None, cells))
        if len(text) < 100 and re.search(r"(?i)(base|reporting|fund|account|portfolio) currency|базовая валюта", text):
            return currency_in(text).strip("$")
    return ""


def stated_scale(outside: Cells) -> float:
    """1,000 under a title such as "Amounts in thousands"."""
    for cells in list(outside.values())[:30]:
        filled = [cell for cell in cells if cell]
        if len(filled) == 1 and len(filled[0]) < 100 and (found := re.search(_SCALE_TITLE, filled[0])):
            return scale_in(found[0])
    return 1.0


def stated_name(outside: Cells, first_row: int) -> str:
    above = [[cell for cell in cells if cell] for row, cells in outside.items() if row < first_row]
    for cells in above:
        if len(cells) == 2 and words.key(cells[0]) in _FUND_NAME:
            return cells[1][:80]
    title = above[0][0] if above and len(above[0]) == 1 else ""
    return title if len(title) <= 80 and not find_day(title, True) and not re.search(_NO_NAME, title) else ""
