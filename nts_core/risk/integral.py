"""CoVaR and CoCVaR of an exposure, with their slopes, by one sum over the clock T.

Given T the benchmark's shock e0 and the portfolio's are bivariate normal, and every term is in closed form.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from nts_core.common import Array, check_number
from nts_core.errors import NTSError
from nts_core.model.distribution import StandardNTS, normal_pdf, skew_level
from nts_core.model.exposure import Exposure, Loadings
from nts_core.model.market import NTSModel, check_model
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
    """The portfolio's quantile as a value of (its return - m + b) / hypot(c, s)."""


@dataclass(frozen=True, eq=False)
class _Grid:
    """The parts of the sum that no portfolio changes. ``h`` is the distress threshold for e0 at each node."""

    t: Array
    calm: Array
    """1 - t."""
    root: Array
    own_root: Array
    """What scales the specific shock, as ``root`` scales the benchmark's."""
    weights: Array
    h: Array
    cdf_h: Array
    pdf_h: Array


class TailIntegral:
    """Evaluates portfolios under one benchmark law, coupling and pair of levels. A law of None is the normal."""

    def __init__(self, law: StandardNTS | None, coupling: float, eta: float, zeta: float) -> None:
        self.law, self.coupling, self.eta, self.zeta = law, coupling, eta, zeta
        self.beta, self.gamma = (law.beta, law.gamma) if law else (0.0, 1.0)
        quantile = law.shifted_quantile if law else ndtri
        self.distress = float(quantile(zeta))
        """The benchmark is in distress when beta T + gamma sqrt(T) e0 is at most this."""
        self._tracker = float(quantile(eta * zeta)) / self.gamma  # the threshold of the benchmark itself
        self._grids: dict[int, _Grid] = {}

    def distress_score(self, t: Array) -> Array:
        """The value of e0 below which the benchmark is in distress, given the clock."""
        return (self.distress - self.beta * t) / (self.gamma * np.sqrt(t))

    def own_root(self, t: Array) -> Array:
        """What scales the specific shock e1, given the clock."""
        return np.sqrt(self.coupling * t + (1 - self.coupling))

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
            y, (covar_slope, cocvar_slope), error = self._solve(self._grid(level), skew, r, q, y)
            if self.law is None or error < _HALF_RULE_TOLERANCE:
                break
        else:
            # Only a kink gets here (a correlation of exactly 1 with another skew); it converges slowly but surely.
            if error > 1e-2:
                raise NTSError("The tail of this portfolio cannot be integrated accurately. Check beta and rho.")
        cocvar = float(cocvar_slope @ (b, c, s))  # Euler's identity
        return Tail(b - spread * y - m, cocvar - m, covar_slope, cocvar_slope, y)

    def _solve(self, grid: _Grid, skew: float, r: Any, q: Any, start: float) -> tuple[float, Array, float]:
        """The threshold, each measure's slopes and the rule's error, for the shock r e0 + q e1."""
        h, weights, sd = grid.h, grid.weights, grid.root
        if self.coupling < 1:  # the portfolio's spread and its correlation with e0 then differ by node
            r, q = r * grid.root, q * grid.own_root
            sd = np.hypot(r, q)
            r, q = r / sd, q / sd
        drift, rh, per_sd = skew * grid.t / sd, r * h, weights / sd

        def evaluate(y: float) -> tuple[float, float, tuple[Array, ...]]:
            k = y / sd - drift + _NUDGE
            given_k, given_h = (h - r * k) / q, (k - rh) / q
            joint = 0.5 * (grid.cdf_h + ndtr(k) - (h * k < 0)) - owens_t(h, given_h / h) - owens_t(k, given_k / k)
            bell = normal_pdf(k)
            edge = bell * ndtr(given_k)
            return float(weights @ joint), float(per_sd @ edge), (k, given_k, given_h, joint, bell, edge)

        y, (k, given_k, given_h, joint, bell, edge) = invert_cdf(evaluate, self.eta * self.zeta, start, 1.0, sd[0])
        density = edge / sd
        corner, k_density = bell * normal_pdf(given_k) / sd, k * density
        # For each measure, a mass and then the sums of -(T - 1), -e0 and -e1 over it, each as the clock scales it.
        terms = np.array(
            [
                density,  # CoVaR: on the line where the portfolio is at its quantile
                grid.calm * density,
                grid.root * (q * corner - r * k_density),
                grid.own_root * (-r * corner - q * k_density),
                joint,  # CoCVaR: beyond that line
                grid.calm * joint,
                grid.root * (grid.pdf_h * ndtr(given_h) + r * edge),
                grid.own_root * (q * edge),
            ]
        )
        sums = (terms @ weights).reshape(2, 4)
        every_other = 2 * (terms[:, ::2] @ weights[::2]).reshape(2, 4)
        mass, moments = sums[:, :1] + 1e-300, sums[:, 1:]
        return y, moments / mass, float((np.abs(every_other - sums) / (np.abs(sums) + mass)).max())

    def distress_slope(self) -> Array:
        """The slope in (b, c, s) of the mean loss when the benchmark is in distress."""
        grid = self._grid(1 + skew_level(self.law.alpha, 1 - self.gamma**2) if self.law else 0)
        terms = np.array([grid.calm * grid.cdf_h, grid.root * grid.pdf_h, 0 * grid.t])
        return terms @ grid.weights / self.zeta

    def _grid(self, level: int) -> _Grid:
        if level not in self._grids:
            t, weights = self.law.subordinator.rule(level) if self.law else Rule(np.ones(1), np.ones(1))
            h = self.distress_score(t) + _NUDGE
            self._grids[level] = _Grid(t, 1 - t, np.sqrt(t), self.own_root(t), weights, h, ndtr(h), normal_pdf(h))
        return self._grids[level]


def check_levels(eta: float, zeta: float) -> tuple[float, float]:
    return check_number("The level eta", eta, *LEVEL_RANGE), check_number("The level zeta", zeta, *LEVEL_RANGE)


def integral_of(model: NTSModel, eta: float, zeta: float) -> TailIntegral:
    """The integral that prices this model's exposures. Models with the same tails share one."""
    return _shared_integral(check_model(model).benchmark_law, model.coupling, *check_levels(eta, zeta))


def normal_integral(eta: float, zeta: float) -> TailIntegral:
    """The integral for normal returns, whose exposures have no b."""
    return _shared_integral(None, 1.0, *check_levels(eta, zeta))


def normal_loadings(model: NTSModel, own: Loadings) -> Loadings:
    """The loadings of normal returns with the same means and covariances."""
    law = model.benchmark_law
    v = model.subordinator.variance
    # Rotate (T, e0) so that the first axis is the benchmark's whole return.
    along = v * law.beta * own.b + law.gamma * own.c
    across = math.sqrt(v) * (law.gamma * own.b - law.beta * own.c)
    return Loadings(own.m, 0 * own.b, along, own.q + np.outer(across, across))


_shared_integral = lru_cache(maxsize=256)(TailIntegral)
