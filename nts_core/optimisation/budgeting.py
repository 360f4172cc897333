"""The paper's iterative risk budgeting: small steps down the marginal contributions."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Array, Progress, check_choice, check_count, check_number
from nts_core.display import Plottable
from nts_core.errors import name_some, percent
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.optimisation.conflicts import explained
from nts_core.optimisation.constraints.feasible_set import FeasibleSet
from nts_core.optimisation.constraints.limits import Limits
from nts_core.optimisation.constraints.registry import POSITION, TRADE
from nts_core.optimisation.constraints.universe import ExpectedReturns
from nts_core.optimisation.optimiser import Solver
from nts_core.optimisation.progress import ProgressMeter
from nts_core.optimisation.solvers.dispatch import Start
from nts_core.optimisation.solvers.highs import Simplex
from nts_core.optimisation.solvers.pieces import Pieces
from nts_core.optimisation.solvers.program import BUDGET, FEASIBLE, Cap, Infeasible, NotFound, Term
from nts_core.optimisation.solvers.quantities import Piecewise, Point
from nts_core.risk.measures import MEASURES

_LEAST_GAIN = 1e-9  # as a share of the risk
_KEEP_RETURN = "the expected return so far"


@dataclass(frozen=True, eq=False)
class Budget(Plottable):
    """The path that risk budgeting took: a row a step, the start first.

    Attributes
    ----------
    weights
        Fractions, a column a ticker.
    table
        ``covar``, ``cocvar`` and ``expected_return``, per period; ``traded``, the weight bought; and ``length``: 1 for
        a full step, less for a shortened one, missing for a move back inside the limits.
    contributions
        The marginal contributions at each row, which choose the next step.
    measure
        The measure that was cut: "cocvar" or "covar".
    stopped
        Whether it ended early because no step helped.
    notes
        What the user should know about this path.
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
    """Cut the risk in small steps, never lowering the expected return.

    Weights outside the limits first take the shortest way back in, the one move that may raise risk or lower return.
    Every later row obeys every limit.

    Parameters
    ----------
    model
        The market.
    weights
        Where to start, as fractions by ticker that sum to 1. None is equal weights.
    measure
        "cocvar" or "covar".
    steps
        The most steps to take.
    step_size
        The most that one weight moves in a step, as a fraction of the portfolio.
    eta, zeta
        The portfolio's tail probability, and the probability of the benchmark's distress.
    limits
        What the portfolio must obey. None is long only.
    current
        The holdings that turnover and the smallest trade count from. None is ``weights``.
    expected_returns
        Per period by ticker, in place of the model's. That of cash is its rate, earned or paid. Risk is unchanged.
    progress
        Called with the share of the work done, several times a second. Raising from it cancels.
    short_cost
        What a short costs per period, as a fraction of its size. It lowers the expected return.

    Returns
    -------
    Budget
        The weights, figures and marginal contributions after each step.

    Examples
    --------
    >>> import nts_core as nts
    >>> model = nts.fit(nts.log_returns(nts.load_sample().prices[-500:]), "SP500").model
    >>> nts.budget_risk(model, steps=20).table["cocvar"].is_monotonic_decreasing
    True
    """
    check_choice("measure", measure, MEASURES)
    check_count("The number of steps", steps, 0, 100_000)
    check_number("The step size", step_size, 1e-7, 1)
    feasible = FeasibleSet.around(model, weights, limits, current, expected_returns, short_cost, eta, zeta)
    solver = Solver(feasible, measure, ProgressMeter(progress))
    solver.meter.report(0.0)
    walker, notes = _Walker(solver, step_size), []
    path = [walker.visit(feasible.start, np.nan)]
    with explained(solver):
        if steps and not feasible.allows(feasible.start):
            broken = feasible.status(feasible.start).query("state == 'broken'").index
            notes.append(f"The start breaks {name_some(broken)}, so step 1 is the least trading that meets the limits.")
            notes += feasible.notes()
            path.append(walker.visit(solver.nearest(feasible.start), np.nan))
    notes += _size_notes(feasible, step_size)
    while len(path) <= steps:
        if (step := walker.step(path[-1])) is None:
            notes.append(f"Stopped after {len(path) - 1} steps: no step lowers the risk and keeps the expected return.")
            break
        path.append(step)
        solver.meter.report((len(path) - 1) / steps)
    solver.meter.report(1.0)

    visited, covar, cocvar, gain, gradients, length = (np.array(column) for column in zip(*path, strict=True))
    traded = np.diff(visited, axis=0, prepend=visited[:1]).clip(0).sum(axis=1)
    columns = {"covar": covar, "cocvar": cocvar, "expected_return": gain, "traded": traded, "length": length}
    table = pd.DataFrame(columns, pd.RangeIndex(len(path), name="step"))
    by_holding = [pd.DataFrame(values, table.index, feasible.names) for values in (visited, gradients)]
    return Budget(by_holding[0], table, by_holding[1], measure, len(path) <= steps, tuple(notes))


