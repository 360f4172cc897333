"""Names and argument checks that every layer shares."""

import math
from collections.abc import Callable, Hashable
from numbers import Integral, Real
from pathlib import Path
from types import UnionType

import numpy as np
from numpy.typing import NDArray

from nts_core.errors import NTSError

Array = NDArray[np.float64]
Progress = Callable[[float], object]
"""Called with the share of the work done, from 0 to 1. Raising from it cancels the work."""

CASH = "(cash)"
"""The label of cash among weights. The brackets keep it apart from the listed ticker CASH."""

_FOREIGN_CASH = f"{CASH} "

MOST_WEIGHT = 10.0
"""No bound or lock lies beyond 1,000%, long or short. A larger number is a mistake of scale."""

ETA, ZETA = 0.05, 0.05
"""The default levels: the portfolio's tail, and the benchmark's distress."""

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the app inside the package; a checkout has it alongside.
APP_DIR = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
ASSETS_DIR = APP_DIR / "assets"


def cash_in(currency: str) -> str:
    """The label of cash in another currency than the base, which moves with its exchange rate."""
    return _FOREIGN_CASH + currency


def is_cash(name: object) -> bool:
    return name == CASH or str(name).startswith(_FOREIGN_CASH)


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise NTSError(f"{name} must be a finite number, not {value!r}.")
    if not low <= float(value) <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise NTSError(f"{name} must be {allowed}, but it is {float(value):g}.")
    return float(value)


def check_count(name: str, value: object, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise NTSError(f"{name} must be a whole number, not {value!r}.")
    return int(check_number(name, value, low, high))


def check_type(name: str, value: object, kind: type | UnionType, wanted: str) -> None:
    """``wanted`` describes the right kind of value, and where to get one."""
    if not isinstance(value, kind):
        raise NTSError(f"{name} must be {wanted}, not {type(value).__name__}.")


def check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if not isinstance(value, Hashable) or value not in choices:
        raise NTSError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
