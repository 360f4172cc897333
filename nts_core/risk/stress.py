"""Risk over longer horizons, and the benchmark's worst falls on record."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, check_count
from nts_core.holdings.option import Option
from nts_core.model.checks import checked_returns, listed
from nts_core.model.market import NTSModel, check_model
from nts_core.model.weights import Weights
from nts_core.risk.historical import column_weights
from nts_core.risk.measures import tail_risk
from nts_core.risk.options.gains import TRADING_DAYS

HORIZONS = (1, 5, 10, 21)


def horizon_risk(
    model: NTSModel,
    weights: Weights = None,
    eta: float = ETA,
    zeta: float = ZETA,
    horizons: Sequence[int] = HORIZONS,
    *,
    options: Sequence[Option] | None = None,
    periods_per_year: float = TRADING_DAYS,
) -> pd.DataFrame:
    """The measures over longer horizons, each from ``model.over``.

    Parameters
    ----------
    model
        The market model, such as ``fit(...).model``.
    weights
        Fractions by ticker that sum to 1. They may be negative, and may name the benchmark and ``CASH``. None is
        equal weights.
    eta
        The portfolio's tail: the chance, given distress, of a loss beyond CoVaR. From 0.001 to 0.5.
    zeta
        The chance of distress: the benchmark's worst share of periods. From 0.001 to 0.5.
    horizons
        The horizons, in periods.
    options, periods_per_year
        As in `tail_risk`, for one period. Options age by each horizon.

    Returns
    -------
    pandas.DataFrame
        A row a horizon, with benchmark_var, covar and cocvar as log losses over the whole of it.
    """
    check_model(model)
    horizons = listed("horizons", horizons, "(1, 5, 10)")
    risks = (
        tail_risk(model.over(periods), weights, eta, zeta, options=options, periods_per_year=periods_per_year / periods)
        for periods in horizons
    )
    rows = [(risk.benchmark_var, risk.covar, risk.cocvar) for risk in risks]
    return pd.DataFrame(rows, pd.Index(horizons, name="periods"), ["benchmark_var", "covar", "cocvar"])


def worst_periods(
    returns: pd.DataFrame, benchmark: str, weights: Weights = None, length: int = 1, count: int = 10
) -> pd.DataFrame:
    """The benchmark's worst non-overlapping spans, with the simple return of the weights bought and held.

    Parameters
    ----------
    returns
        Log returns as fractions, a row a period and a column a series.
    benchmark
        The benchmark's column.
    weights
        Fractions by ticker that sum to 1. None is equal weights.
    length
        The periods in a span.
    count
        The most spans to list.

    Returns
    -------
    pandas.DataFrame
        A row a span, worst first: start, end, and the simple returns of benchmark and portfolio.
    """
    frame = checked_returns(returns, benchmark)
    check_count("The length", length, 1, len(frame))
    check_count("The count", count, 1)
    w = column_weights(frame, weights)
    spans = np.expm1((frame.rolling(length).sum() if length > 1 else frame).to_numpy()[length - 1 :])
    chosen: list[int] = []
    for start in np.argsort(spans[:, 0]):
        if len(chosen) == count:
            break
        if all(abs(start - other) >= length for other in chosen):
            chosen.append(int(start))
    at = np.array(chosen)
    columns = {"start": frame.index[at], "end": frame.index[at + length - 1]}
    return pd.DataFrame({**columns, "benchmark": spans[at, 0], "portfolio": spans[at] @ w})
