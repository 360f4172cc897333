"""Weights whose shares of CoCVaR meet given targets."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve

from nts_core.common import CASH, Array, check_type
from nts_core.errors import NTSError, name_some
from nts_core.model.weights import Weights
from nts_core.optimisation.constraints.feasible_set import FeasibleSet
from nts_core.optimisation.optimiser import Solver
from nts_core.optimisation.solvers.dispatch import Start
from nts_core.optimisation.solvers.program import Infeasible, NotFound, Solution, Term
from nts_core.optimisation.solvers.quantities import Piecewise, Square

MET = 1e-6
"""A share this close to its target meets it."""


class Targets:
    """Target shares of the CoCVaR that the ``sharing`` holdings cause between them.

    The others are cash and shorts that must stay. They take no target, since they usually lower the risk.
    """

    def __init__(self, feasible: FeasibleSet, shares: Weights) -> None:
        self.risk, self.sharing = feasible.cocvar, feasible.is_asset & (feasible.high >= 0)
        eligible = self.sharing & (feasible.high > 0)
        if shares is None and not eligible.any():
            raise NTSError("The limits allow no asset to be held, so there is no risk to share.")
        self.are_equal = shares is None
        self.shares = eligible / eligible.sum() if shares is None else self._checked(feasible, shares)

    def _checked(self, feasible: FeasibleSet, shares: Weights) -> Array:
        check_type("shares", shares, pd.Series | Mapping, "a Series or a dict by ticker")
        given = pd.to_numeric(pd.Series(shares), errors="coerce").astype(float)
        if given.index.has_duplicates:
            raise NTSError(f"{name_some(given.index[given.index.duplicated()])} has two target shares. Keep one.")
        idle = (CASH, feasible.model.benchmark)
        given = given[(given != 0) | ~given.index.isin([*idle, *feasible.names])]
        if unknown := [name for name in given.index if name not in feasible.names[self.sharing]]:
            raise NTSError(
                f"{name_some(unknown)} cannot take a share of risk. Name only the model's assets that may be long."
            )
        if not (given >= 0).all() or abs(given.sum() - 1) > 1e-6:
            raise NTSError(f"Target shares must be zero or more and sum to 100%; these sum to {given.sum():.2%}.")
        return (given / given.sum()).reindex(feasible.names, fill_value=0.0).to_numpy()

    def misses(self, w: Array) -> Array:
        shares = self.risk.shares(w) * self.sharing
        return shares / shares.sum() - self.shares if shares.sum() > 0 else np.full(len(w), np.inf)

    def slopes(self, w: Array) -> Array:
        """The Jacobian of the misses."""
        contributions = w * self.risk.with_gradient(w)[1] * self.sharing
        slopes = self.risk.contribution_slopes(w, np.arange(len(w))) * self.sharing[:, None]
        total = contributions.sum()
        slopes -= np.outer(contributions / total, slopes.sum(axis=0))
        return slopes / total


def match_shares(solver: Solver, targets: Targets) -> Array:
    """The exact match if the limits allow it, otherwise the nearest found in least squares."""
    feasible = solver.feasible
    others = np.where(targets.sharing, 0.0, feasible.start.clip(feasible.low, feasible.high))
    w = solver.nearest(others + (1 - others.sum()) * _unconstrained(solver, targets.shares))
    low, high = solver.pieces.around(w) if solver.pieces else (feasible.low, feasible.high)
    if solver.pieces and targets.are_equal and (chosen := targets.sharing & (high > 0)).any():
        targets.shares = chosen / chosen.sum()
    return _least_squares(solver, w, targets, low, high)


def _unconstrained(solver: Solver, target: Array) -> Array:
    """Newton's method on the convex risk(x) - sum(target log x), whose minimum has x * gradient = target."""
    at, cocvar = np.flatnonzero(target), solver.risk
    shares, x = target[at], target.copy()
    for _ in range(100):
        solver.meter.beat()
        risk = cocvar(x)
        if risk <= 1e-9 * solver.feasible.unit * x.sum():
            break
        x /= risk
        gradient = cocvar.with_gradient(x)[1][at]
        if np.abs(x[at] * gradient - shares).max() < 1e-10:
            return x / x.sum()
        slope = gradient - shares / x[at]
        matrix = cocvar.hessian(x, at).take(at, 1) + np.diag(shares / x[at] ** 2)
        step = -cho_solve(cho_factor(matrix, overwrite_a=True), slope)
        step *= min(1.0, 0.9 / max((-step / x[at]).max(), 1e-300))  # stay positive
        trial = x.copy()
        for _ in range(40):
            trial[at] = x[at] + step
            if cocvar(trial) - 1 - shares @ np.log1p(step / x[at]) <= 1e-4 * slope @ step + 1e-11:
                break
            step /= 2
        x = trial
    relative = " Against the benchmark, any holding that falls less than it is such a hedge."
    raise NTSError(
        "No weights give these shares: some of these holdings hedge the rest so well that a mix has no positive "
        "CoCVaR to share out. Give the hedges a target of 0." + (relative if solver.feasible.model.relative else "")
    )


def _least_squares(solver: Solver, w: Array, targets: Targets, low: Array, high: Array) -> Array:
    """Gauss-Newton steps, each a quadratic program under the limits."""
    feasible, count = solver.feasible, len(w)
    last: Start | Solution = Start(w)
    for _ in range(40):
        miss = targets.misses(w)
        if not MET / 1000 < np.abs(miss).max() < np.inf:
            break
        slopes = targets.slopes(w)
        square = Square(count * (slopes.T @ slopes), w)
        program = solver.program([Term(Piecewise(miss @ slopes), count)], square=square).within(low, high)
        better = None
        with suppress(Infeasible, NotFound):
            last = solver.local(program, last)
            trials = (w + 0.5**halvings * (feasible.tidy(last.w) - w) for halvings in range(12))
            enough = (1 - 1e-6) * (miss @ miss)
            better = next((t for t in trials if np.sum(targets.misses(t) ** 2) < enough and feasible.allows(t)), None)
        if better is None:
            break
        w = better
    return w
