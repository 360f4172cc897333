"""Why limits cannot be met, and the shortest way back inside them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Array, Progress
from nts_core.errors import NTSError
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.optimisation.constraints.base import UNITS
from nts_core.optimisation.constraints.expressions import ExpressionRule
from nts_core.optimisation.constraints.feasible_set import FeasibleSet
from nts_core.optimisation.constraints.limits import Limits
from nts_core.optimisation.constraints.presolve import check_arithmetic
from nts_core.optimisation.constraints.registry import GROSS, RETURN_FLOOR, TRACKING, TURNOVER
from nts_core.optimisation.constraints.rules import Rule
from nts_core.optimisation.constraints.universe import ExpectedReturns
from nts_core.optimisation.optimiser import STALLED, Solver
from nts_core.optimisation.progress import ProgressMeter
from nts_core.optimisation.solvers.cvxpy_backend import solve_cone
from nts_core.optimisation.solvers.dispatch import Start, solve_program
from nts_core.optimisation.solvers.program import Infeasible, NotFound, Program, Term
from nts_core.optimisation.solvers.quantities import Piecewise

LONG_ONLY = "long only (which closes the shorts)"
_MOST_HINTS = 3  # each costs a solve, and a longer message goes unread
_HINT_SHARE = _MOST_HINTS + 1  # the hints together stay within the time limit
_DIALS = (TURNOVER, TRACKING, RETURN_FLOOR, GROSS)  # the limits that a user would sooner turn than the others


@contextmanager
def explained(solver: Solver) -> Iterator[None]:
    """Refuse limits that cannot be met, with advice."""
    check_arithmetic(solver.feasible)
    try:
        yield
    except (Infeasible, NotFound) as failure:
        raise NTSError(_explain(solver, proven=isinstance(failure, Infeasible))) from None


def _explain(solver: Solver, proven: bool) -> str:
    feasible = solver.feasible
    if needed := _smallest_conflict(solver):
        rules = [rule for rule in feasible.rules if rule.label in needed]
        if len(needed) == 1:
            opening = f"No portfolio of these assets meets {needed[0]}. Loosen it."
        else:
            opening = f"These limits conflict: {_listed(needed)}. Loosen one of them."
    elif clashing := _clashing_expressions(solver):
        return f"No portfolio within the limits meets {_listed(clashing)}. Loosen the constraints or the limits."
    elif not solver.is_convex:
        awkward = _listed([rule.label for rule in feasible.rules if not rule.is_convex])
        rules = [rule for rule in feasible.rules if rule.label in _DIALS]
        found = "No portfolio meets" if proven else "The search found no portfolio that meets"
        opening = f"{found} {awkward} within the other limits. Loosen one of them."
    else:
        return STALLED
    rules.sort(key=lambda rule: rule.label not in _DIALS)
    hints = [hint for rule in rules[:_MOST_HINTS] if (hint := _hint(solver, rule))]
    if needed and rules and not hints and len(rules) <= _MOST_HINTS:
        hints = [f"Loosening {' or '.join(rule.label for rule in rules)} alone will not be enough."]
    return " ".join([opening, *hints])


def _clashing_expressions(solver: Solver) -> list[str]:
    """The fewest of the user's own constraints that the convex limits leave no room for."""
    feasible = solver.feasible
    program = solver.program([Term(Piecewise(np.zeros(len(feasible.names))), 1.0)])

    def conflict(rules: list[ExpressionRule]) -> bool:
        try:
            solve_cone(program, feasible.start, solver.meter.beat, [(one.variable, one.constraints) for one in rules])
        except Infeasible:
            return True
        return False

    needed = solver.expressions
    if not needed or not conflict(needed):
        return []
    for rule in solver.expressions:
        if conflict(others := [other for other in needed if other is not rule]):
            needed = others
    return [rule.label for rule in needed]


def _listed(labels: list[str]) -> str:
    return f"{', '.join(labels[:-1])} and {labels[-1]}" if len(labels) > 1 else labels[0]


def _loosenings(feasible: FeasibleSet) -> dict[str, tuple[Array, Array]]:
    """The kinds of bound, each with the wider bounds that would hold without it."""
    low, high = feasible.bounds.unbanded
    start = feasible.start
    ours = feasible.bounds.unstated & feasible.is_asset  # the benchmark may not be bought, whatever else gives way
    least, most = np.minimum(low, np.minimum(start, 0.0)), np.maximum(high, np.maximum(start, 1.0))
    locked = (low == high) & ~ours[1]
    closing = ~locked & (low == 0) & (start < 0)
    found = {
        "the locked holdings and cash": (np.where(locked, least, low), np.where(locked, most, high)),
        LONG_ONLY: (np.where(closing, least, low), high),
        "the minimum weights": (np.where(locked | closing | ours[0], low, least), high),
        "the maximum weights": (low, np.where(locked | ours[1], high, most)),
    }
    return {label: pair for label, pair in found.items() if (pair[0] != low).any() or (pair[1] != high).any()}


