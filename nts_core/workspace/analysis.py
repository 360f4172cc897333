"""A workspace with its fitted model: the one source of the figures that pages and reports show."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nts_core.common import CASH, Progress
from nts_core.data.frequency import PERIOD_NAME
from nts_core.data.prices import PriceData
from nts_core.data.window import Window, select_window
from nts_core.errors import name_some
from nts_core.model.fitting import Fit, fit
from nts_core.model.market import NTSModel
from nts_core.portfolio.limits import GroupLimit, Limits, percent
from nts_core.risk.historical import column_weights
from nts_core.risk.measures import TailRisk, gaussian_risk, tail_risk
from nts_core.workspace.settings import Settings
from nts_core.workspace.state import CURRENT, WORKING, Workspace

NO_SECTOR = "No sector"
_GRAVE_SHARE = 0.05


def open_window(data: PriceData, settings: Settings) -> Window:
    return select_window(
        data,
        settings.benchmark,
        assets=data.prices.columns.drop(list(settings.left_out), errors="ignore"),
        start=settings.start,
        end=settings.end,
        remedies=settings.remedies,
        accepted=settings.accepted,
    )


def fit_window(window: Window, settings: Settings, progress: Progress | None = None) -> Fit:
    options: dict[str, Any] = {"alpha": settings.alpha, "theta": settings.theta, "volatility": settings.volatility}
    return fit(window.returns, window.benchmark, progress=progress, **options)


def analyse(workspace: Workspace, progress: Progress | None = None) -> "Analysis":
    """Fit the workspace's model."""
    window = open_window(workspace.data, workspace.settings)
    return Analysis(workspace, window, fit_window(window, workspace.settings, progress))


@dataclass(frozen=True, eq=False)
class Analysis:
    """``current``, ``working`` and ``portfolios`` share one index: the assets, then the benchmark and cash if held."""

    workspace: Workspace
    window: Window
    fit: Fit

    @property
    def model(self) -> NTSModel:
        return self.fit.model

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
        stored = [weights for weights in self._stored.values() if weights is not None]
        extras = [
            name
            for name in (self.model.benchmark, CASH)
            if name in self.workspace.policy.bounds or any(name in weights.index for weights in stored)
        ]
        return self.model.assets.append(pd.Index(extras)) if extras else self.model.assets

    @cached_property
    def portfolios(self) -> dict[str, pd.Series]:
        """Stored weights on the assets that the window has. ``warnings`` tells of any that it lacks."""
        return {name: self._project(weights) for name, weights in self._stored.items()}

    def _project(self, weights: pd.Series | None) -> pd.Series:
        if weights is not None:
            kept = weights.reindex(self.names, fill_value=0.0)
            if self._is_usable(weights):
                return kept / kept.sum()
        count = len(self.model.assets)
        return pd.Series((np.arange(len(self.names)) < count) / count, self.names)

    def _missing(self, weights: pd.Series) -> pd.Series:
        return (
            weights.iloc[:0]
            if weights.index.equals(self.names)
            else weights[~weights.index.isin(self.names) & (weights != 0)]
        )

    def _is_usable(self, weights: pd.Series) -> bool:
        missing = self._missing(weights)
        return missing.empty or 1 - missing.sum() - weights.get(CASH, 0.0) > 1e-9

    @property
    def holds_nothing_loaded(self) -> bool:
        """Whether equal weights are standing in for holdings that this data cannot price."""
        return self.workspace.current is not None and not self._is_usable(self.workspace.current)

    @property
    def current(self) -> pd.Series:
        return self.portfolios[CURRENT]

    @property
    def working(self) -> pd.Series:
        return self.portfolios[WORKING]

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
        return pd.Series(returns.to_numpy() @ column_weights(returns, weights), returns.index)

    @cached_property
    def expected(self) -> pd.Series:
        """Expected log returns per period, by holding."""
        space, returns = self.workspace, self.window.returns
        means = pd.Series(returns.to_numpy().mean(axis=0), returns.columns)
        if space.return_source == "shrunk":
            means += space.shrinkage * (means.iloc[1:].mean() - means)
        expected = means.reindex(self.names, fill_value=0.0)
        if space.return_source == "views":
            expected = (pd.Series(space.views, dtype=float).reindex(self.names) / self.per_year).fillna(expected)
        return expected

    def figures(self, risk: TailRisk) -> dict[str, float]:
        """The measures of one portfolio. Tail risk is per period; the others are annualised."""
        model, root = self.model, math.sqrt(self.per_year)
        exposure = model.exposure(risk.weights)
        return {
            "cocvar": risk.cocvar,
            "covar": risk.covar,
            "expected_return": float(self.expected.to_numpy() @ risk.weights.to_numpy()) * self.per_year,
            "volatility": model.volatility(exposure) * root,
            "tracking_error": model.volatility(model.active(exposure)) * root,
            "turnover": float(np.abs(risk.weights.to_numpy() - self.current.to_numpy()).sum() / 2),
        }

    @cached_property
    def sectors(self) -> pd.Series:
        known = {CASH: "Cash", **self.workspace.sectors}
        return pd.Series([known.get(name, NO_SECTOR) for name in self.names.tolist()], self.names)

    @cached_property
    def limits(self) -> Limits:
        """The policy and the locks, on the loaded holdings and per period."""
        space, policy, held = self.workspace, self.workspace.policy, set(self.names.tolist())
        bounds = {name: pair for name, pair in policy.bounds.items() if name in held}
        locked = {name: min(max(float(self.working[name]), 0.0), 1.0) for name in space.locked if name in held}
        locked |= {name: 0.0 for name in space.removed if name in held}
        if CASH in held and CASH not in bounds:
            locked[CASH] = min(max(float(self.working[CASH]), 0.0), 1.0)
        groups = [GroupLimit(g.name, [n for n in g.members if n in held], g.minimum, g.maximum) for g in policy.groups]
        groups += [
            GroupLimit(name, self.names[self.sectors == name], *pair) for name, pair in policy.sector_bounds.items()
        ]
        tracking = None if policy.tracking_error is None else policy.tracking_error / math.sqrt(self.per_year)
        floor = None if policy.return_floor is None else policy.return_floor / self.per_year
        return Limits(policy.minimum, policy.maximum, bounds, locked, groups, policy.turnover, tracking, floor)

    @property
    def choice_arguments(self) -> dict[str, Any]:
        """The keyword arguments that every optimiser shares."""
        return {"limits": self.limits, "current": self.current, "expected_returns": self.expected}

    mandate = choice_arguments  # its name in earlier releases

    @cached_property
    def quotes(self) -> pd.DataFrame:
        """Real last prices by ticker, with where each came from. The holdings' own prices come first."""
        loaded, own = self.workspace.data.quotes, pd.Series(self.workspace.quotes, dtype=float)
        basis = [f"{row.basis}, {row.date:%Y-%m-%d}" for row in loaded.itertuples()]
        parts = [own.to_frame("price").assign(basis="the holdings file"), loaded[["price"]].assign(basis=basis)]
        table = pd.concat(parts)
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
