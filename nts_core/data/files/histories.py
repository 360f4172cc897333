"""One ticker's history, and the steps that wide and long tables share in making it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.data.files.columns import Choice, Fields
from nts_core.data.files.grid import Rows
from nts_core.data.files.layout import Table
from nts_core.data.files.numbers import Numbers
from nts_core.data.files.reading import quoted
from nts_core.errors import NTSError, counted, name_some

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


def in_order(table: Table, places: Rows) -> Rows:
    return places[np.argsort(table.stamps[places], kind="stable")]


def read_close(table: Table, choice: Choice, numbers: Numbers) -> Array | None:
    if choice.close is None:
        return None
    return numbers.values if choice.close == choice.column else table.numbers.read(choice.close, table.rows).values


def make_history(
    table: Table, ticker: str, choice: Choice, numbers: Numbers, close: Array | None, places: Rows
) -> History:
    stamps, days, values = table.stamps[places], table.days[places], numbers.values[places]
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
        quote = float(prices[priced[-1]]), pd.Timestamp(table.days[places[priced[-1]]]), basis
    series = pd.Series(values, pd.DatetimeIndex(days.astype("M8[s]")))
    return History(ticker, series, quote, choice.label, bool(numbers.percent[places].any()))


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
