"""Limits laid over a model's holdings as vectors, and the check of any weights against them."""

from collections.abc import Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from nts_core.common import CASH, Array
from nts_core.errors import NTSError, name_some
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.portfolio.limits import Limits, percent

ExpectedReturns: TypeAlias = pd.Series | Mapping[str, float] | None
"""Expected returns per period by ticker, in place of the model's. They steer choices and leave risk as it is."""

TOLERANCE = 1e-7
_BINDING = 1e-6
RETURN_FLOOR, TURNOVER, TRACKING = "the return floor", "the turnover cap", "the tracking-error cap"


class FeasibleSet:
    """``low <= w <= high``, ``rows @ w <= caps``, and the turnover and tracking-error caps.

    The holdings are the assets, with the benchmark and cash where ``current``, ``also`` or the limits name them.
    """

    def __init__(
        self,
        model: NTSModel,
        limits: Limits | None = None,
        current: Weights = None,
        expected_returns: ExpectedReturns = None,
        also: Weights = None,
    ) -> None:
        self.model, self.limits = model, limits or Limits()
        names, w = model.resolve(current)
        named = [*self.limits.bounds, *self.limits.locked, *(n for g in self.limits.groups for n in g.members)]
        if unknown := [name for name in dict.fromkeys(named) if name != CASH and name not in model.names]:
            raise NTSError(f"The limits name {name_some(unknown)}, which the model does not have. Remove those limits.")
        held = dict.fromkeys([*named, *model.resolve(also)[0]], 0.0) | dict(zip(names, w, strict=True))
        self.names, self.current = model.resolve(held)
        self.loadings = model.loadings(self.names)
        self.unit = float(model.sigma.mean())
        """A typical volatility, by which returns and risks are scaled for the solvers."""
        self.expected = self._expected(expected_returns)
        self._set_bounds()
        self._set_rows()

    @classmethod
    def around(
        cls, model: NTSModel, weights: Weights, limits: Limits | None, current: Weights, views: ExpectedReturns
    ) -> "FeasibleSet":
        """For work that starts from ``weights``. Turnover counts from them too, unless ``current`` is given."""
        return cls(model, limits, weights if current is None else current, views, also=weights)

    def vector(self, weights: Weights) -> Array:
        names, w = self.model.resolve(weights)
        return pd.Series(w, names).reindex(self.names, fill_value=0.0).to_numpy()

    @cached_property
    def return_scale(self) -> float:
        return float(np.abs(self.expected).max()) or 1.0

    def turnover(self, w: Array) -> float:
        return 0.5 * float(np.abs(w - self.current).sum())

    def tracking_error(self, w: Array) -> float:
        return self.model.volatility(self.model.active(self.loadings.reduce(w)[0]))

    def allows(self, w: Array) -> bool:
        value, bound, scale, _ = self._measure(w)
        return bool(((value - bound) / scale).max() <= TOLERANCE and abs(w.sum() - 1) <= 1e-6)

    def status(self, w: Array) -> pd.DataFrame:
        """The limits that bind or are broken, with the portfolio's value and the bound."""
        value, bound, scale, sign = self._measure(w)
        excess = (value - bound) / scale
        n = len(w)
        # Holding none or all of an asset is no limit of the user's, and a fixed weight counts once.
        trivial = np.r_[self.low == 0, (self.high == 1) | self.fixed, np.zeros(len(value) - 2 * n, dtype=bool)]
        at = np.flatnonzero((excess > TOLERANCE) | ((excess > -_BINDING) & ~trivial))
        others = [*self.row_labels, TURNOVER, TRACKING]
        labels = [others[i - 2 * n] if i >= 2 * n else self._bound_label(i % n, upper=i >= n) for i in at.tolist()]
        state = np.where(excess[at] > TOLERANCE, "broken", "binding")
        columns = {"value": (sign * value)[at], "bound": (sign * bound)[at], "state": state}
        return pd.DataFrame(columns, pd.Index(labels, name="limit", dtype=str))

    def _bound_label(self, i: int, upper: bool) -> str:
        name = self.names[i]
        return f"the lock on {name}" if self.fixed[i] else f"the {'maximum' if upper else 'minimum'} for {name}"

    def _measure(self, w: Array) -> tuple[Array, Array, Array, Array]:
        """Every limit as value <= bound, with the scale of its tolerance and the sign that restores its meaning."""
        turnover, tracking, ones = self.limits.turnover, self.limits.tracking_error, np.ones(len(w))
        value = np.r_[-w, w, self.rows @ w, self.turnover(w), self.tracking_error(w) if tracking else 0.0]
        bound = np.r_[-self.low, self.high, self.caps, np.inf if turnover is None else turnover, tracking or np.inf]
        scale = np.r_[ones, ones, self.row_scales, 1.0, self.unit]
        return value, bound, scale, np.r_[-ones, ones, self.row_signs, 1.0, 1.0]

    def _expected(self, views: ExpectedReturns) -> Array:
        if views is None:
            return self.loadings.m
        given = pd.to_numeric(pd.Series(views), errors="coerce")
        if unknown := [name for name in given.index if name != CASH and name not in self.model.names]:
            raise NTSError(f"The expected returns name {name_some(unknown)}, which the model does not have.")
        if not np.isfinite(given).all():
            raise NTSError(f"The expected return of {name_some(given.index[~np.isfinite(given)])} is not a number.")
        return given.reindex(self.names).fillna(pd.Series(self.loadings.m, self.names)).to_numpy(dtype=float)

    def _set_bounds(self) -> None:
        limits, at = self.limits, self.names.get_loc
        low, high = (np.full(len(self.names), float(bound)) for bound in (limits.minimum, limits.maximum))
        if CASH in self.names:
            low[-1], high[-1] = (0.0, 1.0) if CASH in limits.locked else [max(self.current[-1], 0.0)] * 2
        for name, pair in limits.bounds.items():
            low[at(name)], high[at(name)] = pair
        self.clashes = []
        for name, weight in limits.locked.items():
            i = at(name)
            excluded = weight == 0 and name not in limits.bounds
            if not excluded and not low[i] - TOLERANCE <= weight <= high[i] + TOLERANCE:
                self.clashes.append(
                    f"{name} is locked at {percent(weight)}, outside its bounds of {percent(low[i])} to "
                    f"{percent(high[i])}. Unlock it or give it wider bounds."
                )
            low[i] = high[i] = weight
        self.low, self.high, self.fixed = low, high, low == high

    def _set_rows(self) -> None:
        found: list[tuple[str, Array, float, float, float]] = []
        for group in self.limits.groups:
            member = self.names.isin(group.members).astype(float)
            if group.minimum > 0:
                found.append((f"the minimum for {group.name}", member, group.minimum, -1, 1))
            if group.maximum < 1:
                found.append((f"the maximum for {group.name}", member, group.maximum, 1, 1))
        if self.limits.return_floor is not None:
            found.append((RETURN_FLOOR, self.expected, self.limits.return_floor, -1, self.return_scale))
        self.row_labels = [row[0] for row in found]
        self.row_signs, self.row_scales = (np.array([row[i] for row in found], dtype=float) for i in (3, 4))
        self.rows = self.row_signs[:, None] * np.reshape([row[1] for row in found], (-1, len(self.names)))
        self.caps = self.row_signs * [row[2] for row in found]

    def tidy(self, w: Array) -> Array:
        """Remove a solver's dust: snap to the bounds and restore the sum from the holdings with room."""
        w = np.where(w < self.low + 1e-9, self.low, np.where(w > self.high - 1e-9, self.high, w))
        room = np.minimum(w - self.low, self.high - w)
        shortfall = 1 - w.sum()
        return w + shortfall * room / room.sum() if room.sum() > abs(shortfall) else w


def check_limits(
    model: NTSModel,
    weights: Weights,
    limits: Limits,
    *,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    short_cost: float = 0.0,
    eta: float = 0.05,
    zeta: float = 0.05,
) -> pd.DataFrame:
    """The limits that ``weights`` touch or break: a row each, with value, bound and state.

    Turnover counts from ``current``, or from ``weights`` themselves if that is None.
    """
    feasible = FeasibleSet.around(model, weights, limits, current, expected_returns)
    return feasible.status(feasible.vector(weights))
