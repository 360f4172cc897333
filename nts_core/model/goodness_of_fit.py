"""How closely the fitted law matches each series."""

import numpy as np

from nts_core.common import Array
from nts_core.model.distribution import StandardNTS
from nts_core.model.market import NTSModel


def kolmogorov_smirnov(model: NTSModel, residuals: Array) -> tuple[Array, Array]:
    """Distances and p-values. The p-values are optimistic, since the same data chose the parameters."""
    from scipy.stats import kstwo  # half a second to import, which the first page need not wait for

    n = len(residuals)
    distances = np.array(
        [_ks_distance(model.marginal(name), np.sort(z)) for name, z in zip(model.names, residuals.T, strict=True)]
    )
    return distances, kstwo.sf(distances, n)


def _ks_distance(law: StandardNTS, ordered: Array) -> float:
    """Exact, though the cdf is evaluated only between those sample points where the largest gap could lie."""
    n = len(ordered)
    marks = np.unique(np.r_[np.arange(0, n, 8), n - 1])
    cdf = law.cdf(ordered[marks])

    def gap(at: np.ndarray, values: Array) -> float:
        return float(np.maximum((at + 1) / n - values, values - at / n).max(initial=0.0))

    best = gap(marks, cdf)
    could_beat = np.maximum(marks[1:] / n - cdf[:-1], cdf[1:] - (marks[:-1] + 1) / n) > best
    between = (marks[:-1][could_beat, None] + np.arange(1, 8)).ravel().clip(max=n - 1)
    return max(best, gap(between, law.cdf(ordered[between])))
