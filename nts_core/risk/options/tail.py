"""CoVaR, CoCVaR and their contributions for a portfolio with options, on fixed draws.

The exact figure of the delta-equivalent portfolio is the control, so the result tends to it as the options shrink.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from nts_core.common import Array, check_number
from nts_core.holdings.black import black_delta
from nts_core.holdings.option import Option
from nts_core.model.distribution import normal_pdf
from nts_core.model.market import NTSModel
from nts_core.model.roots import invert_cdf
from nts_core.risk.options.draws import Draws, draws_for
from nts_core.risk.options.gains import option_names


class Slopes(NamedTuple):
    """Each measure's derivatives. Row 0 is CoVaR's and row 1 is CoCVaR's."""

    series: Array
    """In the weight of each of the model's series."""
    options: Array
    """In each option's notional."""
    chances: Array
    """The weight of each draw in the measure."""


class OptionBook:
    """Options revalued on the draws of one model and level of distress, ready to join any weights."""

    def __init__(
        self, model: NTSModel, options: Sequence[Option], zeta: float, periods_per_year: float, gaussian: bool = False
    ) -> None:
        self.model = model
        self.options = tuple(options)
        self.draws = draws_for(model, options, zeta, gaussian)
        elapsed = 1 / check_number("periods_per_year", periods_per_year, 0.01)
        self.gains = [self.draws.log_gain(option, elapsed) for option in options]
        self.notionals = np.array([option.notional for option in options])
        self.at = model.names.get_indexer([option.underlying for option in options])
        self.currency_at = model.names.get_indexer([option.currency for option in options])
        terms = [(option.kind == "call", 1.0, option.strike, option.years, option.volatility) for option in options]
        self.unit_deltas = black_delta(*np.array(terms).T)

    def on_series(self, names: pd.Index, w: Array) -> Array:
        """Weights by holding as weights on the model's series: without cash, and short the benchmark if relative."""
        at = self.model.names.get_indexer(names)
        series = np.bincount(at[at >= 0], w[at >= 0], len(self.model.names)).astype(float)
        if self.model.relative:
            series[0] -= w.sum()
        return series

    def by_holding(self, names: pd.Index, slopes: Array) -> Array:
        """Slopes by series, along the last axis, as slopes by holding."""
        at = self.model.names.get_indexer(names)
        held = np.where(at >= 0, slopes[..., at], 0.0)
        return held - slopes[..., :1] if self.model.relative else held

    def _by_option(self, by_series: Array) -> Array:
        """What each option's delta carries of a figure that is linear in the series' returns."""
        exchange = np.where(self.currency_at >= 0, by_series[..., self.currency_at], 0.0)
        return (by_series[..., self.at] - exchange) * self.unit_deltas

    def log_return(self, w: Array, notionals: Array) -> Array:
        """The portfolio's mean log return on each draw. ``w`` is by series."""
        total = self.draws.linear_return(w)
        for notional, gain in zip(notionals, self.gains, strict=True):
            if notional:
                total += notional * gain
        return total

    def measures(self, w: Array, eta: float, notionals: Array | None = None) -> tuple[Array, Slopes]:
        """CoVaR and CoCVaR, with their slopes. ``w`` is by series, and ``notionals`` replaces the options' own."""
        draws = self.draws
        notionals = self.notionals if notionals is None else notionals
        sigma = self.model.sigma.to_numpy()
        gross = float(np.abs(w) @ sigma + np.abs(notionals) @ sigma[self.at]) or 1.0
        series, chances = _drawn_slopes(draws, w, self.log_return(w, notionals), eta, gross)
        options = -np.array([chances @ gain for gain in self.gains]).T

        deltas, foreign = notionals * self.unit_deltas, self.currency_at >= 0
        linear = w + np.bincount(self.at, deltas, len(w))
        linear -= np.bincount(self.currency_at[foreign], deltas[foreign], len(w))
        exposure, ds = draws.series.reduce(linear)
        if math.hypot(exposure.c, exposure.s) > 1e-6 * gross:  # what has no risk has no slopes to compare
            exact = draws.integral(eta)(exposure)
            error = _drawn_slopes(draws, linear, draws.linear_return(linear), eta, gross)[0]
            error -= [draws.series.chain(exact.covar_slope, ds), draws.series.chain(exact.cocvar_slope, ds)]
            series -= error
            options -= self._by_option(error)
        return series @ w + options @ notionals, Slopes(series, options, chances)

    def table(self, w: Array, slopes: Slopes) -> pd.DataFrame:
        """What ``TailRisk.option_parts`` holds."""
        parts = slopes.options * self.notionals
        money = parts.copy()
        tail_deltas = np.zeros(len(self.options))
        for at, currency_at in dict.fromkeys(zip(self.at.tolist(), self.currency_at.tolist(), strict=True)):
            mine = np.flatnonzero((self.at == at) & (self.currency_at == currency_at))
            first = self.options[mine[0]]
            returns = self.draws.returns[first.underlying]
            exchange = np.exp(self.draws.returns[first.currency]) if first.currency else 1.0
            means = slopes.chances @ returns
            spread = returns - means[1]
            regression = slopes.chances[1] * spread / (slopes.chances[1] @ spread**2 + 1e-300)
            to_money = slopes.chances * (1 - exchange / self.draws.log_scale(first))
            weighing = np.vstack([to_money, regression])
            sums = np.array([weighing @ self.gains[option] for option in mine]).T * self.notionals[mine]
            tail_deltas[mine] = sums[2]
            # A holding's money converts its mean log loss. Options that offset it must offset that rounding too.
            rounding = slopes.chances @ np.expm1(returns) - np.expm1(means)
            money[:, mine] += sums[:2] + np.outer(rounding, _offsetting(sums[2], w[at]))
        columns = {
            "underlying": [option.underlying for option in self.options],
            "notional": self.notionals,
            "delta": self.notionals * self.unit_deltas,
            "tail_delta": tail_deltas,
            "covar": parts[0],
            "cocvar": parts[1],
            "money_covar": money[0],
            "money_cocvar": money[1],
        }
        return pd.DataFrame(columns, option_names(self.options))


