"""What each loaded series is. Only an asset is investable: the others are never bought, and change no figure."""

import re
from collections.abc import Mapping

from nts_core.market.currencies import rate_pair
from nts_core.market.prices import PriceData
from nts_core.market.yields import is_yield, may_be_yield

ASSET, FACTOR, YIELD, EXCHANGE_RATE = "asset", "factor", "yield", "exchange rate"
STATED_ROLES = (ASSET, FACTOR, YIELD)
"""What a user can say of a series. An exchange rate is known by its name, which gives its currencies."""
_VOLATILITY_INDEX = re.compile(r"\^?(VIX|VVIX|VXN|VXO|VIX9D|VIX3M|VSTOXX|V2X|VDAX)(CLS| INDEX)?|\^(MOVE|SKEW|OVX|GVZ)")


def find_roles(data: PriceData, stated: Mapping[str, str] | None = None) -> dict[str, str]:
    """The role of each series that is not an asset: as ``stated``, or else by its name."""
    stated = stated or {}
    roles = {name: stated.get(name) or _usual_role(name, data) for name in data.prices.columns.tolist()}
    return {name: role for name, role in roles.items() if role != ASSET}


def _usual_role(name: str, data: PriceData) -> str:
    if rate_pair(name):
        return EXCHANGE_RATE
    if _VOLATILITY_INDEX.fullmatch(str(name).upper()):
        return FACTOR
    return YIELD if not _is_plain_ticker(name) and is_yield(name, data.prices[name]) else ASSET


def _is_plain_ticker(name: str) -> bool:
    """Most names are, and need no look at their values."""
    return bool(re.fullmatch(r"[A-Z]{1,4}", str(name))) and name not in ("DFF", "EFFR", "SOFR", "DAAA", "DBAA")


def possible_yields(data: PriceData, stated: Mapping[str, str] | None = None) -> list[str]:
    """The series that are taken for prices, but might be yields, and that nobody has ruled on."""
    prices, settled = data.prices, {*(stated or {}), *find_roles(data)}
    below_zero = set(prices.columns[(prices.to_numpy() < 0).any(axis=0)].tolist())
    odd = below_zero | {"TNX"}
    names = [name for name in prices.columns.tolist() if name in odd or not _is_plain_ticker(name)]
    return [name for name in names if name not in settled and may_be_yield(name, prices[name])]


def named(roles: Mapping[str, str], role: str) -> list[str]:
    return [name for name, its_role in roles.items() if its_role == role]
