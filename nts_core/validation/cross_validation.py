"""The cross-validated figure: an optimiser's risk on days that it did not see.

An optimiser favours whatever looked safe by luck, so its own figure is too low. It is therefore run again without each
fifth of the days in turn, and each answer is scored on the fifth that was hidden from it.
"""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Array, Progress, check_type
from nts_core.errors import NTSError
from nts_core.model.checks import MIN_PERIODS, check_progress, checked_returns
from nts_core.model.estimators import estimator_for
from nts_core.model.exposure import Exposure
from nts_core.model.fitting import Fit, fit
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.risk.integral import check_levels, integral_of
from nts_core.risk.measures import TailRisk, tail_risk

FOLDS = 5
_LEAST_FOLDS = 3
Fold = TypeVar("Fold")
Choice = TypeVar("Choice")


class NoFairFigure(NTSError):
    """The window is too short to hide any of it, or the optimiser fails once some is hidden."""


@dataclass(frozen=True, eq=False)
class Fair:
    """An optimised portfolio's figures without the optimiser's flattery, in log return per period.

    Attributes
    ----------
    covar, cocvar, volatility, expected_return
        What to expect on days that the optimiser did not see.
    fitted
        The portfolio's risk on the days that it did see.
    notes
        Any reruns that failed.
    """

    covar: float
    cocvar: float
    volatility: float
    expected_return: float
    fitted: TailRisk
    notes: tuple[str, ...] = ()


def fair_risk(
    returns: pd.DataFrame,
    benchmark: str,
    choose: Callable[[NTSModel], Weights],
    *,
    eta: float = ETA,
    zeta: float = ZETA,
    volatility: str | None = None,
    alpha: float | None = None,
    theta: float | None = None,
    progress: Progress | None = None,
) -> Fair:
    """The risk of an optimised portfolio, measured on days that the optimiser did not see.

    Parameters
    ----------
    returns
        Log returns as fractions, a row a period and a column a series. At least 75 rows.
    benchmark
        The column whose falls define distress.
    choose
        Takes a model and returns weights, under any goal and limits. It is called six times, and with
        ``progress=`` if it has such an argument.
    eta
        The portfolio's tail: CoVaR is the loss exceeded in this share of the periods of distress.
    zeta
        The benchmark is in distress in this worst share of periods.
    volatility
        The model, as in ``fit``.
    alpha, theta
        Tail parameters to hold fixed, as in ``fit``.
    progress
        Called with the share of the work done. Raising from it cancels the work.

    Returns
    -------
    Fair
        The cross-validated figures, beside the optimiser's own in ``fitted``.
        Weights that ignore the model get the same in both.

    Examples
    --------
    >>> import nts_core as nts
    >>> returns = nts.log_returns(nts.load_sample().prices.tail(500))
    >>> fair = nts.fair_risk(returns, "SP500", lambda model: nts.optimise(model).weights, volatility="adaptive")
    >>> fair.cocvar > fair.fitted.cocvar
    True
    """
    check_type("choose", choose, Callable, "a function from a model to weights")  # type: ignore[arg-type]
    check_levels(eta, zeta)
    check_progress(progress)
    frame = checked_returns(returns, benchmark)
    whole = fit(frame, benchmark, alpha=alpha, theta=theta, volatility=volatility, progress=part_of(progress, 0, 0.15))
    chosen = tail_risk(whole.model, reporting(choose, whole.model, part_of(progress, 0.15, 0.15)), eta, zeta)
    models = [fitted.model for _, fitted in fold_fits(frame, whole, part_of(progress, 0.15, 0.7))]
    reruns, notes = rerun(models, choose, part_of(progress, 0.7, 1))

    def expected(model: NTSModel, weights: Weights) -> float:
        names, w = model.resolve(weights)
        return float(model.expected_returns.reindex(names, fill_value=0.0) @ w)

    return judge(whole.model, chosen, reruns, lambda model: model, expected, notes)


def part_of(progress: Progress | None, start: float, end: float) -> Progress | None:
    return progress and (lambda share: progress(start + share * (end - start)))


def reporting(choose: Callable[..., Choice], fold: object, progress: Progress | None) -> Choice:
    """``choose(fold)``, with ``progress`` if it takes that, so that a slow optimiser can be cancelled."""
    return choose(fold, progress=progress) if "progress" in inspect.signature(choose).parameters else choose(fold)


