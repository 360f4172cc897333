"""A workspace with its fitted model: the one source of the figures that pages and reports show."""

import math
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nts_core.common import CASH, Progress
from nts_core.data.frequency import PERIOD_NAME
from nts_core.data.window import Window
from nts_core.errors import name_some
from nts_core.model.fitting import Fit
from nts_core.model.market import NTSModel
from nts_core.portfolio.limits import Limits, percent
from nts_core.risk.historical import column_weights
from nts_core.risk.measures import TailRisk, gaussian_risk, tail_risk
from nts_core.workspace import choices
from nts_core.workspace.basis import fit_window, history_of, open_window, relative_model, window_of
from nts_core.workspace.state import CURRENT, WORKING, Workspace

__all__ = ["NO_SECTOR", "Analysis", "analyse", "fit_window", "open_window"]

NO_SECTOR = "No sector"
_GRAVE_SHARE = 0.05


def analyse(workspace: Workspace, progress: Progress | None = None) -> "Analysis":
    """Fit the workspace's model."""
    window = window_of(workspace)
    return Analysis(workspace, window, fit_window(window, workspace.settings, progress))


@dataclass(frozen=True, eq=False)
class Analysis:
    """``current``, ``working`` and ``portfolios`` share one index: the assets, then the benchmark and cash if held."""

    workspace: Workspace
    window: Window
    fit: Fit

    @property
    def model(self) -> NTSModel:
        return relative_model(self.fit) if self.workspace.relative else self.fit.model

    @property
    def history(self) -> Window:
        """The window's series over all the loaded history up to its end, estimated where they have no prices."""
        return history_of(self.workspace, self.window)

    @property
    def estimated(self) -> tuple[str, ...]:
        """The holdings whose returns in the window are partly or wholly estimated."""
        return ()

    def label(self, ticker: str) -> str:
        return f"{ticker} (est.)" if ticker in self.estimated else ticker

    @property
    def currency(self) -> str:
        """The code of the currency that money is in; blank if no source names one."""
        return ""

    @property
    def earlier(self) -> dict[date, pd.Series]:
        """The weights of earlier books on their own dates, oldest first, on the window's assets."""
        return {}

    def exposed(self, weights: pd.Series) -> pd.Series:
        """The weights to apply to returns: short the benchmark against cash if the workspace is relative."""
        if not self.workspace.relative:
            return weights
        overlay = pd.Series({self.window.benchmark: -1.0, CASH: 1.0})
        names = weights.index.append(overlay.index.difference(weights.index, sort=False))
        return weights.reindex(names, fill_value=0.0) + overlay.reindex(names, fill_value=0.0)

    @property
    def period(self) -> str:
        return PERIOD_NAME[self.window.frequency]

    @cached_property
    def per_year(self) -> int:
        return self.window.periods_per_year

    @property
    def levels(self) -> dict[str, Any]:
        return {"eta": self.workspace.eta, "zeta": self.workspace.zeta}

    @cached_property
    def _stored(self) -> dict[str, pd.Series | None]:
        space = self.workspace
        return {
            CURRENT: space.current,
            WORKING: space.current if space.working is None else space.working,
            **space.scenarios,
        }

    @cached_property
    def names(self) -> pd.Index:
        return self._names_for(self._stored[CURRENT], self._stored[WORKING])

    def _names_for(self, *portfolios: pd.Series | None) -> pd.Index:
        assets, benchmark = self.fit.model.assets, self.window.benchmark
        allowed = choices.named_extras(self.workspace.policy, benchmark)
        extras = [
            name
            for name in (benchmark, CASH)
            if name in allowed or any(weights is not None and name in weights.index for weights in portfolios)
        ]
        return assets.append(pd.Index(extras)) if extras else assets

    @cached_property
    def portfolios(self) -> dict[str, pd.Series]:
        """Stored weights on the assets that the window has. ``warnings`` tells of any that it lacks."""
        names = self._names_for(*self._stored.values())
        return {name: self._project(weights, names) for name, weights in self._stored.items()}

    def _project(self, weights: pd.Series | None, names: pd.Index) -> pd.Series:
        if weights is not None:
            kept = weights.reindex(names, fill_value=0.0)
            if self._is_usable(weights):
                return kept / kept.sum()
        count = len(self.fit.model.assets)
        return pd.Series((np.arange(len(names)) < count) / count, names)

    def _missing(self, weights: pd.Series) -> pd.Series:
        if weights.index.equals(self.names):
            return weights.iloc[:0]
        return weights[~weights.index.isin([*self.window.returns.columns, CASH]) & (weights != 0)]

    def _is_usable(self, weights: pd.Series) -> bool:
        missing = self._missing(weights)
        return missing.empty or 1 - missing.sum() - weights.get(CASH, 0.0) > 1e-9

    @property
    def holds_nothing_loaded(self) -> bool:
        """Whether equal weights are standing in for holdings that this data cannot price."""
        return self.workspace.current is not None and not self._is_usable(self.workspace.current)

    @cached_property
    def current(self) -> pd.Series:
        return self._project(self._stored[CURRENT], self.names)

    @cached_property
    def working(self) -> pd.Series:
        return self._project(self._stored[WORKING], self.names)

    @cached_property
    def value(self) -> float | None:
        """The money value of those current holdings that are in the figures."""
        value, current = self.workspace.value, self.workspace.current
        if value is None or current is None or not self._is_usable(current):
            return value
        return value * (1 - float(self._missing(current).sum()))

    @property
    def edited(self) -> bool:
        return bool(np.abs(self.working.to_numpy() - self.current.to_numpy()).max() > 1e-10)

    @cached_property
    def risk(self) -> TailRisk:
        return self.risk_of(self.working)

    @cached_property
    def current_risk(self) -> TailRisk:
        return self.risk_of(self.current)

    @cached_property
    def gaussian(self) -> TailRisk:
        return gaussian_risk(self.model, self.working, **self.levels)

    def risk_of(self, weights: pd.Series) -> TailRisk:
        return tail_risk(self.model, weights, **self.levels)

    def returns_of(self, weights: pd.Series) -> pd.Series:
        """The log returns that constant weights would have had over the window."""
        returns = self.window.returns
        return pd.Series(returns.to_numpy() @ column_weights(returns, self.exposed(weights)), returns.index)

    @cached_property
    def expected(self) -> pd.Series:
        """Expected log returns per period, by holding."""
        return self._expected_for(self.names)

    def _expected_for(self, names: pd.Index) -> pd.Series:
        return choices.expected_returns(self.workspace, self.window.returns, names, self.per_year)

    def figures(self, risk: TailRisk) -> dict[str, float]:
        """The measures of one portfolio. Tail risk is per period; the others are annualised."""
        model, root = self.model, math.sqrt(self.per_year)
        weights = risk.weights
        exposure = model.exposure(weights)
        expected = self.expected if weights.index.equals(self.names) else self._expected_for(weights.index)
        return {
            "cocvar": risk.cocvar,
            "covar": risk.covar,
            "expected_return": choices.yearly_return(self.workspace, expected, weights, self.per_year),
            "volatility": model.volatility(exposure) * root,
            "tracking_error": model.volatility(model.active(exposure)) * root,
            "turnover": float(np.abs(weights.sub(self.current, fill_value=0.0).to_numpy()).sum() / 2),
        }

    @cached_property
    def sectors(self) -> pd.Series:
        known = {CASH: "Cash", **self.workspace.sectors}
        return pd.Series([known.get(name, NO_SECTOR) for name in self.names.tolist()], self.names)

    @cached_property
    def limits(self) -> Limits:
        """The policy and the locks, on the loaded holdings and per period."""
        return choices.limits_for(self.workspace, self.current, self.working, self.sectors, self.per_year)

    @property
    def choice_arguments(self) -> dict[str, Any]:
        """The keyword arguments that every optimiser shares."""
        return {"limits": self.limits, "current": self.current, "expected_returns": self.expected}

    mandate = choice_arguments  # its name in earlier releases

    @cached_property
    def quotes(self) -> pd.DataFrame:
        """Real last prices by ticker, with where each came from. The holdings' own prices come first."""
        loaded, own = self.workspace.data.quotes, pd.Series(self.workspace.quotes, dtype=float)
        table = pd.concat([own.to_frame("price").assign(basis="the holdings file"), loaded]).assign(
            currency="", rate=1.0
        )
        return table[~table.index.duplicated()]

    @cached_property
    def _doubts(self) -> dict[str, bool]:
        """What puts the figures in doubt, each with whether it is grave."""
        found = {}
        if serious := [flag for flag in self.window.flags if flag.serious]:
            listed = name_some((f"{flag.ticker} ({flag.kind})" for flag in serious), 3)
            found[f"Unresolved data faults may distort these figures: {listed}."] = True
        if self.window.left_out:
            found[f"Left out for not covering the window: {name_some(self.window.left_out)}."] = False
        found |= dict.fromkeys(self.workspace.data.warnings, False)
        if unmatched := self.workspace.unmatched:
            share = sum(part or 0.0 for part in unmatched.values())
            size = f", {percent(share)} of the value" if share else ""
            text = f"Holdings without prices are not in these figures: {name_some(unmatched, 3)}{size}."
            found[text] = abs(share) > _GRAVE_SHARE or None in unmatched.values()
        for name, weights in self._stored.items():
            if weights is None or (name == WORKING and self.workspace.working is None):
                continue
            if len(missing := self._missing(weights)):
                usable = self._is_usable(weights)
                outcome = "the rest is rescaled to 100%" if usable else "equal weights are shown instead"
                text = (
                    f"{name}: {name_some(missing.index, 3)} ({percent(missing.sum())}) not in this data, so {outcome}."
                )
                found[text] = not usable or missing.abs().sum() > _GRAVE_SHARE
        return found

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._doubts)

    @property
    def grave_warnings(self) -> tuple[str, ...]:
        return tuple(text for text, grave in self._doubts.items() if grave)

    @property
    def data_notes(self) -> tuple[str, ...]:
        data = self.workspace.data
        flagged = {flag.message for flag in data.flags}
        source = [note for note in data.notes if note not in flagged]
        return (*source, *self.window.notes, *(flag.message for flag in self.window.flags))

    @property
    def fit_notes(self) -> tuple[str, ...]:
        return tuple(note for note in self.fit.notes if note not in self.window.notes)
