"""Sequential quadratic programming on a working set of holdings.

An optimum holds few assets strictly between their bounds, so only those move. The gradient's linear program
then either names more to free or, by convexity, proves that the point is optimal.
"""

import numpy as np
from scipy.optimize import minimize

from nts_core.common import Array
from nts_core.portfolio.objective import Objective, Solution, tracking_slope
from nts_core.portfolio.polytope import Polytope, Vertex

_AIM = 2e-7
_MOST_ROUNDS = 200
_EDGE = 1e-10


def solve_sqp(objective: Objective, polytope: Polytope, start: Array) -> Solution | None:
    """Minimise from feasible weights. For CoVaR the gap only says that no small move helps."""
    feasible = objective.feasible
    x = polytope.point(start).clip(polytope.low, polytope.high)
    free = np.zeros(len(x), dtype=bool)
    best, stalls = np.inf, 0
    for _ in range(_MOST_ROUNDS):
        w = polytope.weights(x)
        value, gradient = objective(w)
        cost, outer = polytope.lift(gradient), polytope
        if cap := feasible.limits.tracking_error:
            error, slope = tracking_slope(feasible, w)
            outer = polytope.capped(slope, cap - error + float(slope @ w))  # a tangent plane keeps the bound valid
        if (vertex := outer.cheapest(cost)) is None:
            return None
        gap = objective.relative(float(cost @ x) - vertex.bound, value, w)
        stalled = value > best - 1e-13 * abs(value)
        stalls, best = stalls + 1 if stalled else 0, min(best, value)
        if gap <= _AIM or stalls > 3:
            break
        free = _working_set(outer, x, cost, vertex, stalled) | (free & stalled)
        x = _descend(objective, polytope, x, np.flatnonzero(free), value)
    return Solution(w, gap, "SQP")


def _working_set(polytope: Polytope, x: Array, cost: Array, vertex: Vertex, stalled: bool) -> np.ndarray:
    """The variables off their bounds, and those most worth taking off them."""
    at_low, at_high = x < polytope.low + _EDGE, x > polytope.high - _EDGE
    free = ~at_low & ~at_high
    entering = np.flatnonzero(~free & (np.abs(vertex.x - x) > _EDGE))
    if len(entering) > 24 and not stalled:
        # Free some that want to rise and some that want to fall, since the weights must keep their sum.
        change = (polytope.rows[0] * (vertex.x - x))[entering]
        order = np.argsort(-np.abs(vertex.reduced_cost[entering]))
        entering = entering[np.r_[order[change[order] > 0][:12], order[change[order] < 0][:12]]]
    if free.any():
        # A vertex names only a few; the multipliers that fit the free variables price all the others.
        active = polytope.rows[polytope.caps - polytope.rows @ x < 1e-8]
        reduced = cost - np.linalg.lstsq(active[:, free].T, cost[free])[0] @ active
        regret = np.where(at_low, 0, reduced) - np.where(at_high, 0, reduced)
        worst = np.argsort(-regret)[: 3 + free.sum() // 2]
        free[worst[regret[worst] > 0]] = True
    free[entering] = True
    return free


def _descend(objective: Objective, polytope: Polytope, x: Array, free: np.ndarray, origin: float) -> Array:
    """SLSQP in coordinates that make the curvature nearly the identity, which is where its estimate starts."""
    feasible, w = objective.feasible, polytope.weights(x)
    unit, owner, sign = feasible.unit, free % len(w), polytope.rows[0, free]
    curvature = objective.rough_hessian(w, owner) * np.outer(sign, sign) / unit
    ridge = 0.01 * curvature.diagonal().mean() + 1e-3
    basis = np.linalg.inv(np.linalg.cholesky(curvature + ridge * np.eye(len(free)))).T

    def place(step: Array) -> Array:
        moved = x.copy()
        moved[free] += basis @ step
        return moved

    def cost(step: Array) -> tuple[float, Array]:
        value, gradient = objective(polytope.weights(place(step)))
        return (value - origin) / unit, (sign * gradient[owner] / unit) @ basis

    live = np.r_[False, polytope.rows[1:, free].any(axis=1)]
    rows = np.vstack([polytope.rows[live][:, free] @ basis, basis, -basis])
    slack = np.concatenate(
        [(polytope.caps - polytope.rows @ x)[live], (polytope.high - x)[free], (x - polytope.low)[free]]
    )
    # At a degenerate corner SLSQP calls rounding noise infeasible, so give it a hair of room.
    slack, total = slack.clip(0) + 1e-12, (sign @ basis)[None]
    constraints = [
        {"type": "eq", "fun": lambda step: total @ step, "jac": lambda step: total},
        {"type": "ineq", "fun": lambda step: slack - rows @ step, "jac": lambda step: -rows},
    ]
    if cap := feasible.limits.tracking_error:

        def room(step: Array) -> tuple[float, Array]:
            error, slope = tracking_slope(feasible, polytope.weights(place(step)))
            return (cap - error) / unit, -(sign * slope[owner] / unit) @ basis

        constraints.append({"type": "ineq", "fun": lambda step: room(step)[0], "jac": lambda step: room(step)[1]})
    options = {"ftol": 2e-14, "maxiter": 50}
    result = minimize(cost, np.zeros(len(free)), jac=True, method="SLSQP", constraints=constraints, options=options)
    moved = place(result.x).clip(polytope.low, polytope.high)
    allowed = (polytope.rows @ moved - polytope.caps).max() < 1e-9 and feasible.allows(polytope.weights(moved))
    return moved if allowed else x
