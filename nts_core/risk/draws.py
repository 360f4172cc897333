"""The random terms whose means make up the Monte Carlo estimates, in units of the portfolio's normal spread."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from nts_core.common import Array, check_choice
from nts_core.errors import NTSError
from nts_core.model.distribution import normal_pdf
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.risk.integral import integral_of

ESTIMATORS = ("paper", "conditional")

# The rows of the terms: the tail's chance, its slope in the threshold, each measure's slope in (b, c, s), and CoCVaR.
CHANCE, DENSITY, COVAR_SLOPE, COCVAR_SLOPE, TAIL_LOSS = 0, 1, slice(2, 5), slice(5, 8), 8
TERMS = 9
# The estimates have the two measures first, and then the slopes in the same rows.
COVAR, COCVAR = 0, 1


class _Given(NamedTuple):
    """Given draws of the clock, the portfolio's shock is sd (r e0 + q e1). The tail is e0 < h and r e0 + q e1 < k."""

    t: Array
    root: Array
    own_root: Array
    sd: Array
    r: Any
    q: Any
    h: Array
    k: Array


class Simulator:
    """One portfolio under one model, with one of the two estimators."""

    def __init__(self, model: NTSModel, weights: Weights, eta: float, zeta: float, estimator: str) -> None:
        check_choice("estimator", estimator, ESTIMATORS)
        self.integral, self.clock = integral_of(model, eta, zeta), model.subordinator
        self.names, self.w = model.resolve(weights)
        self.loadings = model.loadings(self.names)
        exposure, self.ds = self.loadings.reduce(self.w)
        self.m, b, c, s = exposure
        self.spread = math.hypot(c, s)
        if not self.spread:
            raise NTSError("This portfolio carries no risk, so there is nothing to simulate.")
        self.skew, self.r, self.q = b / self.spread, c / self.spread, max(s / self.spread, 1e-13)
        self.y = self.integral(exposure).threshold
        self.p, self.paper = eta * zeta, estimator == "paper"

    def terms(self, size: int, rng: np.random.Generator, slopes: bool = True) -> Array:
        """A column a draw. Without ``slopes``, only the row of CoCVaR."""
        given = self._given(self.clock.sample(size, rng))
        chance, tail_loss, beyond = (self._indicators if self.paper else self._conditional)(given, rng, slopes)
        if not slopes:
            return tail_loss
        t, root, own_root, sd, r, q, h, k = given
        given_k = (h - r * k) / q
        density = normal_pdf(k) * ndtr(given_k) / sd
        # The slope of the tail probability in the correlation, times q: by the paper's score, or in closed form.
        turn = (beyond.pop() if self.paper else normal_pdf(k) * normal_pdf(given_k)) / sd
        on_line = [(1 - t) * density, root * (q * turn - r * k * density), own_root * (-r * turn - q * k * density)]
        return np.array([chance, density, *on_line, *beyond, tail_loss])

    def _given(self, t: Array) -> _Given:
        r: Any = self.r
        q: Any = self.q
        root = own_root = sd = np.sqrt(t)
        if self.integral.coupling < 1:
            own_root = self.integral.own_root(t)
            r, q = r * root, q * own_root
            sd = np.sqrt(r * r + q * q)
            r, q = r / sd, q / sd
        return _Given(t, root, own_root, sd, r, q, self.integral.distress_score(t), (self.y - self.skew * t) / sd)

    def _indicators(self, given: _Given, rng: np.random.Generator, slopes: bool) -> tuple[Array, Array, list[Array]]:
        t, root, own_root, sd, r, q, h, k = given
        e0, e1 = rng.standard_normal((2, len(t)))
        z = r * e0 + q * e1
        hit = ((z < k) & (e0 < h)).astype(float)
        tail_loss = -(self.skew * (t - 1) + sd * z) * hit / self.p
        if not slopes:
            return hit, tail_loss, []
        # The paper's likelihood-ratio score for the correlation, times q. It has no limit at a correlation of 1.
        score = (r * (1 - e1 * e1) / q + e0 * e1) * hit if self.q > 1e-6 else 0 * hit
        along, turn = -z * hit, (k - z) * score
        return hit, tail_loss, [(1 - t) * hit, root * (r * along + q * turn), own_root * (q * along - r * turn), score]

    def _conditional(self, given: _Given, rng: np.random.Generator, slopes: bool) -> tuple[Array, Array, list[Array]]:
        """Every draw is a distress day, weighted by its chance, and the portfolio's own shock is integrated out."""
        t, root, own_root, sd, r, q, h, k = given
        weight = ndtr(h)
        e0 = ndtri((weight * rng.random(len(t))).clip(1e-300))
        given_e0 = (k - r * e0) / q
        chance, own = weight * ndtr(given_e0), weight * normal_pdf(given_e0)
        excess = sd * ((k - r * e0) * chance + q * own)
        beyond = [(1 - t) * chance, -root * e0 * chance, own_root * own] if slopes else []
        return chance, self.skew - self.y + excess / self.p, beyond

    def estimates(self, means: np.ndarray) -> np.ndarray:
        """CoVaR, CoCVaR and their slopes in (b, c, s), from the means of the terms."""
        density = means[DENSITY] + 1e-300
        # One Newton step from the threshold on the simulated cdf: the sample quantile, without storing the sample.
        covar = self.skew - self.y + (means[CHANCE] - self.p) / density
        mass = self.p if self.paper else means[CHANCE] + 1e-300
        measures = self.spread * np.array([covar, means[TAIL_LOSS]]) - self.m
        return np.concatenate([measures, means[COVAR_SLOPE] / density, means[COCVAR_SLOPE] / mass])
