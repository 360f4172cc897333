"""Read dates in any common spelling, asking when day and month cannot be told apart."""

import calendar
import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from nts_core.common import Array
from nts_core.readers.containers.grid import distinct
from nts_core.readers.reading import Reading, quoted
from nts_core.readers.vocabulary import fold

Stamps = NDArray[np.datetime64]

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari stycznia января январь ocak",
    "february februar février febrero febbraio fevereiro februari lutego февраля февраль şubat",
    "march märz maerz mrz mars marzo março maart mrt marca марта mart",
    "april avril abril aprile kwietnia апреля апрель nisan",
    "may mai mayo maggio maio mei maja мая май mayıs",
    "june juni juin junio giugno junho czerwca июня июнь haziran",
    "july juli juillet julio luglio julho lipca июля июль temmuz",
    "august août agosto augustus augusti sierpnia августа ağustos",
    "september septembre septiembre settembre setembro września сентября сентябрь eylül",
    "october oktober octobre octubre ottobre outubro października октября октябрь ekim",
    "november novembre noviembre novembro listopada ноября ноябрь kasım",
    "december dezember décembre diciembre dicembre dezembro grudnia декабря декабрь aralık",
)
_TIME = (
    r"(?i)(?:[T ,_]+|:)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?\s*(?P<half>[ap]\.?m\.?)?"
    r"\s*(?P<zone>[a-z]{0,5}\s?(?:[-+]\d\d?:?\d{0,2})?)(?:\s?[\[(][\w/ ]+[\])])?$"
)
_WITHIN_TEXT = (
    r"(?<![\d.])(?:\d{4} ?[-/.年년] ?\d\d? ?[-/.月월] ?\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|(?:19|20)\d{6}"
    r"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?[^\W\d]{3,12}[.,]?[-/ ]?(?:de )?(?:\d{4}|(?<=-)\d\d)"
    r"|[^\W\d]{3,9}\.?[- ]\d\d?(?:st|nd|rd|th)?,?[- ]\d{4})(?!\d)"
)
_COMPACT_TIME = r"^(\d{8})[ T](\d\d)(\d\d)(\d\d)$", r"\1 \2:\3:\4"
_WHOLE = r"(-?[0-9]{1,19})(\.0)?"
EARLY_SERIAL = r"[3-9][0-9]{3}"
_EPOCH = dt.date(1970, 1, 1).toordinal()
_DAY = 86_400


class Parts(NamedTuple):
    first: int
    second: int
    year: int
    either_order: bool = False
    """False when ``first`` is known to be the day; a day of 0 is the month's end."""
    short_year: bool = False


@lru_cache(maxsize=512)
def _month(word: str) -> int:
    folded = fold(word)
    found = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(fold(x).startswith(folded) for x in names.split())]
    return found[0] if len(folded) >= 3 and len(found) == 1 else 0


def _year(short: int) -> int:
    """A two-digit year is taken to be in the past, or next year at the latest."""
    return 2000 + short if 2000 + short <= dt.date.today().year + 1 else 1900 + short


