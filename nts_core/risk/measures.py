"""Exact tail risk of a portfolio, under the NTS model and under its Gaussian counterpart."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from nts_core.common import ETA, ZETA, Array, check_number
from nts_core.display import Plottable
from nts_core.holdings.option import Option
from nts_core.model.checks import check_flag
from nts_core.model.distribution import StandardNTS
from nts_core.model.exposure import Exposure, Loadings
from nts_core.model.market import NTSModel, check_model
from nts_core.model.weights import Weights
from nts_core.risk.integral import TailIntegral, integral_of, normal_integral, normal_loadings
from nts_core.risk.options.gains import TRADING_DAYS, check_options
from nts_core.risk.options.tail import OptionBook

MEASURES = ("covar", "cocvar")
_EVERY_PERIOD = 1 - 1e-8  # as a chance of distress


@dataclass(frozen=True, eq=False)
class TailRisk(Plottable):
    """Losses in log return per period, positive for a loss.

    Attributes
    ----------
    covar
        The loss that the portfolio exceeds with chance ``eta`` when the benchmark is in distress.
    cocvar
        The mean loss when it does.
    mct_covar, mct_cocvar
        Each measure's derivative in each weight, by ticker. Times the weights they sum to the measure, less the
        options' part of it.
    benchmark_var
        The benchmark is in distress when it loses this much or more.
    weights
        The portfolio, in fractions by ticker.
    eta, zeta
        The chance of a loss beyond CoVaR given distress, and the chance of distress.
    options
        The options held beside the weights.
    option_parts
        A row an option, or None without any. ``covar`` and ``cocvar`` are its contributions, and ``money_covar`` and
        ``money_cocvar`` the same as shares of the fund's value. ``delta`` is the weight in its ``underlying`` that
        moves as it does today, and ``tail_delta`` the one that does beyond CoVaR.
    """

    covar: float
    cocvar: float
    mct_covar: pd.Series
    mct_cocvar: pd.Series
    benchmark_var: float
    weights: pd.Series
    eta: float
    zeta: float
    _: KW_ONLY
    options: tuple[Option, ...] = ()
    option_parts: pd.DataFrame | None = None

    @property
    def contributions(self) -> pd.Series:
        """Each holding's part of CoCVaR, and then each option's. They sum to it."""
        return self._with_options(self.weights * self.mct_cocvar, "cocvar")

    @property
    def covar_contributions(self) -> pd.Series:
        """The same for CoVaR."""
        return self._with_options(self.weights * self.mct_covar, "covar")

    @property
    def shares(self) -> pd.Series:
        """Each holding's and option's share of CoCVaR. They sum to one, unless there is no risk to share."""
        parts = self.contributions
        values = parts.to_numpy()
        return (
            pd.Series(values / self.cocvar, parts.index) if abs(self.cocvar) > 1e-12 * np.abs(values).sum() else parts
        )

    def _with_options(self, by_holding: pd.Series, column: str) -> pd.Series:
        if self.option_parts is None:
            return by_holding
        return pd.concat([by_holding, self.option_parts[column]]).rename(None)

    @property
    def table(self) -> pd.DataFrame:
        """Weights, contributions and shares. Rank 1 is the lowest contribution, as in the paper.

        An option's weight is its notional, and its marginal contributions are for a unit of that.
        """
        weights = self._with_options(self.weights, "notional")
        mct_covar, mct_cocvar = self.mct_covar, self.mct_cocvar
        if (parts := self.option_parts) is not None:
            mct_covar = pd.concat([mct_covar, parts["covar"] / parts["notional"]])
            mct_cocvar = pd.concat([mct_cocvar, parts["cocvar"] / parts["notional"]])
        return pd.DataFrame(
            {
                "weight": weights,
                "mct_covar": mct_covar,
                "rank_covar": mct_covar.rank(method="min").astype("Int64"),
                "mct_cocvar": mct_cocvar,
                "rank_cocvar": mct_cocvar.rank(method="min").astype("Int64"),
                "share": self.shares,
            }
        )


class PlainRisk(NamedTuple):
    """Losses in log return per period, whatever the benchmark does.

    Attributes
    ----------
    var
        The loss that is exceeded with the chosen chance.
    cvar
        The mean loss beyond it.
    """

    var: float
    cvar: float


def tail_risk(
    model: NTSModel,
    weights: Weights = None,
    eta: float = ETA,
    zeta: float = ZETA,
    *,
    options: Sequence[Option] | None = None,
    periods_per_year: float = TRADING_DAYS,
) -> TailRisk:
    """CoVaR, CoCVaR and every marginal contribution: by quadrature, or with options on fixed draws.

    Parameters
    ----------
    model
        The market model, such as ``fit(...).model``.
    weights
        Fractions by ticker that sum to 1. They may be negative, and may name the benchmark and ``CASH``. None is
        equal weights.
    eta
        The portfolio's tail: the chance, given distress, of a loss beyond CoVaR. From 0.001 to 0.5.
    zeta
        The chance of distress: the benchmark's worst share of periods. From 0.001 to 0.5.
    options
        Options held beside the weights, which count their premiums as cash. Each is revalued in full.
    periods_per_year
        Options age by one period. For ``model.over(10)`` of daily returns, give 25.2.

    Returns
    -------
    TailRisk
        Losses in log return per period.

    Examples
    --------
    >>> import nts_core as nts
    >>> model = nts.fit(nts.log_returns(nts.load_sample().prices.loc["2019":"2022"]), "SP500").model
    >>> risk = nts.tail_risk(model, {"AAPL": 0.5, "KO": 0.3, nts.CASH: 0.2})
    >>> risk.cocvar > risk.covar > 0, round(float(risk.shares.sum()), 9)
    (True, 1.0)
    >>> put = nts.Option("SP500", "put", strike=0.95, years=0.25, volatility=0.22, notional=0.8)
    >>> nts.tail_risk(model, risk.weights, options=[put]).cocvar < 0.7 * risk.cocvar
    True
    """
    integral = integral_of(model, eta, zeta)
    names, w = model.resolve(weights)
    if held := check_options(options, model.names):
        return _revalue(OptionBook(model, held, integral.zeta, periods_per_year), integral, names, w)
    return _evaluate(model, integral, model.loadings(names), names, w)


def gaussian_risk(
    model: NTSModel,
    weights: Weights = None,
    eta: float = ETA,
    zeta: float = ZETA,
    *,
    options: Sequence[Option] | None = None,
    periods_per_year: float = TRADING_DAYS,
) -> TailRisk:
    """The same measures if returns were normal with the model's means and covariances.

    Parameters
    ----------
    model
        The market model, such as ``fit(...).model``.
    weights
        Fractions by ticker that sum to 1. They may be negative, and may name the benchmark and ``CASH``. None is
        equal weights.
    eta
        The portfolio's tail: the chance, given distress, of a loss beyond CoVaR. From 0.001 to 0.5.
    zeta
        The chance of distress: the benchmark's worst share of periods. From 0.001 to 0.5.
    options, periods_per_year
        As in `tail_risk`.

    Returns
    -------
    TailRisk
        Losses in log return per period.
    """
    integral = normal_integral(eta, zeta)
    names, w = check_model(model).resolve(weights)
    if held := check_options(options, model.names):
        return _revalue(OptionBook(model, held, integral.zeta, periods_per_year, gaussian=True), integral, names, w)
    return _evaluate(model, integral, normal_loadings(model, model.loadings(names)), names, w)


def plain_risk(
    model: NTSModel,
    weights: Weights = None,
    level: float = ETA,
    *,
    gaussian: bool = False,
    options: Sequence[Option] | None = None,
    periods_per_year: float = TRADING_DAYS,
) -> PlainRisk:
    """Ordinary VaR and CVaR of the portfolio, whatever the benchmark does.

    Parameters
    ----------
    model
        The market model, such as ``fit(...).model``.
    weights
        Fractions by ticker that sum to 1. They may be negative, and may name the benchmark and ``CASH``. None is
        equal weights.
    level
        The chance of a loss beyond VaR, from 1e-6 to 0.5.
    gaussian
        Take returns to be normal, with the model's means and covariances.
    options, periods_per_year
        As in `tail_risk`.

    Returns
    -------
    PlainRisk
        Losses in log return per period.
    """
    check_number("The level", level, 1e-6, 0.5)
    check_flag("gaussian", gaussian)
    if held := check_options(options, check_model(model).names):
        book = OptionBook(model, held, _EVERY_PERIOD, periods_per_year, gaussian)
        return PlainRisk(*book.measures(book.on_series(*model.resolve(weights)), level)[0].tolist())
    m, b, c, s = exposure = model.exposure(weights)
    sd = model.volatility(exposure)
    if gaussian or not sd:
        z = float(ndtri(level))
        return PlainRisk(-m - sd * z, -m + sd * math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / level)
    law = StandardNTS(model.alpha, model.theta, b / sd, (1 - model.coupling) * s**2 / (c**2 + s**2 or 1.0))
    return PlainRisk(-m - sd * float(law.quantile(level)), -m - sd * law.lower_tail_mean(level))


def risk_by_level(
    model: NTSModel,
    weights: Weights,
    levels: Sequence[float],
    *,
    options: Sequence[Option] | None = None,
    periods_per_year: float = TRADING_DAYS,
) -> pd.DataFrame:
    """CoCVaR with a row for each eta and a column for each zeta."""
    exposure = model.exposure(weights)

    def cocvar(eta: float, zeta: float) -> float:
        if options:
            return tail_risk(model, weights, eta, zeta, options=options, periods_per_year=periods_per_year).cocvar
        return integral_of(model, eta, zeta)(exposure).cocvar

    rows = [[cocvar(eta, zeta) for zeta in levels] for eta in levels]
    return pd.DataFrame(rows, pd.Index(levels, name="eta"), pd.Index(levels, name="zeta"))


def single_asset_risk(model: NTSModel, eta: float, zeta: float) -> pd.Series:
    """The CoCVaR of each asset held alone."""
    integral, own = integral_of(model, eta, zeta), model.loadings(model.assets)
    exposures = zip(own.m, own.b, own.c, np.sqrt(own.q.diagonal().clip(0)), strict=True)
    return pd.Series([integral(Exposure(*exposure)).cocvar for exposure in exposures], model.assets)


def benchmark_var(model: NTSModel, integral: TailIntegral) -> float:
    return -float(model.mu.array[0] + model.sigma.array[0] * (integral.distress - integral.beta))


def _evaluate(model: NTSModel, integral: TailIntegral, loadings: Loadings, names: pd.Index, w: Array) -> TailRisk:
    exposure, ds = loadings.reduce(w)
    tail = integral(exposure)
    return TailRisk(
        tail.covar,
        tail.cocvar,
        pd.Series(loadings.chain(tail.covar_slope, ds), names, copy=False),
        pd.Series(loadings.chain(tail.cocvar_slope, ds), names, copy=False),
        benchmark_var(model, integral),
        pd.Series(w, names),
        integral.eta,
        integral.zeta,
    )


def _revalue(book: OptionBook, integral: TailIntegral, names: pd.Index, w: Array) -> TailRisk:
    series = book.on_series(names, w)
    (covar, cocvar), slopes = book.measures(series, integral.eta)
    mct_covar, mct_cocvar = book.by_holding(names, slopes.series)
    return TailRisk(
        float(covar),
        float(cocvar),
        pd.Series(mct_covar, names),
        pd.Series(mct_cocvar, names),
        benchmark_var(book.model, integral),
        pd.Series(w, names),
        integral.eta,
        integral.zeta,
        options=book.options,
        option_parts=book.table(series, slopes),
    )
