"""Decide which ticker and which field each column of a price table holds."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from nts_core.errors import name_some
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.numbers import is_number
from nts_core.readers.prices.layout import Table
from nts_core.readers.prices.names import TICKER_LABELS, looks_like_ticker
from nts_core.readers.reading import EVERY, column_called, quoted

Fields = dict[str, int]
"""One ticker's columns, by heading."""

_WANTED = words.ADJUSTED | words.CLOSE | words.RETURN
_ALSO_NAMES = words.words("value, valor, wert, level, son, index level, index value, total return, total return index")


@dataclass(frozen=True)
class Choice:
    column: int
    label: str
    """The field's heading; empty where the heading is just the ticker."""
    close: int | None = None
    """The unadjusted close, for the last tradable price."""
    close_label: str = ""


def find_ticker_column(table: Table) -> int | None:
    """The column that names each row's ticker, if the table is in long form."""
    if (pointed := column_called(table.reading, "ticker_column", table.headers)) is not None:
        return pointed
    stamps = table.stamps
    repeats = len(np.unique(stamps)) < 0.8 * len(stamps)
    named = [column for column in words.find(table.headers, words.TICKER) if column in table.columns]
    for column in named + (table.columns[:20] if repeats else []):
        sample = table.sample(column)
        different = set(sample)
        is_text = 2 * sum(map(is_number, sample)) < len(sample)
        if column in named:
            is_code = all(map(str.isdigit, sample)) and (len(different) == 1 or repeats)
            if sample and (is_text or is_code):
                return column
        elif is_text and len(different) > 1:
            return column
    return None


def long_fields(table: Table, tickers: int) -> Fields:
    codes = words.find(table.headers, words.TICKER)
    return {
        table.headers[column] or f"Column {column + 1}": column
        for column in table.columns
        if column != tickers and column not in codes and any(map(is_number, table.sample(column)))
    }


def wide_fields(table: Table, columns: list[int]) -> list[tuple[str, Fields]]:
    """Each ticker with its fields. A blank ticker is one that the headings do not name."""
    top = table.top
    field_rows = [cells for cells in top if _names_fields([cells[column] for column in columns])]
    others = [cells for cells in top if cells not in field_rows and any(cells[column] for column in columns)]
    if field_rows:
        return _by_field_row(table, columns, field_rows[-1], others)
    if not others:
        numbered = {f"Column {column + 1}" if len(columns) > 1 else "": column for column in columns}
        if len(columns) > 1 and not table.side_by_side and not _bars_close(table, numbered):
            if (answer := table.reading.answer("column")) == EVERY:
                return [(label, {"": column}) for label, column in numbered.items()]
            if answer is None:
                question = (
                    f"The columns of {table.reading.label} have no headings. Add a first row such as Date,AAPL,MSFT, "
                    "or say which holds the closing price."
                )
                choices = {label: label for label in list(numbered)[:12]} | {"Each column is a separate asset": EVERY}
                raise table.reading.ask(question, "column", choices, table.preview())
        return [("", numbered)]
    names = _name_row(table, columns, others)
    if unnamed := [column + 1 for column in columns if not names[column]]:
        table.reading.note(f"left out column {name_some(unnamed)}, which has no heading.")
    columns = [column for column in columns if names[column]]
    return _compound([names[column] for column in columns], columns) or [(names[c], {"": c}) for c in columns]


def _names_fields(labels: list[str]) -> bool:
    """Close, Open and Volume rather than tickers, although LOW, OPEN and NAV have all been tickers."""
    labels = [label for label in labels if label]
    known = [label for label in labels if words.key(label) in words.FIELDS]
    unknown = [label for label in labels if words.key(label) not in words.FIELDS]
    plain = [label for label in known if not (looks_like_ticker(label) and len(label) <= 4)]
    if len(known) > len(unknown):
        return bool(plain) or len(known) > 2 or all(words.key(label) in _WANTED for label in known)
    sure = any(words.key(label) in _WANTED and words.key(label) not in _ALSO_NAMES for label in plain)
    return sure and sum(map(looks_like_ticker, unknown)) <= len(known)


