"""Currency codes, their subunits, and the currency that a ticker's spelling points to."""

import re

from nts_core.errors import NTSError

_CODES = """USD EUR GBP JPY CHF CAD AUD NZD HKD SGD CNY CNH KRW TWD INR SEK NOK DKK ISK PLN CZK HUF RON BGN TRY RUB UAH
    ILS ZAR BRL MXN ARS CLP COP PEN IDR MYR THB PHP VND PKR LKR BDT AED SAR QAR KWD BHD OMR JOD EGP NGN KES MAD KZT"""
CURRENCIES = tuple(_CODES.split())
"""The ISO codes that are recognised, the most used first."""

SUBUNITS = {
    "GBp": ("GBP", 0.01),
    "GBX": ("GBP", 0.01),
    "ZAc": ("ZAR", 0.01),
    "ZAC": ("ZAR", 0.01),
    "ILA": ("ILS", 0.01),
    "USX": ("USD", 0.01),
    "KWF": ("KWD", 0.001),
}
"""Subunit -> its currency, and its worth in that currency."""

_BY_SUFFIX = """L:GBp DE:EUR F:EUR PA:EUR AS:EUR BR:EUR MI:EUR MC:EUR LS:EUR IR:EUR VI:EUR HE:EUR AT:EUR SW:CHF ST:SEK
    OL:NOK CO:DKK IC:ISK WA:PLN PR:CZK BD:HUF IS:TRY TA:ILA JO:ZAc TO:CAD V:CAD NE:CAD MX:MXN SA:BRL BA:ARS SN:CLP
    T:JPY HK:HKD SS:CNY SZ:CNY KS:KRW KQ:KRW TW:TWD TWO:TWD NS:INR BO:INR SI:SGD AX:AUD NZ:NZD JK:IDR KL:MYR BK:THB
    SR:SAR QA:QAR KW:KWF US:USD"""
_BY_INDEX = """^GSPC:USD ^DJI:USD ^IXIC:USD ^NDX:USD ^RUT:USD SPX:USD SP500:USD SPY:USD ^FTSE:GBP ^FTMC:GBP ^GDAXI:EUR
    ^FCHI:EUR ^STOXX50E:EUR ^STOXX:EUR ^IBEX:EUR ^AEX:EUR ^SSMI:CHF ^N225:JPY ^HSI:HKD ^KS11:KRW ^TWII:TWD ^NSEI:INR
    ^BSESN:INR ^AXJO:AUD ^GSPTSE:CAD ^BVSP:BRL ^MXX:MXN DJI:USD DJIA:USD DAX:EUR
    CAC:EUR SX5E:EUR FTSE:GBP UKX:GBP NKY:JPY MDAX:EUR SDAX:EUR IBEX:EUR AEX:EUR MIB:EUR ATX:EUR BEL:EUR
    PSI:EUR SXXP:EUR SMI:CHF SPI:CHF OMX:SEK OMXS:SEK OBX:NOK WIG:PLN ASX:AUD TSX:CAD
    HSI:HKD STI:SGD TPX:JPY IBOV:BRL NSEI:INR"""
_SUFFIXES, _INDICES = (dict(pair.split(":") for pair in text.split()) for text in (_BY_SUFFIX, _BY_INDEX))
_FRED_LETTERS = """EU:EUR UK:GBP JP:JPY SZ:CHF CA:CAD AL:AUD NZ:NZD HK:HKD SI:SGD CH:CNY KO:KRW TA:TWD IN:INR SD:SEK
    NO:NOK DN:DKK SF:ZAR BZ:BRL MX:MXN MA:MYR TH:THB US:USD"""
_FRED = dict(pair.split(":") for pair in _FRED_LETTERS.split())


def currency_code(text: str) -> str | None:
    """The code that ``text`` spells, in any case; None if it is no known currency. ``GBp`` and ``ZAc`` keep theirs."""
    text = text.strip()
    if text in SUBUNITS:
        return text
    return text.upper() if text.upper() in SUBUNITS or text.upper() in CURRENCIES else None


def check_currency(name: str, value: object) -> str:
    """``value`` as a known code."""
    if not isinstance(value, str) or (code := currency_code(value)) is None:
        raise NTSError(f"{name} must be a currency code such as USD, EUR or GBp (pence), not {value!r}.")
    return code


def major(code: str) -> tuple[str, float]:
    """The currency that ``code`` is a unit of, and the worth of one such unit in it.

    Examples
    --------
    >>> major("GBp"), major("EUR")
    (('GBP', 0.01), ('EUR', 1.0))
    """
    return SUBUNITS.get(code, (code, 1.0))


def listing_currency(ticker: str) -> str:
    """The unit that a listing is usually quoted in, by its exchange suffix or as a well-known index; else blank.

    Examples
    --------
    >>> [listing_currency(ticker) for ticker in ("VOD.L", "^GDAXI", "AAPL")]
    ['GBp', 'EUR', '']
    """
    name = str(ticker).upper()
    root, _, suffix = name.rpartition(".")
    return _INDICES.get(name) or (_SUFFIXES.get(suffix, "") if root else "")


def rate_pair(ticker: str) -> tuple[str, str] | None:
    """If the series is an exchange rate, the currency that it prices and the one that it is priced in.

    Examples
    --------
    >>> [rate_pair(name) for name in ("GBPUSD=X", "JPY=X", "EUR/CHF", "DEXUSEU", "AAPL")]
    [('GBP', 'USD'), ('USD', 'JPY'), ('EUR', 'CHF'), ('EUR', 'USD'), None]
    """
    name = str(ticker).upper()
    if found := re.fullmatch(r"([A-Z]{3})=X", name):
        pair = "USD", found[1]
    elif found := re.fullmatch(r"DEX([A-Z]{2})([A-Z]{2})", name):
        pair = _FRED.get(found[2], ""), _FRED.get(found[1], "")
    elif found := re.fullmatch(r"([A-Z]{3})[/_. -]?([A-Z]{3})(=X|\d*| CURNCY)", name):
        pair = found[1], found[2]
    else:
        return None
    return pair if pair[0] != pair[1] and all(code in CURRENCIES for code in pair) else None
