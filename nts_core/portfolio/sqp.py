"""Sequential quadratic programming on a working set of holdings.

An optimum holds few assets strictly between their bounds, so only those move. The gradient's linear program
then either names more to free or, by convexity, proves that the point is optimal.
"""

import numpy as np
from scipy.optimize import minimize

from nts_core.common import Array
from nts_core.portfolio.objective import Objective, Solution, tracking_slope
from nts_core.portfolio.polytope import Polytope

_AIM = 2e-7
_MOST_ROUNDS = 200


def solve_sqp(objective: Objective, polytope: Polytope, start: Array) -> Solution | None:
    """Minimise from feasible weights. For CoVaR the gap only says that no small move helps."""
    mandate = objective.mandate
    x = polytope.point(start).clip(polytope.low, polytope.high)
    free = np.zeros(len(x), dtype=bool)
    best, stalls, gap = np.inf, 0, np.inf
    for _ in range(_MOST_ROUNDS):
        w = polytope.weights(x)
        value, gradient = objective(w)
        cost, outer = polytope.lift(gradient), polytope
        if cap := mandate.limits.tracking_error:
            error, slope = tracking_slope(mandate, w)
            outer = polytope.capped(slope, cap - error + slope @ w)  # a tangent plane keeps the bound valid
        if (vertex := outer.cheapest(cost)) is None:
            return None
        gap = objective.relative(float(cost @ x) - vertex.bound, value, w)
        stalled = value > best - 1e-13 * abs(value)
        stalls, best = stalls + 1 if stalled else 0, min(best, value)
        if gap <= _AIM or stalls > 4:
            break
        inside = (x > polytope.low + 1e-11) & (x < polytope.high - 1e-11)
        free = inside | (free & stalled)
        entering = np.flatnonzero(~free & (np.abs(vertex.x - x) > 1e-11))
        if len(entering) > 24 and not stalled:
            # Free some that want to rise and some that want to fall, since the weights must keep their sum.
            change = polytope.lift(np.ones(len(w)))[entering] * (vertex.x - x)[entering]
            order = np.argsort(-np.abs(vertex.reduced_cost[entering]))
            entering = entering[np.r_[order[change[order] > 0][:12], order[change[order] < 0][:12]]]
        free[entering] = True
        x = _descend(objective, polytope, x, np.flatnonzero(free))
    return Solution(polytope.weights(x), gap, "SQP")


def _descend(objective: Objective, polytope: Polytope, x: Array, free: np.ndarray) -> Array:
    mandate = objective.mandate
    rows, slack = polytope.rows[:, free], polytope.caps - polytope.rows @ x
    live = np.r_[False, rows[1:].any(axis=1)]
    origin_value = objective(polytope.weights(x))[0]

    def place(step: Array) -> Array:
        moved = x.copy()
        moved[free] += step
        return moved

    def cost(step: Array) -> tuple[float, Array]:
        value, gradient = objective(polytope.weights(place(step)))
        return (value - origin_value) / unit, polytope.lift(gradient)[free] / unit

    # In units of a typical volatility the curvature is near one, which is where SLSQP's estimate starts.
    unit = 2 * mandate.unit
    constraints = [{"type": "eq", "fun": lambda d: rows[:1] @ d - slack[:1], "jac": lambda d: rows[:1]}]
    if live.any():
        constraints.append(
            {"type": "ineq", "fun": lambda d: slack[live] - rows[live] @ d, "jac": lambda d: -rows[live]}
        )
    if cap := mandate.limits.tracking_error:
        constraints.append(
            {
                "type": "ineq",
                "fun": lambda d: (cap - mandate.tracking_error(polytope.weights(place(d)))) / unit,
                "jac": lambda d: -polytope.lift(tracking_slope(mandate, polytope.weights(place(d)))[1])[free] / unit,
            }
        )
    bounds = np.column_stack([polytope.low - x, polytope.high - x])[free]
    options = {"ftol": 1e-15, "maxiter": 60 + 2 * len(free)}
    result = minimize(
        cost, np.zeros(len(free)), jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options
    )
    moved = place(result.x).clip(polytope.low, polytope.high)
    return (
        moved if mandate.allows(polytope.weights(moved)) and (polytope.rows @ moved - polytope.caps).max() < 1e-9 else x
    )
