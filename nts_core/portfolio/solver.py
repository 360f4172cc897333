"""Least risk for a return target, by whichever method works, checked against every limit."""

from functools import cached_property

from nts_core.common import Array, Progress
from nts_core.errors import NTSError
from nts_core.model.market import NTSModel
from nts_core.portfolio.cone import ConeModel
from nts_core.portfolio.conflicts import check_arithmetic, explain_failure
from nts_core.portfolio.feasible_set import TOLERANCE, FeasibleSet
from nts_core.portfolio.objective import Objective, Solution
from nts_core.portfolio.polytope import Polytope
from nts_core.portfolio.sqp import solve_sqp

MAX_GAP = 1e-6


class Solver:
    def __init__(
        self, feasible: FeasibleSet, measure: str, eta: float, zeta: float, progress: Progress | None = None
    ) -> None:
        self.objective = Objective(feasible, measure, eta, zeta)
        check_arithmetic(feasible)
        self.feasible, self.polytope = feasible, Polytope.of(feasible)
        self._progress, self._left = progress, 1.0

    def tick(self) -> None:
        """Report one more solve of a search whose length is not known in advance."""
        self._left *= 0.85
        if self._progress:
            self._progress(1 - self._left)

    @cached_property
    def cone(self) -> ConeModel:
        return ConeModel(self.feasible)

    def cheapest(self, cost: Array) -> Array:
        """The allowed weights with the least ``cost @ w``."""
        vertex = self.polytope.cheapest(self.polytope.lift(cost))
        if vertex is not None and self.feasible.allows(w := self.polytope.weights(vertex.x)):
            return w
        found = self.cone.solve(cost / (abs(cost).max() or 1.0) @ self.cone.w)
        if found is None or not self.feasible.allows(found[0]):
            raise explain_failure(self.feasible)
        return found[0]

    @cached_property
    def top(self) -> Array:
        """The allowed weights with the most expected return."""
        return self.cheapest(-self.feasible.expected)

    @cached_property
    def top_return(self) -> float:
        # On the curved tracking-error limit the very top is a lone point, where no bound can be proven.
        margin = 1e-6 * self.feasible.return_scale if self.feasible.limits.tracking_error else 0.0
        return float(self.feasible.expected @ self.top) - margin

    def solve(self, target: float | None = None, start: Array | None = None) -> Solution:
        """``start`` must be allowed and meet the target. The best result is returned even if its gap is wide."""
        feasible = self.feasible
        self.tick()
        if start is None:
            start = self.top if target is not None else self.cheapest(self.objective(feasible.current)[1])
        polytope = self.polytope if target is None else self.polytope.capped(-feasible.expected, -target)
        routes = [
            lambda: solve_sqp(self.objective, polytope, start),
            lambda: self.cone.minimise(self.objective, target, start),
        ]
        if not self.objective.convex:
            routes.pop()
        results = []
        for attempt, route in enumerate(routes):
            if (found := route()) is None:
                continue
            w = feasible.tidy(found.w)
            if feasible.allows(w) and (
                target is None or feasible.expected @ w >= target - TOLERANCE * feasible.return_scale
            ):
                results.append(Solution(w, found.gap, found.method + (", after a stall" if attempt else "")))
                if found.gap <= MAX_GAP:
                    break
        if not results:
            raise NTSError("Every solver stalled on this problem. Loosen the tightest limit a little.")
        return min(results, key=lambda result: result.gap)


def least_risk(model: NTSModel, measure: str, eta: float, zeta: float) -> Array:
    """The long-only weights on ``model.assets`` with the least "cocvar" or "volatility"."""
    return Solver(FeasibleSet(model), measure, eta, zeta).solve().w