def fold_fits(frame: pd.DataFrame, whole: Fit, progress: Progress | None = None) -> list[tuple[pd.DataFrame, Fit]]:
    """The returns without each fifth of the periods, and their fits. The tails are held, as no optimiser games them."""
    periods, model = len(frame), whole.model
    if periods - math.ceil(periods / FOLDS) < MIN_PERIODS:
        raise NoFairFigure(f"{periods} returns are too few to hide a fifth from the optimiser. Widen the window.")
    if estimator_for(whole.volatility).current:  # it leans on the latest periods, so each fold must hide some of those
        turns = np.random.default_rng(0).permuted(np.tile(np.arange(FOLDS), (math.ceil(periods / FOLDS), 1)), axis=1)
        hidden_in = turns.ravel()[:periods][::-1]
    else:  # whole stretches, so that links which held only for a while earn no credit
        hidden_in = np.arange(periods) * FOLDS // periods
    found = []
    for fold in range(FOLDS):
        seen = frame[hidden_in != fold]
        if np.ptp(seen.to_numpy(), axis=0).all():  # a series that hardly ever moves may have been left constant
            report = part_of(progress, fold / FOLDS, (fold + 1) / FOLDS)
            options = {"alpha": model.alpha, "theta": model.theta, "volatility": whole.volatility}
            found.append((seen, fit(seen, model.benchmark, progress=report, **options)))  # type: ignore[arg-type]
    return found


def rerun(
    folds: Sequence[Fold], choose: Callable[..., Choice], progress: Progress | None = None
) -> tuple[list[tuple[Fold, Choice]], tuple[str, ...]]:
    """Each fold with what was chosen in it, and a note if some gave no answer, as a tight cap can cause."""
    found, reason = [], "a series was constant in them."
    for done, fold in enumerate(folds, 1):
        try:
            report = part_of(progress, (done - 1) / len(folds), done / len(folds))
            found.append((fold, reporting(choose, fold, report)))
        except NTSError as problem:
            reason = str(problem)
        if progress:
            progress(done / len(folds))
    note = f"{FOLDS - len(found)} of the {FOLDS} reruns on part of the window gave no answer"
    if len(found) < _LEAST_FOLDS:
        raise NoFairFigure(f"{note}: {reason}")
    return found, (f"{note}, so the cross-validated figure rests on the others.",) if len(found) < FOLDS else ()


def judge(
    whole: Fold,
    chosen: TailRisk,
    reruns: Sequence[tuple[Fold, Weights]],
    model_of: Callable[[Fold], NTSModel],
    expected: Callable[[Fold, Weights], float],
    notes: tuple[str, ...],
) -> Fair:
    """``chosen`` with the flattery that the reruns show added back.

    A fifth of the days holds too few crashes to score a tail on, so it scores the portfolio's four numbers. These are
    averages over days: the hidden fifth's differ from the whole's by four times the whole's less the fold's. What the
    same gap does to the unchanged ``chosen`` weights is the days' own luck, and is taken off.
    """
    model = model_of(whole)

    def numbers(fold: Fold, weights: Weights) -> Array:
        seen = model_of(fold)
        m, b, c, s = seen.exposure(weights)
        scale = model.sigma.array[0] / seen.sigma.array[0]  # a fold without the worst crash is calmer throughout
        return np.array([m, scale * b, scale * c, (scale * s) ** 2, expected(fold, weights)])

    own = numbers(whole, chosen.weights)
    gaps = [numbers(whole, w) - numbers(fold, w) - (own - numbers(fold, chosen.weights)) for fold, w in reruns]
    m, b, c, specific_variance, mean = (own + (FOLDS - 1) * np.mean(gaps, axis=0)).tolist()
    exposure = Exposure(m, b, c, math.sqrt(max(specific_variance, 0.0)))
    integral = integral_of(model, chosen.eta, chosen.zeta)
    tail = integral(exposure)
    seen = integral(model.exposure(chosen.weights))  # with options it differs from ``chosen``, which revalues them
    covar = chosen.covar + tail.covar - seen.covar
    cocvar = chosen.cocvar + tail.cocvar - seen.cocvar
    return Fair(covar, cocvar, model.volatility(exposure), mean, chosen, notes)