def _smallest_conflict(solver: Solver) -> list[str]:
    """A smallest set of convex limits that conflict, by dropping each one that the conflict survives."""
    feasible, loosenings = solver.feasible, _loosenings(solver.feasible)
    caps = [cap for rule in feasible.rules if (cap := rule.cap)]
    nothing = [Term(Piecewise(np.zeros(len(feasible.names))), 1.0)]

    def conflict(labels: list[str]) -> bool:
        wider = [feasible.bounds.unbanded, *(pair for label, pair in loosenings.items() if label not in labels)]
        lows, highs = zip(*wider, strict=True)
        low, high = feasible.bounds.banded(np.min(lows, axis=0), np.max(highs, axis=0), labels)
        # A band that gave way to a lock must not bind again once the lock is dropped.
        low = np.minimum(low, feasible.low)
        high = np.maximum(high, feasible.high)
        program = Program(feasible.loadings, low, high, nothing, [cap for cap in caps if cap.label in labels])
        solver.meter.beat()
        try:
            solve_program(program, Start(feasible.start), solver.meter.beat, thorough=False)
        except Infeasible:
            return True
        return False

    needed = list(dict.fromkeys([*loosenings, *feasible.bounds.bands, *(cap.label for cap in caps)]))
    if not conflict(needed):
        return []
    for label in reversed(needed.copy()):
        if conflict(rest := [other for other in needed if other != label]):
            needed = rest
    return needed


def _hint(solver: Solver, rule: Rule) -> str | None:
    """A bound for ``rule`` at which every limit can be met, not only those in the conflict; None if there is none."""
    if (cap := rule.cap) is None:
        return None
    rest = Solver(solver.feasible.without(rule.label), meter=solver.meter, time_limit=solver.time_limit / _HINT_SHARE)
    try:
        value = rule.worst(rest.run(rest.program([cap.term]), effort=0.4).w)
    except (Infeasible, NotFound):
        return None
    if rule.sign * (value - rule.bound) <= 0:
        return None
    shown = _in_own_units(rule, value, solver.feasible.limits.periods_per_year)
    if rule.label == TURNOVER:
        return f"Meeting all the other limits takes {shown} turnover."
    return f"Setting {rule.label} to {shown} would be enough."


def _in_own_units(rule: Rule, value: float, per_year: float | None) -> str:
    """Rounded to the looser side, so that the figure works when it is typed in."""
    decimals = 3 if rule.unit == "risk" else 2
    suffix = ""
    if rule.unit in UNITS and UNITS[rule.unit].yearly_power:
        decimals, suffix = (2, " a year") if per_year else (4, " a period")
        value *= UNITS[rule.unit].yearly_factor(per_year or 1)
    steps = rule.sign * math.ceil(rule.sign * value * 10 ** (decimals + 2) - 1e-6)
    return f"{steps / 10**decimals:g}%{suffix}"


def check_feasible(
    model: NTSModel,
    limits: Limits | None,
    *,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    short_cost: float = 0.0,
    eta: float = ETA,
    zeta: float = ZETA,
    progress: Progress | None = None,
) -> None:
    """Raise an NTSError with advice unless some portfolio meets the limits.

    Parameters
    ----------
    model
        The market.
    limits
        What a portfolio must obey. None is long only.
    current
        The holdings that trading counts from, and whose cash is kept. None is equal weights.
    expected_returns
        Per period by ticker, in place of the model's, for the return floor. That of cash is its rate.
    short_cost
        What a short costs per period, as a fraction of its size.
    eta, zeta
        The portfolio's tail probability and the benchmark's, for the cap on a share of CoCVaR.
    progress
        Called several times a second during a long search. Raising from it cancels.
    """
    solver = Solver(
        FeasibleSet(model, limits, current, expected_returns, short_cost, eta, zeta), meter=ProgressMeter(progress)
    )
    with explained(solver):
        solver.nearest(solver.feasible.current, effort=0.001)  # any portfolio will do


def restore_limits(
    model: NTSModel,
    weights: Weights,
    limits: Limits,
    *,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    short_cost: float = 0.0,
    eta: float = ETA,
    zeta: float = ZETA,
    progress: Progress | None = None,
) -> pd.Series:
    """The portfolio inside the limits that takes the least trading to reach from some weights.

    Under limits on counts, sizes or shares of CoCVaR it is the nearest that a short search finds.

    Parameters
    ----------
    model
        The market.
    weights
        The portfolio to mend, as fractions by ticker that sum to 1. None is equal weights.
    limits
        What it must obey.
    current
        The holdings that turnover and the smallest trade count from. None is ``weights`` themselves.
    expected_returns
        Per period by ticker, in place of the model's, for the return floor. That of cash is its rate.
    short_cost
        What a short costs per period, as a fraction of its size.
    eta, zeta
        The portfolio's tail probability and the benchmark's, for the cap on a share of CoCVaR.
    progress
        Called several times a second during a long search. Raising from it cancels.

    Returns
    -------
    pandas.Series
        Weights by ticker; the same ones if they already obey.
    """
    feasible = FeasibleSet.around(model, weights, limits, current, expected_returns, short_cost, eta, zeta)
    solver = Solver(feasible, meter=ProgressMeter(progress))
    with explained(solver):
        return pd.Series(solver.nearest(feasible.start), feasible.names)
