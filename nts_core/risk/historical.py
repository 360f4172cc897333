"""Tail measures read straight from past returns."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import CASH, ETA, ZETA, Array
from nts_core.model.checks import checked_returns
from nts_core.model.weights import Weights, resolve_weights
from nts_core.risk.integral import check_levels


class HistoricalRisk(NamedTuple):
    benchmark_var: float
    covar: float
    cocvar: float


def column_weights(frame: pd.DataFrame, weights: Weights) -> Array:
    """Weights in the order of the columns, the benchmark's first. Cash earns nothing and needs no column."""
    names, w = resolve_weights(weights, frame.columns[1:], frame.columns[0])
    return pd.Series(w, names).drop(CASH, errors="ignore").reindex(frame.columns, fill_value=0.0).to_numpy()


def historical_risk(
    returns: pd.DataFrame, benchmark: str, weights: Weights = None, eta: float = ETA, zeta: float = ZETA
) -> HistoricalRisk:
    """The measures of the empirical distribution. At 5% and 5%, 1,000 days rest CoCVaR on 2.5 of them."""
    frame = checked_returns(returns, benchmark)
    values = frame.to_numpy()
    return empirical_tail(values[:, 0], values @ column_weights(frame, weights), *check_levels(eta, zeta))


def empirical_tail(market: Array, portfolio: Array, eta: float, zeta: float) -> HistoricalRisk:
    threshold = _lower_quantile(market, zeta)
    distressed = portfolio[market <= threshold]
    quantile = _lower_quantile(distressed, eta)
    return HistoricalRisk(-threshold, -quantile, -quantile + float((quantile - distressed).clip(0).mean()) / eta)


def _lower_quantile(values: Array, level: float) -> float:
    rank = max(math.ceil(level * len(values) - 1e-9), 1) - 1
    return float(np.partition(values, rank)[rank])
