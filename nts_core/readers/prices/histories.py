"""One ticker's history, and the steps that wide and long tables share in making it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nts_core.common import Array
from nts_core.errors import NTSError, counted, name_some
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.dates import Stamps
from nts_core.readers.cells.numbers import Numbers
from nts_core.readers.cells.units import DOLLAR, as_code, currency_in
from nts_core.readers.containers.grid import Mask, Rows
from nts_core.readers.prices.columns import Choice, Fields
from nts_core.readers.prices.layout import Table
from nts_core.readers.reading import quoted

_HOUR = 3600
_THURSDAY, _FRIDAY, _SATURDAY, _SUNDAY = 3, 4, 5, 6

Quote = tuple[float, pd.Timestamp, str]


@dataclass(frozen=True)
class History:
    ticker: str
    series: pd.Series
    """Oldest first, NaN on the table's dates that have no figure."""
    quote: Quote | None
    field: str = ""
    percent: bool = False
    """The figures were written with a % sign."""
    currency: str = ""


def in_order(table: Table, places: Rows) -> Rows:
    return places[np.argsort(table.stamps[places], kind="stable")]


def read_close(table: Table, choice: Choice, numbers: Numbers) -> Array | None:
    if choice.close is None:
        return None
    return numbers.values if choice.close == choice.column else table.numbers.read(choice.close, table.rows).values


def make_history(
    table: Table, ticker: str, choice: Choice, numbers: Numbers, close: Array | None, places: Rows
) -> History:
    if len(table.clocks) > 1 and np.isfinite(numbers.values[places]).any() and _shares_days(table, places):
        places = places[np.isfinite(numbers.values[places])]  # The blank rows are other exchanges' times.
    stamps, days, values = table.stamps[places], table.days[places], numbers.values[places]
    days = days + _eves(table, stamps, np.isfinite(values))
    dated = days
    same_day = days[1:] == days[:-1]
    if (same_day & (stamps[1:] != stamps[:-1])).sum() > len(np.unique(days[1:][same_day])) // 2 + len(days) // 10:
        if (values < 0).any():
            raise table.reading.error("it has several returns a day. Give one price or return a day.")
        known = ~np.isnan(values)
        days, values = days[known], values[known]
        last = np.append(days[1:] != days[:-1], True)[: len(days)]
        days, values = days[last], values[last]
        table.reading.note("it has several prices a day, so the last of each day was used.")

    name = table.reading.label
    if close is not None and (close[places] > 0).any():
        prices, basis = close[places], f"{choice.close_label} in {name}"
    else:
        prices, basis = numbers.values[places], f"Last {choice.label or 'price'} in {name}, which may be adjusted"
    quote = None
    if len(priced := np.flatnonzero(prices > 0)):
        quote = float(prices[priced[-1]]), pd.Timestamp(dated[priced[-1]]), basis
    series = pd.Series(values, pd.DatetimeIndex(days.astype("M8[s]")))
    return History(
        ticker, series, quote, choice.label, bool(numbers.percent[places].any()), _currency(table, choice, places)
    )


def _shares_days(table: Table, places: Rows) -> bool:
    days = table.days[places]
    return bool((days[1:] == days[:-1]).any())


