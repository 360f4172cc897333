"""A portfolio's loss in a shocked market: its mean and quantiles, in log return and as a share of the fund's value."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr, softmax

from nts_core.common import Array
from nts_core.holdings.option import Option
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.risk.options.gains import local_returns, log_scale, option_gains, option_names, underlyings
from nts_core.risk.shocks.conditioning import ShockedMarket
from nts_core.risk.shocks.scenarios import scenarios_of

_LEAST_SD = 1e-13  # stands in for none, where a scenario fixes the whole portfolio


class Outcome(NamedTuple):
    """The series' mean log ``returns`` in some event, and the options' mean ``gains``, in money and in log return.

    ``convexity`` is each underlying's mean simple return less that of its mean log return. Without it a stock would
    not cancel against its options.
    """

    returns: Array
    gains: Array = np.empty(0)
    log_gains: Array = np.empty(0)
    convexity: Array | float = 0.0


@dataclass(frozen=True, eq=False)
class Holdings:
    """Weights and options, and what each loses in an outcome."""

    model: NTSModel
    names: pd.Index
    weights: Array
    options: tuple[Option, ...]

    @classmethod
    def of(cls, model: NTSModel, weights: Weights, options: tuple[Option, ...]) -> "Holdings":
        return cls(model, *model.resolve(weights), options)

    @property
    def labels(self) -> pd.Index:
        return self.names.append(option_names(self.options)) if self.options else self.names

    @property
    def on_series(self) -> Array:
        """The weight on each of the model's series, less the benchmark if the model is relative."""
        weights = np.zeros(len(self.model.names) + 1)
        weights[self.model.names.get_indexer(self.names)] = self.weights  # cash lands in the spare last place
        weights[0] -= self.model.relative * self.weights.sum()
        return weights[:-1]

    def log_losses(self, outcome: Outcome) -> Array:
        return self._losses(outcome.returns, outcome.log_gains)

    def money_losses(self, outcome: Outcome) -> Array:
        """Over the fund's value. Each holding is converted on its own, which leverage and shorts need."""
        return self._losses(np.expm1(outcome.returns) + outcome.convexity, outcome.gains)

    def _losses(self, returns: Array, gains: Array) -> Array:
        held = np.append(returns, 0.0)[self.model.names.get_indexer(self.names)]
        if self.model.relative:
            held = held - returns[0]
        return -np.concatenate([self.weights * held, gains]) + 0.0


class LossDistribution:
    """The portfolio's log loss, as a mixture of normals. Options age by ``elapsed`` years."""

    def __init__(self, market: ShockedMarket, holdings: Holdings, elapsed: float) -> None:
        tickers = underlyings(holdings.options)
        at = holdings.model.names.get_indexer(tickers)
        self._scenarios = each = scenarios_of(market, at.tolist())
        moves = dict(zip(tickers, (each.centre[at] + each.states @ each.responses[:, at]).T, strict=True))
        self._simple = {place: np.expm1(move) for place, move in zip(at, moves.values(), strict=True)}
        shape = len(holdings.options), len(each.chances)
        self._gains = option_gains(holdings.options, moves, elapsed, each.volatility_shock).reshape(shape)
        parts = (local_returns(option, moves) for option in holdings.options)
        scales = [log_scale(local) / np.exp(exchange) for local, exchange in parts]
        self._log_gains = self._gains * np.reshape(scales, shape)

        weights = holdings.on_series
        self._common = each.c * (each.c @ weights)
        self._own = each.q @ weights
        self._means = -(each.centre @ weights + each.states @ (each.responses @ weights) + self._log_gains.sum(axis=0))
        variances = each.common_variance * (self._common @ weights) + each.own_variance * (self._own @ weights)
        self._sds = np.sqrt(variances.clip(_LEAST_SD**2))

    @property
    def mean(self) -> Outcome:
        return self._outcome(self._scenarios.chances)

    def quantiles(self, levels: Sequence[float]) -> list[float]:
        chances = self._scenarios.chances
        low = (self._means - 10 * self._sds).min()
        high = (self._means + 10 * self._sds).max()

        def excess(loss: float, level: float) -> float:
            return float(chances @ ndtr((loss - self._means) / self._sds)) - level

        return [brentq(excess, low, high, (level,), xtol=_LEAST_SD, maxiter=500) for level in levels]

    def at_loss(self, loss: float) -> Outcome:
        """The mean outcome among those in which the portfolio loses exactly this much."""
        each = self._scenarios
        scores = (loss - self._means) / self._sds
        chances = softmax(np.log(each.chances.clip(1e-300)) - 0.5 * scores**2 - np.log(self._sds))
        pull = np.where(self._sds > 1e5 * _LEAST_SD, chances * scores / self._sds, 0.0)
        outcome = self._outcome(chances)
        surprise = (pull @ each.common_variance) * self._common + (pull @ each.own_variance) * self._own
        return outcome._replace(returns=outcome.returns - surprise)

    def _outcome(self, chances: Array) -> Outcome:
        returns = self._scenarios.mean(chances)
        convexity = np.zeros(len(returns))
        for place, simple in self._simple.items():
            convexity[place] = simple @ chances - np.expm1(returns[place])
        return Outcome(returns, self._gains @ chances, self._log_gains @ chances, convexity)
