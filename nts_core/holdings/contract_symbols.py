"""How exchanges and brokers spell options and futures."""

import calendar
import datetime as dt
import re
from dataclasses import dataclass

from nts_core.errors import NTSError
from nts_core.market.identifiers import spelling

MONTH_CODES = "FGHJKMNQUVXZ"
"""The exchanges' letters for January to December."""

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# Weekly and afternoon-settled series of an index trade under roots of their own.
_INDEX_OF_ROOT = {"SPXW": "SPX", "SPXPM": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX"}
# These expire on the third Friday of their month.
_INDEX_FUTURES = re.compile("M?ES|M?NQ|M?YM|RTY|M2K|EMD|FESX|FDAX|FDX[MS]|FSMI")
_OTHER_FUTURES = re.compile("Z[TFNBCSW]|TN|UB|SR3|FGB[SMLX]|M?CL|BZ|NG|RB|HO|M?GC|SIL?|HG|PL|M?6[ABCEJS]|VXM?|NKD|MBT")

_PARTS = {
    # A digit before the root marks a FLEX option, and one after it a contract adjusted for a merger or split.
    "root": r"[-+.]?[1-4]?(?P<root>/?[A-Z][A-Z0-9./&-]{0,9}?)",
    "venue": r"(?: [A-Z]{2})?",
    "right": r"(?P<right>PUT|CALL|P|C)",
    "strike": r"\$?(?P<strike>\d[\d,]*(?:\.\d+)?|\.\d+)",
    "month": rf"(?P<month>{'|'.join(_MONTHS)})[A-Z]*",
    "day": r"(?P<day>\d\d?)",
    "year": r"'?(?P<year>(?:20)?\d\d)",
    "packed": r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    "slashed": r"(?P<month>\d\d?)[/-](?P<day>\d\d?)[/-](?P<year>(?:20)?\d\d)",
    "iso": r"(?P<year>20\d\d)-?(?P<month>\d\d)-?(?P<day>\d\d)",
}
_DATES = ("{slashed}", "{iso}", "{packed}", "{month} ?{day}(?:, ?| |(?=')){year}", "{day}[ -]?{month}[ -]?{year}")
_OPTION_LAYOUTS = (
    r"(?:O:)?{root} ?{packed}{right}(?P<thousandths>\d{{8}})",  # OCC
    r"{root} ?{packed}{right}{strike}",  # Fidelity, thinkorswim's codes
    r"{root}{venue} {date} {strike} ?{right}",  # Schwab, E*TRADE, Interactive Brokers
    r"{root}{venue} {date} {right} ?{strike}(?: EQUITY| INDEX)?",  # Bloomberg, Robinhood
    r"{root} {strike} ?{right} (?:EXP )?{date}",
    r"{root} {right} ?{strike} (?:EXP )?{date}",
    r"{right} {root} {strike} (?:EXP )?{date}",  # Merrill
    r"{right} {root} {date} {strike}",
    r"{right} \({root}\).*? {date} {strike}(?: \((?P<multiplier>\d+) SHS\))?.*",  # Fidelity's statements
    r"(?:{root} )?(?P<multiplier>\d+) (?:\(\w+\) )?{date} (?:\[?[AP]M\]? )?{strike} {right}",  # thinkorswim
    r"{root} {month} ?{year} {strike} ?{right}",  # a monthly contract
)
_OPTIONS = tuple(
    re.compile(text.format(**_PARTS))
    for text in dict.fromkeys(layout.replace("{date}", date) for layout in _OPTION_LAYOUTS for date in _DATES)
)
_BRACKETED = re.compile(r".*\[(?P<symbol>.+\d{8}) (?P<multiplier>\d+)\]")
_MERRILL = re.compile(r"(?P<root>[A-Z.]+)#(?P<code>[A-X])(?P<day>\d\d)(?P<year>\d\d)(?P<scale>[A-E])(?P<digits>\d{6})")
_FUTURE_CODE = re.compile(
    rf"(?P<mark>[/@])?(?P<root>[A-Z0-9]{{1,4}}?) ?(?P<code>[{MONTH_CODES}])(?P<year>\d\d?)"
    r"(?P<venue> INDEX| COMDTY| CURNCY|\.(?:CME|CBT|NYM|CMX)|:X[A-Z]{3})?"
)
_FUTURE_MONTH = re.compile(
    r"(?P<mark>/)?(?P<root>[A-Z0-9]{{1,5}}) (?:{day} ?)?{month} ?{year}(?P<venue> FUT(?:URES?)?)?".format(**_PARTS)
)
_FUTURE_ROOT = re.compile(r"/(?P<slashed>[A-Z0-9]{1,4})(?::X[A-Z]{3})?|(?P<continuous>[A-Z0-9]{1,4})=F")


@dataclass(frozen=True)
class Contract:
    """What a symbol says of an option or a future. The fields are those of a `Position`; the unsaid stay empty."""

    kind: str
    underlying: str = ""
    expiry: dt.date | None = None
    strike: float | None = None
    right: str = ""
    multiplier: float | None = None


def parse_contract(text: str, as_of: dt.date | None = None) -> Contract | None:
    """The option or future that ``text`` spells, or None. ``as_of`` settles the decade of a symbol such as ESM4."""
    return parse_option(text) or parse_future(text, as_of)


def parse_option(text: str) -> Contract | None:
    """The option that ``text`` spells, or None. A date in figures is read month first, as US brokers write it."""
    text = spelling(text)
    if len(text) > 120 or not re.search(r"\d\d", text):
        return None
    if found := _BRACKETED.fullmatch(text):
        return _first_option(found["symbol"], float(found["multiplier"]))
    if found := _MERRILL.fullmatch(text):
        return _merrill_option(found)
    return _first_option(text, None)


def parse_future(text: str, as_of: dt.date | None = None, *, known: bool = False) -> Contract | None:
    """The future that ``text`` spells, or None. Its underlying is the contract's root, such as ``"ES"``.

    Shares have tickers such as ``PETZ3`` too, so an unfamiliar root needs a mark such as a leading slash, unless the
    row is ``known`` to be a future. Where only the month is given, an index future expires on its third Friday, and
    any other at the month's end, so that none is called expired too early.
    """
    text = spelling(text)
    found = _FUTURE_ROOT.fullmatch(text)
    if found and not _FUTURE_CODE.fullmatch(text):
        return Contract("future", found["slashed"] or found["continuous"])
    found = _FUTURE_MONTH.fullmatch(text) or _FUTURE_CODE.fullmatch(text)
    if not found:
        return None
    root = found["root"]
    familiar = _INDEX_FUTURES.fullmatch(root) or _OTHER_FUTURES.fullmatch(root)
    if not (known or familiar or found["mark"] or found["venue"]):
        return None
    return Contract("future", root, _future_expiry(found.groupdict(), as_of))


def occ_symbol(underlying: str, expiry: dt.date, strike: float, right: str, *, padded: bool = False) -> str:
    """The Options Clearing Corporation's symbol, such as ``SPY240621P00500000``; ``padded`` fills its 21 places."""
    root = re.sub(r"[^A-Z0-9]", "", underlying.upper())
    thousandths = round(strike * 1000)
    if not root or right not in ("put", "call") or not 0 < thousandths < 10**8:
        raise NTSError("An option's symbol needs an underlying, 'put' or 'call', and a strike below 100,000.")
    if padded:
        root = root.ljust(6)
    return f"{root}{expiry:%y%m%d}{right[0].upper()}{thousandths:08d}"


def third_friday(year: int, month: int) -> dt.date:
    """The day on which a month's standard contracts expire."""
    fifteenth = dt.date(year, month, 15)
    return fifteenth + dt.timedelta(days=(calendar.FRIDAY - fifteenth.weekday()) % 7)


def _first_option(text: str, multiplier: float | None) -> Contract | None:
    for layout in _OPTIONS:
        found = layout.fullmatch(text)
        if found and (option := _option(found.groupdict(), multiplier)):
            return option
    return None


def _option(parts: dict[str, str], multiplier: float | None) -> Contract | None:
    expiry = _date(parts["year"], parts["month"], parts.get("day"))
    strike = _strike(parts)
    if expiry is None or strike <= 0:
        return None
    if parts.get("multiplier"):
        multiplier = float(parts["multiplier"])
    root = parts["root"] or ""
    right = "put" if parts["right"].startswith("P") else "call"
    return Contract("option", _INDEX_OF_ROOT.get(root, root), expiry, strike, right, multiplier or None)


def _strike(parts: dict[str, str]) -> float:
    if "thousandths" in parts:
        return int(parts["thousandths"]) / 1000
    return float(parts["strike"].replace(",", ""))


def _merrill_option(found: re.Match[str]) -> Contract | None:
    """Letters A to L are the months of calls and M to X of puts; a second letter counts the strike's decimals."""
    is_put, month = divmod(ord(found["code"]) - ord("A"), 12)
    decimals = ord(found["scale"]) - ord("A") + 1
    parts = found.groupdict()
    parts["month"] = str(month + 1)
    parts["right"] = "P" if is_put else "C"
    parts["strike"] = str(int(found["digits"]) / 10**decimals)
    return _option(parts, None)


def _month_number(month: str) -> int:
    if month.isdigit():
        return int(month)
    if month in _MONTHS:
        return _MONTHS.index(month) + 1
    return MONTH_CODES.index(month) + 1


def _date(year: str, month: str, day: str | None) -> dt.date | None:
    number = _month_number(month)
    full_year = 2000 + int(year) % 100
    try:
        if day is None:
            return third_friday(full_year, number)
        return dt.date(full_year, number, int(day))
    except ValueError:
        return None


def _future_expiry(parts: dict[str, str], as_of: dt.date | None) -> dt.date | None:
    if parts.get("day"):
        return _date(parts["year"], parts["month"], parts["day"])
    if len(parts["year"]) > 1:
        year = 2000 + int(parts["year"]) % 100
    elif as_of is None:
        return None
    else:
        # A statement may be a few years old, and few contracts are held more than six years out.
        earliest = as_of.year - 3
        year = earliest + (int(parts["year"]) - earliest) % 10
    month = _month_number(parts.get("code") or parts["month"])
    if _INDEX_FUTURES.fullmatch(parts["root"]):
        return third_friday(year, month)
    return dt.date(year, month, calendar.monthrange(year, month)[1])
