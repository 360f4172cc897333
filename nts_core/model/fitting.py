"""Fitting the model by any estimator, with its diagnostics."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from nts_core.common import Array, Progress
from nts_core.display import Plottable
from nts_core.model.checks import check_notes, check_progress, checked_returns
from nts_core.model.estimators import estimator_for
from nts_core.model.goodness_of_fit import kolmogorov_smirnov
from nts_core.model.market import NTSModel


@dataclass(frozen=True, eq=False)
class Fit(Plottable):
    """A fitted model, with what a careful user should know about it.

    Attributes
    ----------
    model
        What the measures and optimisers take.
    notes
        Whatever was adjusted or is in doubt, in sentences.
    residuals
        The returns with mean 0 and variance 1 that the law was fitted to, a column a series.
    beta_unadjusted
        Each series' skew before the rule that keeps rho valid.
    volatility
        The estimator, as ``fit`` was given it.
    """

    model: NTSModel
    notes: tuple[str, ...]
    residuals: pd.DataFrame
    beta_unadjusted: pd.Series
    volatility: str | None = None

    @property
    def table(self) -> pd.DataFrame:
        """A row a series: mu, sigma, beta, beta_unadjusted, ks_distance and ks_pvalue."""
        model, (distance, p_value) = self.model, self._goodness
        parameters = {"mu": model.mu, "sigma": model.sigma, "beta": model.beta, "beta_unadjusted": self.beta_unadjusted}
        return pd.DataFrame({**parameters, "ks_distance": distance, "ks_pvalue": p_value})

    @cached_property
    def _goodness(self) -> tuple[Array, Array]:
        return kolmogorov_smirnov(self.model, self.residuals.to_numpy())


def fit(
    returns: pd.DataFrame,
    benchmark: str,
    *,
    alpha: float | None = None,
    theta: float | None = None,
    volatility: str | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Fit the NTS market model to log returns.

    Parameters
    ----------
    returns
        Log returns as fractions (0.01 is 1%), a row a period and a column a series. At least 60 rows.
        Dated rows are put in order.
    benchmark
        The column whose falls define distress.
    alpha, theta
        Fix either tail parameter instead of estimating it: alpha from 0.1 to 1.9, theta from 0.003 to 200.
    volatility
        None describes the window as a whole, as the paper does. "adaptive" forecasts the next period, and is the
        one to act on. "ewma" and "garch" do so with the paper's fit on volatility-scaled returns.
    progress
        Called with the share of the work done. Raising from it cancels the work.

    Returns
    -------
    Fit
        The model, per period of the returns, with notes and diagnostics.

    Examples
    --------
    >>> import nts_core as nts
    >>> returns = nts.log_returns(nts.load_sample().prices.loc["2019":"2022"])
    >>> nts.fit(returns, "SP500").model.coupling
    1.0
    >>> nts.fit(returns, "SP500", volatility="adaptive").model.coupling < 1
    True
    """
    check_progress(progress)
    frame = checked_returns(returns, benchmark)
    found = estimator_for(volatility).estimate(frame, alpha, theta, progress)
    notes = (*returns.attrs.get("notes", ()), *check_notes(frame), *found.notes)
    return Fit(found.model, notes, found.residuals, pd.Series(found.beta_unadjusted, frame.columns), volatility)
