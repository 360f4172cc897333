"""A cvxpy cone program in which tangent planes in (b, c, s) stand for each curve.

It runs when asked for, under a user's own expressions, and where the fast solvers cannot prove their answer.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from nts_core.common import Array
from nts_core.optimisation.solvers.program import AIM, BUDGET, CAPS, COST, FEASIBLE, Infeasible, Program, Solution
from nts_core.optimisation.solvers.quantities import Curve, TrackingVariance

# Tolerances a thousandth of the gap to be proven; then the solver's own, then another solver, if those stall.
_SOLVERS: tuple[tuple[str, dict[str, float]], ...] = (
    ("CLARABEL", {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10, "time_limit": 20}),
    ("CLARABEL", {"time_limit": 20}),
    ("SCS", {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 20_000, "time_limit_secs": 20}),
)
_MOST_CUTS = 80  # a curve bends in only two directions, so it rarely takes 30 planes
_NEARLY_FEASIBLE = 30 * FEASIBLE  # planes close in from outside a curved cap; this is within the limits' tolerance
_SETTLED = 1e-9  # a move of the exposure, over a typical volatility, after which a new plane would add nothing
_BEAT_SECONDS = 0.2  # how soon a cancel takes effect


def solve_cone(
    program: Program, start: Array, beat: Callable[[], None], expressions: Sequence[tuple[Any, Sequence[Any]]] = ()
) -> Solution | None:
    """The planes lie under the curves, so each program's value bounds the optimum, to the solver's tolerance.

    ``expressions`` pairs a variable that stands for the weights with further constraints on it.
    """
    cone = _Cone(program)
    for _, constraints in expressions:
        cone.rules += constraints
    for variable in {variable.id: variable for variable, _ in expressions}.values():
        cone.rules.append(variable == cone.w)
    here = program.at(start)
    best = None
    bound = -math.inf
    for cuts in range(_MOST_CUTS):
        beat()
        cone.cut_at(here.point.exposure)
        problem = cone.cp.Problem(cone.cp.Minimize(cone.cost), cone.rules)
        if not (solver := _run(cone.cp, problem, beat, settles=bound > -math.inf)):
            break
        before = here.point.exposure
        here = program.at(cone.w.value.clip(program.low, program.high))
        # Planes that are nearly parallel blur the last digits. The point still serves, but its value proves nothing.
        if problem.status == cone.cp.OPTIMAL:
            bound = max(bound, problem.value)
        found = Solution(here.w, here.excess[COST], bound, here.size, f"cone program ({solver})", {})
        if here.violation <= _NEARLY_FEASIBLE and (best is None or found.value < best.value):
            best = found
        if best is None:
            continue
        best = best._replace(bound=bound)
        is_settled = cuts > 0 and math.dist(before, here.point.exposure) < _SETTLED * cone.unit
        if not cone.heights or best.gap <= AIM or is_settled:
            break
    return best


class _Cone:
    """A program in cvxpy's terms. Each curve is a height that must lie above its planes."""

    def __init__(self, program: Program) -> None:
        import cvxpy  # a second to import, and most sessions never need it

        self.cp: Any = cvxpy
        cp = self.cp
        loadings = program.loadings
        self.unit = unit = math.sqrt((loadings.c**2 + loadings.q.diagonal()).mean())
        x = cp.Variable(program.x_low.size)
        s = cp.Variable()
        self.w = program.origin + cp.sum(cp.reshape(x, program.x_low.shape, order="C"), axis=0)
        self.exposure = cp.hstack([loadings.b / unit @ self.w, loadings.c / unit @ self.w, s])
        self.heights: dict[Curve, Any] = {}
        rows = list(program.slopes.reshape(len(program.labels), -1) @ x + program.offsets - program.bounds)
        for row, curve, factor in program.curves:
            rows[row] += factor * self._stand_in(curve)
        if square := program.square:
            matrix = np.diag(square.matrix) if square.matrix.ndim == 1 else square.matrix
            rows[COST] += cp.sum_squares(_root(matrix) @ (self.w - square.centre)) / 2
        self.cost = rows[COST]
        self.rules = [x >= program.x_low.ravel(), x <= program.x_high.ravel(), rows[BUDGET] == 0]
        self.rules += [row <= 0 for row in rows[CAPS]]
        if program.curves:
            self.rules.append(cp.SOC(s, _root(loadings.q) / unit @ self.w))

    def _stand_in(self, curve: Curve) -> Any:
        if not isinstance(curve, TrackingVariance):
            return self.unit * self.heights.setdefault(curve, self.cp.Variable())
        active = self.exposure + np.array(curve.offset[1:]) / self.unit
        parts = self.cp.multiply(np.array([curve.clock**0.5, 1, 1]), active)
        return self.unit**2 / 2 * self.cp.sum_squares(parts)

    def cut_at(self, exposure: tuple[float, float, float]) -> None:
        for curve, height in self.heights.items():
            slope = curve.tangent(*exposure)[1] * (1, 1, exposure[2])
            self.rules.append(slope @ self.exposure <= height)


def _root(matrix: Array) -> Array:
    """A triangular root, which halves the solver's fill."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(np.linalg.qr((vectors * np.sqrt(values.clip(0))).T, mode="r"))


def _run(cp: Any, problem: Any, beat: Callable[[], None], settles: bool) -> str | None:
    """The name of the first solver to succeed. With ``settles``, a rough answer counts as success.

    Each runs in a thread, so that the caller can still cancel.
    """
    for solver, options in _SOLVERS:
        pool = ThreadPoolExecutor(1)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the status says so too
                job = pool.submit(problem.solve, solver=solver, warm_start=False, **options)
                while wait([job], _BEAT_SECONDS).not_done:
                    beat()
                job.result()
        except cp.SolverError:
            continue
        finally:
            pool.shutdown(wait=False)
        if problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
            raise Infeasible
        if problem.status == cp.OPTIMAL or (problem.status == cp.OPTIMAL_INACCURATE and settles):
            return solver
    return None
