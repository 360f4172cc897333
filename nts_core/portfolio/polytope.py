"""The linear limits in the form that linear and quadratic programs take, and the linear program itself."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import highspy
import numpy as np

from nts_core.common import Array
from nts_core.portfolio.feasible_set import FeasibleSet


class Vertex(NamedTuple):
    x: Array
    bound: float
    """No point of the polytope costs less. It holds by weak duality, whatever the solver's accuracy."""
    reduced_cost: Array


@dataclass(frozen=True, eq=False)
class Polytope:
    """``low <= x <= high`` and ``rows @ x <= caps``, with equality in the first row.

    x is the weights, or under a turnover cap the buys and then the sells from ``base``, which makes that cap linear.
    """

    base: Array | None
    low: Array
    high: Array
    rows: Array
    caps: Array

    @classmethod
    def of(cls, feasible: FeasibleSet) -> "Polytope":
        cap, n = feasible.limits.turnover, len(feasible.names)
        width = n if cap is None else 2 * n
        unset = np.empty(0)
        empty = cls(None if cap is None else feasible.current, unset, unset, np.empty((0, width)), unset)
        polytope = empty.within(feasible.low, feasible.high).capped(np.ones(n), 1.0)
        for row, bound in zip(feasible.rows, feasible.caps, strict=True):
            polytope = polytope.capped(row, bound)
        return polytope if cap is None else polytope._with_row(np.full(width, 0.5), cap)

    def within(self, low: Array, high: Array) -> "Polytope":
        """The same rows with new bounds on the weights."""
        if self.base is not None:
            low, high = (np.r_[a - self.base, self.base - b].clip(0) for a, b in ((low, high), (high, low)))
        return replace(self, low=low, high=high)

    def capped(self, row: Array, cap: float) -> "Polytope":
        """Add the limit ``row @ weights <= cap``."""
        scale = float(np.abs(row).max()) or 1.0
        offset = 0.0 if self.base is None else float(row @ self.base)
        return self._with_row(self.lift(row) / scale, (cap - offset) / scale)

    def _with_row(self, row: Array, cap: float) -> "Polytope":
        return replace(self, rows=np.vstack([self.rows, row]), caps=np.append(self.caps, cap))

    def lift(self, gradient: Array) -> Array:
        """A gradient in the weights as a gradient in x."""
        return gradient if self.base is None else np.concatenate([gradient, -gradient])

    def weights(self, x: Array) -> Array:
        return x if self.base is None else self.base + x[: len(self.base)] - x[len(self.base) :]

    def point(self, w: Array) -> Array:
        return w if self.base is None else self.lift(w - self.base).clip(0)

    def cheapest(self, cost: Array) -> Vertex | None:
        """Minimise ``cost @ x``; None if no point is found. Calling HiGHS directly saves the overhead of linprog."""
        count, width = self.rows.shape
        scale = float(np.abs(cost).max()) or 1.0
        solver = highspy.Highs()
        for option, value in _OPTIONS.items():
            solver.setOptionValue(option, value)
        solver.addVars(width, self.low, self.high)
        solver.changeColsCost(width, np.arange(width), cost / scale)
        at, columns = np.nonzero(self.rows)
        floors = np.r_[self.caps[0], np.full(count - 1, -np.inf)]
        starts = np.searchsorted(at, np.arange(count))
        solver.addRows(count, floors, self.caps, len(at), starts, columns, self.rows[at, columns])
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = solver.getSolution()
        duals = scale * np.array(solution.row_dual)
        duals[1:] = duals[1:].clip(max=0)
        reduced = cost - duals @ self.rows
        bound = float(duals @ self.caps + np.minimum(reduced * self.low, reduced * self.high).sum())
        return Vertex(np.clip(solution.col_value, self.low, self.high), bound, reduced)


_OPTIONS: dict[str, bool | str | float] = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}
