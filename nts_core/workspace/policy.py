"""The limits as the user states them, which outlive a change of data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from nts_core.errors import NTSError
from nts_core.optimisation.constraints.limits import GroupLimit, Limits
from nts_core.portfolio.editing import tickers

_AS_IN_LIMITS = (
    "minimum",
    "maximum",
    "turnover",
    "gross",
    "max_holdings",
    "min_position",
    "min_trade",
    "max_risk_share",
    "buy_benchmark",
)


@dataclass(frozen=True)
class Policy:
    """Limits as a mandate words them: by sector name, with tracking error and return per year.

    Unlike ``Limits`` it outlives a change of data, and may name tickers that are not loaded. Weights are fractions
    of the portfolio's value. The default is long only, with cash left as it is.

    Attributes
    ----------
    minimum, maximum
        Bounds on every asset's weight. A negative ``minimum`` allows shorts.
    bounds
        (minimum, maximum) by ticker, in place of those. Cash moves only if it is bounded here.
    sector_bounds
        (minimum, maximum) of the net weight, by the name of a sector.
    groups
        Bounds on any other sets of holdings.
    turnover
        The most that may be bought, and so sold, from the current holdings.
    tracking_error
        The most volatility a year of the portfolio's return less the benchmark's.
    return_floor
        The least expected return a year.
    gross
        The most that the absolute weights may sum to, cash aside.
    max_holdings
        The most weights that may differ from zero, cash aside.
    min_position
        The smallest size, long or short, of a weight that is not zero.
    min_trade
        The smallest change from a current weight, other than none.
    max_risk_share
        The largest share of CoCVaR that one holding may cause.
    buy_benchmark
        Whether the optimisers may trade the benchmark like any asset. Otherwise they may only keep or cut it.
    hedges_only
        Tickers loaded to hedge with, which the optimisers may likewise keep or cut, but never add to.
    held_only
        Whether the optimisers must choose among what the current or the working portfolio holds.

    Examples
    --------
    >>> Policy(minimum=-0.05, gross=1.6, sector_bounds={"Energy": (0.0, 0.1)}).allows_shorts
    True
    """

    minimum: float = 0.0
    maximum: float = 1.0
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    sector_bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    groups: tuple[GroupLimit, ...] = ()
    turnover: float | None = None
    tracking_error: float | None = None
    return_floor: float | None = None
    gross: float | None = None
    max_holdings: int | None = None
    min_position: float | None = None
    min_trade: float | None = None
    max_risk_share: float | None = None
    buy_benchmark: bool = False
    hedges_only: tuple[str, ...] = ()
    held_only: bool = False

    def __post_init__(self) -> None:
        # Limits checks every number, and puts pairs and lists in one form.
        checked = limits_of(
            self,
            bounds=self.bounds,
            groups=self.groups,
            tracking_error=self.tracking_error,
            return_floor=self.return_floor,
        )
        object.__setattr__(self, "bounds", checked.bounds)
        object.__setattr__(self, "groups", checked.groups)
        object.__setattr__(self, "sector_bounds", Limits(bounds=self.sector_bounds).bounds)
        object.__setattr__(self, "hedges_only", tuple(tickers("hedges_only", self.hedges_only)))
        if self.held_only not in (True, False):
            raise NTSError(f"held_only must be True or False, not {self.held_only!r}.")

    @property
    def allows_shorts(self) -> bool:
        """Whether the general bounds let an asset's weight be negative."""
        return self.minimum < 0


def limits_of(policy: Policy, **others: Any) -> Limits:
    """The limits that need no translating from a policy, together with ``others``."""
    return Limits(**{name: getattr(policy, name) for name in _AS_IN_LIMITS}, **others)
