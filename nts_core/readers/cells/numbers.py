"""Read numbers with any decimal mark, thousands mark and currency sign."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nts_core.common import Array
from nts_core.market.currencies import CURRENCIES, SUBUNITS
from nts_core.readers.containers.grid import Grid, Mask, Rows, mask, spread
from nts_core.readers.reading import Reading, quoted

CURRENCY_CODES = "|".join([*CURRENCIES, *SUBUNITS, "RMB"])
CURRENCY_SIGN = rf"(?:US|AU|CA|HK|NZ|[ACRS])?\$|[€£¥₹₩₽₺₪฿₫円元원]|{CURRENCY_CODES}|zł|Kč|kr\.?|Rs\.?|Fr\."
_WORDS = ["null", "nan", "na", "n/a", "n.a.", "none", "nd", "#n/a", "#na", "#n/a n/a", "#value!", "#ref!", "#div/0!"]
_MISSING = pa.array(
    ["", ".", "..", "-", "--", "---", "–", "—", "?", "NaN", "<NA>", "#NV", "#NUM!", "#NAME?", "None", "Null"]
    + [spelled for word in _WORDS for spelled in (word, word.upper())]
)
# These patterns also run in Arrow, whose engine has no look-around.
_DECORATION = rf"{CURRENCY_SIGN}|[ '’\"%\xa0\t]|^=|p$"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_POINT = rf"^[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{2,3}})*,\d{{3}})(?:\.\d*)?|\.\d+){_EXPONENT}$"
_COMMA = rf"^[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}$"
_NEGATIVE = r"^\((.+)\)$|^([\d.,]+)-$"


@lru_cache(maxsize=2**14)
def is_number(cell: str) -> bool:
    if len(cell) > 60:
        return False
    bare = re.sub(_NEGATIVE, r"-\1\2", re.sub(_DECORATION, "", _plain(cell)))
    return bool(re.match(_POINT, bare) or re.match(_COMMA, bare))


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")


@dataclass(frozen=True)
class Numbers:
    values: Array
    """NaN where there is no number. A percentage is as written: 5% is 5."""
    unreadable: Mask
    """Text that is neither a number nor a known marker for a missing value."""
    marked: Mask
    """Markers such as null and #N/A."""
    percent: Mask


class NumberReader:
    """Reads the columns of one table, settling 1.234 and 1,234 from the cells around them."""

    def __init__(self, grid: Grid, rows: Rows, headers: list[str], reading: Reading) -> None:
        self._grid, self._headers, self._reading = grid, headers, reading
        sampled = spread(rows, max(20, 20_000 // max(grid.width, 1)))
        cells = pa.array([cell for row in sampled[:2000] for cell in grid.row(row)], pa.string())
        bare = _undecorate(cells)
        self._marks = self._evidence(bare, _matches(bare, _POINT), _matches(bare, _COMMA))
        self._told = False

    def read(self, column: int, rows: Rows) -> Numbers:
        cells = self._grid.column(column, rows)
        missing = pc.is_in(cells, _MISSING)
        marked = mask(missing) & mask(pc.not_equal(cells, ""))
        percent = np.zeros(len(cells), bool)
        values = self._plain_numbers(pc.if_else(missing, None, cells))
        if values is None:
            percent = mask(pc.match_substring(cells, "%"))
            values = self._formatted_numbers(cells, rows)
        values = np.where(np.isfinite(values), values, np.nan)
        return Numbers(values, np.isnan(values) & ~mask(missing), marked, percent)

    def _plain_numbers(self, cells: pa.Array) -> Array | None:
        if self._marks == {","} and not pc.any(pc.match_substring(cells, ".")).as_py():
            cells = pc.replace_substring(cells, ",", ".")
        elif self._marks != {"."}:
            return None
        try:
            # A failing cast is slow, so a few cells go first.
            pc.cast(cells.drop_null()[:20], pa.float64())
            return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return None

    def _formatted_numbers(self, cells: pa.Array, rows: Rows) -> Array:
        bare = _undecorate(cells)
        point, comma = _matches(bare, _POINT), _matches(bare, _COMMA)
        has_point, has_comma = mask(pc.match_substring(bare, ".")), mask(pc.match_substring(bare, ","))
        if (unclear := point & comma & (has_point | has_comma)).any():
            marks = self._evidence(bare, point, comma) or self._marks
            first = int(np.argmax(unclear & has_comma) if (unclear & has_comma).any() else np.argmax(unclear))
            if not marks and re.match(r"[-(]?[$£¥] ?[-(]?\d+,", cells[first].as_py()):
                marks = {"."}  # Where these signs lead the figure, a comma groups thousands.
            if self._decimal_mark(marks, bare[first].as_py(), rows[first:]) == ",":
                point = point & ~unclear
        comma = comma & ~point
        text = pc.replace_substring(bare, ",", "")
        if comma.any():
            text = pc.if_else(comma, pc.replace_substring(pc.replace_substring(bare, ".", ""), ",", "."), text)
        return pc.cast(pc.if_else(point | comma, text, None), pa.float64()).to_numpy(zero_copy_only=False)

    def _evidence(self, bare: pa.Array, point: Mask, comma: Mask) -> set[str]:
        """The decimal marks of the cells that can be read in one way only."""
        if not self._grid.separator and (with_comma := mask(pc.match_substring(bare, ","))).any():
            # A worksheet's true numbers say nothing about those typed as text.
            point, comma = point & with_comma, comma & with_comma
        return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}

    def _decimal_mark(self, marks: set[str], example: str, rows: Rows) -> str:
        if len(marks) == 1:
            return next(iter(marks))
        reading = self._reading
        mark = reading.stated("decimal")
        if mark is None and not marks and "," not in example and self._grid.separator in (",", ""):
            return "."
        mark = mark or reading.answer("decimal")
        if mark is None:
            whole, small = re.sub("[.,]", "", example), f"about {float(example.replace(',', '.')):.1f}"
            as_point, as_comma = (whole, small) if "," in example else (small, whole)
            raise reading.ask(
                f"In {reading.label}, does {quoted(example)} mean {as_point} or {as_comma}?",
                "decimal",
                {f"{as_point} (decimal point)": ".", f"{as_comma} (decimal comma)": ","},
                self._grid.preview(rows, self._headers),
            )
        if not self._told:
            self._told = True
            reading.note(f"numbers such as {example} were read with a decimal {'comma' if mark == ',' else 'point'}.")
        return mark


def _matches(cells: pa.Array, pattern: str) -> Mask:
    return mask(pc.match_substring_regex(cells, pattern))


def _undecorate(cells: pa.Array) -> pa.Array:
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(pc.utf8_normalize(cells, "NFKC"), "[−–]", "-")
    # Spaces go only where they group thousands or set off a sign: "12 5" is not 125.
    cells = pc.if_else(_matches(cells, r"\d \d{1,2}(?:$|\D)|\d \d{4}"), "x", cells)
    cells = pc.replace_substring_regex(cells, _DECORATION, "")
    if _matches(cells, r"[-)]$").any():
        cells = pc.replace_substring_regex(cells, _NEGATIVE, r"-\1\2")
    return cells
