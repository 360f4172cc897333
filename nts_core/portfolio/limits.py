"""The limits, as the user states them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from nts_core.common import check_number
from nts_core.errors import NTSError


@dataclass(frozen=True)
class GroupLimit:
    """Bounds on the total weight of a sector or any other set of holdings."""

    name: str
    members: Sequence[str]
    minimum: float = 0.0
    maximum: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "members", tuple(self.members))
        _check_range(self.name, self.minimum, self.maximum)


@dataclass(frozen=True)
class Limits:
    """What an optimised portfolio must obey. Portfolios are always long only and fully allocated.

    Attributes
    ----------
    minimum, maximum
        Bounds on every asset's weight.
    bounds
        (minimum, maximum) by ticker, in place of those. Cash stays at its current weight unless it is bounded here.
    locked
        Weights that may not move, by ticker. An asset locked at 0 is excluded, and free of ``minimum``.
    turnover
        The most that may be bought, and so sold: half the sum of absolute changes from the current holdings.
    tracking_error
        The most volatility, per period, of the portfolio's return less the benchmark's.
    return_floor
        The least expected return per period.
    """

    minimum: float = 0.0
    maximum: float = 1.0
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    locked: Mapping[str, float] = field(default_factory=dict)
    groups: Sequence[GroupLimit] = ()
    turnover: float | None = None
    tracking_error: float | None = None
    return_floor: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.locked, Mapping):
            raise NTSError("locked must map each ticker to the weight it keeps, such as {'AAPL': 0.05}.")
        object.__setattr__(self, "groups", tuple(self.groups))
        object.__setattr__(self, "bounds", {name: tuple(pair) for name, pair in self.bounds.items()})
        _check_range("each asset", self.minimum, self.maximum)
        for name, pair in self.bounds.items():
            _check_range(name, *pair)
        for name, weight in self.locked.items():
            check_number(f"The locked weight of {name}", weight, 0, 1 + 1e-9)
        if self.turnover is not None:
            check_number("The turnover cap", self.turnover, 0)
        if self.tracking_error is not None:
            check_number("The tracking-error cap", self.tracking_error, 1e-9)
        if self.return_floor is not None:
            check_number("The return floor", self.return_floor)


def percent(weight: float) -> str:
    """0.05 as 5%, 0.0333 as 3.33%."""
    return f"{round(100 * weight, 2):g}%"


def _check_range(name: str, low: float, high: float) -> None:
    check_number(f"The minimum for {name}", low, 0, 1)
    check_number(f"The maximum for {name}", high, 0, 1)
    if low > high:
        raise NTSError(f"The minimum for {name}, {percent(low)}, is above its maximum, {percent(high)}. Change one.")
