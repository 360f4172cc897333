"""Volatility filters. Both are one recursion: EWMA is GJR-GARCH with fixed coefficients."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import Array, check_choice
from nts_core.errors import name_some

VOLATILITY_MODELS = (None, "ewma", "garch")
EWMA_DECAY = 0.94
FLOOR = 0.1
"""No forecast falls below this share of the series' volatility over the fitting window."""


@dataclass(frozen=True, eq=False)
class VolatilityFilter:
    """variance[t + 1] = constant + (shock + leverage [r < 0]) r[t]^2 + memory variance[t], for each series."""

    coefficients: Array  # rows: constant, shock, leverage, memory
    window_variance: Array
    notes: tuple[str, ...] = ()

    def forecasts(self, returns: Array) -> Array:
        """Row t is the volatility of period t given the periods before it; the extra last row is the next one."""
        constant, shock, leverage, memory = self.coefficients
        news = constant + (shock + leverage * (returns < 0)) * returns**2
        # An unchanged price is no evidence of calm. Decaying through a stale run would make the next move look huge.
        stale = returns == 0
        news, keep = np.where(stale, 0.0, news), np.where(stale, 1.0, memory)
        variance = np.empty((len(returns) + 1, returns.shape[1]))
        variance[0] = self.window_variance
        for t in range(len(returns)):
            variance[t + 1] = news[t] + keep[t] * variance[t]
        return np.sqrt(np.maximum(variance, FLOOR**2 * self.window_variance))


def fit_filter(returns: pd.DataFrame, volatility: str) -> VolatilityFilter:
    check_choice("volatility", volatility, VOLATILITY_MODELS)
    values = returns.to_numpy()
    coefficients = np.tile([[0.0], [1 - EWMA_DECAY], [0.0], [EWMA_DECAY]], values.shape[1])
    failed = []
    if volatility == "garch":
        for j, name in enumerate(returns.columns):
            if (fitted := _fit_garch(values[:, j])) is None:
                failed.append(name)
            else:
                coefficients[:, j] = fitted
    notes = (f"GARCH did not converge for {name_some(failed)}; EWMA volatility is used there.",) if failed else ()
    return VolatilityFilter(coefficients, values.var(axis=0, ddof=1), notes)


def _fit_garch(series: Array) -> Array | None:
    from arch import arch_model

    moves = series[series != 0]  # the recursion skips unchanged prices too
    if len(moves) < 30:
        return None
    scale = moves.std()
    model = arch_model(moves / scale, mean="zero", p=1, o=1, q=1, rescale=False)
    with warnings.catch_warnings():  # arch edits the global filters; convergence is read from the result
        result = model.fit(disp="off", show_warning=False)
    fitted = result.params.to_numpy() * [scale**2, 1, 1, 1]
    return fitted if result.convergence_flag == 0 and np.isfinite(fitted).all() else None