def _by_field_row(
    table: Table, columns: list[int], fields: list[str], others: list[list[str]]
) -> list[tuple[str, Fields]]:
    def spanned(cells: list[str]) -> list[str]:
        """A merged heading is stored in its first cell only."""
        labels, last = [], ""
        for column in columns:
            last = cells[column] or last
            labels.append(last)
        return labels

    full = [cells for cells in others if all(cells[column] for column in columns)]
    below = any(table.top.index(cells) > table.top.index(fields) for cells in full)
    labels = spanned(fields) if below else [fields[column] for column in columns]
    wanted = [label for label in labels if words.key(label) in _WANTED] or list(filter(None, labels))
    if len(set(wanted)) == len(wanted):
        return [("", {label or f"Column {c + 1}": c for label, c in zip(labels, columns, strict=True)})]
    labelled = [cells for cells in others if words.key(cells[table.date_column]) in TICKER_LABELS]
    for cells in labelled + others[::-1]:
        pairs = list(zip(spanned(cells), labels, strict=True))
        if len(set(pairs)) == len(pairs) and all(ticker for ticker, _ in pairs):
            grouped: dict[str, Fields] = defaultdict(dict)
            for (ticker, label), column in zip(pairs, columns, strict=True):
                grouped[ticker][label] = column
            return list(grouped.items())
    numbered = {f"Column {column + 1}": column for column in columns}
    if (pointed := table.reading.stated("column")) in numbered:
        return [("", {fields[numbered[pointed]]: numbered[pointed]})]
    raise table.reading.error(
        f"several columns are headed {quoted(max(wanted, key=wanted.count))} and no row tells them apart. "
        "Head each with its ticker."
    )


def _name_row(table: Table, columns: list[int], rows: list[list[str]]) -> list[str]:
    def merit(cells: list[str]) -> tuple[bool, bool, int]:
        names = {cells[column] for column in columns} - {""}
        most = 2 * len(names) > len(columns)
        labelled = words.key(cells[table.date_column]) in TICKER_LABELS
        return labelled and len(names) == len(columns), most and cells is table.headers, len(names)

    return max(reversed(rows), key=merit)


def _compound(headers: list[str], columns: list[int]) -> list[tuple[str, Fields]]:
    """Headings that join ticker and field, such as AAPL.Adjusted or ('Close', 'AAPL')."""
    pairs = [_split_heading(header) for header in headers]
    labels = [words.key(label) for _, label in pairs if label]
    if 2 * len(labels) < len(pairs) or not any(key in _WANTED and key not in _ALSO_NAMES for key in labels):
        return []
    if len(set(pairs)) < len(pairs):
        return []
    grouped: dict[str, Fields] = defaultdict(dict)
    for (ticker, label), column in zip(pairs, columns, strict=True):
        grouped[ticker][label] = column
    # "Low Vol" beside "SPY Close" is two names, not two fields.
    several = any(len(fields) > 1 and words.find(list(fields), _WANTED) for fields in grouped.values())
    return list(grouped.items()) if several or len({label for _, label in pairs}) == 1 else []


def _split_heading(header: str) -> tuple[str, str]:
    splits = []
    for gap in re.finditer(r"[\s_.|:,(-]+", header[:100]):
        left, right = header[: gap.start()].strip("('\" "), header[gap.end() :].strip(")'\" ")
        splits += [(a, b) for a, b in ((left, right), (right, left)) if a and words.fold(b) in words.FIELDS]
    # With LOW_Close either half could be the field; a price word, then the longer one, wins.
    return max(splits, key=lambda pair: (len(pair[1]) > 4, len(pair[1])), default=(header, ""))


