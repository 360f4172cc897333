"""What the portfolio loses when the benchmark falls by a chosen amount, in the model and in the data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, check_count, check_number
from nts_core.errors import NTSError
from nts_core.model.checks import checked_returns, listed
from nts_core.model.market import NTSModel, check_model
from nts_core.model.weights import Weights
from nts_core.risk.historical import column_weights
from nts_core.risk.integral import TailIntegral
from nts_core.risk.measures import tail_risk

HORIZONS = (1, 5, 10, 21)
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


@dataclass(frozen=True, eq=False)
class Stress:
    """The portfolio's log loss over the horizon, given that the benchmark falls at least as far as asked.

    Attributes
    ----------
    probability
        The chance of such a fall.
    expected_loss
        The mean loss.
    quantiles
        Losses, by the chance that the loss is smaller.
    contributions
        Each holding's part of the mean loss, by ticker.
    """

    probability: float
    expected_loss: float
    quantiles: pd.Series
    contributions: pd.Series


def stress_test(model: NTSModel, weights: Weights = None, fall: float = 0.05, horizon: int = 1) -> Stress:
    """The portfolio's loss given that the benchmark's price falls by a chosen amount or more.

    Parameters
    ----------
    model
        The market model, such as ``fit(...).model``.
    weights
        Fractions by ticker that sum to 1. They may be negative, and may name the benchmark and ``CASH``. None is
        equal weights.
    fall
        The fall in price, as a fraction: 0.05 is 5%.
    horizon
        The number of periods that the fall takes. See ``NTSModel.over``.

    Returns
    -------
    Stress

    Examples
    --------
    >>> import nts_core as nts
    >>> model = nts.fit(nts.log_returns(nts.load_sample().prices.loc["2019":"2022"]), "SP500").model
    >>> nts.stress_test(model, {"SP500": 1}, fall=0.05).expected_loss > 0.05
    True
    """
    check_number("The fall", fall, 0, 0.99)
    model = check_model(model).over(horizon)
    law = model.benchmark_law
    chance = float(law.cdf((math.log1p(-fall) - model.mu.iloc[0]) / model.sigma.iloc[0]))
    if not 1e-8 <= chance <= 1 - 1e-8:
        odds = "less than one chance in 100 million" if chance < 0.5 else "near certainty"
        raise NTSError(f"The model gives a fall of {fall:.0%} {odds}. Choose another fall or a longer horizon.")
    names, w = model.resolve(weights)
    loadings = model.loadings(names)
    exposure, ds = loadings.reduce(w)
    integrals = [TailIntegral(law, model.coupling, 1 - level, chance) for level in _QUANTILES]
    parts = pd.Series(w * loadings.chain(integrals[0].distress_slope(), ds), names)
    quantiles = pd.Series([integral(exposure).covar for integral in integrals], pd.Index(_QUANTILES, name="quantile"))
    return Stress(chance, float(parts.sum()), quantiles, parts)


def horizon_risk(
    model: NTSModel,
    weights: Weights = None,
    eta: float = ETA,
    zeta: float = ZETA,
    horizons: Sequence[int] = HORIZONS,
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

    Returns
    -------
    pandas.DataFrame
        A row a horizon, with benchmark_var, covar and cocvar as log losses over the whole of it.
    """
    check_model(model)
    horizons = listed("horizons", horizons, "(1, 5, 10)")
    risks = (tail_risk(model.over(periods), weights, eta, zeta) for periods in horizons)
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
    spans = np.expm1(frame.rolling(length).sum().to_numpy()[length - 1 :])
    chosen: list[int] = []
    for start in np.argsort(spans[:, 0]):
        if len(chosen) == count:
            break
        if all(abs(start - other) >= length for other in chosen):
            chosen.append(int(start))
    at = np.array(chosen)
    columns = {"start": frame.index[at], "end": frame.index[at + length - 1]}
    return pd.DataFrame({**columns, "benchmark": spans[at, 0], "portfolio": spans[at] @ w})
