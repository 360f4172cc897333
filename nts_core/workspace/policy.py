"""The limits as the user states them, which outlive a change of data."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nts_core.portfolio.limits import GroupLimit, Limits


@dataclass(frozen=True)
class Policy:
    """Limits as a mandate words them: by sector name, with tracking error and return per year.

    Unlike ``Limits`` it outlives a change of data, and may name tickers that are not loaded.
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
    max_share: float | None = None
    buy_benchmark: bool = False
    hedges_only: tuple[str, ...] = ()
    held_only: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "hedges_only", tuple(self.hedges_only))
        sectors = [GroupLimit(name, (), *pair) for name, pair in self.sector_bounds.items()]
        Limits(
            self.minimum, self.maximum, self.bounds, {}, sectors, self.turnover, self.tracking_error, self.return_floor
        )
