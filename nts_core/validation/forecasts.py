"""Rolling forecasts for many portfolios on shared fits: what backtests and risk histories are made from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Array, Progress, check_choice, check_count
from nts_core.errors import NTSError
from nts_core.model.checks import check_notes
from nts_core.model.estimators import ESTIMATORS, estimator_for
from nts_core.model.estimators.base import check_fixed_tails
from nts_core.model.exposure import Loadings
from nts_core.model.market import MAX_HORIZON
from nts_core.risk.historical import observed_tail
from nts_core.risk.integral import TailIntegral, check_levels, normal_integral
from nts_core.risk.tabulated import exact_measures, tabulated_measures
from nts_core.validation.walk_forward import walk_forward

METHODS = ("nts", "gaussian", "historical", "fhs")
FHS = "Filtered historical"
CONTENDERS: dict[str, tuple[str, str | None]] = {
    **{estimator.name: ("nts", volatility) for volatility, estimator in ESTIMATORS.items()},
    FHS: ("fhs", "ewma"),
    "Historical": ("historical", None),
    "Gaussian": ("gaussian", None),
}
"""Every model and its usual rivals, by name: the method and the volatility."""


class Forecasts(NamedTuple):
    """Log losses over the horizon that follows each of ``dates``, from the returns up to and including that date."""

    dates: pd.Index
    benchmark_var: Array
    covar: Array
    """A row a date and a column a portfolio, as is ``cocvar``."""
    cocvar: Array
    notes: tuple[str, ...]


class _Block(NamedTuple):
    """The forecasts from one fit, by step. A forecast that never moves has one step."""

    benchmark_var: Array
    measures: Array
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Forecaster:
    """One way to forecast: a method, an estimator, the levels and the horizon. See ``backtest`` for each."""

    volatility: str | None
    method: str = "nts"
    eta: float = ETA
    zeta: float = ZETA
    alpha: float | None = None
    theta: float | None = None
    horizon: int = 1

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_levels(self.eta, self.zeta)
        check_fixed_tails(self.alpha, self.theta)
        check_count("The horizon", self.horizon, 1, MAX_HORIZON)
        if not estimator_for(self.volatility).current and self.method == "fhs":
            raise NTSError('Filtered historical simulation needs a volatility to filter by. Pass volatility="ewma".')

    def roll(
        self, frame: pd.DataFrame, weights: Array, window: int, refit: int, progress: Progress | None = None
    ) -> Forecasts:
        """Forecast as of the first window's last date and every later one, the very last included.

        ``frame`` is from ``checked_returns``, and ``weights`` has a row a portfolio as ``column_weights`` gives it.
        """
        var, measures, notes = [], [], list(check_notes(frame))
        if self.method != "nts" and (self.alpha, self.theta) != (None, None):
            notes.append(f"α and θ play no part in the {self.method} method.")
        done = 0.0

        def advance(share: float) -> None:
            nonlocal done
            done = share
            if progress:
                progress(share)

        for past, ahead in walk_forward(frame, window, refit, advance, to_the_end=True):
            # The step after a full block's last period belongs to the next fit.
            steps = min(len(ahead) + 1, refit)
            block = self._block(past, ahead.to_numpy()[: steps - 1], weights, lambda _: advance(done))
            var.append(np.broadcast_to(block.benchmark_var, steps))
            measures.append(np.broadcast_to(block.measures, (steps, len(weights), 2)))
            notes += block.notes
        covar, cocvar = np.moveaxis(np.concatenate(measures), -1, 0)
        return Forecasts(frame.index[window - 1 :], np.concatenate(var), covar, cocvar, tuple(dict.fromkeys(notes)))

    def _block(self, past: pd.DataFrame, later: Array, weights: Array, alive: Progress) -> _Block:
        estimator = estimator_for(self.volatility)
        held = np.vstack([np.eye(1, past.shape[1]), weights])  # the benchmark itself comes first
        if self.method == "nts":
            estimate = estimator.estimate(past, self.alpha, self.theta, alive)
            law, coupling, exposures = estimate.step(later, held, self.horizon)
            return _priced(TailIntegral(law, coupling, self.eta, self.zeta), exposures, estimate.warnings)

        values, scales = past.to_numpy(), np.ones((1, past.shape[1]))
        notes: tuple[str, ...] = ()
        if fitted := estimator.volatility_filter(past, alive):
            volatility = fitted.forecasts(np.vstack([values, later]))
            values, scales, notes = values / volatility[: len(past)], volatility[len(past) :], fitted.notes
        if self.method == "gaussian":
            mean, covariance = self.horizon * values.mean(axis=0), self.horizon * np.cov(values.T)
            link = covariance[0] / np.sqrt(covariance[0, 0])
            loadings = Loadings(mean, 0 * mean, link, covariance - np.outer(link, link))
            return _priced(normal_integral(self.eta, self.zeta), loadings.reduce_many(scales[:, None] * held), notes)

        # A window holds too few separate spans to read a long horizon from, so the usual square-root rule serves.
        var, covar, cocvar = observed_tail(values, scales[:, None] * weights, self.eta, self.zeta, self.method == "fhs")
        root = self.horizon**0.5
        return _Block(root * var * scales[:, 0], root * np.stack([covar, cocvar], axis=-1), notes)


def _priced(integral: TailIntegral, exposures: Array, notes: tuple[str, ...]) -> _Block:
    """The first portfolio is the benchmark. The first step is the fit's own, and is priced as ``tail_risk`` would."""
    m, b, c, _ = exposures[:, 0].T
    measures = [exact_measures(integral, exposures[:1, 1:])]
    if len(exposures) > 1:
        measures.append(tabulated_measures(integral, exposures[1:, 1:]))
    return _Block(b - m - c * integral.distress / integral.gamma, np.concatenate(measures), notes)
