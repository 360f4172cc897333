"""The terms of the common listed contracts, for files that do not state them."""

import re
from typing import NamedTuple


class FutureTerms(NamedTuple):
    multiplier: float
    currency: str
    series: tuple[str, ...]
    """The tickers whose prices move as the future does, the closest first."""


_SP500 = ("ES=F", "^GSPC", "SPX", "^SPX", "SP500", "SPY", "IVV", "VOO")
_NASDAQ = ("NQ=F", "^NDX", "NDX", "QQQ")
_DOW = ("YM=F", "^DJI", "DJI", "DJIA", "DIA")
_RUSSELL = ("RTY=F", "^RUT", "RUT", "IWM")
_DAX = ("^GDAXI", "DAX")
_GOLD = ("GC=F", "GLD", "IAU")
_SILVER = ("SI=F", "SLV")

# Grains and other contracts quoted in cents are left out: brokers differ on the unit of their prices.
FUTURES = {
    "ES": FutureTerms(50, "USD", _SP500),
    "MES": FutureTerms(5, "USD", ("MES=F", *_SP500)),
    "NQ": FutureTerms(20, "USD", _NASDAQ),
    "MNQ": FutureTerms(2, "USD", ("MNQ=F", *_NASDAQ)),
    "YM": FutureTerms(5, "USD", _DOW),
    "MYM": FutureTerms(0.5, "USD", ("MYM=F", *_DOW)),
    "RTY": FutureTerms(50, "USD", _RUSSELL),
    "M2K": FutureTerms(5, "USD", ("M2K=F", *_RUSSELL)),
    "EMD": FutureTerms(100, "USD", ("^MID", "MDY", "IJH")),
    "FESX": FutureTerms(10, "EUR", ("^STOXX50E", "SX5E")),
    "FDAX": FutureTerms(25, "EUR", _DAX),
    "FDXM": FutureTerms(5, "EUR", _DAX),
    "FDXS": FutureTerms(1, "EUR", _DAX),
    "FSMI": FutureTerms(10, "CHF", ("^SSMI",)),
    "ZT": FutureTerms(2000, "USD", ("ZT=F",)),
    "ZF": FutureTerms(1000, "USD", ("ZF=F",)),
    "ZN": FutureTerms(1000, "USD", ("ZN=F",)),
    "TN": FutureTerms(1000, "USD", ("TN=F",)),
    "ZB": FutureTerms(1000, "USD", ("ZB=F",)),
    "UB": FutureTerms(1000, "USD", ("UB=F",)),
    "FGBL": FutureTerms(1000, "EUR", ()),
    "FGBM": FutureTerms(1000, "EUR", ()),
    "FGBS": FutureTerms(1000, "EUR", ()),
    "GC": FutureTerms(100, "USD", _GOLD),
    "MGC": FutureTerms(10, "USD", ("MGC=F", *_GOLD)),
    "SI": FutureTerms(5000, "USD", _SILVER),
    "SIL": FutureTerms(1000, "USD", ("SIL=F", *_SILVER)),
    "CL": FutureTerms(1000, "USD", ("CL=F",)),
    "MCL": FutureTerms(100, "USD", ("MCL=F", "CL=F")),
    "BZ": FutureTerms(1000, "USD", ("BZ=F",)),
    "NG": FutureTerms(10_000, "USD", ("NG=F",)),
    "6E": FutureTerms(125_000, "USD", ("6E=F", "EURUSD=X")),
    "6B": FutureTerms(62_500, "USD", ("6B=F", "GBPUSD=X")),
}
_FUNDS = {"SPY", "IVV", "VOO", "QQQ", "DIA", "IWM", "MDY", "IJH", "GLD", "IAU", "SLV"}
# SPY and IWM keep within about 1% of a tenth of their index, and DIA of a hundredth.
_SP500_LEVELS = {"SPX": 1.0, "^GSPC": 1.0, "^SPX": 1.0, "SP500": 1.0, "SPY": 10.0}
_INDEX_LEVELS = {
    "SPX": _SP500_LEVELS,
    "XSP": {"XSP": 1.0, "^XSP": 1.0} | {name: multiple / 10 for name, multiple in _SP500_LEVELS.items()},
    "NDX": {"NDX": 1.0, "^NDX": 1.0},
    "RUT": {"RUT": 1.0, "^RUT": 1.0, "IWM": 10.0},
    "DJX": {"DJX": 1.0, "^DJI": 0.01, "DJI": 0.01, "DJIA": 0.01, "DIA": 1.0},
}
# Effective durations in years, rounded. Each stays within about a tenth of this as yields move.
_FUND_DURATIONS = {
    "SHY": 1.9, "VGSH": 1.9, "IEI": 4.4, "VGIT": 5.1, "IEF": 7.4, "TLH": 12.5, "TLT": 17.0, "VGLT": 15.5, "GOVT": 6.1,
    "AGG": 6.1, "BND": 6.2, "TIP": 6.8, "LQD": 8.4, "VCIT": 6.2, "VCSH": 2.7, "HYG": 3.5, "JNK": 3.5, "EMB": 7.2,
}  # fmt: skip
_BOND_FUNDS = """BIL SGOV SHV USFR TFLO FLOT JPST MINT ICSH BSV BIV BLV BNDX BNDW IAGG BWX IGOV SCHZ SCHO SCHR SCHP SPAB
    SPTL SPTI SPTS SPIB SPSB IUSB FBND VTIP STIP EDV ZROZ MBB VMBS MUB VTEB SUB HYD VCLT IGSB IGIB USIG USHY SHYG SJNK
    ANGL BKLN SRLN VWOB PFF BOND TOTL JAAA"""
