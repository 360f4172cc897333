"""The results that a report draws on, each worked out once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from nts_core.analysis import confidence_intervals
from nts_core.analysis.analysis import Analysis
from nts_core.analysis.compliance import broken_limits
from nts_core.analysis.dating import dating_note
from nts_core.analysis.history import before_and_after
from nts_core.analysis.lookback import LookBack, look_back
from nts_core.analysis.results.limit_status import touched_limits
from nts_core.analysis.results.order_sheet import OrderSheet, order_sheet
from nts_core.analysis.shocks import Shocked, saved_shocks
from nts_core.common import check_type
from nts_core.errors import NTSError, name_some
from nts_core.risk.measures import TailRisk
from nts_core.validation.confidence_intervals import Resampling
from nts_core.validation.cross_validation import Fair
from nts_core.workspace.workspace import CURRENT


@dataclass(frozen=True, eq=False)
class Findings:
    """All is of the current holdings, but for the proposal, ``scenario``."""

    analysis: Analysis
    scenario: str
    fair: Fair | None = None
    find_past: Callable[[Analysis], LookBack] = look_back

    def __post_init__(self) -> None:
        check_type("analysis", self.analysis, Analysis, "an Analysis, as analyse gives")
        check_type("scenario", self.scenario, str, "a scenario's name")
        check_type("fair", self.fair, Fair | None, "a Fair, as fair_risk gives")
        if self.scenario not in (names := self.analysis.portfolios):
            raise NTSError(f"There is no scenario named {self.scenario}. Choose among {name_some(names)}.")
        if self.analysis.holds_nothing_loaded:
            raise NTSError("None of the holdings can be measured with these prices, so there is nothing to report.")

    @cached_property
    def evidence(self) -> Fair | None:
        """The proposal's cross-validated figures: as given, or as the workspace has them on record."""
        if self.fair or self.proposal is None:
            return self.fair
        return self.analysis.cross_validated(self.proposal)

    @cached_property
    def shocks(self) -> dict[str, Shocked | str]:
        return saved_shocks(self.analysis)

    @cached_property
    def replays(self) -> pd.DataFrame:
        """Past crises and the worst days, before and after the proposal."""
        return before_and_after(self.analysis, self.analysis.portfolios[self.scenario], self.scenario)

    @cached_property
    def past(self) -> LookBack:
        return self.find_past(self.analysis)

    @cached_property
    def warnings(self) -> list[str]:
        """The grave ones first, and without the one that ``coverage_line`` already tells."""
        grave = self.analysis.grave_warnings
        told = (*grave, dating_note(self.analysis.workspace))
        return [*grave, *(warning for warning in self.analysis.warnings if warning not in told)]

    @cached_property
    def broken_limits(self) -> list[str]:
        return broken_limits(self.analysis)

    @cached_property
    def proposal(self) -> TailRisk | None:
        """None if it is what is held."""
        weights = self.analysis.portfolios
        differs = (weights[self.scenario] - weights[CURRENT]).abs().max() > 1e-10
        differs |= self.scenario in self.analysis.workspace.option_trades
        return self.analysis.risk_of(weights[self.scenario], self.scenario) if differs else None

    @cached_property
    def broken_by_proposal(self) -> list[str]:
        status = touched_limits(self.analysis, self.analysis.portfolios[self.scenario])
        return status.index[status["state"] == "broken"].tolist()

    @cached_property
    def orders(self) -> OrderSheet:
        return order_sheet(self.analysis, self.scenario)

    @cached_property
    def _draws(self) -> Resampling:
        weights = self.analysis.portfolios
        return confidence_intervals.uncertainty(
            self.analysis, {name: weights[name] for name in (CURRENT, self.scenario)}
        )

    @cached_property
    def intervals(self) -> pd.DataFrame:
        return self._draws.interval(CURRENT)

    @property
    def difference(self) -> pd.DataFrame:
        return self._draws.difference(self.scenario, CURRENT)
