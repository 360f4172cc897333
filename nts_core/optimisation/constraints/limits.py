"""The limits, as the user states them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from nts_core.common import MOST_WEIGHT, check_number
from nts_core.errors import NTSError, percent
from nts_core.optimisation.constraints.registry import stated, with_constraint_fields


@dataclass(frozen=True)
class GroupLimit:
    """Bounds on the net weight of a sector or any other set of holdings.

    Attributes
    ----------
    name
        What messages call the group.
    members
        Its tickers.
    minimum, maximum
        Bounds on the sum of their weights, as fractions. Both always hold, so a group that may be net short needs a
        negative ``minimum``.
    """

    name: str
    members: Sequence[str]
    minimum: float = 0.0
    maximum: float = 1.0

    def __post_init__(self) -> None:
        if isinstance(self.members, str) or not isinstance(self.members, Iterable):
            raise NTSError(f"The members of {self.name} must be a list of tickers, such as ['AAPL', 'MSFT'].")
        object.__setattr__(self, "members", tuple(self.members))
        _check_range(self.name, self.minimum, self.maximum)


@dataclass(frozen=True)
@with_constraint_fields("period")
class Limits:
    """What an optimised portfolio must obey. Weights are fractions that sum to 1, cash included.

    The default is long only, with cash left as it is.

    Attributes
    ----------
    minimum, maximum
        Bounds on every asset's weight. A negative ``minimum`` allows shorts.
    bounds
        (minimum, maximum) by ticker, in place of those. Cash moves only if it is bounded here, and a negative minimum
        lets it be borrowed.
    locked
        Weights that may not move, by ticker. A lock at 0 excludes an asset and a negative one keeps a short, even
        where ``minimum`` would forbid it.
    groups
        Bounds on sectors or other sets of holdings.
    buy_benchmark
        Whether the benchmark may be traded like any asset. Otherwise, unless ``bounds`` or ``locked`` names it, a
        position in it may be kept or cut, but never opened or enlarged.
    cash
        The weight of cash in a portfolio built afresh, when cash is neither bounded nor locked. None is the current
        weight. It is no limit on given weights: checks, budgeting and suggestions leave their cash as it is.
    periods_per_year
        If given, messages state returns and tracking errors per year. The limits themselves stay per period.
    sectors
        The sector of each ticker, for ``sector_band``.

    Examples
    --------
    A 130/30 fund of at most 40 holdings:

    >>> Limits(minimum=-0.05, maximum=0.1, gross=1.6, max_holdings=40).gross
    1.6
    """

    minimum: float = 0.0
    maximum: float = 1.0
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    locked: Mapping[str, float] = field(default_factory=dict)
    groups: Sequence[GroupLimit] = ()
    turnover: float | None = None
    tracking_error: float | None = None
    return_floor: float | None = None
    gross: float | None = None
    max_holdings: int | None = None
    min_position: float | None = None
    min_trade: float | None = None
    max_risk_share: float | None = None
    buy_benchmark: bool = False
    cash: float | None = None
    periods_per_year: float | None = None
    sectors: Mapping[str, str] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        locked = _by_ticker(self.locked, "locked must map each ticker to the weight it keeps, such as {'AAPL': 0.05}.")
        bounds = _by_ticker(self.bounds, "bounds must map each ticker to a pair, such as {'AAPL': (0.01, 0.05)}.")
        groups = tuple(self.groups) if isinstance(self.groups, Iterable) else (None,)
        if not all(isinstance(group, GroupLimit) for group in groups):
            raise NTSError("groups must be a list of GroupLimit, such as [GroupLimit('Tech', ['AAPL'], 0, 0.3)].")
        object.__setattr__(self, "locked", locked)
        object.__setattr__(self, "bounds", {name: _pair(name, pair) for name, pair in bounds.items()})
        object.__setattr__(self, "groups", groups)
        sectors = _by_ticker(self.sectors, "sectors must map each ticker to its sector, such as {'AAPL': 'Tech'}.")
        object.__setattr__(self, "sectors", sectors)
        _check_range("each asset", self.minimum, self.maximum)
        for name, weight in locked.items():
            check_number(f"The locked weight of {name}", weight, -MOST_WEIGHT, MOST_WEIGHT)
        for constraint, bound in stated(self):
            constraint.check(bound)
        if self.cash is not None:
            check_number("The weight of cash", self.cash, -MOST_WEIGHT, MOST_WEIGHT)
        if self.periods_per_year is not None:
            check_number("The number of periods a year", self.periods_per_year, 1e-3)
        if self.buy_benchmark not in (True, False):
            raise NTSError(f"buy_benchmark must be True or False, not {self.buy_benchmark!r}.")


def _by_ticker(given: object, complaint: str) -> dict[str, Any]:
    if not isinstance(given, Mapping | pd.Series):
        raise NTSError(complaint)
    return dict(given.items())


def _pair(name: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = pair
    except (TypeError, ValueError):
        raise NTSError(f"The bounds of {name} must be a minimum and a maximum, such as (0.01, 0.05).") from None
    _check_range(name, low, high)
    return low, high


def _check_range(name: str, low: float, high: float) -> None:
    check_number(f"The minimum for {name}", low, -MOST_WEIGHT, MOST_WEIGHT)
    check_number(f"The maximum for {name}", high, -MOST_WEIGHT, MOST_WEIGHT)
    if low > high:
        raise NTSError(f"The minimum for {name}, {percent(low)}, is above its maximum, {percent(high)}. Change one.")
