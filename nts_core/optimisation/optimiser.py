"""Poses programs over a feasible set, solves them under every limit, and checks what comes back."""

import math
import time
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from nts_core.common import Array, check_choice, check_number
from nts_core.errors import NTSError
from nts_core.model.market import NTSModel
from nts_core.optimisation.constraints.expressions import ExpressionRule
from nts_core.optimisation.constraints.feasible_set import FeasibleSet
from nts_core.optimisation.constraints.registry import HOLDINGS, POSITION, RISK_SHARE, TRADE
from nts_core.optimisation.progress import ProgressMeter
from nts_core.optimisation.solvers.branch_and_bound import Effort, Search
from nts_core.optimisation.solvers.cvxpy_backend import solve_cone
from nts_core.optimisation.solvers.dispatch import MAX_GAP, Start, solve_program
from nts_core.optimisation.solvers.pieces import Pieces
from nts_core.optimisation.solvers.program import Cap, Infeasible, NotFound, Program, Solution, Term
from nts_core.optimisation.solvers.quantities import Square, trading_from
from nts_core.optimisation.solvers.share_cap import ShareCap

__all__ = ["MAX_GAP", "TIME_LIMIT", "Solver", "least_risk"]

SOLVERS = ("auto", "cvxpy")
TIME_LIMIT = 10.0
"""The default number of seconds for a search under limits on counts and sizes."""
STALLED = "Every solver stalled on these limits, which leave almost no room. Loosen the tightest a little."
NO_TRADE = "no trade"
_TIE_BREAK = 1e-5  # the weight of the risk where it only chooses among ties
_SPREAD = 0.02  # the curvature that shares trading evenly among portfolios that tie


class Solver:
    """Its methods raise Infeasible or NotFound, which ``conflicts.explained`` turns into advice."""

    def __init__(
        self,
        feasible: FeasibleSet,
        measure: str = "cocvar",
        meter: ProgressMeter | None = None,
        time_limit: float = TIME_LIMIT,
        backend: str = "auto",
    ) -> None:
        check_choice("solver", backend, SOLVERS)
        self.feasible = feasible
        self.risk = feasible.risk(measure)
        self.meter = meter or ProgressMeter()
        self.backend = backend
        self.expressions = [rule for rule in feasible.rules if isinstance(rule, ExpressionRule)]
        self.time_limit = check_number("The time limit", time_limit, 0.01)
        self.risk_term = Term(self.risk, 1 / feasible.unit)
        self.return_term = Term(feasible.expected_return, -1 / feasible.return_scale)
        """Minus the expected return, so that it is a cost."""
        self._deadline = time.monotonic() + self.time_limit

    def over(self, feasible: FeasibleSet, measure: str = "cocvar") -> "Solver":
        """A solver of other limits or another measure, which shares this one's progress and time."""
        other = Solver(feasible, measure, self.meter, self.time_limit, self.backend)
        other._deadline = self._deadline
        return other

    @cached_property
    def pieces(self) -> Pieces | None:
        """What the limits on counts and sizes allow; None if there are none."""
        feasible = self.feasible
        most, position, trade = rules = [feasible.rule(label) for label in (HOLDINGS, POSITION, TRADE)]
        if not any(rules):
            return None
        sizes = (rule.bound if rule else 0.0 for rule in (position, trade))
        count = most.bound if most else math.inf
        return Pieces.of(feasible.low, feasible.high, feasible.current, feasible.is_asset, count, *sizes)

    @cached_property
    def is_convex(self) -> bool:
        return all(rule.is_convex for rule in self.feasible.rules)

    def program(self, cost: Sequence[Term], extra: Sequence[Cap] = (), square: Square | None = None) -> Program:
        feasible = self.feasible
        caps = [cap for rule in feasible.rules if (cap := rule.cap)]
        return Program(feasible.loadings, feasible.low, feasible.high, cost, [*caps, *extra], square)

    def solve(self, effort: float = 1.0) -> Solution:
        """The portfolio of least risk."""
        return self.run(self.program([self.risk_term]), effort=effort)

    def safest_of(self, extreme: Solution, term: Term) -> Solution:
        """The least risk among portfolios that minimise ``term``, as ``extreme`` does. Only for convex limits.

        They may be a single point, where a cap on ``term`` would leave no room to solve in; so it stays in the cost.
        """
        program = self.program([term, Term(self.risk, _TIE_BREAK / self.feasible.unit)])
        return self.run(program, extreme, extreme.w)

    def least_trading(self, fallback: Array | None, effort: float) -> Solution:
        """The allowed portfolio with the least turnover from the current holdings."""
        feasible = self.feasible
        if feasible.allows(feasible.current):
            return Solution(feasible.current, 0.0, 0.0, 1.0, NO_TRADE, {})
        return self.run(self.program([Term(feasible.turnover, 1.0)]), fallback=fallback, effort=effort)

    def nearest(self, w: Array, effort: float = 0.3) -> Array:
        """The allowed portfolio that takes the least trading to reach from ``w``."""
        if self.feasible.allows(w):
            return w
        program = self.program([Term(trading_from(w), 2.0)], square=Square(np.full(len(w), _SPREAD), w))
        return self.run(program, Start(w), effort=effort).w

    def run(
        self,
        program: Program,
        start: Start | Solution | None = None,
        fallback: Array | None = None,
        effort: float = 1.0,
    ) -> Solution:
        """Solve under every limit. The result is returned even if its gap is wide, but never if it breaks a limit.

        A search may use the share ``effort`` of the time limit. ``fallback`` is a portfolio known to be feasible, in
        case a search or a local method finds none better.
        """
        start = start or Start(self.feasible.start if fallback is None else fallback)
        if self.pieces:
            allowed = Effort(effort * self.time_limit, self._deadline, len(program.low))
            found = Search(program, self.pieces, self.local, allowed).run(start, fallback)
        else:
            found = self._run_smooth(program, start, fallback)
        for w in (self.feasible.tidy(found.w), found.w):
            if self.feasible.allows(w):
                return found._replace(w=w)
        raise NTSError(STALLED)

    def _run_smooth(self, program: Program, start: Start | Solution, fallback: Array | None) -> Solution:
        try:
            return self.local(program, start, thorough=True)
        except (Infeasible, NotFound) as failure:
            if fallback is None:
                raise
            return program.unimproved(fallback, failure.bound)._replace(local=not self.is_convex)

    def local(self, program: Program, start: Start | Solution, thorough: bool = False) -> Solution:
        """Solve within the program's own bounds, under every limit but those on counts and sizes."""
        found = self._convex(program, start, thorough)
        if rule := self.feasible.rule(RISK_SHARE):
            solve = partial(self._convex, thorough=False)
            found = ShareCap(self.feasible.cocvar, self.feasible.is_asset, rule.bound, solve).meet(
                program, found, start
            )
        return found

    def _convex(self, program: Program, start: Start | Solution, thorough: bool) -> Solution:
        self.meter.beat()
        if self.expressions or self.backend == "cvxpy":
            expressions = [(rule.variable, rule.constraints) for rule in self.expressions]
            found = solve_cone(program, start.w, self.meter.beat, expressions)
        else:
            found = solve_program(program, start, self.meter.beat, thorough)
        if found is None:
            raise NotFound
        return found


def least_risk(model: NTSModel, measure: str, eta: float, zeta: float) -> Array:
    """The long-only weights on ``model.assets`` with the least "cocvar" or "volatility"."""
    return Solver(FeasibleSet(model, eta=eta, zeta=zeta), measure).solve().w
