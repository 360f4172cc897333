"""Volatility filters. All are one recursion, or a blend of several: EWMA is GJR-GARCH with fixed coefficients."""

from dataclasses import dataclass

import numpy as np

from nts_core.common import Array

VOLATILITY_MODELS = (None, "adaptive", "ewma", "garch")
FLOOR = 0.1
"""No forecast falls below this share of the series' volatility over the fitting window."""


@dataclass(frozen=True, eq=False)
class VolatilityFilter:
    """part[t + 1] = constant + (shock + leverage [r < 0]) r[t]^2 + memory part[t], and the variance blends the parts.

    Each coefficient has a row a part, and a column a series or one column for all.
    """

    constant: Array
    shock: Array
    leverage: Array
    memory: Array
    blend: Array
    window_variance: Array
    notes: tuple[str, ...] = ()

    def parts(self, returns: Array, start: Array | None = None) -> Array:
        """By period, part and series, from ``start`` or the window's variance. The extra last period is the next."""
        moves = returns[:, None, :]
        parts = np.empty((len(returns) + 1, len(self.blend), returns.shape[1]))
        parts[0] = self.window_variance if start is None else start
        parts[1:] = self.shock * moves**2 + self.leverage * np.minimum(moves, 0) ** 2
        # An unchanged price is no evidence of calm. Decaying through a stale run would make the next move look huge.
        stale = moves == 0
        if self.constant.any():
            parts[1:] += self.constant * ~stale
        for before, after, keep in zip(parts, parts[1:], np.where(stale, 1.0, self.memory), strict=False):
            after += keep * before
        return parts

    def volatility(self, parts: Array) -> Array:
        """The volatility that these parts blend to."""
        return np.sqrt(np.maximum(self.blend @ parts, FLOOR**2 * self.window_variance))

    def forecasts(self, returns: Array) -> Array:
        """Row t is the volatility of period t given the periods before it; the extra last row is the next one."""
        return self.volatility(self.parts(returns))
