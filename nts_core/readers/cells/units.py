"""The currency and the scale that a heading or a cell names."""

import re
import unicodedata
from functools import lru_cache

from nts_core.market.currencies import CURRENCIES, SUBUNITS, currency_code

DOLLAR = "$"
"""A bare dollar sign, which a dozen currencies use."""

_SIGNS = """US$:USD AU$:AUD A$:AUD CA$:CAD C$:CAD HK$:HKD NZ$:NZD S$:SGD R$:BRL NT$:TWD €:EUR £:GBP ¥:JPY 円:JPY ₹:INR
    ₩:KRW 원:KRW ₽:RUB ₺:TRY ₪:ILS ฿:THB zł:PLN Kč:CZK RMB:CNY $:$"""
_BY_SIGN = dict(pair.split(":") for pair in _SIGNS.split())
_NAMES = """usdollar:USD u.s.dollar:USD euro:EUR poundsterling:GBP britishpound:GBP sterling:GBP pence:GBp yen:JPY
    japaneseyen:JPY swissfranc:CHF canadiandollar:CAD 美元:USD 港元:HKD 港币:HKD
    人民币:CNY 日元:JPY 米ドル:USD 日本円:JPY"""
_BY_NAME = dict(pair.split(":") for pair in _NAMES.split())
_NAMED = re.compile(rf"(?<![A-Z])T?({'|'.join([*SUBUNITS, *CURRENCIES])})(?![A-Za-z])|_(usd|eur|gbp)$")
_PENCE = re.compile(r"(?i:\bpence\b)|\(p\)|\dp$")
_BETTER_KNOWN_AS_TICKERS = ("COP", "PEN", "MAD", "BHD", "USX", "BDT", "CLP")
_SCALES = {
    1e6: r"\bmillions?\b|\b(mio|mln|mn|mm)\b|[($€£ ]m\)|百万|백만",
    1e3: r"(?<!\d)(?<!\d[,.])1?[,.]?000s?(?![\d,.])|\bthousands?\b|\b(tsd|teur|tusd|тыс|milliers)\b|[($€£ ]k\)|千",
    1e4: r"万",
    1e5: r"\bla(kh|c)s?\b",
    1e7: r"\bcrores?\b",
}


@lru_cache(maxsize=4096)
def currency_in(text: str) -> str:
    """The code that a heading or a figure carries, `DOLLAR`, or blank."""
    text = unicodedata.normalize("NFKC", text[:200])
    if found := _NAMED.search(text):
        return as_code(found[1] or found[2])
    if _PENCE.search(text):
        return "GBp"
    return next((code for sign, code in _BY_SIGN.items() if sign in text), "")


@lru_cache(maxsize=1024)
def as_code(cell: str) -> str:
    """The currency of a cell that holds nothing else; blank if it is none."""
    cell = unicodedata.normalize("NFKC", cell[:200]).removesuffix(".")
    code = (
        currency_code(cell) or _BY_SIGN.get(cell, "").strip(DOLLAR) or _BY_NAME.get(cell.lower().replace(" ", ""), "")
    )
    return {"GBX": "GBp", "ZAC": "ZAc"}.get(code, code)


def is_plainly_currency(cell: str) -> bool:
    """A currency's code in a place where a ticker could stand too."""
    return cell not in _BETTER_KNOWN_AS_TICKERS and (cell in CURRENCIES or cell in SUBUNITS or cell == "RMB")


def scale_in(heading: str) -> float:
    """1,000 for "Value ($000)", and so on."""
    return next((scale for scale, pattern in _SCALES.items() if re.search(pattern, heading.lower())), 1.0)
