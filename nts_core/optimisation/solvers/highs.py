"""Linear programs, by HiGHS. Calling it directly saves the overhead of linprog."""

import highspy
import numpy as np

from nts_core.common import Array
from nts_core.optimisation.solvers.program import BUDGET, COST, Infeasible, Tangent

_OPTIONS: dict[str, bool | str | float] = {
    "output_flag": False,
    "presolve": "off",  # it would throw away the basis that the next solve starts from
    "primal_feasibility_tolerance": 1e-10,  # the tightest that HiGHS takes, and a tenth of FEASIBLE
    "dual_feasibility_tolerance": 1e-10,
}


class Simplex:
    """Minimises ``cost @ x`` with ``rows @ x <= caps``, the first row an equality, for changing costs and bounds."""

    def __init__(self, rows: Array) -> None:
        self._highs = highspy.Highs()
        count, width = rows.shape
        self._columns = np.arange(width, dtype=np.int32)
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._highs.addVars(width, np.zeros(width), np.zeros(width))
        at, columns = np.nonzero(rows)
        starts = np.searchsorted(at, np.arange(count))
        self._highs.addRows(count, np.zeros(count), np.zeros(count), len(at), starts, columns, rows[at, columns])

    def solve(self, cost: Array, low: Array, high: Array, caps: Array) -> tuple[Array, Array] | None:
        """The solution and the rows' multipliers; None if HiGHS stalls. Raises Infeasible."""
        highs = self._highs
        width = len(cost)
        scale = float(np.abs(cost).max()) or 1.0
        highs.changeColsCost(width, self._columns, cost / scale)
        highs.changeColsBounds(width, self._columns, low, high)
        for row, cap in enumerate(caps.tolist()):
            highs.changeRowBounds(row, -np.inf if row else cap, cap)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            raise Infeasible
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        x = np.minimum(np.maximum(solution.col_value, low), high)
        multipliers = np.multiply(solution.row_dual, -scale)
        np.maximum(multipliers[1:], 0.0, out=multipliers[1:])
        return x, multipliers


def solve_tangent(here: Tangent) -> tuple[Array, Array] | None:
    """Solve a program with every curve replaced by its tangent plane: x, and multipliers that give the best bound."""
    program, rows = here.program, here.flat[BUDGET:]
    caps = rows @ here.x.ravel() - here.excess[BUDGET:]
    found = Simplex(rows).solve(here.flat[COST], program.x_low.ravel(), program.x_high.ravel(), caps)
    return found and (found[0].reshape(here.x.shape), np.r_[1.0, found[1]])
