"""The figures of docs/uncertainty.md, and the speed of intervals and histories."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import nts_core as nts
from benchmarks import markets
from benchmarks.common import BENCHMARKS, DOW, WIDE, available, prices, print_table, seconds
from nts_core.analysis import confidence_intervals
from nts_core.market.sources.sample import PAPER_END, PAPER_START
from nts_core.model.estimators import estimator_for
from nts_core.validation.cross_validation import fair_risk
from nts_core.validation.history import risk_history

HISTORIES, FAIR_HISTORIES = 200, 20
Chooser = Callable[[nts.NTSModel], pd.Series]
REAL_CASES = ((DOW, None, 252, 252), (DOW, "adaptive", 63, 10), (WIDE, "adaptive", 126, 10))
"""The data, the model, the days between optimisations, and the days that each is judged on."""
_LONG = {f"A{i}": 1 / 6 for i in range(6)}
_STEP = 0.01
BOOKS = {
    "other": {"A0": 0.6, "A1": 0.3, "A2": 0.1},
    "hedged": _LONG | {"M": -1.0, nts.CASH: 1.0},
    "long-short": {f"A{i}": (-1) ** i / 3 for i in range(6)} | {nts.CASH: 1.0},
}
CASES = {
    "The paper's, on its own market": (None, markets.steady(6)),
    "The paper's, with milder tails": (None, markets.steady(6, 1.0, 0.5)),
    "The paper's, on a GARCH market": (None, markets.clustered_in_the_long_run(6)),
    "Adaptive, on its own recursion": ("adaptive", markets.clustered(6, "adaptive")),
    "Adaptive, on a GARCH market": ("adaptive", markets.clustered(6)),
    "Adaptive, on the paper's market": ("adaptive", markets.steady(6)),
}
FIGURES = ("CoVaR", "CoCVaR", "Hedged", "Long-short", "One MCT", "A difference")


def _misses(volatility: str | None, market: markets.Market, seed: int) -> np.ndarray:
    """For each figure: -1 if the truth is below its interval, 1 if above, and else 0."""
    returns, truth = market(seed)
    found = nts.resample_risk(returns, "M", scenarios=BOOKS, resamples=100, seed=seed, volatility=volatility)
    equal, true = truth(_LONG), {name: truth(book).cocvar for name, book in BOOKS.items()}
    more, less = (truth(_LONG | {"A0": _LONG["A0"] + step, nts.CASH: -step}).cocvar for step in (_STEP, -_STEP))
    tables = [found.interval(), *(found.interval(name)[1:] for name in ("hedged", "long-short"))]
    table = pd.concat([*tables, found.contributions()[:1], found.difference("other", "portfolio")[1:]])
    slope, change = (more - less) / (2 * _STEP), true["other"] - equal.cocvar
    values = np.array([equal.covar, equal.cocvar, true["hedged"], true["long-short"], slope, change])
    return np.select([values < table["low"], values > table["high"]], [-1, 1], 0)


def coverage() -> None:
    """How often the 90% intervals hold the truth, and in brackets how often the truth is above them."""

    def row(name: str) -> tuple[str, ...]:
        misses = np.array([_misses(*CASES[name], seed) for seed in range(HISTORIES)])
        return name, *(f"{np.mean(column == 0):.1%} ({np.mean(column == 1):.1%})" for column in misses.T)

    print_table((f"Model and market, {HISTORIES} histories", *FIGURES), map(row, CASES))


def _least_risk(model: nts.NTSModel) -> pd.Series:
    return nts.optimise(model).weights


def _long_short(model: nts.NTSModel) -> pd.Series:
    return nts.optimise(model, limits=nts.Limits(minimum=-0.2)).weights


def _simulated_flattery(volatility: str | None, market: markets.Market, choose: Chooser) -> list[str]:
    """The mean fitted, cross-validated and true CoCVaR of the optimum, each over that of equal weights."""
    shares = []
    for seed in range(FAIR_HISTORIES):
        returns, truth = market(seed)
        fair = fair_risk(returns, "M", choose, volatility=volatility)
        equal = nts.tail_risk(nts.fit(returns, "M", volatility=volatility).model).cocvar
        true = truth(fair.fitted.weights).cocvar / truth(None).cocvar
        shares.append([fair.fitted.cocvar / equal, fair.cocvar / equal, true])
    return [f"{share:.0%}" for share in np.mean(shares, axis=0)]


def _real_flattery(name: str, volatility: str | None, every: int, ahead: int) -> list[str]:
    """Later volatility over the fitted and the cross-validated forecast, net of the error for equal weights."""
    returns, rows = nts.log_returns(prices(name).prices.dropna(axis=1)), []
    for day in range(markets.DAYS, len(returns) - ahead, every):
        past, later = returns.iloc[day - markets.DAYS : day], returns.iloc[day : day + ahead]
        fair = fair_risk(past, BENCHMARKS[name], _least_risk, volatility=volatility)
        model = nts.fit(past, BENCHMARKS[name], volatility=volatility).model
        seen, equal = (later[model.assets] @ weights for weights in (fair.fitted.weights, nts.tail_risk(model).weights))
        forecasts = model.volatility(model.exposure(fair.fitted.weights)), fair.volatility
        shared_error = np.mean(equal**2) / model.volatility(model.exposure()) ** 2
        rows.append(np.mean(seen**2) / np.square(forecasts) / shared_error)
    return [f"{ratio:.2f}" for ratio in np.exp(0.5 * np.log(rows).mean(axis=0))]


def fairness() -> None:
    """Whether the cross-validated figure removes the optimiser's flattery."""
    _simulated_fairness()
    _real_fairness()