_OTHER_FUNDS = {
    "VTI",
    "VT",
    "ACWI",
    "EFA",
    "IEFA",
    "VEA",
    "EEM",
    "IEMG",
    "VWO",
    "FXI",
    "FEZ",
    "VGK",
    "RSP",
    "IWB",
    "IWD",
}
_OTHER_FUNDS |= {"IWF", "IJR", "VNQ", "SMH", "SOXX", "KRE", "XBI", "XOP", "XRT", "GDX", "DBC", "USO", "UUP", "VXX"}
_OTHER_BOND_FUNDS = set(_BOND_FUNDS.split())
US_OPTION_MULTIPLIER = 100.0
# Indices whose options are listed abroad, with other multipliers.
_FOREIGN_INDEX = re.compile("O?DAX|OESX|E?STX50|SX5E|O?SMI|FTSE|UKX|CAC|AEX|N225|NKY|HSI|HHI|NIFTY|XJO")


def standard_multiplier(kind: str, underlying: str) -> float | None:
    """The multiplier of a common future, by its root, or of an option on a US share, fund or index; else None.

    A root that ends in a digit, such as ``AAPL1``, marks an option adjusted for a merger or split, and has none.
    """
    if underlying.startswith("/") or kind == "future":
        terms = FUTURES.get(future_root(underlying))
        return float(terms.multiplier) if terms else None
    american = re.fullmatch(r"[$^.]?[A-Z]{1,5}([./-][AB])?", underlying)
    if kind == "option" and american and not _FOREIGN_INDEX.fullmatch(underlying.lstrip("$^.")):
        return US_OPTION_MULTIPLIER
    return None


def future_root(symbol: str) -> str:
    """``ES`` for ``/ESM4``, ``/ES`` or ``ES=F``."""
    bare = symbol.upper().removeprefix("/").removesuffix("=F")
    return bare if bare in FUTURES else re.sub(r"[FGHJKMNQUVXZ]\d\d?$", "", bare)


def future_underlyings(root: str) -> tuple[str, ...]:
    """The tickers that can measure a future, the closest first."""
    terms = FUTURES.get(future_root(root))
    if terms is None:
        return (f"{future_root(root)}=F",) if root else ()
    return terms.series


def option_underlyings(root: str) -> dict[str, float]:
    """The tickers that give the price of an option's underlying, the closest first, each with its multiple."""
    if root.startswith("/"):
        terms = FUTURES.get(future_root(root))
        return {name: 1.0 for name in terms.series if is_level(name)} if terms else {}
    return _INDEX_LEVELS.get(root.lstrip("$^."), {root: 1.0})


def is_level(ticker: str) -> bool:
    """Whether a series in ``FUTURES`` is priced as the contract is. A fund only moves as it does."""
    return ticker not in _FUNDS


def is_bond_fund(ticker: str) -> bool:
    return ticker in _FUND_DURATIONS or ticker in _OTHER_BOND_FUNDS or bool(re.fullmatch(r"[A-Z]{4}X", ticker))


def fund_duration(ticker: str) -> float | None:
    return _FUND_DURATIONS.get(ticker)


def is_continuous_future(ticker: str) -> bool:
    return str(ticker).upper().endswith("=F")


def series_multiplier(ticker: str) -> float:
    """What one unit of a loaded series stands for: 1, or for a continuous future its multiplier, NaN if unknown."""
    if not is_continuous_future(ticker):
        return 1.0
    return standard_multiplier("future", ticker) or float("nan")


def index_future(ticker: str) -> str | None:
    """The root of the smallest common future on an index, which sizes a hedge most finely; else None."""
    roots = [
        root for root, terms in FUTURES.items() if ticker in terms.series and is_level(ticker) and "=" not in ticker
    ]
    return min(roots, key=lambda root: FUTURES[root].multiplier, default=None)


def option_root(ticker: str) -> str:
    """The root under which options on a loaded series are listed."""
    indices = (root for root, levels in _INDEX_LEVELS.items() if levels.get(ticker) == 1 and is_level(ticker))
    return next(indices, ticker)


def is_fund_or_future(ticker: str) -> bool:
    """Whether a series is known to be broad: an index, a future, or one of the common funds."""
    name = str(ticker).upper()
    is_listed = name in _FUNDS or name in _OTHER_FUNDS or re.fullmatch(r"\^.+|.+=F|XL[A-Z]{1,2}|EW[A-Z]", name)
    return bool(is_listed or is_bond_fund(name) or index_future(name))
