"""The limits as the user states them, which outlive a change of data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from nts_core.errors import NTSError
from nts_core.optimisation.constraints.limits import GroupLimit, Limits
from nts_core.optimisation.constraints.registry import stated, with_constraint_fields
from nts_core.portfolio.editing import tickers


@dataclass(frozen=True)
@with_constraint_fields("year")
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
        checked = limits_of(self, bounds=self.bounds, groups=self.groups)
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


def limits_of(policy: Policy, periods_per_year: float = 1, **others: Any) -> Limits:
    """A policy's numbers as limits per period, together with ``others``."""
    numbers: dict[str, Any] = {}
    for constraint, bound in stated(policy):
        constraint.check(bound)
        is_yearly = constraint.unit.yearly_power != 0
        numbers[constraint.name] = bound / constraint.unit.yearly_factor(periods_per_year) if is_yearly else bound
    general: dict[str, Any] = {
        "minimum": policy.minimum,
        "maximum": policy.maximum,
        "buy_benchmark": policy.buy_benchmark,
    }
    return Limits(periods_per_year=periods_per_year, **general, **numbers, **others)