def _size_notes(feasible: FeasibleSet, step_size: float) -> Iterator[str]:
    effects = {POSITION: "no position is opened or closed", TRADE: "only holdings that are already traded can move"}
    for label, effect in effects.items():
        if (rule := feasible.rule(label)) and rule.bound > step_size:
            yield (
                f"A step of {percent(step_size)} is less than {label}, {percent(rule.bound)}, so {effect}. "
                "Take larger steps, or optimise instead."
            )


class _Visit(NamedTuple):
    w: Array
    covar: float
    cocvar: float
    expected_return: float
    gradient: Array
    length: float


class _Walker:
    """Takes the steps. Each is the paper's linear program, halved until the risk falls."""

    def __init__(self, solver: Solver, size: float) -> None:
        self.solver, self.feasible, self.size = solver, solver.feasible, size
        caps = solver.program([], [Cap(_KEEP_RETURN, solver.return_term, 0.0)]).caps
        straight = [cap for cap in caps if isinstance(cap.term.quantity, Piecewise)]
        self.program = solver.program([]).changed(caps=straight)
        self.simplex = Simplex(self.program.slopes[BUDGET:].reshape(len(straight) + 1, -1))
        self.caps = (self.program.bounds - self.program.offsets)[BUDGET:]
        self.is_straight = len(straight) > len(self.feasible.rules)
        """Whether the linear program holds every limit, so that its steps need no check."""
        self.keep_return = float(self.caps[-1])
        self.last_move, self.multipliers = np.zeros(len(self.feasible.names)), dict[str, float]()

    def visit(self, w: Array, length: float) -> _Visit:
        loadings, risk = self.feasible.loadings, self.solver.risk
        point, mean = Point.at(loadings, w), float(loadings.m @ w)
        tail = risk.tail(*point.exposure, steady=True)
        gradient = risk.tangent(*point.exposure)[1] @ point.basis - loadings.m
        return _Visit(w, tail.covar - mean, tail.cocvar - mean, self.feasible.expected_return(w), gradient, length)

    def step(self, here: _Visit) -> _Visit | None:
        measure = self.solver.risk.measure
        risk = getattr(here, measure)
        least = _LEAST_GAIN * max(abs(risk), self.solver.risk.negligible)
        for goal in self._goals(here):
            promised, length, w = float(here.gradient @ (here.w - goal)), 1.0, goal
            while length * promised > least:
                if self.is_straight or self.feasible.allows(w):
                    there = self.visit(w, length)
                    if getattr(there, measure) < risk - 0.1 * length * promised:
                        return there
                elif w is goal or self.solver.pieces:  # shortening a jump only lands it in the hole
                    break
                length /= 2
                w = here.w + length * (goal - here.w)
        return None

    def _goals(self, here: _Visit) -> Iterator[Array]:
        """Where a full step might end, simplest first: the linear program knows only the straight limits."""
        feasible, pieces = self.feasible, self.solver.pieces
        low = np.minimum(np.maximum(here.w - self.size, feasible.low), feasible.high)
        high = np.maximum(np.minimum(here.w + self.size, feasible.high), feasible.low)
        if (corner := self._corner(here, low, high)) is None:
            return
        yield corner
        if not pieces and feasible.allows(corner):
            return
        for box in _boxes(pieces.within(low, high), here.w, corner) if pieces else [(low, high)]:
            goal = self._corner(here, *box) if pieces else corner
            if goal is not None and (feasible.allows(goal) or (goal := self._curved(here, *box)) is not None):
                yield goal

    def _corner(self, here: _Visit, low: Array, high: Array) -> Array | None:
        program = self.program
        self.caps[-1] = self.keep_return + self.solver.return_term.factor * here.expected_return
        cost = here.gradient if len(program.left) == 1 else np.tile(here.gradient, len(program.left))
        with suppress(Infeasible):
            if found := self.simplex.solve(cost, program.split(low).ravel(), program.split(high).ravel(), self.caps):
                return np.minimum(np.maximum(program.weights(found[0].reshape(program.left.shape)), low), high)
        return None

    def _curved(self, here: _Visit, low: Array, high: Array) -> Array | None:
        """The same step under the caps on tracking error and shares too."""
        solver, term = self.solver, self.solver.return_term
        # The margin keeps the solver's rounding from lowering the return.
        keep = Cap(_KEEP_RETURN, term, term.factor * here.expected_return - 2 * FEASIBLE)
        program = solver.program([Term(Piecewise(here.gradient), 1 / self.feasible.unit)], [keep]).within(low, high)
        with suppress(Infeasible, NotFound):
            found = solver.local(program, Start(here.w + self.last_move, self.multipliers))
            self.last_move, self.multipliers = found.w - here.w, dict(found.multipliers)
            return found.w.clip(low, high)
        return None


def _boxes(pieces: Pieces, w: Array, corner: Array) -> Iterator[tuple[Array, Array]]:
    """Bounds on a step under counts and sizes: the pieces nearest to ``corner``, and failing that those of ``w``."""
    opening = np.flatnonzero(pieces.held(corner) & ~pieces.held(w))
    room = int(min(pieces.most - pieces.held(w).sum(), len(opening)))
    wanted = corner.copy()
    wanted[opening[np.argsort(-np.abs(corner[opening]))][room:]] = 0.0
    yield pieces.around(wanted)
    yield pieces.around(w)
