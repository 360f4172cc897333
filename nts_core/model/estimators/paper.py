"""The paper's three-step fit, of the returns as they are or over a filter's volatility."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np
import pandas as pd

from nts_core.common import Array, Progress
from nts_core.errors import name_some
from nts_core.model import correlation, curve_fit
from nts_core.model.estimators.base import Estimate, Estimator, Steps, check_fixed_tails, standardise
from nts_core.model.estimators.notes import correlation_notes, skew_notes, tail_notes
from nts_core.model.market import NTSModel
from nts_core.model.subordinator import Subordinator
from nts_core.model.volatility import GarchFilter


class ThreeSteps(Estimator):
    """The three steps on whatever the filter leaves, scaled back by its forecast."""

    @abstractmethod
    def volatility_filter(self, frame: pd.DataFrame, progress: Progress | None = None) -> GarchFilter | None: ...

    def estimate(
        self,
        frame: pd.DataFrame,
        alpha: float | None = None,
        theta: float | None = None,
        progress: Progress | None = None,
    ) -> Estimate:
        check_fixed_tails(alpha, theta)
        waiting = progress and (lambda _: progress(0.0))  # lets a slow filter be cancelled
        return _ScaledEstimate(frame, self.volatility_filter(frame, waiting), alpha, theta, progress)


class Paper(ThreeSteps):
    name, current, main = "The paper's", False, True

    def label(self, period: str = "day") -> str:
        return "The whole window, as in the paper"

    def volatility_filter(self, frame: pd.DataFrame, progress: Progress | None = None) -> None:
        return None


class _ScaledEstimate(Estimate):
    def __init__(
        self,
        frame: pd.DataFrame,
        fitted: GarchFilter | None,
        alpha: float | None,
        theta: float | None,
        progress: Progress | None,
    ) -> None:
        self._filter, self._scale = fitted, np.ones(frame.shape[1])
        if fitted:
            volatility, self._state = fitted.run(frame.to_numpy())
            frame, self._scale = frame / volatility[:-1], volatility[-1]
        self._unit, self.beta_unadjusted, notes = three_steps(frame, alpha, theta, progress)
        self.warnings = fitted.notes if fitted else ()
        self.notes = (*self.warnings, *notes)
        self.residuals = (frame - self._unit.mu) / self._unit.sigma
        self.model = self._rescaled(self._scale)

    def _scales(self, later: Array) -> Array:
        return self._filter.run(later, self._state)[0] if self._filter else self._scale[None]

    def _rescaled(self, scale: Array) -> NTSModel:
        unit = self._unit
        return replace(unit, mu=unit.mu * scale, sigma=unit.sigma * scale) if self._filter else unit

    def after(self, later: Array) -> NTSModel:
        return self._rescaled(self._scales(later)[-1])

    def step(self, later: Array, weights: Array, horizon: int = 1) -> Steps:
        unit = self._unit.over(horizon)
        return Steps(unit.benchmark_law, 1.0, unit.series_loadings.reduce_many(self._scales(later)[:, None] * weights))


def three_steps(
    frame: pd.DataFrame, alpha: float | None, theta: float | None, progress: Progress | None
) -> tuple[NTSModel, Array, list[str]]:
    """The model, each series' own beta, and notes."""
    names = frame.columns
    mu, sigma, z = standardise(frame.to_numpy())
    sample = z.T @ z / (len(z) - 1)

    tails = curve_fit.fit_tails(curve_fit.kernel_cdf(z[:, 0]), alpha, theta)
    clock = Subordinator(tails.alpha, tails.theta)
    notes, v = tail_notes(tails, alpha, theta, len(z)), clock.variance

    beta, settled = np.full(len(names), tails.beta), np.ones(len(names), dtype=bool)
    for j in range(1, len(names)):
        if sample[0, j] < 1 - 1e-12:  # a copy of the benchmark keeps its beta
            beta[j], settled[j] = curve_fit.fit_beta(curve_fit.kernel_cdf(z[:, j]), clock)
        if progress:
            progress(j / (len(names) - 1))
    if not settled.all():
        notes.append(f"The search for β did not settle for {name_some(names[~settled])}. Check those series' prices.")
    notes += skew_notes(names, beta * math.sqrt(v))

    matrix, shrunk = correlation.shrink_if_singular(sample, len(z))
    notes += correlation_notes(frame, sample, shrunk)
    valid = correlation.nearest_valid_beta(matrix, beta, v)
    if (moved := np.abs(valid - beta)).any():
        notes.append(
            "The skews β, fitted one series at a time, left too little room for the observed correlations (skew load "
            f"{correlation.skew_load(matrix, beta, v):.3g}, limit {correlation.SKEW_BUDGET}). The assets' β were moved "
            f"as little as possible to keep ρ valid, by at most {moved.max():.3f} ({names[moved.argmax()]}). "
            "This changes no mean, volatility or covariance."
        )
    rho = pd.DataFrame(correlation.shock_correlation(matrix, valid, v), names, names)
    mean, spread, skew = (pd.Series(part, names) for part in (mu, sigma, valid))
    return NTSModel(tails.alpha, tails.theta, mean, spread, skew, rho, names[0]), beta, notes
