"""One best portfolio for a stated goal."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from nts_core.common import ETA, ZETA, Progress, check_choice, check_number
from nts_core.errors import NTSError
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.portfolio.feasible_set import ExpectedReturns, FeasibleSet
from nts_core.portfolio.limits import Limits
from nts_core.portfolio.objective import Solution
from nts_core.portfolio.shares import match_shares, target_vector
from nts_core.portfolio.solver import MAX_GAP, Solver
from nts_core.risk.measures import TailRisk, tail_risk

GOALS = ("min_cocvar", "max_return", "max_ratio", "risk_shares", "min_covar")


@dataclass(frozen=True, eq=False)
class Optimum:
    """``binding`` lists the limits that the weights touch.

    ``gap`` is the proven relative distance from the least CoCVaR at this return; NaN for goals with no such proof.
    """

    weights: pd.Series
    risk: TailRisk
    expected_return: float
    goal: str
    gap: float
    binding: pd.DataFrame
    method: str
    notes: tuple[str, ...]


def optimise(
    model: NTSModel,
    goal: str = "min_cocvar",
    *,
    cap: float | None = None,
    shares: Weights = None,
    eta: float = ETA,
    zeta: float = ZETA,
    limits: Limits | None = None,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    progress: Progress | None = None,
    short_cost: float = 0.0,
) -> Optimum:
    """The long-only portfolio that best meets ``goal`` within ``limits``.

    Parameters
    ----------
    goal
        "min_cocvar"; "max_return" with CoCVaR at most ``cap``; "max_ratio" of return to CoCVaR; "risk_shares",
        which meets the target ``shares`` of CoCVaR (None is equal); or "min_covar", a local minimum.
    current
        The holdings that turnover counts from, and whose cash is kept. None is equal weights.
    """
    check_choice("goal", goal, GOALS)
    feasible = FeasibleSet(model, limits, current, expected_returns)
    solver, notes = Solver(feasible, "cocvar", eta, zeta, progress), []
    if goal == "risk_shares":
        target = target_vector(feasible, shares)
        best = Solution(match_shares(solver, target), math.nan, "Newton")
        risk, gradient = solver.objective(best.w)
        misses = np.abs(best.w * gradient / (risk or 1.0) - target)
        if misses.max() > 1e-6:
            notes.append(
                "The limits prevent these shares. This is the nearest portfolio found; "
                f"{feasible.names[misses.argmax()]} misses its target most, by {100 * misses.max():.2g} points."
            )
    elif goal == "max_return":
        best = _most_return(solver, check_number("The CoCVaR cap", cap))
    elif goal == "max_ratio":
        best = _best_ratio(solver)
    elif goal == "min_covar":
        best = Solver(feasible, "covar", eta, zeta).solve(start=solver.solve().w)._replace(gap=math.nan)
        notes.append("CoVaR is not convex, so this is a local minimum, found from the least-CoCVaR portfolio.")
    else:
        best = solver.solve()
    if best.gap > MAX_GAP:
        notes.append(f"This portfolio is proven optimal only to within {best.gap:.1e}.")
    weights = pd.Series(best.w, feasible.names)
    result = tail_risk(model, weights, eta, zeta)
    expected = float(feasible.expected @ best.w)
    return Optimum(weights, result, expected, goal, best.gap, feasible.status(best.w), best.method, tuple(notes))


def _most_return(solver: Solver, cap: float) -> Solution:
    """Least risk rises with the target, so find the target at which it meets the cap."""
    expected, risk = solver.feasible.expected, solver.objective.risk
    safest = solver.solve()
    if risk(safest.w) > cap + 1e-9 * abs(cap):
        raise NTSError(
            f"The least CoCVaR within the limits is {risk(safest.w):.3%}, above the cap of {cap:.3%}. Raise it."
        )
    low, high = float(expected @ safest.w), solver.top_return
    if high - low <= 1e-9 * solver.feasible.return_scale or risk(safest.w) >= cap:
        return safest
    solved = {low: safest, high: solver.solve(high)}
    if risk(solved[high].w) <= cap:
        return solved[high]

    def excess(target: float) -> float:
        if target not in solved:
            solved[target] = solver.solve(target, solved[min(t for t in solved if t > target)].w)
        return risk(solved[target].w) - cap

    brentq(excess, low, high, xtol=1e-9 * (high - low))
    return solved[max(target for target in solved if excess(target) <= 1e-12 * abs(cap))]


def _best_ratio(solver: Solver) -> Solution:
    """Dinkelbach's iteration: minimise risk less (risk per return so far) times return, until that stops falling."""
    expected, objective = solver.feasible.expected, solver.objective
    if solver.top_return <= 0:
        raise NTSError("No portfolio within the limits has a positive expected return. Choose another goal.")
    best = solver.solve(solver.top_return)
    for _ in range(50):
        risk = objective.risk(best.w)
        if risk <= 0:
            raise NTSError("A portfolio here has no positive CoCVaR, so the ratio has no maximum. Choose another goal.")
        objective.tilt = risk / float(expected @ best.w)
        found = solver.solve(start=best.w)
        if objective(found.w)[0] > -1e-9 * risk:
            return best._replace(gap=found.gap)
        best = found
    return best