# Many files, or tables side by side, repeat the same dates.
@lru_cache(maxsize=2**15)
def _parts(text: str) -> Parts | None:
    text = unicodedata.normalize("NFKC", text).strip("'=\"")
    if found := re.fullmatch(r"((?:1[89]|2[01])\d\d)(\d\d)(\d\d)(?:\.0)?", text):
        return Parts(int(found[3]), int(found[2]), int(found[1])) if found[3] != "00" else None
    if found := re.fullmatch(r"(\d{4})[- ]?Q([1-4])", text):
        return Parts(0, 3 * int(found[2]), int(found[1]))
    digits = re.findall(r"\d+", text)
    numbers = [int(number) for number in digits]
    sizes = [len(number) for number in digits]
    names = re.findall(r"[^\W\d_]{3,}", text)
    # The last name wins, since a weekday comes first and "mar." is Tuesday in French and Spanish.
    month = next((month for name in reversed(names) if (month := _month(name))), 0)
    if month and len(digits) == 2 and len(names) <= 3:
        day, year = numbers[::-1] if sizes[0] == 4 else numbers
        return Parts(day, month, year if year > 99 else _year(year)) if day and sorted(sizes)[1] in (2, 4) else None
    if month and sizes in ([2], [4]) and len(names) == 1:
        return Parts(0, month, numbers[0] if sizes == [4] else _year(numbers[0]), short_year=sizes == [2])
    if re.fullmatch(r"\d{4}[-/M年]\s?\d\d?月?|\d\d?[-/]\d{4}", text):
        return Parts(0, min(numbers), max(numbers))
    shaped = re.fullmatch(
        r"(?:[^\W\d]+\.?,? )?\d+ ?[-/. 年년] ?\d+ ?[-/. 月월] ?\d+[.日일]?(?: ?\(?[^\W\d]+\)?)?", text
    )
    if not shaped or sizes[1] > 2 or not numbers[1]:
        return None
    if sizes[0] == 4 and sizes[2] <= 2:
        return Parts(numbers[2], numbers[1], numbers[0]) if numbers[2] else None
    if sizes[0] <= 2 and sizes[2] in (2, 4) and numbers[0]:
        return Parts(numbers[0], numbers[1], numbers[2] if sizes[2] == 4 else _year(numbers[2]), True, sizes[2] == 2)
    return None


@lru_cache(maxsize=2**16)
def _day(parts: Parts | None, dayfirst: bool) -> float:
    """Days since 1970, or NaN if there is no such date."""
    if parts is None or not 1800 <= parts.year <= 2199:
        return np.nan
    day, month = parts[:2] if dayfirst or not parts.either_order else parts[1::-1]
    try:
        return dt.date(parts.year, month, day or calendar.monthrange(parts.year, month)[1]).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return np.nan


def is_date(cell: str) -> bool:
    if not 5 <= len(cell) <= 70 or re.fullmatch(r"\d+\.\d+", cell.removesuffix(".0")):
        return False
    parts = _parts(re.sub(_TIME, "", re.sub(*_COMPACT_TIME, cell)))
    return not (np.isnan(_day(parts, True)) and np.isnan(_day(parts, False)))


def find_day(text: str, dayfirst: bool) -> dt.date | None:
    """The last whole date within a title or a file name. ``dayfirst`` counts only where both orders give one."""
    days = []
    for found in re.findall(_WITHIN_TEXT, text[:300].replace("_", " ")):
        parts = _parts(found)
        if parts and parts.first:
            orders = (_day(parts, order) for order in (dayfirst or "." in found, not dayfirst))
            days += [day for day in orders if not np.isnan(day)][:1]
    return dt.date.fromordinal(int(days[-1]) + _EPOCH) if days else None


def is_date_number(cell: str) -> bool:
    """A spreadsheet serial, YYYYMM or Unix time: a date only where the column is known to hold dates."""
    return not np.isnan(_from_number(cell))


def unix_unit(cells: list[str]) -> int:
    """Units to the second, if the cells count from 1970 in steps of a day to a quarter; else 0.

    Near and before 1970 one such number alone says nothing of its unit, but the steps between them do.
    """
    if not any(re.fullmatch(r"-?\d{5,19}(\.0)?", cell) for cell in cells[-3:] + cells[:3]):
        return 0
    numbers = sorted({int(found[1]) for cell in cells if (found := re.fullmatch(_WHOLE, cell))})
    if len(numbers) < max(3, len(set(cells)) / 2):
        return 0
    step = float(np.median(np.diff(np.array(numbers, float))))
    for unit in (1, 10**3, 10**6, 10**9):
        on_the_minute = all((number - numbers[0]) % (60 * unit) == 0 for number in numbers[:50])
        if (
            0.9 * _DAY <= step / unit <= 95 * _DAY
            and on_the_minute
            and -5.3e9 < numbers[0] / unit < numbers[-1] / unit < 7e9
        ):
            return unit
    return 0


