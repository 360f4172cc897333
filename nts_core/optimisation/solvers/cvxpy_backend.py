"""The last resort: a cvxpy cone program in which tangent planes in (b, c, s) stand for each curve."""

import math
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from nts_core.common import Array
from nts_core.optimisation.solvers.program import AIM, BUDGET, CAPS, COST, FEASIBLE, Infeasible, Program, Solution
from nts_core.optimisation.solvers.quantities import Curve, TrackingVariance

_SOLVERS: tuple[tuple[str, dict[str, float]], ...] = (
    ("CLARABEL", {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10, "time_limit": 20}),
    ("CLARABEL", {"time_limit": 20}),
    ("SCS", {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 20_000, "time_limit_secs": 20}),
)
_MOST_CUTS = 40


def solve_cone(program: Program, start: Array, beat: Callable[[], None]) -> Solution | None:
    """The planes lie under the curves, so each program's value bounds the optimum, to the solver's tolerance."""
    import cvxpy  # a second to import, and most sessions never need it

    cp: Any = cvxpy
    loadings, count = program.loadings, len(program.labels)
    unit = math.sqrt((loadings.c**2 + loadings.q.diagonal()).mean())
    x, s = cp.Variable(program.x_low.size), cp.Variable()
    w = program.origin + cp.sum(cp.reshape(x, program.x_low.shape, order="C"), axis=0)
    exposure = cp.hstack([loadings.b / unit @ w, loadings.c / unit @ w, s])
    rows = list(program.slopes.reshape(count, -1) @ x + program.offsets - program.bounds)
    rules = [x >= program.x_low.ravel(), x <= program.x_high.ravel(), cp.SOC(s, _root(loadings.q) / unit @ w)]
    heights: dict[Curve, Any] = {}
    for row, curve, factor in program.curves:
        if isinstance(curve, TrackingVariance):
            parts = cp.multiply(np.array([curve.clock**0.5, 1, 1]), exposure + np.array(curve.offset[1:]) / unit)
            rows[row] += factor * unit**2 / 2 * cp.sum_squares(parts)
        else:
            rows[row] += factor * unit * heights.setdefault(curve, cp.Variable())
    if square := program.square:
        matrix = np.diag(square.matrix) if square.matrix.ndim == 1 else square.matrix
        rows[COST] += cp.sum_squares(_root(matrix) @ (w - square.centre)) / 2
    rules += [rows[BUDGET] == 0, *(row <= 0 for row in rows[CAPS])]

    here, best = program.at(start), None
    for _ in range(_MOST_CUTS):
        for curve, height in heights.items():
            slope = curve.tangent(*here.point.exposure)[1] * (1, 1, here.point.exposure[2])
            rules.append(slope @ exposure <= height)
        problem = cp.Problem(cp.Minimize(rows[COST]), rules)
        if not (solver := _run(cp, problem, beat)):
            break
        here = program.at(w.value.clip(program.low, program.high))
        found = Solution(here.w, here.excess[COST], problem.value, here.size, f"cone program ({solver})", {})
        if here.violation <= 30 * FEASIBLE and (best is None or found.gap < best.gap):
            best = found
        if not heights or (best and best.gap <= AIM):
            break
    return best


def _root(matrix: Array) -> Array:
    """A triangular root, which halves the solver's fill."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(np.linalg.qr((vectors * np.sqrt(values.clip(0))).T, mode="r"))


def _run(cp: Any, problem: Any, beat: Callable[[], None]) -> str | None:
    """The name of the first solver to succeed. Each runs in a thread, so that the caller can still cancel."""
    for solver, options in _SOLVERS:
        pool = ThreadPoolExecutor(1)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the status says so too
                job = pool.submit(problem.solve, solver=solver, warm_start=False, **options)
                while wait([job], 0.2).not_done:
                    beat()
                job.result()
        except cp.SolverError:
            continue
        finally:
            pool.shutdown(wait=False)
        if problem.status == cp.INFEASIBLE:
            raise Infeasible
        if problem.status == cp.OPTIMAL:
            return solver
    return None
