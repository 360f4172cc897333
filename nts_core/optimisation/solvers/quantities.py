"""The functions of the weights that a program minimises or caps.

Each is piecewise linear holding by holding, or a curve: a function of the exposure (b, c, s) alone.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nts_core.common import Array
from nts_core.model.market import Exposure, Loadings, NTSModel
from nts_core.risk.integral import Tail, TailIntegral

_DIFFERENCE = 1e-4  # the step of a finite difference, relative to the spread
_STALE = 0.03  # how far the exposure may turn before its curvature is measured again


class Kink(NamedTuple):
    """The term ``size @ abs(w - at)``."""

    size: Array
    at: Array


@dataclass(frozen=True, eq=False)
class Piecewise:
    """``linear @ w`` plus kinks, as in turnover, gross weight and the cost of shorts."""

    linear: Array
    kinks: tuple[Kink, ...] = ()

    def __call__(self, w: Array) -> float:
        return float(self.linear @ w + sum(size @ np.abs(w - at) for size, at in self.kinks))

    def parts(self, holdings: np.ndarray, w: Array) -> Array:
        """What each of ``holdings``, which may repeat, would add at the matching weight in ``w``."""
        return self.linear[holdings] * w + sum(size[holdings] * np.abs(w - at[holdings]) for size, at in self.kinks)

    def slope(self, w: Array) -> Array:
        return self.linear + sum((size * np.sign(w - at) for size, at in self.kinks), np.zeros_like(w))


def trading_from(w: Array) -> Piecewise:
    """Half the sum of absolute changes from ``w``."""
    return Piecewise(np.zeros(len(w)), (Kink(np.full(len(w), 0.5), w),))


@dataclass(frozen=True, eq=False)
class Square:
    """``(w - centre) @ matrix @ (w - centre) / 2``. A vector stands for a diagonal matrix."""

    matrix: Array
    centre: Array

    def times(self, move: Array) -> Array:
        return self.matrix * move if self.matrix.ndim == 1 else self.matrix @ move


class Curve:
    """``linear @ w`` plus a function of (b, c, s).

    Derivatives are in (b, c, s²/2), whose gradients in the weights are the loadings b and c and the vector Q w. So the
    Hessian of any sum of curves is a multiple of Q plus a matrix of rank three.
    """

    convex = True
    negligible = 0.0
    """A gap is relative to the curve's value, or to this where that is smaller."""

    def __init__(self, loadings: Loadings, linear: Array) -> None:
        self.loadings, self.linear = loadings, linear

    def tangent(self, b: float, c: float, s: float) -> tuple[float, Array]:
        """The value without the linear term, and the three slopes."""
        raise NotImplementedError

    def curvature(self, b: float, c: float, s: float, damping: float = 0.0) -> Array:
        """The 3 x 3 second derivatives. ``damping``, from 0 to 1, adds enough to keep a long step from overshooting."""
        raise NotImplementedError

    def __call__(self, w: Array) -> float:
        return self.with_gradient(w)[0]

    def with_gradient(self, w: Array) -> tuple[float, Array]:
        point = Point.at(self.loadings, w)
        value, slope = self.tangent(*point.exposure)
        return value + float(self.linear @ w), slope @ point.basis + self.linear

    def hessian(self, w: Array, rows: np.ndarray) -> Array:
        """Some rows of the Hessian in the weights."""
        point = Point.at(self.loadings, w)
        of_q = self.tangent(*point.exposure)[1][2]
        return of_q * self.loadings.q[rows] + point.basis[:, rows].T @ self.curvature(*point.exposure) @ point.basis


class Point(NamedTuple):
    """The exposure (b, c, s) of some weights, and the gradients of (b, c, s²/2)."""

    exposure: tuple[float, float, float]
    basis: Array
    padding: float
    """What was added to s², so that a curve is smooth even where a portfolio has no risk."""

    @classmethod
    def at(cls, loadings: Loadings, w: Array, smoothing: float = 1e-13) -> "Point":
        basis = np.array([loadings.b, loadings.c, loadings.q @ w])
        b, c, variance = (basis @ w).tolist()
        padding = smoothing**2 + (1e-8 * c) ** 2 + (1e-6 * b) ** 2
        return cls((b, c, math.sqrt(max(variance, 0.0) + padding)), basis, padding)


class TrackingVariance(Curve):
    """Half the squared tracking error, which is smooth where the error itself has a point."""

    def __init__(self, model: NTSModel, loadings: Loadings) -> None:
        super().__init__(loadings, np.zeros(len(loadings.m)))
        self.clock = model.subordinator.variance
        self.offset = model.active(Exposure(0.0, 0.0, 0.0, 0.0))

    def tangent(self, b: float, c: float, s: float) -> tuple[float, Array]:
        b, c = b + self.offset.b, c + self.offset.c
        return 0.5 * (self.clock * b * b + c * c + s * s), np.array([self.clock * b, c, 1.0])

    def curvature(self, b: float, c: float, s: float, damping: float = 0.0) -> Array:
        return np.diag([self.clock, 1.0, 0.0])


