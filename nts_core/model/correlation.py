"""Step 3 of the fit: from sample correlations to a valid rho."""

import math
from contextlib import suppress

import numpy as np
from scipy.optimize import brentq

from nts_core.common import Array

SKEW_BUDGET = 0.95
"""rho is valid only while v beta' C^-1 beta <= 1; the fit keeps it at or below this."""
_LEAST_EIGENVALUE = 1e-4


def shrink_if_singular(sample: Array, periods: int) -> tuple[Array, float]:
    """Move a (nearly) singular correlation matrix toward the single-index model; return it and the share moved.

    The benchmark's row stays as it is. Shrinking toward the identity would weaken it and understate the risk.
    """
    with suppress(np.linalg.LinAlgError):  # a factor exists just when every eigenvalue is above the least
        np.linalg.cholesky(sample - _LEAST_EIGENVALUE * np.eye(len(sample)))
        return sample, 0.0
    target = np.outer(sample[0], sample[0])
    np.fill_diagonal(target, 1.0)
    # Duplicates need only a nudge; too few periods leave whole directions unmeasured, and need more.
    unmeasured = max(1 - (periods - 1) / len(sample), 0.0)
    share = min(max(0.01, 0.1 * (len(sample) >= 0.9 * periods), 0.5 * unmeasured), 0.5)
    return (1 - share) * sample + share * target, share


def skew_load(correlation: Array, beta: Array, v: float) -> float:
    """v beta' C^-1 beta. The tiny ridge admits a stock that copies the benchmark, and its beta, exactly."""
    return float(v * beta @ np.linalg.solve(correlation + 1e-12 * np.eye(len(beta)), beta))


def nearest_valid_beta(correlation: Array, beta: Array, v: float) -> Array:
    """Move the stocks' beta the least Euclidean distance that brings the skew load within its budget."""
    link = correlation[0, 1:]
    # Splitting off the benchmark leaves an ellipsoid centred on link * beta0.
    spread, axes = np.linalg.eigh(correlation[1:, 1:] - np.outer(link, link))
    spread = spread.clip(1e-14)
    offset = axes.T @ (beta[1:] - link * beta[0])
    room = SKEW_BUDGET / v - beta[0] ** 2

    def excess(log_pull: float) -> float:
        return float(np.sum(spread * (offset / (spread + math.exp(log_pull))) ** 2)) - room

    if excess(-60) <= 0:
        return beta
    pull = math.exp(brentq(excess, -60, 60, xtol=1e-13))
    return np.concatenate([beta[:1], link * beta[0] + axes @ (offset * spread / (spread + pull))])


def shock_correlation(correlation: Array, beta: Array, v: float) -> Array:
    """The rho under which the model's correlations equal ``correlation``."""
    gamma = np.sqrt(1 - v * beta**2)
    rho = (correlation - v * np.outer(beta, beta)) / np.outer(gamma, gamma)
    np.fill_diagonal(rho, 1.0)
    return (0.5 * (rho + rho.T)).clip(-1, 1)
