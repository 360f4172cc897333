"""Each holding's own bounds: long only or not, the benchmark, cash, and the user's bounds and locks."""

import numpy as np
import pandas as pd

from nts_core.common import CASH, Array
from nts_core.optimisation.constraints.limits import Limits, percent

TOLERANCE = 1e-7
"""How far a weight, or any limit in its own scale, may be off. A smaller weight is no position."""


class Bounds:
    """``low <= w <= high``. Each step of the constructor overrides those before it.

    ``held`` has a row for each portfolio that the work starts from, and ``cash`` is the weight that cash keeps.
    """

    def __init__(self, limits: Limits, names: pd.Index, benchmark: str, held: Array, cash: float) -> None:
        self.names, self._limits = names, limits
        self.low, self.high = (np.full(len(names), float(bound)) for bound in (limits.minimum, limits.maximum))
        self.unstated = np.zeros((2, len(names)), dtype=bool)
        """Which lower and upper bounds are ours and not the user's, so are never listed as limits."""
        self.clashes: list[str] = []
        if benchmark in names and not limits.buy_benchmark:
            self._never_enlarge(names.get_loc(benchmark), held)
        if CASH in names:
            self._set(CASH, cash, cash, stated=False)
        for name, pair in limits.bounds.items():
            self._set(name, *pair)
        for name, weight in limits.locked.items():
            self._check_lock(name, weight)
            self._set(name, weight, weight)

    def _set(self, name: str, low: float, high: float, stated: bool = True) -> None:
        at = self.names.get_loc(name)
        self.low[at], self.high[at], self.unstated[:, at] = low, high, not stated

    def _never_enlarge(self, at: int, held: Array) -> None:
        shortest, longest = min(held[:, at].min(), 0.0), max(held[:, at].max(), 0.0)
        low, high = min(self.low[at], 0.0), max(self.high[at], 0.0)
        self.unstated[:, at] = shortest >= low, longest <= high
        self.low[at], self.high[at] = max(low, shortest), min(high, longest)

    def _check_lock(self, name: str, weight: float) -> None:
        limits = self._limits
        low, high = limits.bounds.get(name, (limits.minimum, limits.maximum))
        too_low, too_high = weight < low - TOLERANCE, weight > high + TOLERANCE
        if name not in limits.bounds:
            # A lock is the more deliberate choice, so it outranks long only and the default maximum.
            too_low &= name != CASH and not weight <= 0 <= low
            too_high &= name != CASH and high != 1
        if too_low or too_high:
            self.clashes.append(
                f"{name} is locked at {percent(weight)}, outside its bounds of {percent(low)} to {percent(high)}. "
                "Unlock it or give it wider bounds."
            )

    def touched(self, w: Array, within: float) -> list[tuple[str, float, float, float]]:
        """Label, weight, bound and excess of each bound that ``w`` breaks, or meets to ``within``."""
        fixed, found = (self.low == self.high) & ~self.unstated[1], []
        # Holding none or all of an asset is no limit of the user's, and a fixed weight counts once.
        sides = (
            ("minimum", self.low, self.low - w, self.unstated[0] | (self.low == 0)),
            ("maximum", self.high, w - self.high, self.unstated[1] | (self.high == 1) | fixed),
        )
        for word, bound, excess, quiet in sides:
            for at in np.flatnonzero((excess > TOLERANCE) | ((excess > -within) & ~quiet)).tolist():
                label = f"the lock on {self.names[at]}" if fixed[at] else f"the {word} for {self.names[at]}"
                found.append((label, w[at], bound[at], excess[at]))
        return found
