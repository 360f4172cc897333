"""Least risk for a return target, by whichever method works, checked against every limit."""

from functools import cached_property

from nts_core.common import Array, Progress
from nts_core.errors import NTSError
from nts_core.portfolio.cone import ConeModel
from nts_core.portfolio.feasibility import check_arithmetic, explain_failure
from nts_core.portfolio.mandate import TOLERANCE, Mandate
from nts_core.portfolio.objective import Objective, Solution
from nts_core.portfolio.polytope import Polytope
from nts_core.portfolio.sqp import solve_sqp

MAX_GAP = 1e-6


class Solver:
    def __init__(
        self, mandate: Mandate, measure: str, eta: float, zeta: float, progress: Progress | None = None
    ) -> None:
        self.objective = Objective(mandate, measure, eta, zeta)
        check_arithmetic(mandate)
        self.mandate, self.polytope = mandate, Polytope.of(mandate)
        self._progress, self._left = progress, 1.0

    def tick(self) -> None:
        """Report one more solve of a search whose length is not known in advance."""
        self._left *= 0.85
        if self._progress:
            self._progress(1 - self._left)

    @cached_property
    def cone(self) -> ConeModel:
        return ConeModel(self.mandate)

    def cheapest(self, cost: Array) -> Array:
        """The allowed weights with the least ``cost @ w``."""
        vertex = self.polytope.cheapest(self.polytope.lift(cost))
        if vertex is not None and self.mandate.allows(w := self.polytope.weights(vertex.x)):
            return w
        found = self.cone.solve(cost / (abs(cost).max() or 1.0) @ self.cone.w)
        if found is None or not self.mandate.allows(found[0]):
            raise explain_failure(self.mandate)
        return found[0]

    @cached_property
    def top(self) -> Array:
        """The allowed weights with the most expected return."""
        return self.cheapest(-self.mandate.expected)

    @cached_property
    def top_return(self) -> float:
        # On the curved tracking-error limit the very top is a lone point, where no bound can be proven.
        margin = 1e-6 * self.mandate.return_scale if self.mandate.limits.tracking_error else 0.0
        return float(self.mandate.expected @ self.top) - margin

    def solve(self, target: float | None = None, start: Array | None = None) -> Solution:
        """``start`` must be allowed and meet the target. The best result is returned even if its gap is wide."""
        mandate = self.mandate
        self.tick()
        if start is None:
            start = self.top if target is not None else self.cheapest(self.objective(mandate.current)[1])
        polytope = self.polytope if target is None else self.polytope.capped(-mandate.expected, -target)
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
            w = mandate.tidy(found.w)
            if mandate.allows(w) and (
                target is None or mandate.expected @ w >= target - TOLERANCE * mandate.return_scale
            ):
                results.append(Solution(w, found.gap, found.method + (", after a stall" if attempt else "")))
                if found.gap <= MAX_GAP:
                    break
        if not results:
            raise NTSError("Every solver stalled on this problem. Loosen the tightest limit a little.")
        return min(results, key=lambda result: result.gap)
