"""Rows of text cells, held compactly so that whole columns convert at once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

MAX_CELLS = 30_000_000
MAX_COLUMNS = 30_000
TOO_MANY_CELLS = (
    f"the table is past the limit of {MAX_CELLS:,} cells or {MAX_COLUMNS:,} columns. Keep fewer dates or columns."
)
_PADDING = " \t\r\n\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a\0"


def mask(flags: pa.Array) -> Mask:
    return flags.to_numpy(zero_copy_only=False)


def distinct(cells: pa.Array) -> tuple[list[str], NDArray[np.int32]]:
    """The different cells in order of appearance, and each cell's place among them."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


@dataclass(frozen=True)
class Grid:
    """Rows may differ in length; a cell past the end of its row reads as blank."""

    cells: pa.Array
    starts: Rows
    lengths: Rows
    separator: str = ""
    """Empty for a worksheet."""
    sheet: str = ""

    @classmethod
    def from_rows(cls, rows: Iterable[Sequence[str]], separator: str = "", sheet: str = "") -> "Grid":
        parts, sizes = [], [np.zeros(0, np.intp)]
        rows = iter(rows)
        # Small batches keep few Python strings alive at a time.
        while batch := list(islice(rows, 500)):
            lists = pa.array(batch, pa.list_(pa.string()))
            parts.append(lists.flatten())
            sizes.append(np.diff(lists.offsets.to_numpy()))
        cells = pc.utf8_trim(pa.concat_arrays([*parts, pa.array([""])]), _PADDING)
        lengths = np.concatenate(sizes)
        return cls(cells, np.cumsum(lengths) - lengths, lengths, separator, sheet)

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def widths(self) -> Rows:
        """Each row's length without its trailing blanks."""
        filled = np.flatnonzero(mask(pc.not_equal(self.cells, "")))
        last = np.concatenate([[-1], filled])[np.searchsorted(filled, self.starts + self.lengths)]
        return np.maximum(last - self.starts + 1, 0)

    @cached_property
    def filled_rows(self) -> Rows:
        return np.flatnonzero(self.widths)

    @cached_property
    def width(self) -> int:
        return int(self.widths.max(initial=0))

    def row(self, row: int, width: int = 0) -> list[str]:
        """One row, padded with blanks to ``width``."""
        cells = self.cells.slice(self.starts[row], self.widths[row]).to_pylist()
        return cells + [""] * (width - len(cells))

    def column(self, column: int, rows: Rows) -> pa.Array:
        return self.cells.take(np.where(self.lengths[rows] > column, self.starts[rows] + column, len(self.cells) - 1))

    def between(self, first: int, end: int) -> "Grid":
        """With every row outside ``first`` to ``end`` blank, so that rows keep their numbers."""
        rows = np.arange(len(self))
        return replace(self, lengths=np.where((rows >= first) & (rows < end), self.lengths, 0))

    def transposed(self) -> "Grid":
        columns = (self.column(column, self.filled_rows).to_pylist() for column in range(self.width))
        return Grid.from_rows(columns, self.separator, self.sheet)

    def preview(self, rows: Rows, headers: Sequence[str] = ()) -> pd.DataFrame:
        """The first of ``rows`` as written, to show beside a question."""
        rows = rows[:8]
        columns: dict[str, list[str]] = {}
        for column in range(min(int(self.widths[rows].max(initial=0)), 12)):
            name = headers[column] if column < len(headers) else ""
            name = name if name and name not in columns else f"{name} (column {column + 1})".strip()
            columns[name] = self.column(column, rows).to_pylist()
        return pd.DataFrame(columns, index=pd.Index(rows + 1, name="Row"))


def spread(rows: Rows, count: int) -> Rows:
    """At most ``count`` of the rows, evenly spaced."""
    return rows if len(rows) <= count else rows[np.linspace(0, len(rows) - 1, count).astype(np.intp)]
