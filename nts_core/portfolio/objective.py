"""What the optimisers minimise: a linear term plus a homogeneous function of (b, c, s)."""

import math
from typing import NamedTuple

import numpy as np

from nts_core.common import Array
from nts_core.model.market import Exposure
from nts_core.portfolio.feasible_set import FeasibleSet
from nts_core.risk.integral import integral_for


class Solution(NamedTuple):
    w: Array
    gap: float
    """How far below this point's value the optimum can lie, relative to its risk."""
    method: str


class Objective:
    """One measure ("cocvar", "covar" or "volatility") less ``tilt`` times the expected return."""

    def __init__(self, feasible: FeasibleSet, measure: str, eta: float, zeta: float) -> None:
        self.feasible, self.measure, self.tilt = feasible, measure, 0.0
        self.integral = integral_for(feasible.model.benchmark_law, eta, zeta)
        self.convex = measure != "covar"
        self._threshold: float | None = None

    @property
    def linear(self) -> Array:
        mean = self.feasible.loadings.m if self.measure != "volatility" else 0.0
        return -self.tilt * self.feasible.expected - mean

    def shape(self, exposure: Exposure) -> tuple[float, Array]:
        """The homogeneous part and its slope in (b, c, s)."""
        if self.measure == "volatility":
            return volatility_slope(self.feasible, exposure)
        tail = self.integral(exposure, self._threshold)
        self._threshold = tail.threshold
        if self.measure == "covar":
            return tail.covar + exposure.m, tail.covar_slope
        return tail.cocvar + exposure.m, tail.cocvar_slope

    def __call__(self, w: Array) -> tuple[float, Array]:
        loadings, linear = self.feasible.loadings, self.linear
        exposure, ds = loadings.reduce(w)
        value, slope = self.shape(exposure)
        return value + float(linear @ w), loadings.chain(slope, ds) + loadings.m + linear

    def risk(self, w: Array) -> float:
        return self(w)[0] + self.tilt * float(self.feasible.expected @ w)

    def relative(self, gap: float, value: float, w: Array) -> float:
        risk = value + self.tilt * float(self.feasible.expected @ w)
        return max(gap, 0.0) / max(abs(risk), 0.01 * self.feasible.unit)

    def rough_hessian(self, w: Array, at: np.ndarray) -> Array:
        """Part of the curvature that the measure would have as a multiple of hypot(c, s), which it nearly is."""
        loadings = self.feasible.loadings
        (_, _, c, s), ds = loadings.reduce(w)
        spread = math.hypot(c, s) or self.feasible.unit
        own_c, along = loadings.c[at], (c * loadings.c[at] + s * ds[at]) / spread
        multiple = 1.0 if self.measure == "volatility" else max(abs(self._threshold or 0.0), 1.0)
        return multiple / spread * (loadings.q[np.ix_(at, at)] + np.outer(own_c, own_c) - np.outer(along, along))

    def hessian(self, w: Array) -> Array:
        """Exact but for the 3 x 3 curvature in (b, c, s), which is by forward differences."""
        loadings = self.feasible.loadings
        exposure, ds = loadings.reduce(w)
        slope, step = self.shape(exposure)[1], 1e-5 * self.feasible.unit
        moved = [self.shape(Exposure(*(exposure + step * axis)))[1] for axis in np.eye(4)[1:]]
        curvature = (np.array(moved) - slope) / step
        basis = np.array([loadings.b, loadings.c, ds])
        bend = slope[2] / exposure.s if exposure.s > step else curvature[2, 2]
        return basis.T @ (0.5 * (curvature + curvature.T)) @ basis + bend * (loadings.q - np.outer(ds, ds))


def volatility_slope(feasible: FeasibleSet, exposure: Exposure) -> tuple[float, Array]:
    sd = feasible.model.volatility(exposure)
    return sd, np.array([feasible.model.subordinator.variance * exposure.b, exposure.c, exposure.s]) / (sd or 1.0)


def tracking_slope(feasible: FeasibleSet, w: Array) -> tuple[float, Array]:
    """The tracking error and its gradient in the weights."""
    exposure, ds = feasible.loadings.reduce(w)
    error, slope = volatility_slope(feasible, feasible.model.active(exposure))
    return error, feasible.loadings.chain(slope, ds) + feasible.loadings.m
