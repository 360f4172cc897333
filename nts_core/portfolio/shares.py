"""Weights whose shares of CoCVaR meet given targets."""

import numpy as np
import pandas as pd

from nts_core.common import CASH, Array
from nts_core.errors import NTSError, name_some
from nts_core.model.weights import Weights
from nts_core.portfolio.conflicts import nearest_allowed
from nts_core.portfolio.feasible_set import FeasibleSet
from nts_core.portfolio.objective import Objective
from nts_core.portfolio.solver import Solver


def target_vector(feasible: FeasibleSet, shares: Weights) -> Array:
    """The target shares by holding; by default equal among those that may be held."""
    if shares is None:
        eligible = (feasible.high > 0) & (feasible.names != CASH)
        if not eligible.any():
            raise NTSError("The limits allow no asset to be held, so there is no risk to share.")
        return eligible / eligible.sum()
    given = pd.Series(shares, dtype=float)
    if unknown := [name for name in given.index if name not in feasible.names or name == CASH]:
        raise NTSError(f"{name_some(unknown)} cannot take a share of risk. Name only the model's assets.")
    if not (given >= 0).all() or abs(given.sum() - 1) > 1e-6:
        raise NTSError(f"Target shares must be zero or more and sum to 100%; these sum to {given.sum():.2%}.")
    return (given / given.sum()).reindex(feasible.names, fill_value=0.0).to_numpy()


def match_shares(solver: Solver, target: Array) -> Array:
    """The exact match if the limits allow it, otherwise the nearest found in least squares."""
    feasible = solver.feasible
    w = _unconstrained(solver.objective, target)
    if CASH in feasible.names:  # shares do not depend on the scale
        w *= 1 - (cash := np.clip(feasible.current[-1], feasible.low[-1], feasible.high[-1]))
        w[-1] = cash
    return w if feasible.allows(w) else _least_squares(solver, nearest_allowed(feasible, w), target)


def _unconstrained(objective: Objective, target: Array) -> Array:
    """Newton's method on the convex risk(x) - sum(target log x), whose minimum has x * gradient = target."""
    at = np.flatnonzero(target)
    shares, x = target[at], target.copy()
    for _ in range(100):
        risk = objective(x)[0]
        if risk <= 1e-9 * objective.feasible.unit * x.sum():
            break
        x /= risk
        gradient = objective(x)[1][at]
        if np.abs(x[at] * gradient - shares).max() < 1e-10:
            return x / x.sum()
        slope = gradient - shares / x[at]
        step = -np.linalg.solve(
            objective.hessian(x / x.sum())[np.ix_(at, at)] / x.sum() + np.diag(shares / x[at] ** 2), slope
        )
        step *= min(1.0, 0.9 / max((-step / x[at]).max(), 1e-300))  # stay positive
        trial = x.copy()
        for _ in range(40):
            trial[at] = x[at] + step
            if objective(trial)[0] - 1 - shares @ np.log1p(step / x[at]) <= 1e-4 * slope @ step + 1e-11:
                break
            step /= 2
        x = trial
    raise NTSError(
        "No weights give these shares: some of these holdings hedge the rest so well that a mix has no positive "
        "CoCVaR to share out. Give the hedges a target of 0."
    )


def _least_squares(solver: Solver, w: Array, target: Array) -> Array:
    """Gauss-Newton steps, each a quadratic program under the limits."""
    objective, cone, n = solver.objective, solver.cone, len(w)

    def misses(point: Array) -> Array:
        risk, gradient = objective(point)
        return point * gradient / risk - target if risk > 0 else np.full(n, np.inf)

    for _ in range(25):
        solver.tick()
        risk, gradient = objective(w)
        if risk <= 0:
            break
        miss = misses(w)
        jacobian = (np.diag(gradient) + w[:, None] * objective.hessian(w) - np.outer(miss + target, gradient)) / risk
        if (found := cone.solve(n * cone.cp.sum_squares(miss + jacobian @ (cone.w - w)))) is None:
            break
        trials = (w + 0.5**halvings * (found[0] - w) for halvings in range(12))
        enough = (1 - 1e-6) * (miss @ miss)
        better = next((trial for trial in trials if np.sum(misses(trial) ** 2) < enough), None)
        if better is None or not solver.feasible.allows(better):
            break
        w = better
    return w
