"""The paper's iterative risk budgeting: small steps down the marginal contributions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Array, Progress, check_choice, check_count, check_number
from nts_core.errors import NTSError, name_some
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.portfolio.conflicts import nearest_allowed
from nts_core.portfolio.feasible_set import ExpectedReturns, FeasibleSet
from nts_core.portfolio.limits import Limits
from nts_core.portfolio.solver import Solver
from nts_core.risk.measures import MEASURES

_LEAST_GAIN = 1e-9  # as a share of the risk


@dataclass(frozen=True, eq=False)
class Budget:
    """A row a step, the start first.

    ``table`` holds covar, cocvar, expected_return, traded (the weight bought) and length (1 for a full step, less
    for a shortened one, missing for a move back inside the limits). ``contributions`` are the marginal contributions
    at each row, which choose the next step. ``stopped`` is True if it ended early because no step helped.
    """

    weights: pd.DataFrame
    table: pd.DataFrame
    contributions: pd.DataFrame
    measure: str
    stopped: bool
    notes: tuple[str, ...]


def budget_risk(
    model: NTSModel,
    weights: Weights = None,
    measure: str = "cocvar",
    steps: int = 200,
    step_size: float = 4e-4,
    *,
    eta: float = ETA,
    zeta: float = ZETA,
    limits: Limits | None = None,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    progress: Progress | None = None,
    short_cost: float = 0.0,
) -> Budget:
    """Move each weight by at most ``step_size`` a step, cutting ``measure`` and never the expected return.

    Turnover counts from ``current``, or from ``weights`` if that is None. Weights outside the limits first take
    the shortest way back in, the one move that may raise risk or lower return.
    """
    check_choice("measure", measure, MEASURES)
    check_count("The number of steps", steps, 0, 100_000)
    check_number("The step size", step_size, 1e-7, 1)
    feasible = FeasibleSet.around(model, weights, limits, current, expected_returns)
    solver = Solver(feasible, measure, eta, zeta)
    path, lengths, notes = [feasible.vector(weights)], [np.nan], []
    if (short := path[0] < 0).any():
        raise NTSError(f"Budgeting is long only, but {name_some(feasible.names[short])} is short. Close that first.")
    if steps and not feasible.allows(path[0]):
        broken = feasible.status(path[0]).query("state == 'broken'").index
        notes.append(f"The start breaks {name_some(broken)}, so step 1 is the least trading that meets the limits.")
        path.append(nearest_allowed(feasible, path[0]))
        lengths.append(np.nan)
    while len(path) <= steps:
        if (step := _step(solver, path[-1], step_size)) is None:
            notes.append(f"Stopped after {len(path) - 1} steps: no step lowers the risk and keeps the expected return.")
            break
        path.append(step[0])
        lengths.append(step[1])
        if progress:
            progress((len(path) - 1) / steps)

    rows, contributions, threshold = [], [], None
    for w in path:
        exposure, ds = feasible.loadings.reduce(w)
        tail = solver.objective.integral(exposure, threshold)
        threshold = tail.threshold
        rows.append((tail.covar, tail.cocvar, feasible.expected @ w))
        contributions.append(feasible.loadings.chain(getattr(tail, f"{measure}_slope"), ds))
    table = pd.DataFrame(rows, columns=["covar", "cocvar", "expected_return"]).rename_axis("step")
    table["traded"] = np.diff(path, axis=0, prepend=[path[0]]).clip(0).sum(axis=1)
    table["length"] = lengths
    by_holding = [pd.DataFrame(np.array(values), table.index, feasible.names) for values in (path, contributions)]
    return Budget(by_holding[0], table, by_holding[1], measure, len(path) <= steps, tuple(notes))


def _step(solver: Solver, w: Array, size: float) -> tuple[Array, float] | None:
    risk, gradient = solver.objective(w)
    if (goal := _best_corner(solver, w, gradient, size)) is None:
        return None
    least, length = _LEAST_GAIN * max(abs(risk), 0.01 * solver.feasible.unit), 1.0
    promised = float(gradient @ (w - goal))
    while length * promised > least:
        moved = (w + length * (goal - w)).clip(0)
        if solver.objective(moved)[0] < risk - 0.1 * length * promised and solver.feasible.allows(moved):
            return moved, length
        length /= 2
    return None


def _best_corner(solver: Solver, w: Array, gradient: Array, size: float) -> Array | None:
    """The paper's linear program; a cone program when its answer would break the tracking-error cap."""
    feasible, expected = solver.feasible, solver.feasible.expected
    low, high = np.clip(w - size, feasible.low, feasible.high), np.clip(w + size, feasible.low, feasible.high)
    polytope = solver.polytope.within(low, high).capped(-expected, -float(expected @ w))
    vertex = polytope.cheapest(polytope.lift(gradient))
    if vertex is not None and feasible.allows(goal := polytope.weights(vertex.x)):
        return goal
    cone, scale = solver.cone, feasible.return_scale
    # The margin keeps the solver's rounding from lowering the return.
    rules = [cone.w >= low, cone.w <= high, expected / scale @ (cone.w - w) >= 1e-8]
    found = cone.solve(gradient / feasible.unit @ cone.w, rules)
    return found[0].clip(low, high) if found and expected @ found[0] >= expected @ w else None
