"""The measures of very many exposures at once, by interpolating the exact integral.

Both measures are a portfolio's spread times a smooth function of two numbers: the angle between its shock and the
benchmark's, and the skew that it has beyond the benchmark's share. That plane is cut into fixed tiles, so a result
depends on no other exposure. A tile whose polynomial has not converged is evaluated exactly.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from nts_core.common import Array
from nts_core.model.exposure import Exposure
from nts_core.risk.integral import TailIntegral

_ANGLE_WIDTH, _ANGLE_NODES = math.pi / 8, 12
_SKEW_WIDTH, _SKEW_NODES = 0.25, 7  # in standard deviations of the clock
_TOLERANCE = 1e-7  # on the last coefficients, in spreads; the measures are several spreads, and the error is smaller
_NO_SKEW = 1e-12


def exact_measures(integral: TailIntegral, exposures: Array) -> Array:
    """CoVaR and CoCVaR along the last axis, in place of (m, b, c, s). Each starts from the one before."""
    found, start = [], None
    for exposure in exposures.reshape(-1, 4).tolist():
        tail = integral(Exposure(*exposure), start)
        found.append((tail.covar, tail.cocvar))
        start = tail.threshold
    return np.reshape(found, (*exposures.shape[:-1], 2))


def tabulated_measures(integral: TailIntegral, exposures: Array) -> Array:
    """As ``exact_measures``, to about eight digits."""
    flat = exposures.reshape(-1, 4)
    m, b, c, s = flat.T
    spread = np.hypot(c, s)
    market_skew = integral.beta / integral.gamma
    skew_unit = _SKEW_WIDTH / math.sqrt(integral.law.subordinator.variance) if integral.law else 1.0
    # Coordinates in tiles: the whole part names the tile, and the rest is the place in it.
    angle = np.arctan2(s, c) / _ANGLE_WIDTH
    skew = (b - market_skew * c) / (np.where(spread > 0, spread, 1.0) * skew_unit)
    column, row = np.minimum(angle // 1, math.pi / _ANGLE_WIDTH - 1), np.round(skew)
    tiles = column + 1j * np.where(np.abs(skew) < _NO_SKEW, 0.5, row)  # half a row marks the line of no own skew

    measures = np.empty((len(flat), 2))
    for tile in np.unique(tiles):
        at = np.flatnonzero(tiles == tile)
        on_line = tile.imag == 0.5
        (across, to_across), (up, to_up) = _nodes(_ANGLE_NODES), _nodes(1 if on_line else _SKEW_NODES)
        turn, extra = np.meshgrid((tile.real + 0.5 + across / 2) * _ANGLE_WIDTH, 0 if on_line else tile.imag + up / 2)
        unit = np.stack([0 * turn, market_skew * np.cos(turn) + skew_unit * extra, np.cos(turn), np.sin(turn)], axis=-1)
        coefficients = np.einsum("ia,ju,uak->ijk", to_across, to_up, exact_measures(integral, unit))
        last = max(np.abs(coefficients[-1]).max(), 0 if on_line else np.abs(coefficients[:, -1]).max())
        if last > _TOLERANCE:
            measures[at] = exact_measures(integral, flat[at])
            continue
        shape = chebyshev.chebval2d(2 * (angle[at] - column[at]) - 1, 2 * (skew[at] - row[at]), coefficients)
        measures[at] = (spread[at] * shape - m[at]).T
    return measures.reshape(*exposures.shape[:-1], 2)


@cache
def _nodes(count: int) -> tuple[Array, Array]:
    """Chebyshev points in (-1, 1), and the matrix that turns values there into coefficients."""
    points = chebyshev.chebpts1(count)
    return points, np.linalg.inv(chebyshev.chebvander(points, count - 1))
