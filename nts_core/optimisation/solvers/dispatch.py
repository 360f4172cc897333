"""Solving a program by the quickest method that proves its answer."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from nts_core.common import Array
from nts_core.optimisation.solvers.cvxpy_backend import solve_cone
from nts_core.optimisation.solvers.highs import solve_tangent
from nts_core.optimisation.solvers.interior_point import solve_interior
from nts_core.optimisation.solvers.newton import solve_newton
from nts_core.optimisation.solvers.program import COST, FEASIBLE, Infeasible, Program, Solution, Tangent
from nts_core.optimisation.solvers.quantities import Curve

MAX_GAP = 1e-6
"""A portfolio within this relative distance of its bound counts as proven optimal."""


class Start(NamedTuple):
    """Weights to start from, which need not be feasible, with the multipliers there if they are known."""

    w: Array
    multipliers: Mapping[str, float] = {}


def solve_program(
    program: Program, start: Start | Solution, beat: Callable[[], None], thorough: bool = True
) -> Solution | None:
    """The best solution found, even if its gap is wide; None if every method stalls. Raises Infeasible.

    ``beat`` is called between steps. The slow last resort is tried only if ``thorough``.
    """
    if not program.low.sum() - FEASIBLE <= 1 <= program.high.sum() + FEASIBLE:
        raise Infeasible
    best: Solution | None = None
    if program.is_linear or (program.low == program.high).all():
        best = _solve_linear(program, start.w)
    elif start.multipliers or _newton_can_start_cold(program):
        best = solve_newton(program, start.w, start.multipliers, beat)
    if not _proven(best):
        polish = partial(solve_newton, program, beat=beat, most_steps=6)
        best = _better(best, solve_interior(program, start.w, beat, polish, partial(_check_caps, beat=beat)))
    if best and not _proven(best):
        best = _with_best_multipliers(program, best)
    if thorough and program.convex and not _proven(best):
        try:
            best = _better(best, solve_cone(program, best.w if best else start.w, beat))
        except Infeasible:
            if best is None:
                raise
    return best


def _check_caps(here: Tangent, beat: Callable[[], None]) -> None:
    """Raise Infeasible if the caps' tangents cannot be met, or a curved cap's least under the others is too high."""
    program = here.program
    solve_tangent(here)
    for cap in program.caps:
        if isinstance(cap.term.quantity, Curve):
            easing = program.changed([cap.term], [other for other in program.caps if other is not cap])
            if (least := solve_program(easing, Start(here.w), beat, thorough=False)) and least.bound > cap.bound:
                raise Infeasible
            return


def _proven(found: Solution | None) -> bool:
    return found is not None and found.gap <= MAX_GAP


def _newton_can_start_cold(program: Program) -> bool:
    """Without multipliers a curved cap has no curvature yet, and a kink no price."""
    return len(program.x_low) == 1 and [row for row, _, _ in program.curves] == [COST]


def _solve_linear(program: Program, w: Array) -> Solution | None:
    found = solve_tangent(program.at(w.clip(program.low, program.high)))
    return found and program.at(program.weights(found[0])).solution(found[1], "simplex")


def _with_best_multipliers(program: Program, found: Solution) -> Solution:
    """At a degenerate corner the point is often right, and only its multipliers are poor."""
    here: Tangent = program.at(found.w)
    try:
        solved = solve_tangent(here)
    except Infeasible:
        return found
    return found._replace(bound=max(found.bound, here.lower_bound(solved[1]))) if solved else found


def _better(one: Solution | None, other: Solution | None) -> Solution | None:
    if one is None or other is None:
        return one or other
    return min(other, one, key=lambda found: found.value)._replace(bound=max(one.bound, other.bound))