def _simulated_fairness() -> None:
    """Least CoCVaR on 40 simulated stocks."""
    rows = (
        (estimator_for(volatility).name, book, *_simulated_flattery(volatility, market, choose))
        for volatility, market in ((None, markets.steady(40)), ("adaptive", markets.clustered(40)))
        for book, choose in (("Long only", _least_risk), ("Long and short", _long_short))
    )
    print_table(
        ("Model", "Book", "The optimiser's CoCVaR, over equal weights'", "Cross-validated", "The true one"), rows
    )


def _real_fairness() -> None:
    """Least CoCVaR on real prices. A ratio of 1 is fair."""
    rows = (
        (name, estimator_for(volatility).name, ahead, *_real_flattery(name, volatility, every, ahead))
        for name, volatility, every, ahead in REAL_CASES
        if available(name)
    )
    print_table(
        ("Data", "Model", "Days ahead", "Volatility over the optimiser's", "Over the cross-validated one"), rows
    )


def speed() -> Iterator[tuple[str, str]]:
    for name in filter(available, (DOW, WIDE)):
        yield from _speed_rows(name)


def _speed_rows(name: str) -> Iterator[tuple[str, str]]:
    settings = nts.Settings(BENCHMARKS[name], PAPER_START, PAPER_END, volatility="adaptive")
    analysis = nts.analyse(nts.Workspace(prices(name), settings))
    returns, stocks = analysis.window.returns, f"{len(analysis.model.assets)} stocks"
    if name == DOW:
        took = seconds(lambda: nts.resample_risk(returns, settings.benchmark), 3)
        yield f"Intervals for the paper's model, 200 draws, {stocks}", f"{took:.2f} s"
    first, draws = seconds(lambda: confidence_intervals.interval(analysis)), confidence_intervals.shared_draws(analysis)
    later = seconds(lambda: confidence_intervals.interval(analysis, draws=draws), 3)
    yield f"The headline's interval, {stocks}", f"{first:.2f} s; {later:.2f} s for another portfolio"
    whole = nts.select_window(
        prices(name), settings.benchmark, assets=analysis.model.assets, estimate=analysis.model.assets
    )
    history = whole.returns.tail(1000 + 10 * analysis.per_year)
    yield f"Ten years of risk history, {stocks}", f"{seconds(lambda: risk_history(history, settings.benchmark)):.1f} s"
