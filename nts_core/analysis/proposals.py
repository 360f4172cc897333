"""Optimising an analysis: around its options, to a cross-validated target, and with the evidence kept."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol, TypeVar

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.confidence_intervals import Folds, fair_figures, shared_folds
from nts_core.common import Progress, check_number
from nts_core.errors import NTSError
from nts_core.model.market import NTSModel
from nts_core.optimisation.objectives import Optimum, optimise
from nts_core.risk.measures import tail_risk
from nts_core.risk.options.overlay import overlaid
from nts_core.validation.cross_validation import Fair
from nts_core.workspace.choices import Optimism
from nts_core.workspace.workspace import MAX_SCENARIOS, WORKING, Workspace

OPTIONS_HELD = "The options are held fixed, and the result is revalued in full. It is not a proven optimum."
_MOST_ROUNDS = 6
_SETTLED = 1e-6  # of CoCVaR, in log return
_CLOSE_ENOUGH = 0.003  # of today's CoCVaR: a cut of 15% is met by one of 15% to 15.3%
_RERUN_SECONDS = 1.0  # a rerun only measures optimism, so a search for whole holdings gets little time
_MOST_KEPT = 2 * MAX_SCENARIOS


class _HasWeights(Protocol):
    @property
    def weights(self) -> pd.Series: ...


Result = TypeVar("Result", bound=_HasWeights)


def around_options(analysis: Analysis, solve: Callable[[NTSModel], Result]) -> Result:
    """Solve again with the options' deltas as they are at each answer, until that answer's CoCVaR is its own."""
    model = analysis.choice_model
    found = solve(model)
    for _ in range(_MOST_ROUNDS if model is not analysis.model else 0):
        risk = analysis.risk_of(found.weights)
        if abs(tail_risk(model, found.weights, **analysis.levels).cocvar - risk.cocvar) < _SETTLED:
            break
        model = overlaid(analysis.model, risk)
        found = solve(model)
    return found


def best_portfolio(analysis: Analysis, **options: Any) -> Optimum:
    """`optimise`, within the analysis's limits and beside its options."""
    arguments = analysis.levels | analysis.choice_arguments | options
    best = around_options(analysis, lambda model: optimise(model, **arguments))
    if not analysis.options_of(WORKING):
        return best
    risk = analysis.risk_of(best.weights)
    notes = [*best.notes, OPTIONS_HELD]
    if options.get("cap") is not None and risk.cocvar > options["cap"] + 10 * _SETTLED:
        notes.append(f"Revalued in full, its CoCVaR is {risk.cocvar:.2%}, which is above the cap.")
    return replace(best, risk=risk, gap=math.nan, local=True, notes=tuple(notes))


def revalued(analysis: Analysis, path: Any) -> Any:
    """A frontier or a budgeting path that was traced on ``choice_model``, with each row's options revalued in full."""
    if not analysis.options_of(WORKING):
        return path
    risks = [analysis.risk_of(weights.rename(None)) for _, weights in path.weights.iterrows()]
    table = path.table.assign(cocvar=[risk.cocvar for risk in risks], covar=[risk.covar for risk in risks])
    if "gap" in table:
        table["gap"] = math.nan
    return replace(path, table=table, notes=(*path.notes, OPTIONS_HELD))


def cut_risk(
    analysis: Analysis, cut: float, folds: Folds | None = None, progress: Progress | None = None
) -> tuple[Optimum, Fair]:
    """The least trading whose cross-validated CoCVaR is ``cut``, such as 0.15, below that of the current holdings.

    If the limits forbid it, this gives the least CoCVaR, with a note that says so.
    """
    check_number("The cut in risk", cut, 0.001, 0.99)
    now = analysis.current_risk.cocvar
    if now <= 0:
        raise NTSError("The current holdings gain when the benchmark is in distress, so there is no risk to cut.")
    folds = shared_folds(analysis) if folds is None else folds
    report = progress or (lambda _: None)

    def attempt(share: float | None, done: int) -> tuple[Optimum, Fair]:
        """``share`` of today's CoCVaR is the cap, as fitted. Without one, it is the least CoCVaR."""

        def solve(each: Analysis, **more: Any) -> Optimum:
            report(done / (_MOST_ROUNDS + 1))
            if share is not None:
                try:
                    return best_portfolio(each, goal="min_turnover", cap=share * each.current_risk.cocvar, **more)
                except NTSError:
                    if each is analysis:
                        raise
            return best_portfolio(each, **more)

        best = solve(analysis)
        found = fair_figures(
            analysis, lambda fold: [solve(fold, time_limit=_RERUN_SECONDS).weights], [best.weights], folds
        )
        if found is None:
            raise NTSError("The window is too short, or the limits too tight, to cross-validate. Choose another goal.")
        return best, found[0]

    met = attempt(None, 0)
    most = 1 - met[1].cocvar / now
    if most < cut:
        most = max(math.floor(1e3 * most) / 1e3, 0)
        short = (
            f"Within the limits, the cross-validated CoCVaR falls by at most {most:.1%}, and these weights do that. "
            "For more, widen the limits or hedge."
        )
        return replace(met[0], notes=(short, *met[0].notes)), met[1]
    # False position between a cap that meets the cut and one that does not.
    aim = cut + _CLOSE_ENOUGH / 2
    tight, loose = (met[0].risk.cocvar / now, most), (1.0, 0.0)
    for done in range(1, _MOST_ROUNDS + 1):
        if tight[1] <= cut + _CLOSE_ENOUGH:
            break
        share = loose[0] + (tight[0] - loose[0]) * (aim - loose[1]) / (tight[1] - loose[1])
        found = attempt(share, done)
        if (reached := 1 - found[1].cocvar / now) >= cut:
            met, tight = found, (share, reached)
        else:
            loose = share, reached
    return met


def with_evidence(analysis: Analysis, workspace: Workspace, fair: Fair | None) -> Workspace:
    """The workspace with a record of cross-validation, so that every page and report leads with that figure."""
    if fair is None:
        return workspace
    risk, fitted = fair.fitted, analysis.figures(fair.fitted)
    unit = abs(risk.benchmark_var)
    record = Optimism(
        analysis.proposal_key(risk),
        (fair.covar - risk.covar) / unit,
        (fair.cocvar - risk.cocvar) / unit,
        (fair.volatility - fitted["volatility"] / math.sqrt(analysis.per_year)) / unit,
        fair.expected_return - fitted["expected_return"] / analysis.per_year,
    )
    others = [each for each in workspace.optimism if each.key != record.key]
    return replace(workspace, optimism=(*others, record)[-_MOST_KEPT:])