class Risk(Curve):
    """One measure: "cocvar", "covar" or "volatility". Each is homogeneous in (b, c, s)."""

    def __init__(self, model: NTSModel, loadings: Loadings, measure: str, integral: TailIntegral) -> None:
        super().__init__(loadings, np.zeros(len(loadings.m)) if measure == "volatility" else -loadings.m)
        self.measure, self.integral, self.convex = measure, integral, measure != "covar"
        self._clock, self.negligible = model.subordinator.variance, 0.01 * float(model.sigma.to_numpy().mean())
        self._latest: tuple[tuple[float, float, float], Tail] | None = None
        self._miss = 0.0
        self._bend, self._bend_at = np.zeros((2, 2)), (math.inf, math.inf)

    def tail(self, b: float, c: float, s: float, steady: bool = False) -> Tail:
        """Both measures at zero mean. The last tangent plane predicts the threshold, best if steps are ``steady``."""
        start = None
        if self._latest:
            exposure, tail = self._latest
            spread = math.hypot(c, s)
            if math.dist(exposure, (b, c, s)) <= 1e-14 * spread:
                return tail
            if abs(spread / math.hypot(*exposure[1:]) - 1) < 0.5:
                start = (b - float(tail.covar_slope @ (b, c, s))) / spread
        # Along a path of like steps the plane misses by about as much each time.
        tail = self.integral(Exposure(0.0, b, c, s), None if start is None else start + self._miss * steady)
        self._miss = tail.threshold - start if steady and start is not None else self._miss
        self._latest = (b, c, s), tail
        return tail

    def contribution_slopes(self, w: Array, rows: np.ndarray) -> Array:
        """The gradients in the weights of some holdings' contributions, ``w * gradient``."""
        slopes = w[rows, None] * self.hessian(w, rows)
        slopes[np.arange(len(rows)), rows] += self.with_gradient(w)[1][rows]
        return slopes

    def shares(self, w: Array) -> Array:
        """Each holding's share of the risk; all 0 where there is no risk to share."""
        risk, gradient = self.with_gradient(w)
        return w * gradient / risk if risk > 1e-5 * self.negligible else np.zeros(len(w))

    def _slope(self, b: float, c: float, s: float) -> tuple[float, Array]:
        """The value and its slope in (b, c, s)."""
        if self.measure == "volatility":
            deviation = math.sqrt(self._clock * b * b + c * c + s * s)
            return deviation, np.array([self._clock * b, c, s]) / deviation
        tail = self.tail(b, c, s)
        return (tail.covar, tail.covar_slope) if self.measure == "covar" else (tail.cocvar, tail.cocvar_slope)

    def tangent(self, b: float, c: float, s: float) -> tuple[float, Array]:
        value, slope = self._slope(b, c, s)
        return value, slope / (1.0, 1.0, s)

    def curvature(self, b: float, c: float, s: float, damping: float = 0.0) -> Array:
        # A homogeneous function is straight along its own ray, so it bends only in skew and in the angle of (c, s).
        spread, slope = math.hypot(c, s), self._slope(b, c, s)[1]
        cos, sin, skew = c / spread, s / spread, b / spread
        place = (skew * self._clock**0.5, math.atan2(s, c))
        if math.dist(place, self._bend_at) > _STALE:
            self._bend, self._bend_at = self._measure_bend(skew, cos, sin, slope), place
        across = np.array([[1.0, -skew * cos, -skew / spread], [0.0, -sin, cos / s]])
        curvature = across.T @ self._bend @ across / spread
        of_q = max(float(slope[2]), 0.0) / s
        curvature[2, 2] -= of_q / s**2
        if damping:
            along = np.array([0.0, cos, 1 / spread])
            curvature += damping * of_q * np.outer(along, along)
        return curvature

    def _measure_bend(self, skew: float, cos: float, sin: float, slope: Array) -> Array:
        """Second derivatives in skew and angle at a spread of 1, by differences, with any negative part removed."""
        latest, here = self._latest, np.array([skew, cos, sin])
        if latest:
            self._latest = (skew, cos, sin), latest[1]
        directions = np.array([[1.0, 0.0, 0.0], [0.0, -sin, cos]])
        steps = _DIFFERENCE * np.array([min(1.0, self._clock**-0.5), math.copysign(1.0, cos)])
        moved = np.array([self._slope(*point.tolist())[1] for point in here + steps[:, None] * directions])
        self._latest = latest
        bend = (moved - slope) / steps[:, None] @ directions.T
        values, vectors = np.linalg.eigh(0.5 * (bend + bend.T))
        return vectors * values.clip(0) @ vectors.T