def choose(table: Table, fields: Fields) -> Choice | None:
    """The field to use: the one asked for, else adjusted close, close or return. None if it has no such field."""
    labels = list(fields)
    closes = [labels[at] for at in words.find(labels, words.CLOSE)]
    # Some vendors mark the adjusted close only in brackets.
    adjusted = [labels[at] for at in words.find(labels, words.ADJUSTED)] or [c for c in closes if "adj" in c.lower()]
    closes = [label for label in closes if label not in adjusted]
    returns = [labels[at] for at in words.find(labels, words.RETURN)]
    declared = table.reading.stated("values") not in (None, "prices")
    ranked = returns + adjusted + closes if declared else adjusted + closes + returns
    if "" in fields or (len(labels) == 1 and not words.is_known(labels[0])):
        ranked.append("" if "" in fields else labels[0])
    if not ranked and asked_for(table, labels, ambiguous=True) is None and (close := _bars_close(table, fields)):
        table.reading.note("four columns without headings behave as open, high, low and close, and were read so.")
        ranked.append(close)
    label = asked_for(table, labels, ambiguous=not ranked)
    if label is None and not ranked:
        return None
    label = ranked[0] if label is None else label
    return Choice(fields[label], label, fields[closes[0]], closes[0]) if closes else Choice(fields[label], label)


def _bars_close(table: Table, fields: Fields) -> str | None:
    """The close among columns without headings, if four in a row run as open, high, low and close."""
    labels = [label for label in fields if re.fullmatch(r"Column \d+", label)]
    if not 4 <= len(labels) <= 12:
        return None
    values = np.array([table.numbers.read(fields[label], table.rows).values for label in labels])
    for first in range(len(labels) - 3):
        bars = values[first : first + 4]
        bars = bars[:, np.isfinite(bars).all(axis=0)]
        if bars.shape[1] > 1 and (bars[1] > bars[2]).any() and np.median(bars[2]) > 0.7 * np.median(bars[1]):
            enclosed = (bars[1] == bars.max(axis=0)) & (bars[2] == bars.min(axis=0))
            # Four assets may keep their order too, but then the first stays on one side of the last.
            crossing = bars.shape[1] < 10 or 0.1 < (bars[0] > bars[3]).mean() < 0.9
            if enclosed.mean() > 0.98 and crossing:
                return labels[first + 3]
    return None


def asked_for(table: Table, labels: list[str], ambiguous: bool) -> str | None:
    reading = table.reading
    for_all = reading.answers.get("column")
    wanted = reading.stated("column") or (for_all if isinstance(for_all, str) else None)
    wanted = wanted or (reading.answer("column") if ambiguous else None)
    if wanted in (None, EVERY):
        return None
    wanted = heading_of(table, wanted)
    matches = [label for label in labels if label and words.fold(label) == words.fold(str(wanted))]
    return wanted if wanted in labels else matches[0] if matches else None


def heading_of(table: Table, wanted: object) -> str:
    """The heading that "Column 3" stands for, if that column has one."""
    found = re.fullmatch(r"Column ([1-9]\d{0,4})", str(wanted))
    headed = found and wanted not in table.headers and int(found[1]) <= len(table.headers)
    return (found and headed and table.headers[int(found[1]) - 1]) or str(wanted)


def is_one_tickers_bars(values: list[np.ndarray]) -> bool:
    """Open, high, low and close under unknown names: two columns that enclose two others on every row."""
    if not 4 <= len(values) <= 9:
        return False
    bars = np.array(values)
    bars = bars[:, np.isfinite(bars).all(axis=0)]
    if bars.shape[1] < 10:
        return False
    levels = np.median(bars, axis=1)
    bars = bars[np.abs(levels - np.median(levels)) < 0.05 * np.median(levels)]
    if len(bars) < 4:
        return False
    high, low = (bars == bars.max(axis=0)).all(axis=1), (bars == bars.min(axis=0)).all(axis=1)
    inner = bars[~high & ~low]
    return bool(high.any() and low.any() and len(inner) > 1 and 0.2 < (inner[0] > inner[-1]).mean() < 0.8)
