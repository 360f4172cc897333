"""Tail measures read straight from past returns."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import CASH, ETA, ZETA, Array
from nts_core.model.checks import checked_returns
from nts_core.model.weights import Weights, resolve_weights
from nts_core.risk.integral import check_levels


class HistoricalRisk(NamedTuple):
    """Losses in log return per period, as they happened.

    Attributes
    ----------
    benchmark_var
        The least loss of the benchmark's worst share zeta of periods.
    covar
        The portfolio's loss that was exceeded in a share eta of those periods.
    cocvar
        Its mean loss in that share.
    """

    benchmark_var: float
    covar: float
    cocvar: float


def column_weights(frame: pd.DataFrame, weights: Weights) -> Array:
    """Weights in the order of the columns, the benchmark's first. Cash earns nothing and needs no column."""
    names, w = resolve_weights(weights, frame.columns[1:], frame.columns[0])
    held = dict(zip(names.tolist(), w.tolist(), strict=True)) | {CASH: 0.0}
    return np.array([held.get(name, 0.0) for name in frame.columns.tolist()])


def historical_risk(
    returns: pd.DataFrame, benchmark: str, weights: Weights = None, eta: float = ETA, zeta: float = ZETA
) -> HistoricalRisk:
    """The measures of the empirical distribution. At 5% and 5%, 1,000 days rest CoCVaR on 2.5 of them.

    Parameters
    ----------
    returns
        Log returns as fractions, a row a period and a column a series.
    benchmark
        The benchmark's column.
    weights
        Fractions by ticker that sum to 1. None is equal weights.
    eta
        The portfolio's tail: the chance, given distress, of a loss beyond CoVaR. From 0.001 to 0.5.
    zeta
        The chance of distress: the benchmark's worst share of periods. From 0.001 to 0.5.

    Returns
    -------
    HistoricalRisk
    """
    frame = checked_returns(returns, benchmark)
    values = frame.to_numpy()
    return empirical_tail(values[:, 0], values @ column_weights(frame, weights), *check_levels(eta, zeta))


def empirical_tail(market: Array, portfolio: Array, eta: float, zeta: float) -> HistoricalRisk:
    """The measures of one portfolio's past returns beside the benchmark's."""
    var, covar, cocvar = observed_tail(np.column_stack([market, portfolio]), np.array([0.0, 1.0]), eta, zeta)
    return HistoricalRisk(var, float(covar), float(cocvar))


def observed_tail(
    returns: Array, weights: Array, eta: float, zeta: float, smooth: bool = False
) -> tuple[float, Array, Array]:
    """The benchmark's VaR, and the CoVaR and CoCVaR of the weights along the last axis.

    Quantiles are outcomes on record or, if ``smooth``, lie between them at Weibull's positions, where a new outcome
    falls beyond them as often as the level says.
    """
    quantile = partial(np.quantile, axis=-1, method="weibull") if smooth else _lower_quantile
    threshold = float(quantile(returns[:, 0], zeta))
    distressed = (weights.reshape(-1, returns.shape[1]) @ returns[returns[:, 0] <= threshold].T).reshape(
        *weights.shape[:-1], -1
    )
    edge = quantile(distressed, eta)
    return -threshold, -edge, -edge + (edge[..., None] - distressed).clip(0).mean(axis=-1) / eta


def _lower_quantile(values: Array, level: float) -> Array:
    rank = max(math.ceil(level * values.shape[-1] - 1e-9), 1) - 1
    return np.partition(values, rank, axis=-1)[..., rank]
