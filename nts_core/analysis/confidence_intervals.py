"""How far an analysis can be trusted: intervals for its portfolios, and cross-validated figures for optimised ones.

The slow part of each depends on the fit alone. It has a function of its own, so that a caller can keep it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.optimiser_inputs import expected_returns, yearly_return
from nts_core.common import CASH, Progress
from nts_core.model.checks import days_per_period
from nts_core.model.fitting import Fit
from nts_core.risk.measures import TailRisk, tail_risk
from nts_core.risk.options.gains import added
from nts_core.risk.options.overlay import tail_deltas
from nts_core.validation.confidence_intervals import PORTFOLIO, Resampling, gather, left_out
from nts_core.validation.cross_validation import Fair, NoFairFigure, fold_fits, judge, part_of, reporting, rerun
from nts_core.validation.draws import Draws, Outcomes, Sampler, block_weights
from nts_core.workspace.workspace import CURRENT

DRAWS = 200
_BLOCK_DAYS = 20
Folds = Sequence[tuple[pd.DataFrame, Fit]]


def usual_block(analysis: Analysis) -> int:
    """About a month of periods."""
    return max(round(_BLOCK_DAYS / days_per_period(analysis.window.returns)), 1)


def shared_draws(analysis: Analysis) -> Draws:
    """The same draws every time. Block weights stand in for arch's bootstrap, which takes a second to import."""
    returns, settings, block = analysis.window.returns, analysis.workspace.settings, usual_block(analysis)
    rng, sampler = np.random.default_rng(0), Sampler(returns, analysis.fit, block, settings.alpha, settings.theta)
    return sampler.draw(block_weights(len(returns), block, DRAWS, rng), rng, **analysis.levels)


def uncertainty(analysis: Analysis, portfolios: Mapping[str, pd.Series], draws: Draws | None = None) -> Resampling:
    """The risk of each of ``portfolios`` in the same draws."""
    draws = draws or shared_draws(analysis)
    whose = {name: name if name in analysis.portfolios else CURRENT for name in portfolios}
    estimates = {name: analysis.risk_of(weights, whose[name]) for name, weights in portfolios.items()}
    outcomes = {name: [_outcomes(analysis, draws, risk)] for name, risk in estimates.items()}
    return gather(estimates, outcomes, [left_out(analysis.fit.volatility)])


def _outcomes(analysis: Analysis, draws: Draws, risk: TailRisk) -> Outcomes:
    """Options vary from draw to draw as their delta in the tail does, around their full revaluation."""
    if not risk.options:
        return draws.outcomes(analysis.model, risk.weights)
    deltas = tail_deltas(analysis.model, risk)
    weights = added(risk.weights, {**deltas[deltas != 0].to_dict(), CASH: -deltas.sum()})
    linear = tail_risk(analysis.model, weights, **analysis.levels)
    found = draws.outcomes(analysis.model, weights)
    own = linear.weights.index.get_indexer(risk.weights.index)
    return Outcomes(
        found.covar + risk.covar - linear.covar,
        found.cocvar + risk.cocvar - linear.cocvar,
        (found.mct_covar - linear.mct_covar.to_numpy())[:, own] + risk.mct_covar.to_numpy(),
        (found.mct_cocvar - linear.mct_cocvar.to_numpy())[:, own] + risk.mct_cocvar.to_numpy(),
    )


def interval(analysis: Analysis, weights: pd.Series | None = None, draws: Draws | None = None) -> pd.DataFrame:
    """The 90% intervals of the current holdings, or of ``weights``: estimate, low and high for covar and cocvar."""
    return uncertainty(analysis, {PORTFOLIO: analysis.current if weights is None else weights}, draws).interval()


def shared_folds(analysis: Analysis, progress: Progress | None = None) -> Folds:
    """The returns and the fit without each fifth of the window; none if it is too short."""
    try:
        return fold_fits(analysis.window.returns, analysis.fit, progress)
    except NoFairFigure:
        return []


def fair_figures(
    analysis: Analysis,
    choose: Callable[..., Sequence[pd.Series]],
    chosen: Sequence[pd.Series],
    folds: Folds | None = None,
    progress: Progress | None = None,
) -> list[Fair] | None:
    """A cross-validated figure for each of ``chosen``, which ``choose(analysis)`` gave; None if none can be had."""
    if folds is None:
        folds, progress = shared_folds(analysis, part_of(progress, 0, 0.5)), part_of(progress, 0.5, 1)
    partial = [Analysis(analysis.workspace, replace(analysis.window, returns=seen), fit) for seen, fit in folds]

    def as_many(fold: Analysis, progress: Progress | None) -> Sequence[pd.Series]:
        if len(found := reporting(choose, fold, progress)) != len(chosen):
            raise NoFairFigure("It gave another number of portfolios.")
        return found

    def expected(fold: Analysis, weights: pd.Series) -> float:
        means = fold.expected
        if not weights.index.equals(means.index):
            means = expected_returns(fold.workspace, fold.window.returns, weights.index, analysis.per_year)
        return yearly_return(fold.workspace, means, weights, analysis.per_year) / analysis.per_year

    try:
        reruns, notes = rerun(partial, as_many, progress)
    except NoFairFigure:
        return None
    by_portfolio = [[(fold, found[at]) for fold, found in reruns] for at in range(len(chosen))]
    return [
        judge(analysis, analysis.risk_of(weights), again, lambda fold: fold.choice_model, expected, notes)
        for weights, again in zip(chosen, by_portfolio, strict=True)
    ]
