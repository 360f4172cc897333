"""One best portfolio for a stated goal."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Progress, check_choice, check_number
from nts_core.display import Plottable
from nts_core.errors import NTSError
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.optimisation.conflicts import explained
from nts_core.optimisation.constraints.expressions import Constraints
from nts_core.optimisation.constraints.feasible_set import FeasibleSet
from nts_core.optimisation.constraints.limits import Limits
from nts_core.optimisation.constraints.rules import AT_MOST, RISK_CAP, Rule
from nts_core.optimisation.constraints.universe import ExpectedReturns
from nts_core.optimisation.optimiser import MAX_GAP, TIME_LIMIT, Solver
from nts_core.optimisation.progress import ProgressMeter
from nts_core.optimisation.risk_parity import MET, Targets, match_shares
from nts_core.optimisation.solvers.dispatch import Start
from nts_core.optimisation.solvers.program import Solution, Term
from nts_core.risk.measures import TailRisk, tail_risk

GOALS = ("min_cocvar", "max_return", "max_ratio", "risk_shares", "min_covar", "min_turnover")


@dataclass(frozen=True, eq=False)
class Optimum(Plottable):
    """The portfolio that ``optimise`` chose.

    Attributes
    ----------
    weights
        Fractions by ticker, summing to 1.
    risk
        Their CoVaR, CoCVaR and contributions.
    expected_return
        Per period, after the cost of shorts.
    goal
        The goal that was asked for.
    gap
        The most by which any portfolio within the limits could be better, as a proven fraction: of the return for
        "max_return", of the turnover for "min_turnover", and otherwise of CoCVaR. NaN where there is no such proof.
    binding
        The limits that the weights touch, as ``check_limits`` lists them.
    method
        The numerical method that found it.
    notes
        What the user should know about this result.
    turnover
        Half the sum of absolute changes from the current holdings.
    local
        Whether the problem was not convex, so that a better portfolio may exist further away.
    """

    weights: pd.Series
    risk: TailRisk
    expected_return: float
    goal: str
    gap: float
    binding: pd.DataFrame
    method: str
    notes: tuple[str, ...]
    turnover: float = math.nan
    local: bool = False


def optimise(
    model: NTSModel,
    goal: str = "min_cocvar",
    *,
    cap: float | None = None,
    shares: Weights = None,
    eta: float = ETA,
    zeta: float = ZETA,
    limits: Limits | None = None,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    progress: Progress | None = None,
    short_cost: float = 0.0,
    time_limit: float = TIME_LIMIT,
    solver: str = "auto",
    constraints: Constraints = None,
) -> Optimum:
    """The portfolio that best meets a goal within the limits.

    Parameters
    ----------
    model
        The market.
    goal
        "min_cocvar"; "max_return" under ``cap``; "min_turnover", the least trading that meets ``cap``; "max_ratio" of
        return to CoCVaR; "risk_shares", which meets the target ``shares``; or "min_covar", a local minimum.
    cap
        The most CoCVaR, as a log loss per period. Every goal obeys it, and two need it.
    shares
        For "risk_shares", the target shares of CoCVaR by ticker, summing to 1. None is equal shares.
    eta, zeta
        The portfolio's tail probability, and the probability of the benchmark's distress.
    limits
        What the portfolio must obey. None is long only.
    current
        The holdings that trading counts from, and whose cash is kept. None is equal weights.
    expected_returns
        Per period by ticker, in place of the model's. That of cash is its rate, earned or paid. Risk is unchanged.
    progress
        Called with the share of the work done, several times a second. Raising from it cancels.
    short_cost
        What a short costs per period, as a fraction of its size. It lowers the expected return.
    time_limit
        The seconds after which a search under limits on counts and sizes settles for the best portfolio so far.
    solver
        "auto" takes the quickest method that proves its answer. "cvxpy" poses every step as a cone program.
    constraints
        A function from the weights to a list of convex cvxpy constraints, which hold besides the limits:
        ``lambda w: [w["KO"] <= 2 * w["PEP"]]``. ``w.vector`` is all the weights, in the order of ``w.names``.
        They are always solved with cvxpy.

    Returns
    -------
    Optimum
        The weights, their risk, the limits that bind, and how near to optimal they are proven to be.

    Examples
    --------
    >>> import nts_core as nts
    >>> model = nts.fit(nts.log_returns(nts.load_sample().prices[-500:]), "SP500").model
    >>> best = nts.optimise(model, limits=nts.Limits(minimum=-0.1, gross=1.6))
    >>> best.risk.cocvar < nts.optimise(model).risk.cocvar, best.gap < 1e-6
    (True, True)
    """
    check_choice("goal", goal, GOALS)
    if shares is not None and goal != "risk_shares":
        raise NTSError(f"Target shares need the goal 'risk_shares', not {goal!r}. Choose that, or leave them out.")
    if cap is None and goal in ("max_return", "min_turnover"):
        raise NTSError(f"The goal {goal!r} needs a CoCVaR cap. Pass one, such as cap=0.05 for 5%.")
    if cap is not None:
        check_number("The CoCVaR cap", cap)
    feasible = FeasibleSet(model, limits, current, expected_returns, short_cost, eta, zeta)
    feasible = feasible.with_expressions(constraints)
    return _optimum(Solver(feasible, "cocvar", ProgressMeter(progress), time_limit, solver), goal, cap, shares)


def _optimum(solver: Solver, goal: str, cap: float | None, shares: Weights) -> Optimum:
    feasible = solver.feasible
    notes = feasible.notes()
    with explained(solver):
        safest = None
        if cap is not None and goal != "min_cocvar":
            solver, safest = _under_cap(solver, cap)
        if goal == "min_cocvar":
            best = solver.solve()
            _check_cap(solver, best, cap)
        elif safest and cap is not None and solver.risk(safest.w) >= cap - 1e-8 * feasible.unit:
            best = safest  # the cap leaves no other choice
        elif goal == "risk_shares":
            best = _target_shares(solver, shares, notes)
        else:
            best = _SEEKERS[goal](solver, safest, notes)
    notes += _proof_notes(solver, best)
    solver.meter.report(1.0)
    weights = pd.Series(best.w, feasible.names)
    return Optimum(
        weights,
        tail_risk(feasible.model, weights, *feasible.levels),
        feasible.expected_return(best.w),
        goal,
        math.nan if best.local else best.gap,
        solver.feasible.status(best.w),
        best.method,
        tuple(notes),
        feasible.turnover(best.w),
        best.local,
    )


def _proof_notes(solver: Solver, best: Solution) -> list[str]:
    if not best.gap > MAX_GAP:
        return []
    within = f"{100 * best.gap:.2g}%" if best.gap < 0.1 else f"{best.gap:.0%}"
    bound = f" No portfolio can be better by more than {within}." if math.isfinite(best.gap) else ""
    if best.local:
        return [f"The cap on each holding's share of CoCVaR is not convex, so this is a local optimum.{bound}"]
    if solver.pieces:
        return [f"Under limits on counts and sizes this is the best portfolio found, not a proven optimum.{bound}"]
    return [f"This portfolio is proven optimal only to within {best.gap:.1e}."]


def _check_cap(solver: Solver, safest: Solution, cap: float | None) -> None:
    least = solver.risk(safest.w)
    if cap is not None and least > cap + 1e-9 * solver.feasible.unit:
        found = "within the limits" if safest.gap <= MAX_GAP else "found within the limits"
        raise NTSError(
            f"The least CoCVaR {found} is {math.ceil(1e5 * least) / 1e5:.3%}, above the cap of {cap:.3%}. Raise it."
        )


def _under_cap(solver: Solver, cap: float) -> tuple[Solver, Solution]:
    """A solver with the cap among its limits, and the safest portfolio, which shows that it can be met."""
    feasible = solver.feasible
    safest = solver.solve(effort=0.3)
    if solver.pieces and solver.risk(safest.w) > cap:
        safest = solver.run(solver.program([solver.risk_term]), fallback=safest.w, effort=0.7)
    _check_cap(solver, safest, cap)
    # The margin keeps the solvers' rounding under the cap.
    rule = Rule(RISK_CAP, feasible.cocvar, AT_MOST, cap - 1e-9 * feasible.unit, "risk", feasible.unit)
    return solver.over(feasible.with_rules([*feasible.rules, rule])), safest


def _fallback(safest: Solution | None) -> np.ndarray | None:
    return safest.w if safest else None


def _most_return(solver: Solver, safest: Solution | None, notes: list[str]) -> Solution:
    best = solver.run(solver.program([solver.return_term]), fallback=_fallback(safest), effort=0.7)
    if solver.is_convex and not best.multipliers.get(RISK_CAP):  # with room to spare, portfolios may tie on return
        top = solver.safest_of(best, solver.return_term)
        return best._replace(w=top.w, value=-solver.feasible.expected_return(top.w) / solver.feasible.return_scale)
    return best


def _least_trading(solver: Solver, safest: Solution | None, notes: list[str]) -> Solution:
    best = solver.least_trading(_fallback(safest), effort=0.7)
    if not best.value:
        notes.append("The current holdings already meet the cap and the limits, so no trade is needed.")
    return best


def _best_ratio(solver: Solver, safest: Solution | None, notes: list[str]) -> Solution:
    """Dinkelbach's iteration: minimise risk less (risk per return so far) times return, until that stops falling."""
    feasible = solver.feasible
    if not solver.is_convex:  # a search finds a first portfolio more surely with the risk to guide it
        safest = safest or solver.solve(effort=0.1)
    best = solver.run(solver.program([solver.return_term]), fallback=_fallback(safest), effort=0.1)
    if feasible.expected_return(best.w) <= 1e-9 * feasible.return_scale:
        raise NTSError("No portfolio within the limits has a positive expected return. Choose another goal.")
    start: Start | Solution = Start(best.w)
    for _ in range(50):
        risk, gain = solver.risk(best.w), feasible.expected_return(best.w)
        if risk <= 1e-7 * feasible.unit:
            raise NTSError("A portfolio here has no positive CoCVaR, so the ratio has no maximum. Choose another goal.")
        cost = [solver.risk_term, Term(feasible.expected_return, -risk / gain / feasible.unit)]
        start = found = solver.run(solver.program(cost), start, best.w, effort=0.25)
        if found.value > -1e-7 * risk / feasible.unit:  # the cost of ``best`` is 0
            return found._replace(w=best.w, value=0.0, size=risk / feasible.unit)
        best = found
    return best


