"""Read a Parquet file as a grid of text, so that it goes the way of any other table."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nts_core.errors import NTSError, name_some
from nts_core.market.prices import MAX_ASSETS, check_size
from nts_core.readers import vocabulary as words
from nts_core.readers.containers.files import MAX_UNPACKED_BYTES
from nts_core.readers.containers.grid import MAX_CELLS, MAX_COLUMNS, TOO_MANY_CELLS, Grid
from nts_core.readers.reading import Reading

PARQUET = b"PAR1\x15"
_SPARE_COLUMNS = 20  # a few may yet prove to be no prices
_MOST_HOLDINGS = 100_000  # a longer table is no book, which may well name more tickers than prices may


def read_parquet(content: bytes, reading: Reading) -> Grid:
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(pa.BufferReader(content))
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        if (
            about.num_rows * about.num_columns > MAX_CELLS
            or about.num_columns > MAX_COLUMNS
            or unpacked > MAX_UNPACKED_BYTES
        ):
            raise reading.error(TOO_MANY_CELLS)
        # Text stays encoded until its full size is known to fit.
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=about.schema.names)
        if (tickers := _tickers_in(file)) > MAX_ASSETS + _SPARE_COLUMNS:
            check_size(columns=tickers)
        table = file.read()
        return _as_grid(table, reading)
    except NTSError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise reading.error("the Parquet file is damaged or cut short. Save it again, or export it as CSV.") from None


def _tickers_in(file: Any) -> int:
    """How many price series the file plainly has, so that too many are refused before they are turned into text."""
    schema = file.schema_arrow
    figures = [field.name for field in schema if pa.types.is_floating(field.type)]
    # A column may be one of a ticker's several fields, as in "('Close', 'KO')".
    parts = (re.split(r"[\s_,()']+", name) for name in figures)
    wide = len({tuple(part for part in name if not words.is_known(part)) for name in parts})
    named = words.find(schema.names, words.TICKER)
    if not named or file.metadata.num_rows <= _MOST_HOLDINGS:
        return wide if file.metadata.num_rows > 1 else 0
    column = file.read([schema.names[named[0]]]).column(0)
    return max(wide, len(column.unique()))


def _as_grid(table: pa.Table, reading: Reading) -> Grid:
    # pandas stores its index last, and calls an unnamed one __index_level_0__.
    index = [name for name in (table.schema.pandas_metadata or {}).get("index_columns", []) if isinstance(name, str)]
    named = sorted(
        zip(table.column_names, map(_with_periods, table.schema, table.columns), strict=True),
        key=lambda pair: pair[0] not in index,
    )
    if nested := [name for name, column in named if pa.types.is_nested(column.type)]:
        reading.note(f"left out {name_some(nested)}, whose cells hold lists or records.")
    columns, room = [], 4 * MAX_UNPACKED_BYTES
    for name, column in named:
        unnamed = name.startswith("__index_level_")
        if name in nested or (unnamed and pa.types.is_integer(column.type)):
            continue
        if pa.types.is_dictionary(column.type) and pa.types.is_string(column.type.value_type):
            longest = (pc.max(pc.binary_length(chunk.dictionary)).as_py() or 0 for chunk in column.chunks)
            room -= max(longest, default=0) * len(column)
        if room < 0:
            raise reading.error(TOO_MANY_CELLS)
        columns += [pa.array(["" if unnamed else name]), *_as_text(column).chunks]
    height = table.num_rows + 1
    cells = pc.utf8_trim_whitespace(pa.concat_arrays([*columns, pa.array([""])]))
    width = (len(cells) - 1) // height
    by_row = np.append(np.arange(width * height).reshape(width, height).T.ravel(), len(cells) - 1)
    return Grid(cells.take(by_row), np.arange(height) * width, np.full(height, width))


def _with_periods(field: pa.Field, column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Until pandas has registered its types with Arrow, a period reads as its ordinal."""
    about = field.metadata or {}
    if about.get(b"ARROW:extension:name") != b"pandas.period" or not pa.types.is_integer(field.type):
        return column
    frequency = json.loads(about[b"ARROW:extension:metadata"])["freq"]
    periods = pd.PeriodIndex.from_ordinals(column.fill_null(pd.NaT.value).to_numpy(), freq=frequency)
    return pa.chunked_array([pa.array(periods.astype(str).tolist(), pa.string(), from_pandas=True)])


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if isinstance(column.type, pa.BaseExtensionType) or "pandas.period" in str(column.type):
        return pa.chunked_array([pa.array(column.to_pandas().astype(str), pa.string())]).fill_null("")
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    return column.cast(pa.string()).fill_null("")