def _eves(table: Table, stamps: Stamps, priced: Mask) -> NDArray[np.timedelta64]:
    """A day for each stamp that is an exchange's midnight, which a clock further west shows on the evening before."""
    none = np.zeros(len(stamps), "m8[D]")
    beside_midnights = min(table.clocks) <= 10 * _HOUR
    if max(table.clocks) < 11 * _HOUR or not (table.zoned or beside_midnights):
        return none
    days = stamps.astype("M8[D]")
    clocks = (stamps - days).astype("int64")
    late = (clocks >= 11 * _HOUR) & (clocks % 900 == 0)
    moved = days + late.astype("m8[D]")
    # London's midnight is on the eve only in summer.
    if not (late & priced).any() or not (late | (clocks == 0))[priced].all() or len(set(moved[priced])) < priced.sum():
        return none
    weekdays = set(pd.DatetimeIndex(days[late & priced]).day_of_week)
    # Without a Sunday to show it: later than any exchange closes, or beside midnights in Greenwich or New York.
    plain = table.zoned and late[priced].all() and bool(table.clocks & {0, 4 * _HOUR, 5 * _HOUR})
    plain = plain or (beside_midnights and clocks[priced].max() >= 22 * _HOUR)
    fits = not weekdays & {_FRIDAY, _SATURDAY} and (_SUNDAY in weekdays or plain)
    from_sunday = _SATURDAY in weekdays and not weekdays & {_THURSDAY, _FRIDAY} and len(weekdays) > 2
    monthly = beside_midnights and priced.sum() > 2 and (pd.DatetimeIndex(moved[priced]).day == 1).all()
    if not (fits or from_sunday or monthly):
        return none
    table.reading.note(
        "the times fall on the evening before each weekday, as midnight does in UTC; moved to that weekday."
    )
    return late.astype("m8[D]")


def _currency(table: Table, choice: Choice, places: Rows) -> str:
    """What the file says the prices are in: a column, a sign on the figures, or a heading."""
    if not len(places):
        return ""
    last = table.rows[places[-1:]]
    found = [as_code(table.grid.column(column, last)[0].as_py()) for column in table.currency_columns]
    cell = table.grid.column(choice.column, last)[0].as_py()
    found.append("" if cell[:1].isdigit() and cell[-1].isdigit() else currency_in(cell))
    for cells in table.top[-10:]:
        heading, labelled = cells[choice.column], words.key(cells[0]) in words.CURRENCY
        if labelled or (cells is not table.headers and table.top[0] is not cells):
            found.append(as_code(heading))
        if cells is table.headers and (choice.label or heading.endswith(")")):
            found.append(currency_in(heading if choice.label else heading[heading.rfind("(") :]))
    return next((code for code in found if code not in ("", DOLLAR)), "")


def is_text(numbers: Numbers) -> bool:
    return bool(numbers.unreadable.sum() > np.isfinite(numbers.values).sum())


def no_figures(table: Table, choice: Choice, numbers: Numbers) -> NTSError:
    row = table.rows[numbers.unreadable.argmax()]
    return table.reading.error(
        f"column {choice.label or choice.column + 1} holds text such as {quoted(table.grid.row(row)[choice.column])} "
        f"(row {row + 1}) instead of numbers. Leave only the figure in each cell."
    )


class Gaps:
    """Gathers the cells read as missing, to report them in two notes rather than one a ticker."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._markers: Counter[str] = Counter()
        self._examples: list[str] = []
        self._unreadable = 0

    def add(self, name: str, column: int, numbers: Numbers) -> None:
        grid, rows = self._table.grid, self._table.rows
        if numbers.marked.any():
            self._markers.update(grid.column(column, rows[numbers.marked]).to_pylist())
        self._unreadable += int(numbers.unreadable.sum())
        for row in rows[numbers.unreadable][: 3 - len(self._examples)]:
            self._examples.append(f"{quoted(grid.row(row)[column])} ({name}, row {row + 1})")

    def report(self) -> None:
        self._note(self._markers.total(), "marked", map(quoted, self._markers))
        self._note(self._unreadable, "with no readable number, such as", self._examples)

    def _note(self, count: int, kind: str, examples: Iterable[str]) -> None:
        if count:
            self._table.reading.note(f"treated as missing: {counted(count, 'cell')} {kind} {name_some(examples)}.")


def which_column(table: Table, fields: Fields, more: dict[str, str] | None = None) -> NTSError:
    if not fields:
        return table.reading.error("found no numbers beside the dates. It needs a column of prices.")
    question = (
        f"Which column of {table.reading.label} holds the closing price? Choose the adjusted one if there is one."
    )
    return table.reading.ask(question, "column", {label: label for label in fields} | (more or {}), table.preview())
