"""Following the least risk as a cap on something else tightens, each solve starting from the last."""

from typing import NamedTuple

import numpy as np

from nts_core.common import Array
from nts_core.optimisation.optimiser import NO_TRADE, Solver
from nts_core.optimisation.solvers.dispatch import Start
from nts_core.optimisation.solvers.program import Cap, Program, Solution, Term
from nts_core.optimisation.solvers.quantities import Point
from nts_core.risk.integral import Tail

END_EFFORT = 0.1
"""The share of the time limit for the search at each end of a curve."""
_SAME = 1e-9


class Traced(NamedTuple):
    found: Solution
    exposure: tuple[float, float, float]
    tail: Tail
    """At zero mean."""


def trace(solver: Solver, term: Term, targets: Array, safest: Solution, extreme: Solution) -> list[Traced]:
    """The least risk with the quantity of ``term`` held to each of ``targets``, which tighten as they go.

    ``extreme`` minimises the term, and meets the last target. Targets that share a portfolio share one object.
    """
    bounds = term.factor * targets
    program = solver.program([solver.risk_term], [Cap("the target", term, bounds[-1])])
    loose = int(np.sum(bounds >= term.factor * term.quantity(safest.w) - _SAME))
    follow = _from_the_loose_end if solver.is_convex else _from_the_tight_end
    first = _valued(solver, safest)
    traced = [first] * loose + (follow(solver, program, bounds[loose:], safest, extreme) if loose < len(bounds) else [])
    return traced if solver.is_convex else _never_worse_when_looser(traced)


def _never_worse_when_looser(traced: list[Traced]) -> list[Traced]:
    """A search may do as well under a tighter target. Its portfolio then serves both, with the weaker bound."""
    runs: list[list[Traced]] = []
    for point in reversed(traced):
        if runs and runs[-1][0].found.value < point.found.value + _SAME:
            runs[-1].append(point)
        else:
            runs.append([point])
    shared = []
    for run in reversed(runs):
        found = run[0].found._replace(bound=min(point.found.bound for point in run))
        shared += [run[0]._replace(found=found)] * len(run)
    return shared


def _valued(solver: Solver, found: Solution) -> Traced:
    exposure = Point.at(solver.feasible.loadings, found.w).exposure
    return Traced(found, exposure, solver.risk.tail(*exposure))


def _from_the_loose_end(
    solver: Solver, program: Program, bounds: Array, safest: Solution, extreme: Solution
) -> list[Traced]:
    """The safest portfolio has the most free holdings, so Newton's method is surest going away from it."""
    traced: list[Traced] = []
    for done, bound in enumerate(bounds[:-1]):
        start: Start | Solution = traced[-1].found if traced else safest
        if done > 1:
            reach = (bound - bounds[done - 1]) / (bounds[done - 1] - bounds[done - 2])
            start = _extrapolated(program, traced[-2].found, traced[-1].found, reach)
        traced.append(_valued(solver, solver.run(program.with_last_bound(bound), start, extreme.w)))
        solver.meter.report((done + 1) / len(bounds))
    last = extreme if extreme.method == NO_TRADE else solver.safest_of(extreme, program.caps[-1].term)
    return [*traced, _valued(solver, last)]


def _extrapolated(program: Program, before: Solution, last: Solution, reach: float) -> Start:
    """Carry the last move on, for the holdings that it left between their bounds and kinks."""
    free = ((last.w > program.left + 1e-12) & (last.w < program.right - 1e-12)).any(axis=0)
    multipliers = {
        label: value + reach * (value - before.multipliers.get(label, value)) if value else 0.0
        for label, value in last.multipliers.items()
    }
    return Start(last.w + reach * free * (last.w - before.w), multipliers)


def _from_the_tight_end(
    solver: Solver, program: Program, bounds: Array, safest: Solution, extreme: Solution
) -> list[Traced]:
    """Each portfolio meets the next target too, so a search always has one to fall back on."""
    traced: list[Traced] = []
    last, effort = extreme, (1 - 2 * END_EFFORT) / len(bounds) / 2
    for done, bound in enumerate(bounds[::-1], 1):
        if last.method == NO_TRADE and not traced:
            value = solver.risk_term.factor * solver.risk(last.w)
            last = last._replace(value=value, bound=value)
        else:
            last = solver.run(program.with_last_bound(bound + _SAME), Start(last.w), last.w, effort)
        traced.append(_valued(solver, last))
        solver.meter.report(done / len(bounds))
    return traced[::-1]
