"""CoVaR and CoCVaR of an exposure, with their slopes, by one sum over the clock T.

Given T the benchmark's shock e0 and the portfolio's are bivariate normal, and every term is in closed form.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from nts_core.common import Array, check_number
from nts_core.errors import NTSError
from nts_core.model.distribution import StandardNTS, normal_pdf, skew_level
from nts_core.model.market import Exposure
from nts_core.model.roots import invert_cdf
from nts_core.model.subordinator import MAX_LEVEL, Rule

LEVEL_RANGE = (0.001, 0.5)
# Halving the step squares the error, so agreement with every other node to this much means about 1e-10.
_HALF_RULE_TOLERANCE = 2e-5
_NUDGE = 1e-100  # Owen's formula divides by its arguments


class Tail(NamedTuple):
    """Both measures, and their slopes in (b, c, s). The slope in m is -1."""

    covar: float
    cocvar: float
    covar_slope: Array
    cocvar_slope: Array
    threshold: float
    """The portfolio's quantile as a value of (b T + sqrt(T) (c e0 + s e1)) / hypot(c, s)."""


@dataclass(frozen=True, eq=False)
class _Grid:
    """The parts of the sum that no portfolio changes. ``h`` is the distress threshold for e0 at each node."""

    t: Array
    root: Array
    weights: Array
    h: Array
    cdf_h: Array
    pdf_h: Array


class TailIntegral:
    """Evaluates portfolios under one benchmark law and one pair of levels. A law of None is the normal."""

    def __init__(self, law: StandardNTS | None, eta: float, zeta: float) -> None:
        self.law, self.eta, self.zeta = law, eta, zeta
        self.beta, self.gamma = (law.beta, law.gamma) if law else (0.0, 1.0)
        quantile = law.shifted_quantile if law else ndtri
        self.distress = float(quantile(zeta))
        """The benchmark is in distress when beta T + gamma sqrt(T) e0 is at most this."""
        self._tracker = float(quantile(eta * zeta)) / self.gamma  # the threshold of the benchmark itself
        self._grids: dict[int, _Grid] = {}

    def distress_score(self, t: Array) -> Array:
        """The value of e0 below which the benchmark is in distress, given the clock."""
        return (self.distress - self.beta * t) / (self.gamma * np.sqrt(t))

    def __call__(self, exposure: Exposure, start: float | None = None) -> Tail:
        """``start`` is the ``threshold`` of a nearby portfolio, if one is at hand."""
        m, b, c, s = exposure
        spread = math.hypot(c, s)
        if spread <= 1e-7 * abs(b):
            if b:
                raise NTSError("These weights cancel every normal shock, which the model cannot price. Check rho.")
            slope = self.distress_slope()  # there is no gradient at zero, but this is a subgradient
            return Tail(-m, -m, slope, slope, self._tracker)
        skew, r, q = b / spread, c / spread, max(s / spread, 1e-13)
        y = self._tracker * (0.6 + 0.4 * r) if start is None else start
        for level in range(MAX_LEVEL + 1):
            y, slopes, error = self._solve(self._grid(level), skew, r, q, y)
            if self.law is None or error < _HALF_RULE_TOLERANCE:
                break
        else:
            # Only a kink gets here (a correlation of exactly 1 with another skew); it converges slowly but surely.
            if error > 1e-2:
                raise NTSError("The tail of this portfolio cannot be integrated accurately. Check beta and rho.")
        cocvar = float(slopes[3] * b + slopes[4] * c + slopes[5] * s)
        return Tail(b - spread * y - m, cocvar - m, slopes[:3], slopes[3:], y)

    def _solve(self, grid: _Grid, skew: float, r: float, q: float, start: float) -> tuple[float, Array, float]:
        """The threshold, the six slopes and the rule's error, for the shock r e0 + q e1."""
        h, weights, root = grid.h, grid.weights, grid.root
        drift, rh, per_root = skew * root, r * h, weights / root

        def evaluate(y: float) -> tuple[float, float, tuple[Array, ...]]:
            k = y / root - drift + _NUDGE
            given_k, given_h = (h - r * k) / q, (k - rh) / q
            joint = 0.5 * (grid.cdf_h + ndtr(k) - (h * k < 0)) - owens_t(h, given_h / h) - owens_t(k, given_k / k)
            bell = normal_pdf(k)
            edge = bell * ndtr(given_k)
            return float(weights @ joint), float(per_root @ edge), (k, given_k, given_h, joint, bell, edge)

        y, (k, given_k, given_h, joint, bell, edge) = invert_cdf(evaluate, self.eta * self.zeta, start, 1.0, root[0])
        corner, k_edge, root_edge = bell * normal_pdf(given_k), k * edge, root * edge
        terms = np.array(
            [
                edge / root,  # on the line where the portfolio is at its quantile
                edge / root - root_edge,
                q * corner - r * k_edge,
                -r * corner - q * k_edge,
                joint,  # beyond that line
                (1 - grid.t) * joint,
                root * grid.pdf_h * ndtr(given_h) + r * root_edge,
                q * root_edge,
            ]
        )
        sums = (terms @ weights).reshape(2, 4)
        half = 2 * (terms[:, ::2] @ weights[::2]).reshape(2, 4)
        error = float((np.abs(half - sums) / (np.abs(sums) + sums[:, :1] + 1e-300)).max())
        return y, (sums[:, 1:] / (sums[:, :1] + 1e-300)).ravel(), error

    def distress_slope(self) -> Array:
        """The slope in (b, c, s) of the mean loss when the benchmark is in distress."""
        grid = self._grid(1 + skew_level(self.law.alpha, 1 - self.gamma**2) if self.law else 0)
        terms = np.array([(1 - grid.t) * grid.cdf_h, grid.root * grid.pdf_h, 0 * grid.t])
        return terms @ grid.weights / self.zeta

    def _grid(self, level: int) -> _Grid:
        if level not in self._grids:
            t, weights = self.law.subordinator.rule(level) if self.law else Rule(np.ones(1), np.ones(1))
            h = self.distress_score(t) + _NUDGE
            self._grids[level] = _Grid(t, np.sqrt(t), weights, h, ndtr(h), normal_pdf(h))
        return self._grids[level]


def check_levels(eta: float, zeta: float) -> tuple[float, float]:
    return check_number("The level eta", eta, *LEVEL_RANGE), check_number("The level zeta", zeta, *LEVEL_RANGE)


def integral_for(law: StandardNTS | None, eta: float, zeta: float) -> TailIntegral:
    return _shared_integral(law, *check_levels(eta, zeta))


_shared_integral = lru_cache(maxsize=256)(TailIntegral)
