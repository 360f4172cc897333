"""Least risk for each of a range of return targets, or of amounts of trading."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Array, Progress, check_choice, check_count, check_number
from nts_core.display import Plottable
from nts_core.errors import NTSError, percent
from nts_core.model.market import Exposure, NTSModel
from nts_core.model.weights import Weights
from nts_core.optimisation.conflicts import explained
from nts_core.optimisation.constraints.expressions import Constraints
from nts_core.optimisation.constraints.feasible_set import FeasibleSet
from nts_core.optimisation.constraints.limits import Limits
from nts_core.optimisation.constraints.registry import TURNOVER
from nts_core.optimisation.constraints.universe import ExpectedReturns
from nts_core.optimisation.continuation import END_EFFORT, Traced, trace
from nts_core.optimisation.optimiser import MAX_GAP, TIME_LIMIT, Solver
from nts_core.optimisation.progress import ProgressMeter
from nts_core.optimisation.solvers.program import Term
from nts_core.optimisation.solvers.quantities import Piecewise


@dataclass(frozen=True, eq=False)
class Frontier(Plottable):
    """Portfolios of least risk, a row a point, by rising target.

    Attributes
    ----------
    weights
        Fractions, a column a ticker.
    table
        ``target`` (an expected return per period, or a turnover); ``expected_return``, ``cocvar``, ``covar`` and
        ``volatility``, per period; ``gap``, the proven relative distance from the optimum; ``distinct``, False where a
        point only repeats its neighbour; ``method``; and ``turnover`` from the current holdings.
    notes
        What the user should know about these points.
    """

    weights: pd.DataFrame
    table: pd.DataFrame
    notes: tuple[str, ...]


def efficient_frontier(
    model: NTSModel,
    points: int = 51,
    *,
    eta: float = ETA,
    zeta: float = ZETA,
    limits: Limits | None = None,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    measure: str = "cocvar",
    progress: Progress | None = None,
    short_cost: float = 0.0,
    time_limit: float = TIME_LIMIT,
    solver: str = "auto",
    constraints: Constraints = None,
) -> Frontier:
    """The least risk for evenly spaced return targets, from the least to the most that the limits allow.

    Parameters
    ----------
    model
        The market.
    points
        The number of targets. Those below the safest portfolio's return all give that portfolio.
    eta, zeta
        The portfolio's tail probability, and the probability of the benchmark's distress.
    limits
        What every portfolio must obey. None is long only.
    current
        The holdings that trading counts from, and whose cash is kept. None is equal weights.
    expected_returns
        Per period by ticker, in place of the model's. That of cash is its rate, earned or paid. Risk is unchanged.
    measure
        "cocvar", or "volatility" for the mean-variance portfolios, with their tail risk for comparison.
    progress
        Called with the share of the work done, several times a second. Raising from it cancels.
    short_cost
        What a short costs per period, as a fraction of its size. It lowers the expected return.
    time_limit
        The seconds that all the points share for their searches, under limits on counts and sizes.
    solver
        "auto" takes the quickest method that proves its answer. "cvxpy" poses every step as a cone program.
    constraints
        A function from the weights to a list of convex cvxpy constraints, which hold besides the limits:
        ``lambda w: [w["KO"] <= 2 * w["PEP"]]``. ``w.vector`` is all the weights, in the order of ``w.names``.
        They are always solved with cvxpy.

    Returns
    -------
    Frontier
        The weights and figures of each point.

    Examples
    --------
    >>> import nts_core as nts
    >>> model = nts.fit(nts.log_returns(nts.load_sample().prices[-500:]), "SP500").model
    >>> table = nts.efficient_frontier(model, 11).table
    >>> len(table), table["cocvar"].is_monotonic_increasing
    (11, True)
    """
    check_count("The number of points", points, 2, 1001)
    check_choice("measure", measure, ("cocvar", "volatility"))
    feasible = FeasibleSet(model, limits, current, expected_returns, short_cost, eta, zeta)
    feasible = feasible.with_expressions(constraints)
    return _by_return(Solver(feasible, measure, ProgressMeter(progress), time_limit, solver), points)


def _by_return(solver: Solver, points: int) -> Frontier:
    feasible = solver.feasible
    solver.meter.report(0.0)
    with explained(solver):
        safest = solver.solve(END_EFFORT)
        top = solver.run(solver.program([solver.return_term]), fallback=safest.w, effort=END_EFFORT)
        # The lowest target only spaces the others, so it need not meet the limits that are not convex.
        convex = solver.over(feasible.with_rules([rule for rule in feasible.rules if rule.is_convex]))
        bottom = convex.run(convex.program([Term(Piecewise(feasible.expected), 1 / feasible.return_scale)]))
        least, most = (feasible.expected_return(found.w) for found in (bottom, top))
        targets = np.linspace(min(least, feasible.expected_return(safest.w)), most, points)
        traced = trace(solver, solver.return_term, targets, safest, top)
    # The last target is what the last portfolio earns, which ties may put a hair below the most.
    targets = np.minimum(targets, feasible.expected_return(traced[-1].found.w))
    distinct = [one is not other for one, other in zip(traced, [*traced[1:], None], strict=True)]
    return _assemble(solver, targets, traced, distinct, [])


def turnover_curve(
    model: NTSModel,
    points: int = 21,
    *,
    most: float | None = None,
    eta: float = ETA,
    zeta: float = ZETA,
    limits: Limits | None = None,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    progress: Progress | None = None,
    short_cost: float = 0.0,
    time_limit: float = TIME_LIMIT,
) -> Frontier:
    """The least CoCVaR for each amount of trading, which shows what the first few per cent buy.

    Parameters
    ----------
    model
        The market.
    points
        The number of turnovers. They start at the least that meets the limits, and lie closer together there.
    most
        The largest turnover, as a fraction; never above the limits' own cap. None is that cap or, without one, the
        turnover beyond which trading no longer helps.
    eta, zeta
        The portfolio's tail probability, and the probability of the benchmark's distress.
    limits
        What every portfolio must obey. None is long only.
    current
        The holdings that trading counts from, and whose cash is kept. None is equal weights.
    expected_returns
        Per period by ticker, in place of the model's. That of cash is its rate, earned or paid. Risk is unchanged.
    progress
        Called with the share of the work done, several times a second. Raising from it cancels.
    short_cost
        What a short costs per period, as a fraction of its size. It lowers the expected return.
    time_limit
        The seconds that all the points share for their searches, under limits on counts and sizes.

    Returns
    -------
    Frontier
        The weights and figures of each point. Its ``target`` is the turnover allowed.
    """
    check_count("The number of points", points, 2, 1001)
    if most is not None:
        check_number("The largest turnover", most, 0)
    feasible = FeasibleSet(model, limits, current, expected_returns, short_cost, eta, zeta)
    solver = Solver(feasible, "cocvar", ProgressMeter(progress), time_limit)
    trading = Term(feasible.turnover, 1.0)
    notes = []
    solver.meter.report(0.0)
    with explained(solver):
        safest = solver.solve(END_EFFORT)
        idle = solver.least_trading(safest.w, END_EFFORT)
        if idle.value:
            notes.append(f"Meeting the limits takes {percent(idle.value)} turnover, so the curve starts there.")
        least, cap = feasible.turnover(idle.w), feasible.limits.turnover
        if most is not None and most < least - 1e-9:
            raise NTSError(
                f"Meeting the limits takes {percent(least)} turnover, more than {percent(most)}. Allow more."
            )
        if most is not None and cap is not None and most > cap:
            notes.append(f"The curve ends at the turnover cap, {percent(cap)}.")
        end = min((value for value in (most, cap) if value is not None), default=feasible.turnover(safest.w))
        targets = least + max(end - least, 0.0) * np.linspace(0, 1, points) ** 2
        uncapped = solver.over(feasible.without(TURNOVER))
        traced = trace(uncapped, trading, targets[::-1], safest, idle)[::-1]
    distinct = [one is not other for one, other in zip(traced, [None, *traced[:-1]], strict=True)]
    return _assemble(solver, targets, traced, distinct, notes)


def _assemble(solver: Solver, targets: Array, traced: list[Traced], distinct: list[bool], notes: list[str]) -> Frontier:
    feasible, gaps = solver.feasible, np.array([point.found.gap for point in traced])
    weights = np.array([point.found.w for point in traced])
    means = weights @ feasible.loadings.m
    table = pd.DataFrame(
        {
            "target": targets,
            "expected_return": [feasible.expected_return(w) for w in weights],
            "cocvar": [point.tail.cocvar for point in traced] - means,
            "covar": [point.tail.covar for point in traced] - means,
            "volatility": [feasible.model.volatility(Exposure(0.0, *point.exposure)) for point in traced],
            "gap": gaps,
            "distinct": distinct,
            "method": [point.found.method for point in traced],
            "turnover": np.abs(weights - feasible.current).sum(axis=1) / 2,
        },
        pd.RangeIndex(len(traced), name="point"),
    )
    notes = [*feasible.notes(), *notes]
    if any(point.found.local for point in traced):
        notes.append("The cap on each holding's share of CoCVaR is not convex, so these points are local optima.")
    if wide := int((gaps[distinct] > MAX_GAP).sum()):
        if solver.is_convex:
            notes.append(f"{wide} points are proven optimal only to within {gaps.max():.1e}.")
        else:
            bound = f" No portfolio can beat one by more than {gaps.max():.1%}." if math.isfinite(gaps.max()) else ""
            notes.append(f"Every point obeys the limits, but {wide} are the best found, not proven optima.{bound}")
    solver.meter.report(1.0)
    return Frontier(pd.DataFrame(weights, table.index, feasible.names), table, tuple(notes))
