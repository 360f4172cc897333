"""CoCVaR as a function of the sizes of a few positions laid over a portfolio, against cash."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize

from nts_core.common import CASH, Array, check_number
from nts_core.errors import NTSError, name_some
from nts_core.model.exposure import Exposure, Loadings
from nts_core.model.market import NTSModel, check_model
from nts_core.model.weights import Weights
from nts_core.portfolio.editing import ByTicker, by_ticker
from nts_core.risk.integral import integral_of

_ROUNDING = 1e-13
_SLSQP: dict[str, Any] = {"method": "SLSQP", "jac": True, "options": {"ftol": 1e-13, "maxiter": 500}}


class Overlay:
    """A portfolio and the instruments that may be laid over it. ``using`` chooses them.

    Each size is at most ``most`` either way. Unless ``overhedge`` is set, the sizes may not take the portfolio's beta
    below zero: a net short gains whenever the benchmark is in distress, so its CoCVaR falls without end.
    """

    instruments: pd.Index
    at: np.ndarray
    loadings: Loadings
    betas: Array

    def __init__(
        self,
        model: NTSModel,
        weights: Weights,
        eta: float,
        zeta: float,
        most: float | None = None,
        overhedge: bool = False,
        expected_returns: ByTicker | None = None,
        short_cost: float = 0.0,
    ) -> None:
        check_model(model)
        self.model, self.integral = model, integral_of(model, eta, zeta)
        names, w = model.resolve(weights)
        self.held = pd.Series(w, names)
        self.names = model.assets.append(pd.Index([model.benchmark, CASH]))
        self.w = self.held.reindex(self.names, fill_value=0.0).to_numpy()
        gross = float(np.abs(self.w[:-1]).sum())
        self.most = 2 * max(gross, 1.0) if most is None else check_number("The largest size", most, 1e-6, 100)
        self.overhedge, self.short_cost = overhedge, check_number("The cost of shorts", short_cost, 0, 1)
        self._all = model.loadings(self.names)
        self._qw = self._all.q @ self.w
        self._expected = self._views(expected_returns)
        self._betas = betas(model, self.names)
        self.beta = float(self._betas @ self.w)

    def _views(self, expected_returns: ByTicker | None) -> Array:
        own = self.model.expected_returns.reindex(self.names, fill_value=0.0)
        if expected_returns is None:
            return own.to_numpy()
        given = by_ticker("The expected returns", expected_returns)
        if len(wrong := given.index[~given.index.isin(self.names) | ~np.isfinite(given)]):
            raise NTSError(f"The expected return of {name_some(wrong)} is not a number, or the model lacks the series.")
        return given.reindex(self.names).fillna(own).to_numpy()

    def using(self, instruments: Sequence[str]) -> "Overlay":
        """A copy whose loadings have one row for the portfolio and one for each instrument less cash."""
        if not len(instruments) or CASH in instruments:
            raise NTSError("Name at least one series to hedge with, such as the benchmark. Cash takes the other side.")
        if unknown := [name for name in instruments if name not in self.names]:
            raise NTSError(f"Cannot hedge with {name_some(unknown)}, which the model does not have. Load its prices.")
        chosen, own = copy.copy(self), self._all
        chosen.instruments = pd.Index(instruments)
        chosen.at = at = np.array([self.names.get_loc(name) for name in instruments])
        m, b, c = (np.append(part @ self.w, part[at] - part[-1]) for part in (own.m, own.b, own.c))
        q = np.empty((len(m), len(m)))  # cash has no specific risk
        q[0] = q[:, 0] = np.append(self._qw @ self.w, self._qw[at])
        q[1:, 1:] = own.q[np.ix_(at, at)]
        chosen.loadings = replace(own, m=m, b=b, c=c, q=q)
        chosen.betas = self._betas[at] - self._betas[-1]
        return chosen

    def risk(self, sizes: Array) -> tuple[float, Array]:
        """CoCVaR with these sizes, and its gradient in them."""
        exposure, ds = self.loadings.reduce(np.append(1.0, sizes))
        if max(map(abs, exposure[1:])) < _ROUNDING:  # a perfect hedge
            exposure = Exposure(exposure.m, 0.0, 0.0, 0.0)
        tail = self.integral(exposure)
        return tail.cocvar, self.loadings.chain(tail.cocvar_slope, ds)[1:]

    def return_given_up(self, sizes: Array) -> float:
        before = self.w[self.at]
        more_short = np.minimum(before, 0).sum() - np.minimum(before + sizes, 0).sum()
        return float((self._expected[-1] - self._expected[self.at]) @ sizes + self.short_cost * more_short)

    def weights(self, sizes: Array) -> pd.Series:
        w = self.w.copy()
        w[self.at] += sizes
        w[-1] -= sizes.sum()
        return pd.Series(w, self.names)[self.names.isin(self.held.index) | (w != 0)]

    @property
    def removable_beta(self) -> float:
        return np.inf if self.overhedge else self.beta if self.beta > 1e-9 else 0.0

    def reach(self, direction: Array) -> float:
        """The largest multiple of ``direction`` that is allowed."""
        beta_removed = -float(self.betas @ direction)
        by_size = self.most / np.abs(direction).max()
        return min(by_size, self.removable_beta / beta_removed) if beta_removed > 0 else by_size

    def least_risk(self) -> Array:
        """The allowed sizes with the least CoCVaR, which is convex in them."""
        none = np.zeros(len(self.at))
        risk, gradient = self.risk(none)
        if len(none) == 1:
            return self.least_along(-np.sign(gradient)) if gradient.any() else none
        unit = max(abs(risk), float(self.model.sigma.mean()))

        def scaled(sizes: Array) -> tuple[float, Array]:
            value, slope = self.risk(sizes)
            return value / unit, slope / unit

        bounds = [(-self.most, self.most)] * len(none)
        found = minimize(scaled, none, bounds=bounds, constraints=self._beta_rule(self.betas), **_SLSQP).x
        # One instrument alone can be a perfect hedge, which is a kink that the search only creeps up on.
        alone = [self.least_along(-np.sign(gradient) * axis) for axis in np.eye(len(none)) if gradient @ axis]
        return min([self._allowed(found), none, *alone], key=lambda sizes: self.risk(sizes)[0])

    def least_along(self, downhill: Array) -> Array:
        """The allowed multiple of ``downhill`` with the least CoCVaR."""

        def slope(multiple: float) -> float:
            return float(self.risk(multiple * downhill)[1] @ downhill)

        if slope(0.0) >= 0:
            return np.zeros(len(downhill))
        end = self.reach(downhill)
        # Just short of the end, since a perfect hedge has no slope.
        inside = end * (1 - 1e-9)
        return downhill * (end if slope(inside) <= 0 else brentq(slope, 0, inside, xtol=1e-10)) + 0.0

    def least_size(self, target: float, safest: Array) -> Array:
        """The least sum of absolute sizes whose CoCVaR is ``target``, which lies between no hedge and ``safest``."""
        count = len(safest)
        none = np.zeros(count)
        start = self._crossing(target, none, safest)
        if count == 1:
            return start
        unit, signs = float(self.model.sigma.mean()), np.hstack([np.eye(count), -np.eye(count)])
        # In long and short parts, so that the size is linear.
        meets_target = {
            "type": "ineq",
            "fun": lambda parts: (target - self.risk(signs @ parts)[0]) / unit,
            "jac": lambda parts: -self.risk(signs @ parts)[1] @ signs / unit,
        }
        parts = minimize(
            lambda parts: (parts.sum(), np.ones(2 * count)),
            (start @ signs).clip(0),
            bounds=[(0, self.most)] * (2 * count),
            constraints=[meets_target, *self._beta_rule(self.betas @ signs)],
            **_SLSQP,
        ).x
        found = self._allowed(signs @ parts)
        # The search ends within rounding of the target, on either side of it.
        further = self._allowed(1.001 * found)
        beyond = next(sizes for sizes in (found, further, safest) if self.risk(sizes)[0] <= target)
        exact = self._crossing(target, none if beyond is found else found, beyond)
        return min(exact, start, key=lambda sizes: np.abs(sizes).sum())

    def _crossing(self, target: float, above: Array, below: Array) -> Array:
        """Where CoCVaR meets the target on the line between two sets of sizes."""

        def at(part: float) -> Array:
            return (1 - part) * above + part * below

        return at(brentq(lambda part: self.risk(at(part))[0] - target, 0, 1, xtol=1e-14))

    def _beta_rule(self, row: Array) -> list[dict[str, str | Callable[[Array], Any]]]:
        if self.overhedge:
            return []
        return [{"type": "ineq", "fun": lambda x: self.removable_beta + row @ x, "jac": lambda _: row}]

    def _allowed(self, sizes: Array) -> Array:
        """Without a solver's dust, or its small steps over a bound."""
        sizes = np.where(np.abs(sizes) < 1e-9, 0.0, sizes).clip(-self.most, self.most)
        oversteps = -float(self.betas @ sizes) > self.removable_beta + 1e-9
        return sizes * self.reach(sizes) if oversteps else sizes


def betas(model: NTSModel, names: pd.Index) -> Array:
    """Each holding's regression slope on the benchmark's return, under the model."""
    own, law = model.loadings(names), model.benchmark_law
    return (model.subordinator.variance * law.beta * own.b + law.gamma * own.c) / model.sigma.array[0]
