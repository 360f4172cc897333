"""What the optimisers minimise: a linear term plus a homogeneous function of (b, c, s)."""

import math
from typing import NamedTuple

import numpy as np

from nts_core.common import Array
from nts_core.model.market import Exposure
from nts_core.portfolio.mandate import Mandate
from nts_core.risk.kernel import kernel_for


class Solution(NamedTuple):
    w: Array
    gap: float
    """How far below this point's value the optimum can lie, relative to its risk."""
    method: str


class Objective:
    """One measure ("cocvar", "covar" or "volatility") less ``tilt`` times the expected return."""

    def __init__(self, mandate: Mandate, measure: str, eta: float, zeta: float) -> None:
        self.mandate, self.measure, self.tilt = mandate, measure, 0.0
        self.kernel = kernel_for(mandate.model.benchmark_law, eta, zeta)
        self.convex = measure != "covar"
        self._threshold: float | None = None

    @property
    def linear(self) -> Array:
        mean = self.mandate.loadings.m if self.measure != "volatility" else 0.0
        return -self.tilt * self.mandate.expected - mean

    def shape(self, exposure: Exposure) -> tuple[float, Array]:
        """The homogeneous part and its slope in (b, c, s)."""
        if self.measure == "volatility":
            return volatility_slope(self.mandate, exposure)
        tail = self.kernel(exposure, self._threshold)
        self._threshold = tail.threshold
        if self.measure == "covar":
            return tail.covar + exposure.m, tail.covar_slope
        return tail.cocvar + exposure.m, tail.cocvar_slope

    def __call__(self, w: Array) -> tuple[float, Array]:
        loadings, linear = self.mandate.loadings, self.linear
        exposure, ds = loadings.reduce(w)
        value, slope = self.shape(exposure)
        return value + float(linear @ w), loadings.chain(slope, ds) + loadings.m + linear

    def risk(self, w: Array) -> float:
        return self(w)[0] + self.tilt * float(self.mandate.expected @ w)

    def relative(self, gap: float, value: float, w: Array) -> float:
        risk = value + self.tilt * float(self.mandate.expected @ w)
        return max(gap, 0.0) / max(abs(risk), 0.01 * self.mandate.unit)

    def rough_hessian(self, w: Array, at: np.ndarray) -> Array:
        """Part of the curvature that the measure would have as a multiple of hypot(c, s), which it nearly is."""
        loadings = self.mandate.loadings
        (_, _, c, s), ds = loadings.reduce(w)
        spread = math.hypot(c, s) or self.mandate.unit
        own_c, along = loadings.c[at], (c * loadings.c[at] + s * ds[at]) / spread
        multiple = 1.0 if self.measure == "volatility" else max(abs(self._threshold or 0.0), 1.0)
        return multiple / spread * (loadings.q[np.ix_(at, at)] + np.outer(own_c, own_c) - np.outer(along, along))

    def hessian(self, w: Array) -> Array:
        """Exact but for the 3 x 3 curvature in (b, c, s), which is by forward differences."""
        loadings = self.mandate.loadings
        exposure, ds = loadings.reduce(w)
        slope, step = self.shape(exposure)[1], 1e-5 * self.mandate.unit
        moved = [self.shape(Exposure(*(exposure + step * axis)))[1] for axis in np.eye(4)[1:]]
        curvature = (np.array(moved) - slope) / step
        basis = np.array([loadings.b, loadings.c, ds])
        bend = slope[2] / exposure.s if exposure.s > step else curvature[2, 2]
        return basis.T @ (0.5 * (curvature + curvature.T)) @ basis + bend * (loadings.q - np.outer(ds, ds))


def volatility_slope(mandate: Mandate, exposure: Exposure) -> tuple[float, Array]:
    sd = mandate.model.volatility(exposure)
    return sd, np.array([mandate.model.subordinator.variance * exposure.b, exposure.c, exposure.s]) / (sd or 1.0)


def tracking_slope(mandate: Mandate, w: Array) -> tuple[float, Array]:
    """The tracking error and its gradient in the weights."""
    exposure, ds = mandate.loadings.reduce(w)
    error, slope = volatility_slope(mandate, mandate.model.active(exposure))
    return error, mandate.loadings.chain(slope, ds) + mandate.loadings.m
