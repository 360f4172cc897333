"""Fixed draws of the market in distress, on which options are revalued.

Only the options' underlyings are drawn. Given them and the subordinator, the rest of any portfolio is one normal.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from nts_core.common import Array
from nts_core.holdings.option import Option
from nts_core.model.market import NTSModel
from nts_core.risk.integral import TailIntegral, normal_loadings
from nts_core.risk.options.gains import local_returns, log_scale, underlyings, unit_gain

_SEED = 2303
_FEW_UNDERLYINGS = 10  # with more, half as many draws are taken, since each option's gains are kept
_RULE_LEVEL = 3  # some hundreds of values of the subordinator
_MOST_KEPT = 500  # options' gains, on one set of draws


class Draws:
    """Periods in the benchmark's worst share ``zeta``. Arrays have a column a draw.

    The series' log returns are ``series.m + loadings @ factors``, plus a normal residual scaled by ``own_root``.
    """

    def __init__(self, model: NTSModel, zeta: float, drawn: Sequence[str], gaussian: bool) -> None:
        self.names = model.names
        self.series = normal_loadings(model, model.series_loadings) if gaussian else model.series_loadings
        self.law = None if gaussian else model.benchmark_law
        self.coupling = 1.0 if gaussian else model.coupling
        self.zeta = zeta
        at = self.names.get_indexer(list(drawn))
        self.specific = _specific_loadings(self.series.q, at)
        self.loadings = np.column_stack([self.series.b, self.series.c, self.specific])

        uniform = _sobol(4 + self.specific.shape[1], 15 if len(drawn) <= _FEW_UNDERLYINGS else 14)
        distress = self.integral(0.5)
        t = _subordinator(distress, uniform[0] ** 3)
        shock = ndtri((ndtr(distress.distress_score(t)) * uniform[1] ** 2).clip(1e-300))
        # Those powers crowd the draws toward wild periods and deep falls, and these weights undo that.
        weights = uniform[0] ** 2 * uniform[1]
        self.chance = weights / weights.sum()
        self.own_root = distress.own_root(t)
        self.volatility_shock = ndtri(uniform[2])
        self.factors = np.vstack([t - 1, np.sqrt(t) * shock, self.own_root * ndtri(uniform[3:-1])])
        self.residual_shock = ndtri(uniform[-1])
        """For a linear program, which cannot integrate the residual out."""
        self.returns = dict(zip(drawn, self.series.m[at, None] + self.loadings[at] @ self.factors, strict=True))
        self._log_scales: dict[tuple[str, str], Array] = {}
        self._gains: dict[tuple[object, ...], Array] = {}

    def integral(self, eta: float) -> TailIntegral:
        """The exact measures in the same distress, for a portfolio without options."""
        return _integral(self.law, self.coupling, eta, self.zeta)

    def log_gain(self, option: Option, elapsed: float) -> Array:
        """What a notional of 1 adds to the portfolio's log return. It is kept, so an edit reprices nothing."""
        terms = option.kind, option.strike, option.years, option.volatility, option.response
        key = (option.underlying, option.currency, *terms, elapsed)
        gain = self._gains.get(key)
        if gain is None:
            gain = unit_gain(option, local_returns(option, self.returns)[0], elapsed, self.volatility_shock)
            gain *= self.log_scale(option)
            if len(self._gains) >= _MOST_KEPT:
                self._gains = {}
            self._gains[key] = gain
        return gain

    def log_scale(self, option: Option) -> Array:
        """What turns the option's gain, in its own currency, into log return."""
        key = option.underlying, option.currency
        if key not in self._log_scales:
            self._log_scales[key] = log_scale(local_returns(option, self.returns)[0])
        return self._log_scales[key]

    def linear_return(self, w: Array) -> Array:
        """The mean log return on each draw of weights ``w`` on the series."""
        return self.series.m @ w + (w @ self.loadings) @ self.factors

    def residual_covariance(self, w: Array) -> Array:
        """Each series' covariance with the part of the portfolio that is not drawn."""
        return self.series.q @ w - self.specific @ (w @ self.specific)


def draws_for(model: NTSModel, options: Sequence[Option], zeta: float, gaussian: bool = False) -> Draws:
    """The same model, level and underlyings always get the same draws, in whatever order the options come."""
    drawn = tuple(sorted(underlyings(options), key=model.names.get_loc))
    return _kept_draws(model, zeta, drawn, gaussian)


def _specific_loadings(q: Array, at: np.ndarray) -> Array:
    """Every series' loadings on independent normals that span the specific risk of those ``at``, largest first."""
    at = at[at > 0]  # the benchmark has none
    variances, vectors = np.linalg.eigh(q[np.ix_(at, at)])
    live = variances > 1e-12 * q.diagonal().max()
    return (q[:, at] @ vectors[:, live] / np.sqrt(variances[live]))[:, ::-1]


def _subordinator(distress: TailIntegral, wilder: Array) -> Array:
    """The value of T that a share ``wilder`` of the periods in distress exceed."""
    if distress.law is None:
        return np.ones_like(wilder)
    nodes, weights = distress.law.subordinator.rule(_RULE_LEVEL)
    mass = np.cumsum((weights * ndtr(distress.distress_score(nodes)))[::-1])
    return nodes[::-1][np.searchsorted(mass, wilder * mass[-1])]


@lru_cache(maxsize=4)
def _sobol(dimensions: int, doublings: int) -> Array:
    from scipy.stats import qmc  # slow to import

    points = qmc.Sobol(dimensions, seed=_SEED).random_base2(doublings)
    return np.ascontiguousarray(points.T) + 2.0**-31  # half the grid's step, so that none is 0


_kept_draws = lru_cache(maxsize=12)(Draws)
_integral = lru_cache(maxsize=64)(TailIntegral)
