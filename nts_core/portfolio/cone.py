"""The feasible set as a cvxpy model, and the cone program with cuts that minimises a convex measure over it."""

import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from nts_core.common import Array
from nts_core.portfolio.feasible_set import TRACKING, TURNOVER, FeasibleSet
from nts_core.portfolio.objective import Objective, Solution

_SOLVERS: tuple[tuple[str, dict[str, float]], ...] = (
    ("CLARABEL", {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}),
    ("CLARABEL", {}),
    ("SCS", {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 20_000}),
)


class ConeModel:
    """Weights ``w`` with the limits in labelled blocks. Risk quantities are in the feasible set's ``unit``."""

    def __init__(self, feasible: FeasibleSet) -> None:
        import cvxpy  # a second to import, and most sessions never need it

        self.cp: Any = cvxpy
        self.feasible = feasible
        self.w: Any = cvxpy.Variable(len(feasible.names))
        self.s: Any = cvxpy.Variable()
        self.solver = ""
        self.infeasible = False
        """Whether the last ``solve`` was shown to have no solution, as opposed to stalling."""
        self._slopes: list[Array] = []

    @cached_property
    def blocks(self) -> dict[str, list[Any]]:
        feasible, limits, w, cp = self.feasible, self.feasible.limits, self.w, self.cp
        blocks: dict[str, list[Any]] = {}
        for label, at, rule in (
            ("the locked holdings and cash", feasible.fixed, lambda i: w[i] == feasible.low[i]),
            ("the minimum weights", ~feasible.fixed & (feasible.low > 0), lambda i: w[i] >= feasible.low[i]),
            ("the maximum weights", ~feasible.fixed & (feasible.high < 1), lambda i: w[i] <= feasible.high[i]),
        ):
            if at.any():
                blocks[label] = [rule(np.flatnonzero(at))]
        for label, row, cap, scale in zip(
            feasible.row_labels, feasible.rows, feasible.caps, feasible.row_scales, strict=True
        ):
            blocks.setdefault(label, []).append(row / scale @ w <= cap / scale)
        if limits.turnover is not None:
            blocks[TURNOVER] = [cp.norm1(w - feasible.current) <= 2 * limits.turnover]
        if limits.tracking_error is not None:
            model, loadings = feasible.model, feasible.loadings
            _, b, c, _ = model.active(loadings.reduce(0 * feasible.current)[0])
            skew = model.subordinator.variance**0.5 * (loadings.b @ w + b)
            parts = cp.hstack([skew / feasible.unit, (loadings.c @ w + c) / feasible.unit, self.s])
            blocks[TRACKING] = [self._residual, cp.norm(parts) <= limits.tracking_error / feasible.unit]
        return blocks

    @cached_property
    def _residual(self) -> Any:
        """s >= sqrt(w' Q w), through a triangular root of Q, which halves the solver's fill."""
        values, vectors = np.linalg.eigh(self.feasible.loadings.q / self.feasible.unit**2)
        root = np.linalg.qr((vectors * np.sqrt(values.clip(0))).T, mode="r")
        return self.cp.SOC(self.s, root @ self.w)

    def solve(
        self, cost: Any, extra: Iterable[Any] = (), labels: Iterable[str] | None = None
    ) -> tuple[Array, float] | None:
        """Minimise under the limits (or only those in ``labels``), trying each solver in turn."""
        cp = self.cp
        chosen = [rule for label in (self.blocks if labels is None else labels) for rule in self.blocks[label]]
        rules = {rule.id: rule for rule in (cp.sum(self.w) == 1, self.w >= 0, *chosen, *extra)}
        problem = cp.Problem(cp.Minimize(cost), list(rules.values()))
        self.infeasible = False
        for self.solver, options in _SOLVERS:
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the status says so too
                    problem.solve(solver=self.solver, warm_start=False, **options)
            except cp.SolverError:
                continue
            if problem.status == cp.INFEASIBLE:
                self.infeasible = True
                return None
            if problem.status == cp.OPTIMAL:
                return self.feasible.tidy(self.w.value), float(problem.value)
        return None

    def minimise(self, objective: Objective, target: float | None, start: Array) -> Solution | None:
        """Each cut is a tangent plane of the measure, so the program's value bounds the optimum from below."""
        feasible, w = self.feasible, self.w
        loadings, unit = feasible.loadings, feasible.unit
        height = self.cp.Variable()
        exposure = self.cp.hstack([loadings.b / unit @ w, loadings.c / unit @ w, self.s])
        extra = [self._residual]
        if target is not None:
            extra.append(feasible.expected / feasible.return_scale @ w >= target / feasible.return_scale)
        point, best = start, None
        for _ in range(60):
            self._slopes.append(objective.shape(loadings.reduce(point)[0])[1])
            cuts = np.array(self._slopes[-40:]) @ exposure <= height
            if (found := self.solve(height + objective.linear / unit @ w, [*extra, cuts])) is None:
                break
            point, value = found[0], objective(found[0])[0]
            gap = objective.relative(value - unit * found[1], value, point)
            if best is None or gap < best.gap:
                best = Solution(point, gap, f"cone program ({self.solver})")
            if gap <= 5e-8:
                break
        return best
