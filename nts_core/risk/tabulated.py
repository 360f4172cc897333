"""The measures of very many exposures at once, by interpolating the exact integral.

Both measures are a portfolio's spread times a smooth function of two numbers: the angle between its shock and the
benchmark's, and the skew that it has beyond the benchmark's share. That plane is cut into fixed tiles, so a result
depends on no other exposure. A tile whose polynomial has not converged is evaluated exactly.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from numpy.polynomial import chebyshev

from nts_core.common import Array
from nts_core.model.exposure import Exposure
from nts_core.risk.integral import Tail, TailIntegral

_ANGLE_WIDTH, _SKEW_WIDTH = math.pi / 8, 0.25  # the skew is in standard deviations of the clock
# Nodes and the polynomial's degree, along the angle and the skew. Each node gives a value and its slopes.
_PLANE, _LINE = ((7, 4), (12, 7)), ((7, 1), (11, 0))
_TOLERANCE = 2e-6  # on the misfit at the nodes, in spreads. It is largest in the slopes, and far less in the values
_NO_SKEW = 1e-12


def exact_measures(integral: TailIntegral, exposures: Array) -> Array:
    """CoVaR and CoCVaR along the last axis, in place of (m, b, c, s)."""
    tails = (integral(Exposure(*exposure)) for exposure in exposures.reshape(-1, 4).tolist())
    return np.reshape([(tail.covar, tail.cocvar) for tail in tails], (*exposures.shape[:-1], 2))


def tabulated_measures(integral: TailIntegral, exposures: Array) -> Array:
    """As ``exact_measures``, to about seven digits."""
    flat = exposures.reshape(-1, 4)
    m, b, c, s = flat.T
    spread = np.hypot(c, s)
    skew_width = _SKEW_WIDTH / math.sqrt(integral.law.subordinator.variance) if integral.law else 1.0
    # Coordinates in tiles: the whole part names the tile, and the rest is the place in it.
    angle = np.arctan2(s, c) / _ANGLE_WIDTH
    skew = (b - integral.beta / integral.gamma * c) / (np.where(spread > 0, spread, 1.0) * skew_width)
    column, row = np.minimum(angle // 1, math.pi / _ANGLE_WIDTH - 1), np.round(skew)
    on_line = np.abs(skew) < _NO_SKEW

    measures = np.empty((len(flat), 2))
    tiles = pd.DataFrame({"column": column, "row": row, "on_line": on_line}).groupby(["column", "row", "on_line"])
    for (across, up, line), at in tiles.indices.items():
        if (coefficients := _fit_tile(integral, across, up, 0.0 if line else skew_width)) is None:
            measures[at] = exact_measures(integral, flat[at])
        else:
            shape = chebyshev.chebval2d(2 * (angle[at] - across) - 1, 2 * (skew[at] - up), coefficients)
            measures[at] = (spread[at] * shape - m[at]).T
    return measures.reshape(*exposures.shape[:-1], 2)


def _tails(integral: TailIntegral, exposures: Array) -> Iterator[Tail]:
    """Each search starts from the result before it."""
    start = None
    for exposure in exposures.tolist():
        yield (tail := integral(Exposure(*exposure), start))
        start = tail.threshold


def _fit_tile(integral: TailIntegral, column: float, row: float, skew_width: float) -> Array | None:
    """Chebyshev coefficients by (angle, skew, measure), or None if they miss. A tile of no width is a line."""
    counts, degrees = _PLANE if skew_width else _LINE
    x, y, design, inverse = _least_squares(counts, degrees)
    angle, market_skew = (column + 0.5 + x / 2) * _ANGLE_WIDTH, integral.beta / integral.gamma
    c, s = np.cos(angle), np.sin(angle)
    b = market_skew * c + skew_width * (row + y / 2)
    tails = list(_tails(integral, np.column_stack([0 * b, b, c, s])))
    by_b, by_c, by_s = np.transpose([(tail.covar_slope, tail.cocvar_slope) for tail in tails])
    values = b * by_b + c * by_c + s * by_s  # Euler's identity
    by_angle = c * by_s - s * (by_c + market_skew * by_b)
    known = np.hstack([values, by_angle * _ANGLE_WIDTH / 2, by_b * skew_width / 2]).T
    coefficients = inverse @ known
    if np.abs(design @ coefficients - known).max() > _TOLERANCE:
        return None
    return coefficients.reshape(degrees[0] + 1, degrees[1] + 1, 2)


@cache
def _least_squares(counts: tuple[int, int], degrees: tuple[int, int]) -> tuple[Array, Array, Array, Array]:
    """Nodes in the square, the matrix from coefficients to values and both slopes there, and its pseudo-inverse."""
    x, y = (grid.ravel() for grid in np.meshgrid(*map(chebyshev.chebpts1, counts), indexing="ij"))
    i, j = np.indices((degrees[0] + 1, degrees[1] + 1)).reshape(2, -1)
    # Terms of high degree both ways are negligible, and leaving them out leaves data to check the fit with.
    basis = np.diag(1.0 * (i / degrees[0] + j / (degrees[1] or 1) <= 1.1)).reshape(*np.add(degrees, 1), -1)
    series = (basis, chebyshev.chebder(basis, axis=0), chebyshev.chebder(basis, axis=1))
    design = np.vstack([chebyshev.chebval2d(x, y, each).T for each in series])
    return x, y, design, np.linalg.pinv(design)
