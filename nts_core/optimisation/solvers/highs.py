"""Linear programs, by HiGHS. Calling it directly saves the overhead of linprog."""

import highspy
import numpy as np
from scipy.linalg.lapack import dgesv

from nts_core.common import Array
from nts_core.optimisation.solvers.program import BUDGET, COST, Infeasible, Tangent

_MOST_PIVOTS = 4
_OPTIONS: dict[str, bool | str | float] = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}


class Simplex:
    """Minimises ``cost @ x`` with ``rows @ x <= caps``, the first row an equality, for changing costs and bounds."""

    def __init__(self, rows: Array) -> None:
        self.rows, self._highs = rows, highspy.Highs()
        count, width = rows.shape
        self._columns = np.arange(width, dtype=np.int32)
        self._basis: tuple[np.ndarray, np.ndarray, Array, Array] | None = None
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._highs.addVars(width, np.zeros(width), np.zeros(width))
        at, columns = np.nonzero(rows)
        starts = np.searchsorted(at, np.arange(count))
        self._highs.addRows(count, np.zeros(count), np.zeros(count), len(at), starts, columns, rows[at, columns])

    def solve(self, cost: Array, low: Array, high: Array, caps: Array) -> tuple[Array, Array] | None:
        """The solution and the rows' multipliers; None if HiGHS stalls. Raises Infeasible."""
        if found := self._with_last_basis(cost, low, high, caps):
            return found
        highs, width, scale = self._highs, len(cost), float(np.abs(cost).max()) or 1.0
        highs.changeColsCost(width, self._columns, cost / scale)
        highs.changeColsBounds(width, self._columns, low, high)
        for row, cap in enumerate(caps.tolist()):
            highs.changeRowBounds(row, -np.inf if row else cap, cap)
        highs.run()
        self._basis = None
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            raise Infeasible
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        x = np.minimum(np.maximum(solution.col_value, low), high)
        multipliers = np.multiply(solution.row_dual, -scale)
        np.maximum(multipliers[1:], 0.0, out=multipliers[1:])
        (basic,), (binding,) = ((x > low) & (x < high)).nonzero(), multipliers.nonzero()
        if len(basic) == len(binding) > 0 and binding[0] == 0:
            self._remember(basic, binding)
        return x, multipliers

    def _remember(self, basic: np.ndarray, binding: np.ndarray) -> None:
        tight = self.rows.take(binding, 0)
        *_, inverse, failed = dgesv(tight.take(basic, 1), np.eye(len(basic)))
        if not failed and np.abs(inverse).max() < 1e6:
            self._basis = basic, binding, tight, inverse

    def _with_last_basis(self, cost: Array, low: Array, high: Array, caps: Array) -> tuple[Array, Array] | None:
        """After a small change the last basis is usually optimal still, or a pivot or two away: quicker than HiGHS."""
        for _ in range(_MOST_PIVOTS):
            if self._basis is None:
                return None
            basic, binding, tight, inverse = self._basis
            prices = -cost[basic] @ inverse
            reduced = cost + prices @ tight
            x = np.where(reduced > 0, low, high)
            x[basic] += inverse @ (caps[binding] - tight @ x)
            outside = (x - np.minimum(np.maximum(x, low), high))[basic]
            if not outside.any():
                break
            self._pivot(reduced, outside, high - low)
        else:
            return None
        if np.concatenate([prices[1:], caps + 1e-14 - self.rows @ x]).min() < 0:
            return None
        multipliers = np.zeros(len(caps))
        multipliers[binding] = prices
        return x, multipliers

    def _pivot(self, reduced: Array, outside: Array, widths: Array) -> None:
        """The dual simplex step: the column furthest out of bounds gives way to the cheapest that can bring it in."""
        assert self._basis
        (basic, binding, tight, inverse), self._basis = self._basis, None
        leaving = np.abs(outside).argmax()
        effect = inverse[leaving] @ tight
        effect[basic] = 0.0
        (helping,) = (effect * reduced * outside[leaving] > 0).nonzero()
        helping = helping[np.abs(reduced[helping] / effect[helping]).argsort()]
        enough = np.abs(effect * widths)[helping].cumsum().searchsorted(abs(outside[leaving]))
        if enough < len(helping):
            basic[leaving] = helping[enough]
            self._remember(basic, binding)


def solve_tangent(here: Tangent) -> tuple[Array, Array] | None:
    """Solve a program with every curve replaced by its tangent plane: x, and multipliers that give the best bound."""
    program, rows = here.program, here.flat[BUDGET:]
    caps = rows @ here.x.ravel() - here.excess[BUDGET:]
    found = Simplex(rows).solve(here.flat[COST], program.x_low.ravel(), program.x_high.ravel(), caps)
    return found and (found[0].reshape(here.x.shape), np.r_[1.0, found[1]])