def _offsetting(deltas: Array, held: float) -> Array:
    """The part of each delta that cancels the weight ``held`` in the underlying."""
    total = deltas.sum()
    return deltas * min(max(-held / total, 0.0), 1.0) if total else 0 * deltas


def _drawn_slopes(draws: Draws, w: Array, means: Array, eta: float, gross: float) -> tuple[Array, Array]:
    """Each measure's slope in the series' weights, and its weight on each draw, given each draw's mean return."""
    covariance = draws.residual_covariance(w)
    residual = math.sqrt(max(float(covariance @ w), 0.0))
    order = np.argsort(means)
    band = 0.1 * min(eta, 1 - eta)
    ranks = np.searchsorted(np.cumsum(draws.chance[order]), [eta - band, eta, eta + band])
    low, middle, high = means[order[ranks]]
    # Where the draws fix the whole portfolio, a narrow kernel stands in for the residual.
    kernel = max((high - low) / 4, 1e-9 * gross)
    sd = np.maximum(draws.own_root * residual, kernel)
    unit = max(residual, kernel)
    per_unit = unit / sd
    offsets = (middle - means) / sd

    def evaluate(threshold: float) -> tuple[float, float, tuple[Array, Array, Array]]:
        score = offsets + threshold * per_unit
        beyond = draws.chance * ndtr(score)
        on_line = draws.chance * normal_pdf(score.clip(-30, 30)) * per_unit
        return float(beyond.sum()), float(on_line.sum()), (score, beyond, on_line)

    _, (score, beyond, on_line) = invert_cdf(evaluate, eta, 0.0, 4.0, 1.0)
    chances = np.array([on_line / on_line.sum(), beyond / beyond.sum()])
    variance = draws.own_root**2
    residual_slopes = [-chances[0] @ (score * variance / sd), on_line @ variance / (unit * beyond.sum())]
    drawn = draws.series.m + (chances @ draws.factors.T) @ draws.loadings.T
    return np.outer(residual_slopes, covariance) - drawn, chances
