"""Volatility filters: each period's forecast from the periods before it.

In all of them a stale price is no evidence of calm, and leaves the forecast as it was. Decaying through a stale
run would make the next move look huge.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from nts_core.common import Array

FLOOR = 0.1
"""No forecast falls below this share of the series' volatility over the fitting window."""


class VolatilityFilter(ABC):
    notes: tuple[str, ...] = ()

    @abstractmethod
    def forecasts(self, returns: Array) -> Array:
        """Row t is the volatility of period t given the periods before it; the extra last row is the next one."""


@dataclass(frozen=True, eq=False)
class GarchFilter(VolatilityFilter):
    """variance[t + 1] = constant + (shock + leverage [r < 0]) r[t]^2 + memory variance[t]. EWMA is one of these."""

    coefficients: Array  # rows: constant, shock, leverage, memory
    window_variance: Array
    notes: tuple[str, ...] = ()

    def forecasts(self, returns: Array) -> Array:
        return self.run(returns)[0]

    def run(self, returns: Array, state: Array | None = None) -> tuple[Array, Array]:
        """The ``forecasts``, and the state to go on from. With no state it starts at the window's variance."""
        constant, shock, leverage, memory = self.coefficients
        news, stale = constant + (shock + leverage * (returns < 0)) * returns**2, returns == 0
        news, keep = np.where(stale, 0.0, news), np.where(stale, 1.0, memory)
        variance = np.empty((len(returns) + 1, returns.shape[1]))
        variance[0] = self.window_variance if state is None else state
        for t in range(len(returns)):
            variance[t + 1] = news[t] + keep[t] * variance[t]
        return np.sqrt(np.maximum(variance, FLOOR**2 * self.window_variance)), variance[-1].copy()
