"""The efficient frontier: least risk for each of a range of return targets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Progress, check_choice, check_count
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.portfolio.feasible_set import ExpectedReturns, FeasibleSet
from nts_core.portfolio.limits import Limits
from nts_core.portfolio.solver import MAX_GAP, Solver


@dataclass(frozen=True, eq=False)
class Frontier:
    """``weights`` and ``table`` have a row a point, by rising target.

    ``table`` holds target, expected_return, cocvar, covar, volatility, gap (the proven relative distance from the
    optimum), distinct (False where a target only repeats the next portfolio) and method.
    """

    weights: pd.DataFrame
    table: pd.DataFrame
    notes: tuple[str, ...]


def efficient_frontier(
    model: NTSModel,
    points: int = 51,
    *,
    eta: float = ETA,
    zeta: float = ZETA,
    limits: Limits | None = None,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    measure: str = "cocvar",
    progress: Progress | None = None,
    short_cost: float = 0.0,
) -> Frontier:
    """Long-only portfolios for evenly spaced targets, from the least to the most return that the limits allow.

    ``measure="volatility"`` gives the mean-variance portfolios, with their tail risk for comparison.
    """
    check_count("The number of points", points, 2, 1001)
    check_choice("measure", measure, ("cocvar", "volatility"))
    feasible = FeasibleSet(model, limits, current, expected_returns)
    solver, expected = Solver(feasible, measure, eta, zeta), feasible.expected
    targets = np.linspace(expected @ solver.cheapest(expected), solver.top_return, points)
    safest = solver.solve()
    binding = targets > expected @ safest.w + 1e-9 * feasible.return_scale
    solutions, start = [safest] * points, solver.top
    # Going down, each optimum is a feasible start for the next target.
    for done, i in enumerate(np.flatnonzero(binding)[::-1], 1):
        solutions[i] = solver.solve(targets[i], start)
        start = solutions[i].w
        if progress:
            progress(done / binding.sum())

    weights = np.array([solution.w for solution in solutions])
    exposures = [feasible.loadings.reduce(w)[0] for w in weights]
    tails = {exposure: solver.objective.integral(exposure) for exposure in set(exposures)}
    table = pd.DataFrame(
        {
            "target": targets,
            "expected_return": weights @ expected,
            "cocvar": [tails[exposure].cocvar for exposure in exposures],
            "covar": [tails[exposure].covar for exposure in exposures],
            "volatility": [model.volatility(exposure) for exposure in exposures],
            "gap": [solution.gap for solution in solutions],
            "distinct": np.r_[binding[1:], True],
            "method": [solution.method for solution in solutions],
        }
    ).rename_axis("point")
    wide = table["gap"] > MAX_GAP
    notes = [f"{wide.sum()} points are proven optimal only to within {table['gap'].max():.1e}."] if wide.any() else []
    if progress:
        progress(1.0)
    return Frontier(pd.DataFrame(weights, table.index, feasible.names), table, tuple(notes))