def _from_number(cell: str, early: bool = False) -> float:
    """Seconds since 1970. With ``early``, four digits are a serial from before 1927, unless they could be a year."""
    if early and re.fullmatch(EARLY_SERIAL, cell):
        return (int(cell) - 25_569) * _DAY
    if not re.fullmatch(r"[0-9]{5,19}(\.[0-9]+)?", cell):
        return np.nan
    number = float(cell)
    if 10_000 <= number < 80_000:
        return round((number - 25_569) * _DAY)
    if 180_000 < number < 220_000:
        return _day(Parts(0, int(number) % 100, int(number) // 100), True) * _DAY
    return next((number / unit for unit in (1, 1e3, 1e6, 1e9) if 1e8 < number / unit < 4e9), np.nan)


def read_dates(cells: pa.Array, reading: Reading, preview: Callable[[], pd.DataFrame]) -> tuple[Stamps, bool]:
    """Each cell's moment on the clock it was written in, NaT where it is no date; and whether that clock is named."""
    encoded = cells.dictionary_encode()
    stamps = pc.replace_substring_regex(encoded.dictionary, *_COMPACT_TIME)
    texts, places = distinct(pc.replace_substring_regex(stamps, _TIME, ""))
    parts = [_parts(text) if len(text) <= 70 else None for text in texts]
    seconds = _days(texts, parts, reading, preview) * _DAY
    universal = False
    if unit := unix_unit(texts):
        counts = (re.fullmatch(_WHOLE, text) for text in texts)
        seconds = np.array([int(found[1]) // unit if found else np.nan for found in counts], float)
        seconds[np.abs(seconds) > 7e9] = np.nan
        at = int(np.argmax(~np.isnan(seconds)))
        reading.note(
            f"dates are written as numbers; {texts[at]} was read as {pd.Timestamp(seconds[at], unit='s'):%Y-%m-%d}."
        )
        universal = True
    elif np.isnan(seconds).mean() > 0.5:
        numbered = np.array([_from_number(text, early=True) for text in texts], float)
        if examples := [text for text, value in zip(texts, numbered, strict=True) if not np.isnan(value)]:
            seconds = np.where(np.isnan(seconds), numbered, seconds)
            first = pd.Timestamp(_from_number(examples[0], early=True), unit="s")
            reading.note(f"dates are written as numbers; {examples[0]} was read as {first:%Y-%m-%d}.")
            universal = float(examples[0]) > 1e8
    clock, zones = _clock(stamps)
    seconds = seconds[places] + clock
    known = ~np.isnan(seconds)
    moments = np.where(known, np.where(known, seconds, 0).astype("int64").astype("M8[s]"), np.datetime64("NaT", "s"))
    return moments[encoded.indices.to_numpy()], universal or zones


def _clock(stamps: pa.Array) -> tuple[NDArray[np.float64], bool]:
    """Seconds into the day, and whether any time names a zone."""
    found = pc.extract_regex(stamps, _TIME)

    def part(name: str) -> pa.Array:
        return pc.struct_field(found, name).fill_null("")

    hour, minute, second = (
        pc.cast(pc.utf8_lpad(part(name), 1, "0"), pa.float64()).to_numpy() for name in ("hour", "minute", "second")
    )
    half = pc.utf8_lower(pc.utf8_slice_codeunits(part("half"), 0, 1)).to_numpy(zero_copy_only=False)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    return np.minimum(hour * 3600 + minute * 60 + second, _DAY - 1), bool(
        pc.any(pc.not_equal(part("zone"), "")).as_py()
    )


def _days(
    texts: list[str], parts: list[Parts | None], reading: Reading, preview: Callable[[], pd.DataFrame]
) -> NDArray[np.float64]:
    parts = _with_years_and_days(texts, parts, reading)
    by_day = np.array([_day(p, True) for p in parts], float)
    if not any(p and p.either_order for p in parts):
        return by_day
    by_month = np.array([_day(p, False) for p in parts], float)
    if (by_year := _year_first(parts, by_day, by_month)) is not None:
        reading.note("dates were read as year, month, day: in any other order they would lie years apart.")
        return by_year
    dayfirst = _proven_order(texts, by_day, by_month, reading)
    if dayfirst is None:
        dayfirst = _answered_order(texts, by_day, by_month, reading, preview)
    return by_day if dayfirst else by_month


def _with_years_and_days(texts: list[str], parts: list[Parts | None], reading: Reading) -> list[Parts | None]:
    """Refuse dates without a year. Those without a day are months if they are the most, and otherwise captions."""
    dated = [(text, part) for text, part in zip(texts, parts, strict=True) if part]
    dayless = [(text, part) for text, part in dated if not part.first]
    yearless = [text for text, part in dayless if part.short_year]
    if len(yearless) > 2 and _lacks_years(parts):
        raise reading.error(f"dates such as {quoted(yearless[0])} have no year. Export them as 2024-01-31.")
    if 2 * len(dayless) > len(dated):
        reading.note(f"dates such as {quoted(dayless[0][0])} name no day and were put at the end of the month.")
        return parts
    return [part if part and part.first else None for part in parts]


def _proven_order(texts: list[str], by_day: Array, by_month: Array, reading: Reading) -> bool | None:
    """Whether the day comes first, if some date can be read in only one order."""
    day_only = np.isnan(by_month) & ~np.isnan(by_day)
    month_only = np.isnan(by_day) & ~np.isnan(by_month)
    if day_only.any() and month_only.any():
        raise reading.error(
            f"{quoted(texts[day_only.argmax()])} has the day first but {quoted(texts[month_only.argmax()])} has the "
            "month first. Write all dates one way, such as 2024-01-31."
        )
    if not (day_only | month_only).any():
        return None
    dayfirst = bool(day_only.any())
    if reading.stated("dayfirst") not in (None, dayfirst):
        proof = quoted(texts[(day_only | month_only).argmax()])
        reading.note(f"{proof} can only have the {'day' if dayfirst else 'month'} first, so all were read that way.")
    return dayfirst


def _answered_order(
    texts: list[str], by_day: Array, by_month: Array, reading: Reading, preview: Callable[[], pd.DataFrame]
) -> bool:
    differs = (by_day != by_month) & ~np.isnan(by_day)
    if not differs.any():
        return True
    at = int(differs.argmax())
    one, other = (f"{(date := pd.Timestamp(days[at], unit='D')).day} {date:%B %Y}" for days in (by_day, by_month))
    answer = reading.stated("dayfirst")
    if answer is None:
        is_dotted = re.search(r"\d\.\s?\d+\.", texts[at])  # nobody writes the month first with dots
        answer = True if is_dotted else reading.answer("dayfirst")
    if answer is None:
        question = f"In {reading.label}, is {texts[at]} {one} or {other}?"
        choices = {f"{one} (day first)": True, f"{other} (month first)": False}
        raise reading.ask(question, "dayfirst", choices, preview())
    reading.note(f"{texts[at]} was read as {one if answer else other}, and the other dates likewise.")
    return bool(answer)


def _lacks_years(parts: list[Parts | None]) -> bool:
    """In "Jan 02, Jan 03" the number moves faster than the month, so it is a day."""
    known = [p for p in parts if p]
    pairs = list(pairwise(known))
    return sum(a.second == b.second for a, b in pairs) * 2 > len(pairs)


def _year_first(parts: list[Parts | None], *others: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """24/01/31 read as year, month, day, if only that order gives closely spaced dates."""
    if not all(p.short_year for p in parts if p and p.either_order):
        return None
    swapped = [Parts(p.year % 100, p.second, _year(p.first)) if p and p.either_order else p for p in parts]
    days = np.array([_day(p, True) for p in swapped], float)

    def span(values: NDArray[np.float64]) -> float:
        known = values[~np.isnan(values)]
        return float(np.ptp(known)) if len(known) > 2 else np.inf

    complete = np.isnan(days).sum() <= min(np.isnan(other).sum() for other in others)
    return days if complete and 2 * span(days) < min(map(span, others)) else None
