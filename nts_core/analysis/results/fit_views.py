"""A fitted model as points to draw and rows to list."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from nts_core.analysis.analysis import Analysis
from nts_core.model.distribution import StandardNTS, normal_pdf

_TAIL_POINTS = 25
_MIDDLE_POINTS = 60


class Densities(NamedTuple):
    """``curves`` has the ``nts`` and ``normal`` densities; ``observed`` the histogram's bins that are not empty."""

    curves: pd.DataFrame
    observed: pd.Series | None


def densities(distribution: StandardNTS, residuals: pd.Series | None = None) -> Densities:
    """Both are indexed by the return in standard deviations."""
    reach = 8.0
    observed = None
    if residuals is not None:
        reach = 1.05 * float(residuals.abs().max())
        heights, edges = np.histogram(residuals, 61, (-reach, reach), density=True)
        observed = pd.Series(heights, (edges[1:] + edges[:-1]) / 2)[heights > 0]
    x = np.linspace(-reach, reach, 400)
    return Densities(pd.DataFrame({"nts": distribution.pdf(x), "normal": normal_pdf(x)}, x), observed)


def qq_points(distribution: StandardNTS, residuals: pd.Series) -> pd.DataFrame:
    """The ``observed``, ``nts`` and ``normal`` quantiles: every point in the tails, and a thinned middle."""
    count = len(residuals)
    tail = np.arange(_TAIL_POINTS)
    middle = np.linspace(0, count - 1, _MIDDLE_POINTS).astype(int)
    ranks = np.unique(np.r_[tail, middle, count - 1 - tail])
    levels = (ranks + 0.5) / count
    observed = np.sort(residuals)[ranks]
    return pd.DataFrame({"observed": observed, "nts": distribution.quantile(levels), "normal": ndtri(levels)})


def parameters(analysis: Analysis) -> pd.DataFrame:
    """``Fit.table``, with each series' expected return as ``mu`` and its ``correlation`` with the benchmark."""
    model = analysis.fit.model
    correlation = model.covariance[model.benchmark] / (model.sigma * model.sigma.iloc[0])
    return analysis.fit.table.assign(correlation=correlation, mu=model.expected_returns)
