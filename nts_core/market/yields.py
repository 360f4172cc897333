"""Yield series: recognising them, and turning each into the price of a bond of constant duration."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from nts_core.market.prices import PriceData

USUAL_TENOR = 10.0
"""The years to maturity of a yield whose name gives none."""
_PAR_YIELD = 0.04  # the duration is that of a par bond at this yield, so that it depends on the name alone
_HIGHEST_YIELD = 25  # in percent
_PERCENT, _FRACTION, _BASIS_POINT, _TENTH = 0.01, 1.0, 0.0001, 0.001
_UNIT_NAMES = {_PERCENT: "percent", _FRACTION: "fractions", _BASIS_POINT: "basis points", _TENTH: "tenths of a percent"}

_CBOE_TENORS = {"^IRX": 0.25, "^FVX": 5.0, "^TNX": 10.0, "^TYX": 30.0}
_VENDORS = re.compile(
    r"""(?x)
    \^(IRX|FVX|TNX|TYX)                                            # Yahoo
    | (DGS|DFII|DTB|WGS)\d+(MO|WK|YR)? | GS\d+M? | TB\dMS | D[AB]AA | DFF | FEDFUNDS | EFFR | SOFR
    | T\d+Y(\d+[YM]|IE|IFR) | BAML[CH]\w+(?<!TRIV) | IRLTLT01\w+ | MORTGAGE\d+US   # FRED
    | (USGG|GUKG|GDBR|GJGB|GFRN|GBTPGR)\d+(YR|M)?(\ INDEX)? | (GT|GB)[A-Z]{0,3}\d+(YR?)?\ GOVT   # Bloomberg
    | (US|UST|DE|GB|UK|JP|FR|IT|ES|CH|CA|AU|CN|IN)[-_ ]?\d{1,2}(YR?|M)(T=RR|-[A-Z]{2})?
    | \d{1,2}(US|DE|UK|JP|FR|IT)Y\.B                               # Stooq
    | \d{1,2}\ (YR|MO)                                             # the US Treasury's own table
    """
)
_SAYS_YIELD = re.compile(r"(?<![A-Z])(YIELDS?|YLD|YTM|RENDITE|RENDEMENT)(?![A-Z])")
_FUND_WORDS = re.compile(r"HIGH|DIV|FUND|ETF|TRUST|ENHANCED|PRICE|RETURN|YIELD ?(CO|MAX|PLUS)")
_HINTS = re.compile(r"(?<![A-Z])(RATES?|SPREAD|OAS|SWAP|LIBOR|EURIBOR|SONIA|BUND|GILT|JGB|TREASURY|TNX|TYX)(?![A-Z])|%")
_TENOR = re.compile(r"(?<![\d.])(\d{1,2})[-_ ]?(Y(?:EARS?|RS?)?|M(?:O|ONTHS?)?|W(?:K|EEKS?)?)(?![A-Z])")
_OVERNIGHT = re.compile(r"DFF|FEDFUNDS|EFFR|SOFR|SONIA|D?TB\d(MS)?")


def is_yield(name: str, values: pd.Series) -> bool:
    """Whether a series bears a vendor's code for a yield, or is called one and has a yield's size."""
    text = str(name).upper().strip()
    if _VENDORS.fullmatch(text):
        return True
    return bool(_SAYS_YIELD.search(text)) and not _FUND_WORDS.search(text) and _is_small(values)


def may_be_yield(name: str, values: pd.Series) -> bool:
    """Whether there is reason to ask: a yield's size, with a hint in the name or a spell below zero."""
    text = str(name).upper()
    hinted = any(pattern.search(text) for pattern in (_SAYS_YIELD, _HINTS, _TENOR))
    return bool(hinted or np.count_nonzero(values.to_numpy() < 0) >= 5) and _is_small(values)


def _is_small(values: pd.Series) -> bool:
    return bool(values.abs().max() < _HIGHEST_YIELD)


def duration_of(name: str) -> float:
    """The modified duration, in years, of the bond that stands for a yield series.

    Examples
    --------
    >>> [round(duration_of(name), 2) for name in ("^TNX", "DGS2", "DGS3MO")]
    [8.18, 1.9, 0.25]
    """
    half_years = 2 * _tenor(str(name).upper().strip())
    return (1 - (1 + _PAR_YIELD / 2) ** -half_years) / _PAR_YIELD


def _tenor(text: str) -> float:
    if text in _CBOE_TENORS:
        return _CBOE_TENORS[text]
    if found := _TENOR.search(text):
        return int(found[1]) / {"Y": 1, "M": 12, "W": 52}[found[2][0]] or USUAL_TENOR
    if _OVERNIGHT.fullmatch(text):
        return 0.25
    if found := re.fullmatch(r"[A-Z]*([1-9]\d?)( INDEX| GOVT|[A-Z]{3}\.B)?", text):
        return float(found[1])
    return USUAL_TENOR


def return_of(name: str, basis_points: float) -> float:
    """The simple return of a yield's bond when the yield rises by ``basis_points``."""
    return math.expm1(-duration_of(name) * basis_points * _BASIS_POINT)


def basis_points_of(name: str, simple_return: float) -> float:
    """The rise in a yield that gives its bond this return: the inverse of `return_of`."""
    return -math.log1p(simple_return) / duration_of(name) / _BASIS_POINT


def unit_of(name: str, values: pd.Series) -> float:
    """What 1 means in a yield series, as a fraction. Yields near zero are told from fractions by their moves."""
    given = values.dropna().to_numpy()
    if str(name).upper() in _CBOE_TENORS and np.median(given) > _HIGHEST_YIELD / 2.5:
        return _TENTH
    if _VENDORS.fullmatch(str(name).upper().strip()) and np.abs(given).max() > 0.25:
        return _PERCENT
    moves = np.abs(np.diff(given))
    usual_move = moves[moves > 0].mean() if moves.any() else 0.0
    if np.abs(given).max() < 0.25 and usual_move < 0.003:
        return _FRACTION
    return _BASIS_POINT if np.abs(given).max() > _HIGHEST_YIELD and usual_move > 1 else _PERCENT


def as_bond_prices(data: PriceData, yields: Iterable[str]) -> PriceData:
    """``data`` with each of ``yields`` as 100 exp(-duration x yield). They have no quote and no price's flags."""
    names = [name for name in yields if name in data.prices]
    if not names:
        return data
    prices = data.prices.copy()
    for name in names:
        prices[name] = 100 * np.exp(-duration_of(name) * unit_of(name, prices[name]) * prices[name])
    moot = {flag.message for flag in data.flags if flag.ticker in names}
    return replace(
        data,
        prices=prices,
        notes=(*(note for note in data.notes if note not in moot), *(_note(name, data.prices[name]) for name in names)),
        flags=tuple(flag for flag in data.flags if flag.ticker not in names),
        quotes=data.quotes.drop(names, errors="ignore"),
    )


def _note(name: str, values: pd.Series) -> str:
    return (
        f"{name} is a yield in {_UNIT_NAMES[unit_of(name, values)]}, and not a price. It enters as a bond with a "
        f"constant duration of {duration_of(name):.2g} years, without its coupons."
    )
