"""Everything a meeting has decided: prices, settings, holdings, limits and scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from nts_core.common import ETA, ZETA, check_choice, check_number
from nts_core.data.files import Holdings
from nts_core.data.prices import PriceData
from nts_core.data.sample import PAPER_END, PAPER_START, SAMPLE_BENCHMARK, SAMPLE_SECTORS, load_sample
from nts_core.errors import NTSError
from nts_core.risk.integral import check_levels
from nts_core.workspace.policy import Policy
from nts_core.workspace.settings import Settings

CURRENT, WORKING = "Current holdings", "Working portfolio"
RETURN_SOURCES = ("sample", "shrunk", "views")
MAX_SCENARIOS = 20


@dataclass(frozen=True, eq=False)
class Workspace:
    """``current`` is what is held (None: equal weights); ``working`` is the draft (None: the same).

    ``locked`` tickers keep their working weight, and ``removed`` ones stay at zero. ``views`` are expected log
    returns per year. ``quotes`` are share prices that came with the holdings. ``model_chosen`` says that the
    user picked ``settings.volatility``. ``relative`` measures returns less the benchmark's. ``risk_limit`` caps CoCVaR.
    ``cash_rate`` is earned on cash and ``short_cost`` is paid on shorts, both per year.
    """

    data: PriceData
    settings: Settings
    eta: float = ETA
    zeta: float = ZETA
    current: pd.Series | None = None
    working: pd.Series | None = None
    locked: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    scenarios: Mapping[str, pd.Series] = field(default_factory=dict)
    policy: Policy = field(default_factory=Policy)
    sectors: Mapping[str, str] = field(default_factory=dict)
    return_source: str = "sample"
    shrinkage: float = 0.5
    views: Mapping[str, float] = field(default_factory=dict)
    target_shares: Mapping[str, float] = field(default_factory=dict)
    value: float | None = None
    cost: float = 0.001
    quotes: Mapping[str, float] = field(default_factory=dict)
    holdings_notes: tuple[str, ...] = ()
    unmatched: Mapping[str, float | None] = field(default_factory=dict)
    name: str = ""
    model_chosen: bool = False
    relative: bool = False
    risk_limit: float | None = None
    cash_rate: float = 0.0
    short_cost: float = 0.0

    def __post_init__(self) -> None:
        check_levels(self.eta, self.zeta)
        check_choice("The source of expected returns", self.return_source, RETURN_SOURCES)
        check_number("The shrinkage", self.shrinkage, 0, 1)
        check_number("The trading cost", self.cost, 0, 0.1)
        check_number("The rate on cash", self.cash_rate, -0.2, 1)
        check_number("The cost of shorts", self.short_cost, 0, 1)
        if self.risk_limit is not None:
            check_number("The risk limit", self.risk_limit, 1e-6)
        if self.value is not None:
            check_number("The portfolio value", self.value, 0.01)
        for weights in (self.current, self.working, *self.scenarios.values()):
            if weights is not None and not abs((total := weights.to_numpy().sum()) - 1) <= 1e-6:
                raise NTSError(f"The weights sum to {total:.7g}, not 1. Divide them by their sum.")

    def with_holdings(self, holdings: Holdings) -> "Workspace":
        """Make ``holdings`` both the current and the working portfolio."""
        shares = holdings.unmatched["share"]
        return replace(
            self,
            current=holdings.weights,
            working=None,
            locked=(),
            removed=(),
            value=holdings.value or self.value,
            sectors={**self.sectors, **holdings.sectors.to_dict()},
            quotes=holdings.prices.dropna().to_dict(),
            holdings_notes=holdings.notes,
            unmatched={name: None if pd.isna(share) else share for name, share in shares.items()},
        )

    def with_scenario(self, name: str, weights: pd.Series) -> "Workspace":
        name = name.strip()
        if not name or len(name) > 60:
            raise NTSError("Give the scenario a name of 1 to 60 characters.")
        if name in (CURRENT, WORKING, *self.scenarios):
            raise NTSError(f"The name {name} is taken. Choose another, or delete that scenario first.")
        if len(self.scenarios) >= MAX_SCENARIOS:
            raise NTSError(f"There are already {MAX_SCENARIOS} scenarios. Delete one first.")
        return replace(self, scenarios={**self.scenarios, name: weights})


def sample_workspace() -> Workspace:
    return Workspace(load_sample(), Settings(SAMPLE_BENCHMARK, PAPER_START, PAPER_END), sectors=dict(SAMPLE_SECTORS))
