"""Each holding's own bounds: long only or not, the benchmark, cash, the user's bounds and locks, and the bands."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import CASH, Array
from nts_core.errors import percent
from nts_core.optimisation.constraints.base import Band
from nts_core.optimisation.constraints.limits import Limits
from nts_core.optimisation.constraints.registry import stated
from nts_core.optimisation.constraints.universe import TOLERANCE

LOWER, UPPER = 0, 1


class Touch(NamedTuple):
    """A limit that a portfolio meets or breaks."""

    label: str
    value: float
    bound: float
    excess: float
    unit: str = "weight"


class Bounds:
    """``low <= w <= high``. Each step of the constructor overrides those before it, but a band only narrows them.

    ``held`` has a row for each portfolio that the work starts from, the current one first. ``cash`` is the weight that
    cash keeps.
    """

    def __init__(self, limits: Limits, names: pd.Index, benchmark: str, held: Array, cash: float) -> None:
        self.names = names
        self._limits = limits
        self.low = np.full(len(names), float(limits.minimum))
        self.high = np.full(len(names), float(limits.maximum))
        self.unstated = np.zeros((2, len(names)), dtype=bool)
        """Which lower and upper bounds are ours and not the user's, so are never listed as limits."""
        self.clashes: list[str] = []
        self.bands = self._bands(held[0])
        """The interval that each band allows, by its label."""
        if self.bands:
            self._admit(held[0])
        if benchmark in names and not limits.buy_benchmark:
            self._never_enlarge(names.get_loc(benchmark), held)
        if CASH in names:
            self._set(CASH, cash, cash, stated=False)
        for name, pair in limits.bounds.items():
            self._set(name, *pair)
        for name, weight in limits.locked.items():
            self._check_lock(name, weight)
            self._set(name, weight, weight)
        self.unbanded = self.low, self.high
        self.locked = (self.low == self.high) & ~self.unstated[UPPER]
        self.low, self.high = self.banded(self.low, self.high, self.bands)

    def _bands(self, current: Array) -> dict[str, tuple[Array, Array]]:
        free = np.asarray(self.names == CASH)
        bands = {}
        for constraint, bound in stated(self._limits):
            if isinstance(constraint, Band):
                low, high = constraint.interval(current, bound)
                bands[constraint.label] = np.where(free, -np.inf, low), np.where(free, np.inf, high)
        return bands

    def banded(self, low: Array, high: Array, labels: Collection[str]) -> tuple[Array, Array]:
        """Bounds narrowed by the bands among ``labels``. A weight whose band lies outside them goes to the nearer."""
        for label, (least, most) in self.bands.items():
            if label in labels:
                low, high = least.clip(low, high), most.clip(low, high)
        return low, high

    def outside_bands(self) -> np.ndarray:
        """The holdings, locks aside, whose bounds leave them no weight within a band."""
        outside = np.zeros(len(self.names), dtype=bool)
        for least, most in self.bands.values():
            outside |= (self.high < least - TOLERANCE) | (self.low > most + TOLERANCE)
        return outside & ~self.locked

    def _admit(self, current: Array) -> None:
        """Bands are about staying near today's weights, so the default bounds give way to a short that is held."""
        if self._limits.minimum == 0:
            self.unstated[LOWER] = current < 0
            self.low = np.minimum(self.low, current)
        if self._limits.maximum == 1:
            self.unstated[UPPER] = current > 1
            self.high = np.maximum(self.high, current)

    def _set(self, name: str, low: float, high: float, stated: bool = True) -> None:
        at = self.names.get_loc(name)
        self.low[at] = low
        self.high[at] = high
        self.unstated[:, at] = not stated

    def _never_enlarge(self, at: int, held: Array) -> None:
        shortest = min(held[:, at].min(), 0.0)
        longest = max(held[:, at].max(), 0.0)
        low = min(self.low[at], 0.0)
        high = max(self.high[at], 0.0)
        self.unstated[:, at] = shortest >= low, longest <= high
        self.low[at] = max(low, shortest)
        self.high[at] = min(high, longest)

    def _check_lock(self, name: str, weight: float) -> None:
        limits = self._limits
        low, high = limits.bounds.get(name, (limits.minimum, limits.maximum))
        too_low = weight < low - TOLERANCE
        too_high = weight > high + TOLERANCE
        if name not in limits.bounds:
            # A lock is the more deliberate choice, so it outranks long only and the default maximum.
            too_low &= name != CASH and not weight <= 0 <= low
            too_high &= name != CASH and high != 1
        if too_low or too_high:
            self.clashes.append(
                f"{name} is locked at {percent(weight)}, outside its bounds of {percent(low)} to {percent(high)}. "
                "Unlock it or give it wider bounds."
            )

    def touched(self, w: Array, within: float) -> Iterator[Touch]:
        """Each bound that ``w`` breaks, or meets to ``within``."""
        # Holding none or all of an asset is no limit of the user's, and a fixed weight counts once.
        sides = (
            (LOWER, self.low, self.low - w, self.low == 0),
            (UPPER, self.high, w - self.high, (self.high == 1) | self.locked),
        )
        for side, bound, excess, trivial in sides:
            quiet = trivial | (self.unstated[side] & (bound == self.unbanded[side]))
            for at in np.flatnonzero((excess > TOLERANCE) | ((excess > -within) & ~quiet)).tolist():
                yield Touch(self._label(side, at, bound[at]), w[at], bound[at], excess[at])

    def _label(self, side: int, at: int, bound: float) -> str:
        name = self.names[at]
        if self.locked[at]:
            return f"the lock on {name}"
        if bound == self.unbanded[side][at]:
            return f"the {('minimum', 'maximum')[side]} for {name}"
        nearest = min(self.bands, key=lambda label: abs(self.bands[label][side][at] - bound))
        return f"{nearest} for {name}"
