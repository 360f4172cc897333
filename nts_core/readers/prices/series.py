"""Choose among the several rows that a long table may have for one ticker and date."""

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.errors import name_some
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.numbers import is_number
from nts_core.readers.containers.grid import Rows
from nts_core.readers.prices.layout import Table
from nts_core.readers.reading import EVERY, quoted

# Ordinary shares in India and Moscow, beside the same issuer's bonds and odd lots; and a table with a row a field.
_USUAL = words.words(f"EQ, BE, TQBR, {','.join(words.ADJUSTED)}, {','.join(words.CLOSE)}")


def one_series_each(table: Table, groups: dict[str, Rows], values: Array, ticker_column: int) -> dict[str, Rows]:
    """Each ticker's places among the rows, narrowed by the column that tells its clashing rows apart."""
    clashing = {ticker: places for ticker, places in groups.items() if _clashes(table, places, values)}
    reading = table.reading
    for column in _candidates(table, ticker_column) if clashing else ():
        cells = table.grid.column(column, table.rows).to_numpy(zero_copy_only=False)
        parts = {ticker: _parts(cells, places) for ticker, places in clashing.items()}
        if all(
            len(part) <= 50 and not any(_clashes(table, rows, values) for rows in part.values())
            for part in parts.values()
        ):
            return _narrowed(table, groups, parts, table.headers[column] or f"Column {column + 1}")
    if reading.stated("series") is not None:
        reading.note("no ticker has several series, so all rows were read.")
    return groups


def _candidates(table: Table, ticker_column: int) -> list[int]:
    """Columns of text or codes, those that hold a usual series first."""
    samples = {column: list(set(table.sample(column))) for column in table.columns[:40] if column != ticker_column}

    def is_code(column: int) -> bool:
        few = len(samples[column]) <= 10 and all(cell.isdigit() and len(cell) <= 2 for cell in samples[column])
        return few and bool(table.headers[column]) and not words.is_known(table.headers[column])

    found = [
        column for column, cells in samples.items() if cells and (not all(map(is_number, cells)) or is_code(column))
    ]
    return sorted(found, key=lambda column: not words.find(samples[column], _USUAL))


def _parts(cells: np.ndarray, places: Rows) -> dict[str, Rows]:
    return {name: places[cells[places] == name] for name in pd.unique(cells[places])[:51]}


def _clashes(table: Table, places: Rows, values: Array) -> bool:
    places = places[np.isfinite(values[places])]
    return bool(((np.diff(table.stamps[places]) == np.timedelta64(0, "s")) & (np.diff(values[places]) != 0)).any())


def _narrowed(
    table: Table, groups: dict[str, Rows], parts: dict[str, dict[str, Rows]], heading: str
) -> dict[str, Rows]:
    reading = table.reading
    names = list(dict.fromkeys(name for part in parts.values() for name in part))
    usual = [names[at] for at in words.find(names, _USUAL)]
    answer = reading.stated("series") or (None if usual else reading.answer("series"))
    wanted = usual if answer is None else [name for name in names if name.casefold() == str(answer).casefold()]
    if answer != EVERY and not wanted:
        question = f"{reading.label} has several rows for one ticker and date. Which {quoted(heading)} should be read?"
        choices = {name: name for name in names[:20] if name} | {"All, each as a ticker of its own": EVERY}
        raise reading.ask(question, "series", choices, table.preview())
    narrowed, kept = {}, {}
    for ticker, places in groups.items():
        chosen = next((name for name in wanted if name in parts.get(ticker, {})), None)
        if ticker not in parts:
            narrowed[ticker] = places
        elif chosen is None:
            narrowed |= {f"{ticker} ({name})": rows for name, rows in parts[ticker].items()}
        else:
            narrowed[ticker], kept[ticker] = parts[ticker][chosen], chosen
    if kept:
        reading.note(
            f"{name_some(kept, 3)} had several rows a date, and those with "
            f"{name_some(dict.fromkeys(kept.values()))} under {quoted(heading)} were read. "
            f"series= chooses among {name_some(names)}."
        )
    if apart := [ticker for ticker in parts if ticker not in kept]:
        reading.note(f"each {quoted(heading)} of {name_some(apart, 3)} was kept as a ticker of its own.")
    return narrowed
