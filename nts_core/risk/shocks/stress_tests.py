"""Stress tests: a fall of the benchmark by at least so much, or exact moves in any series."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import check_number, check_type
from nts_core.display import Plottable
from nts_core.errors import NTSError, name_some
from nts_core.holdings.option import Option
from nts_core.model.market import NTSModel, check_model
from nts_core.model.weights import Weights
from nts_core.risk.integral import TailIntegral
from nts_core.risk.options.gains import TRADING_DAYS, check_options
from nts_core.risk.shocks.conditioning import ShockedMarket, given_fall, given_moves
from nts_core.risk.shocks.losses import Holdings, LossDistribution, Outcome

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
MOST_RISE = 100.0
_LEAST_CHANCE = 1e-8  # below this, the closed forms of the tail integral run out of digits


@dataclass(frozen=True, eq=False)
class Stress(Plottable):
    """The portfolio's loss over the horizon, given a fall of the benchmark or a set of shocks.

    Attributes
    ----------
    probability
        The model's chance of such a fall. None for exact moves, which have no chance of their own.
    expected_loss
        The mean loss, in log return.
    quantiles
        Log losses, by the chance that the loss is smaller.
    contributions
        Each holding's part of the mean loss, by ticker, and then each option's by its name.
    moves
        The implied move of every series, as the simple return that its mean log return comes to.
    money_quantiles, money_contributions
        The same in money, for a fund worth 1. Each holding is converted on its own.
    """

    probability: float | None
    expected_loss: float
    quantiles: pd.Series
    contributions: pd.Series
    moves: pd.Series | None = None
    money_quantiles: pd.Series | None = None
    money_contributions: pd.Series | None = None


def stress_test(
    model: NTSModel,
    weights: Weights = None,
    fall: float = 0.05,
    horizon: int = 1,
    *,
    options: Iterable[Option] | None = None,
    periods_per_year: float = TRADING_DAYS,
) -> Stress:
    """The portfolio's loss given that the benchmark's price falls by a chosen amount or more, however unlikely.

    Parameters
    ----------
    model
        The market model, such as ``fit(...).model``.
    weights
        Fractions by ticker that sum to 1. They may be negative, and may name the benchmark and ``CASH``. None is
        equal weights.
    fall
        The fall in price, as a fraction: 0.05 is 5%.
    horizon
        The number of periods that the fall takes. See ``NTSModel.over``.
    options
        Options held besides, revalued in full. The weights count their premiums as cash.
    periods_per_year
        Options age by the horizon.

    Returns
    -------
    Stress

    Examples
    --------
    >>> import nts_core as nts
    >>> model = nts.fit(nts.log_returns(nts.load_sample().prices.loc["2019":"2022"]), "SP500").model
    >>> nts.stress_test(model, {"SP500": 1}, fall=0.05).expected_loss > 0.05
    True
    """
    check_number("The fall", fall, 0, 0.99)
    holdings, elapsed = _held_over(model, weights, horizon, options, periods_per_year)
    model = holdings.model
    threshold = math.log1p(-fall)
    chance = float(model.benchmark_law.cdf((threshold - model.mu.iloc[0]) / model.sigma.iloc[0]))
    if _LEAST_CHANCE <= chance <= 1 - _LEAST_CHANCE and not holdings.options:
        return _by_tail_integral(holdings, chance)
    market, chance = given_fall(model, threshold)
    return _by_mixture(holdings, market, elapsed, chance)


def shock_test(
    model: NTSModel,
    weights: Weights,
    shocks: Mapping[str, float] | pd.Series,
    horizon: int = 1,
    *,
    options: Iterable[Option] | None = None,
    periods_per_year: float = TRADING_DAYS,
) -> Stress:
    """The portfolio's loss given exact moves in some series. The others move as the model implies.

    Parameters
    ----------
    model
        The market model, such as ``fit(...).model``.
    weights
        Fractions by ticker that sum to 1. They may be negative, and may name the benchmark and ``CASH``. None is
        equal weights.
    shocks
        Simple returns by ticker: -0.10 is a fall of 10%. Shocks that pull near-identical series apart are refused.
    horizon
        The number of periods that the moves take. See ``NTSModel.over``.
    options
        Options held besides, revalued in full. The weights count their premiums as cash.
    periods_per_year
        Options age by the horizon.

    Returns
    -------
    Stress

    Examples
    --------
    >>> import nts_core as nts
    >>> model = nts.fit(nts.log_returns(nts.load_sample().prices.loc["2019":"2022"]), "SP500").model
    >>> shocked = nts.shock_test(model, {"KO": 0.5, "XOM": 0.5}, {"SP500": -0.10, "XOM": -0.20})
    >>> f"{shocked.money_contributions['XOM']:.0%}", bool(shocked.moves["KO"] < 0)
    ('10%', True)
    """
    holdings, elapsed = _held_over(model, weights, horizon, options, periods_per_year)
    market = given_moves(holdings.model, _log_moves(shocks, model.names))
    return _by_mixture(holdings, market, elapsed, None)


def _held_over(
    model: NTSModel, weights: Weights, horizon: int, options: Iterable[Option] | None, periods_per_year: float
) -> tuple[Holdings, float]:
    """The holdings under the model of the whole horizon, and its length in years."""
    longer = check_model(model).over(horizon)
    holdings = Holdings.of(longer, weights, check_options(options, model.names))
    return holdings, horizon / check_number("periods_per_year", periods_per_year, 0.01)


def _log_moves(shocks: Mapping[str, float] | pd.Series, names: pd.Index) -> pd.Series:
    check_type("shocks", shocks, Mapping | pd.Series, 'simple returns by ticker, such as {"SPY": -0.10}')
    tickers = pd.Index(list(shocks.keys()))
    if tickers.empty:
        raise NTSError('There is no shock. Give at least one, such as {"SPY": -0.10}.')
    if tickers.has_duplicates:
        raise NTSError(f"{name_some(tickers[tickers.duplicated()])} is shocked twice. Give each series one move.")
    if unknown := [ticker for ticker in tickers if ticker not in names]:
        raise NTSError(
            f"The shocks name {name_some(unknown)}, which the model does not have: it has {name_some(names)}."
        )
    moves = []
    for ticker, move in shocks.items():
        if not -1 < check_number(f"The shock to {ticker}", move) <= MOST_RISE:
            raise NTSError(
                f"The shock to {ticker} is {move:g}. Give a simple return above -1 and at most {MOST_RISE:g}: "
                "-0.10 is a fall of 10%."
            )
        moves.append(math.log1p(move))
    return pd.Series(moves, tickers)


def _by_mixture(holdings: Holdings, market: ShockedMarket, elapsed: float, chance: float | None) -> Stress:
    loss = LossDistribution(market, holdings, elapsed)
    quantiles = loss.quantiles(QUANTILES)
    return _result(holdings, chance, loss.mean, quantiles, [loss.at_loss(each) for each in quantiles])


def _by_tail_integral(holdings: Holdings, chance: float) -> Stress:
    """Each quantile is a CoVaR, whose marginal contributions are the series' mean losses at that quantile."""
    model = holdings.model
    series = model.series_loadings
    exposure, ds = series.reduce(holdings.on_series)
    integrals = [TailIntegral(model.benchmark_law, model.coupling, 1 - level, chance) for level in QUANTILES]
    tails = [integral(exposure) for integral in integrals]
    mean = Outcome(-series.chain(integrals[0].distress_slope(), ds))
    at_quantiles = [Outcome(-series.chain(tail.covar_slope, ds)) for tail in tails]
    return _result(holdings, chance, mean, [tail.covar for tail in tails], at_quantiles)


def _result(
    holdings: Holdings, chance: float | None, mean: Outcome, quantiles: list[float], at_quantiles: list[Outcome]
) -> Stress:
    levels = pd.Index(QUANTILES, name="quantile")
    parts = pd.Series(holdings.log_losses(mean), holdings.labels)
    return Stress(
        chance,
        float(parts.sum()),
        pd.Series(quantiles, levels),
        parts,
        pd.Series(np.expm1(mean.returns), holdings.model.names),
        pd.Series([holdings.money_losses(outcome).sum() for outcome in at_quantiles], levels),
        pd.Series(holdings.money_losses(mean), parts.index),
    )