def _least_covar(solver: Solver, safest: Solution | None, notes: list[str]) -> Solution:
    safest = safest or solver.solve(effort=0.5)
    local = solver.over(solver.feasible, "covar")
    best = local.run(local.program([local.risk_term]), safest, safest.w, effort=0.5)
    notes.append("CoVaR is not convex, so this is a local minimum, found from the least-CoCVaR portfolio.")
    return min(best, safest, key=lambda found: local.risk(found.w))._replace(bound=math.nan, local=True)


def _target_shares(solver: Solver, shares: Weights, notes: list[str]) -> Solution:
    feasible, targets = solver.feasible, Targets(solver.feasible, shares)
    wanted = np.count_nonzero(targets.shares)
    w = match_shares(solver, targets)
    misses = np.abs(targets.misses(w))
    if (count := np.count_nonzero(targets.shares)) < wanted:
        notes.append(f"The limits on counts and sizes leave {count} holdings, so the risk is shared among those.")
    if abs(others := solver.risk.shares(w)[~targets.sharing].sum()) > MET:
        notes.append(f"Cash and shorts take no target. They cause {others:.1%} of CoCVaR; the targets share the rest.")
    if np.isinf(misses).any():
        notes.append("The limits lead to a portfolio with no positive CoCVaR, so there is none to share.")
    elif misses.max() > MET:
        notes.append(
            "The limits prevent these shares. This is the nearest portfolio found; "
            f"{feasible.names[misses.argmax()]} misses its target most, by {100 * misses.max():.2g} points."
        )
    return Solution(w, math.nan, math.nan, 1.0, "Newton", {}, local=bool(misses.max() > MET))


_SEEKERS = {
    "max_return": _most_return,
    "min_turnover": _least_trading,
    "max_ratio": _best_ratio,
    "min_covar": _least_covar,
}
