"""Exact tail risk of a portfolio, under the NTS model and under its Gaussian counterpart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from nts_core.common import ETA, ZETA, Array, check_number
from nts_core.model.checks import check_flag
from nts_core.model.distribution import StandardNTS
from nts_core.model.exposure import Exposure, Loadings
from nts_core.model.market import NTSModel, check_model
from nts_core.model.weights import Weights
from nts_core.risk.integral import TailIntegral, integral_of, normal_integral

MEASURES = ("covar", "cocvar")


@dataclass(frozen=True, eq=False)
class TailRisk:
    """Losses in log return per period, positive for a loss.

    Attributes
    ----------
    covar
        The loss that the portfolio exceeds with chance ``eta`` when the benchmark is in distress.
    cocvar
        The mean loss when it does.
    mct_covar, mct_cocvar
        Each measure's derivative in each weight, by ticker. Times the weights they sum to the measure.
    benchmark_var
        The benchmark is in distress when it loses this much or more.
    weights
        The portfolio, in fractions by ticker.
    eta, zeta
        The chance of a loss beyond CoVaR given distress, and the chance of distress.
    """

    covar: float
    cocvar: float
    mct_covar: pd.Series
    mct_cocvar: pd.Series
    benchmark_var: float
    weights: pd.Series
    eta: float
    zeta: float

    @property
    def shares(self) -> pd.Series:
        """Each holding's share of CoCVaR. They sum to one, unless there is no risk to share."""
        parts = self.weights * self.mct_cocvar
        return parts / self.cocvar if self.cocvar else parts

    @property
    def table(self) -> pd.DataFrame:
        """Weights, contributions and shares. Rank 1 is the lowest contribution, as in the paper."""
        return pd.DataFrame(
            {
                "weight": self.weights,
                "mct_covar": self.mct_covar,
                "rank_covar": self.mct_covar.rank(method="min").astype("Int64"),
                "mct_cocvar": self.mct_cocvar,
                "rank_cocvar": self.mct_cocvar.rank(method="min").astype("Int64"),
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


def tail_risk(model: NTSModel, weights: Weights = None, eta: float = ETA, zeta: float = ZETA) -> TailRisk:
    """CoVaR, CoCVaR and every marginal contribution, by quadrature.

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
    """
    integral = integral_of(model, eta, zeta)
    names, w = model.resolve(weights)
    return _evaluate(model, integral, model.loadings(names), names, w)


def gaussian_risk(model: NTSModel, weights: Weights = None, eta: float = ETA, zeta: float = ZETA) -> TailRisk:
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

    Returns
    -------
    TailRisk
        Losses in log return per period.
    """
    integral = normal_integral(eta, zeta)
    names, w = check_model(model).resolve(weights)
    own, law = model.loadings(names), model.benchmark_law
    v = model.subordinator.variance
    # Rotate (clock, e0) so that the first axis is the benchmark's whole return.
    along = v * law.beta * own.b + law.gamma * own.c
    across = math.sqrt(v) * (law.gamma * own.b - law.beta * own.c)
    return _evaluate(model, integral, Loadings(own.m, 0 * own.b, along, own.q + np.outer(across, across)), names, w)


def plain_risk(model: NTSModel, weights: Weights = None, level: float = ETA, *, gaussian: bool = False) -> PlainRisk:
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

    Returns
    -------
    PlainRisk
        Losses in log return per period.
    """
    check_number("The level", level, 1e-6, 0.5)
    check_flag("gaussian", gaussian)
    m, b, c, s = exposure = check_model(model).exposure(weights)
    sd = model.volatility(exposure)
    if gaussian or not sd:
        z = float(ndtri(level))
        return PlainRisk(-m - sd * z, -m + sd * math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / level)
    law = StandardNTS(model.alpha, model.theta, b / sd, (1 - model.coupling) * s**2 / (c**2 + s**2 or 1.0))
    return PlainRisk(-m - sd * float(law.quantile(level)), -m - sd * law.lower_tail_mean(level))


def risk_by_level(model: NTSModel, weights: Weights, levels: Sequence[float]) -> pd.DataFrame:
    """CoCVaR with a row for each eta and a column for each zeta."""
    exposure = model.exposure(weights)
    rows = [[integral_of(model, eta, zeta)(exposure).cocvar for zeta in levels] for eta in levels]
    return pd.DataFrame(rows, pd.Index(levels, name="eta"), pd.Index(levels, name="zeta"))


def single_asset_risk(model: NTSModel, eta: float, zeta: float) -> pd.Series:
    """The CoCVaR of each asset held alone."""
    integral, own = integral_of(model, eta, zeta), model.loadings(model.assets)
    exposures = zip(own.m, own.b, own.c, np.sqrt(own.q.diagonal().clip(0)), strict=True)
    return pd.Series([integral(Exposure(*exposure)).cocvar for exposure in exposures], model.assets)


def money_loss(log_loss: float, value: float) -> float:
    """A log loss in money. For CoCVaR this converts the mean log loss, which slightly overstates the mean in money."""
    return -value * math.expm1(-log_loss)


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
