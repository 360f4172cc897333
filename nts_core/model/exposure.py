"""A portfolio as four numbers, and each holding's part in them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nts_core.common import Array


class Exposure(NamedTuple):
    """A portfolio's return is m + b (T - 1) + c sqrt(T) e0 + s sqrt(coupling T + 1 - coupling) e1.

    Attributes
    ----------
    m
        The mean, as a log return per period. The other three have the same unit.
    b
        The loading on the clock T, which gives the skew.
    c
        The loading on the benchmark's shock e0.
    s
        The size of the specific risk, whose shock e1 is independent of e0.
    """

    m: float
    b: float
    c: float
    s: float


@dataclass(frozen=True, eq=False)
class Loadings:
    """Each holding's part in m, b and c, and the covariance ``q`` of what the benchmark's shock leaves."""

    m: Array
    b: Array
    c: Array
    q: Array

    def reduce(self, w: Array) -> tuple[Exposure, Array]:
        """The exposure of weights ``w``, and the gradient of its s."""
        qw = self.q @ w
        c, s = float(self.c @ w), math.sqrt(max(float(qw @ w), 0.0))
        exposure = Exposure(float(self.m @ w), float(self.b @ w), c, s)
        return exposure, qw / s if s > 1e-12 * abs(c) else np.zeros_like(qw)

    def reduce_many(self, w: Array) -> Array:
        """The exposures of weights that lie along the last axis, which becomes (m, b, c, s)."""
        return np.stack([w @ self.m, w @ self.b, w @ self.c, np.sqrt(quadratic_form(self.q, w).clip(0))], axis=-1)

    def chain(self, slope: Array, ds: Array) -> Array:
        """Marginal contributions from a measure's slope in (b, c, s)."""
        return slope[0] * self.b + slope[1] * self.c + slope[2] * ds - self.m

    def take(self, at: np.ndarray, relative: bool = False) -> "Loadings":
        """Read-only loadings at these positions, where -1 stands for cash; if ``relative``, less the first series'."""
        m, b, c, q = (np.pad(part, (0, 1)) for part in (self.m, self.b, self.c, self.q))
        # The benchmark has no specific risk, so subtracting it leaves q as it is.
        parts = [*(part[at] - relative * part[0] for part in (m, b, c)), q[np.ix_(at, at)]]
        for part in parts:
            part.flags.writeable = False
        return Loadings(*parts)


def quadratic_form(matrix: Array, x: Array) -> Array:
    """x' matrix x for every vector along the last axis of ``x``, in one matrix product."""
    rows = x.reshape(-1, x.shape[-1])
    return np.einsum("ij,ij->i", rows @ matrix, rows).reshape(x.shape[:-1])
