"""The paper's three-step fit, with its diagnostics."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import Array, Progress, check_choice, check_number
from nts_core.errors import name_some
from nts_core.model import correlation, curve_fit
from nts_core.model.checks import checked_returns
from nts_core.model.goodness import kolmogorov_smirnov
from nts_core.model.market import NTSModel
from nts_core.model.subordinator import ALPHA_RANGE, THETA_RANGE, Subordinator
from nts_core.model.volatility import VOLATILITY_MODELS, fit_filter


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model, with what a careful user should know about it.

    ``residuals`` are the standardised returns that the law was fitted to. ``beta_unadjusted`` is each series' own
    skew, before the rule that keeps rho valid.
    """

    model: NTSModel
    notes: tuple[str, ...]
    residuals: pd.DataFrame
    beta_unadjusted: pd.Series
    volatility: str | None = None

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row a series: mu, sigma, beta, beta_unadjusted, ks_distance and ks_pvalue."""
        model = self.model
        distance, p_value = kolmogorov_smirnov(model, self.residuals.to_numpy())
        parameters = {"mu": model.mu, "sigma": model.sigma, "beta": model.beta, "beta_unadjusted": self.beta_unadjusted}
        return pd.DataFrame({**parameters, "ks_distance": distance, "ks_pvalue": p_value})


class Estimate(NamedTuple):
    model: NTSModel
    beta_unadjusted: Array
    notes: list[str]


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
        A row a period and a column a series, the benchmark among them.
    alpha, theta
        Fix either tail parameter instead of estimating it.
    volatility
        None describes the window as a whole, as the paper does. "ewma" and "garch" describe the next period:
        the law is fitted to volatility-scaled returns and scaled back by the latest forecast.
    """
    frame = checked_returns(returns, benchmark)
    notes = list(returns.attrs.get("notes", ()))
    scaled, scale, filter_notes = scale_by_volatility(frame, volatility)
    found = estimate(scaled, alpha, theta, progress)
    model = rescale(found.model, scale)
    residuals = (scaled - found.model.mu) / found.model.sigma
    unadjusted = pd.Series(found.beta_unadjusted, model.names)
    return Fit(model, (*notes, *filter_notes, *found.notes), residuals, unadjusted, volatility)


def check_fixed_tails(alpha: float | None, theta: float | None) -> None:
    for name, value, bounds in (("alpha", alpha, ALPHA_RANGE), ("theta", theta, THETA_RANGE)):
        if value is not None:
            check_number(name, value, *bounds)


def scale_by_volatility(frame: pd.DataFrame, volatility: str | None) -> tuple[pd.DataFrame, Array, tuple[str, ...]]:
    """Returns over their forecast volatility, the next period's forecast, and the filter's notes."""
    check_choice("volatility", volatility, VOLATILITY_MODELS)
    if volatility is None:
        return frame, np.ones(frame.shape[1]), ()
    fitted = fit_filter(frame, volatility)
    forecasts = fitted.forecasts(frame.to_numpy())
    return frame / forecasts[:-1], forecasts[-1], fitted.notes


def rescale(model: NTSModel, scale: Array) -> NTSModel:
    return model if (scale == 1).all() else replace(model, mu=model.mu * scale, sigma=model.sigma * scale)


def estimate(
    frame: pd.DataFrame, alpha: float | None = None, theta: float | None = None, progress: Progress | None = None
) -> Estimate:
    """The three steps alone, on checked returns with the benchmark first."""
    check_fixed_tails(alpha, theta)
    names, values = frame.columns, frame.to_numpy()
    mu, sigma = values.mean(axis=0), values.std(axis=0, ddof=1)
    z = (values - mu) / sigma
    sample = z.T @ z / (len(z) - 1)

    tails = curve_fit.fit_tails(curve_fit.kernel_cdf(z[:, 0]), alpha, theta)
    clock = Subordinator(tails.alpha, tails.theta)
    notes = _tail_notes(tails, alpha, theta, len(z))

    beta, settled = np.full(len(names), tails.beta), np.ones(len(names), dtype=bool)
    for j in range(1, len(names)):
        if sample[0, j] < 1 - 1e-12:  # a copy of the benchmark keeps its beta
            beta[j], settled[j] = curve_fit.fit_beta(curve_fit.kernel_cdf(z[:, j]), clock)
        if progress:
            progress(j / (len(names) - 1))
    if not settled.all():
        notes.append(f"The search for β did not settle for {name_some(names[~settled])}. Check those series' prices.")
    limits = np.r_[curve_fit.BENCHMARK_SKEW, np.full(len(names) - 1, curve_fit.STOCK_SKEW)]
    if (bounded := np.abs(beta) * math.sqrt(clock.variance) > limits - 1e-3).any():
        notes.append(f"β ended on its bound for {name_some(names[bounded])}: the model can show no stronger skew.")

    valid_beta, rho = _dependence(sample, beta, clock.variance, frame, notes)
    mean, spread, skew = (pd.Series(part, names) for part in (mu, sigma, valid_beta))
    model = NTSModel(tails.alpha, tails.theta, mean, spread, skew, pd.DataFrame(rho, names, names), names[0])
    return Estimate(model, beta, notes)


def _dependence(sample: Array, beta: Array, v: float, frame: pd.DataFrame, notes: list[str]) -> tuple[Array, Array]:
    """Step 3. Adds to ``notes`` whatever had to be changed."""
    periods, names = len(frame), frame.columns
    twins = [f"{names[i]} and {names[j]}" for i, j in np.argwhere(np.triu(np.abs(sample) > 0.9999, 1))]
    if twins:
        notes.append(f"Duplicate series, which move as one: {name_some(twins)}.")
    if len(names) >= periods:
        notes.append(f"There are more assets than days ({len(names)} series, {periods} returns). Widen the window.")
    matrix, share = correlation.shrink_if_singular(sample, periods)
    if share:
        notes.append(
            f"The correlation matrix was singular or nearly so, and was shrunk {share:.0%} toward the single-index "
            "model. Volatilities and each asset's correlation with the benchmark are unchanged."
        )
    valid = correlation.nearest_valid_beta(matrix, beta, v)
    if (moved := np.abs(valid - beta)).any():
        notes.append(
            "The skews β, fitted one series at a time, left too little room for the observed correlations (skew load "
            f"{correlation.skew_load(matrix, beta, v):.3g}, limit {correlation.SKEW_BUDGET}). The assets' β were moved "
            f"as little as possible to keep ρ valid, by at most {moved.max():.3f} ({names[moved.argmax()]}). "
            "This changes no mean, volatility or covariance."
        )
    return valid, correlation.shock_correlation(matrix, valid, v)


def _tail_notes(tails: curve_fit.Tails, alpha: float | None, theta: float | None, periods: int) -> list[str]:
    notes = []
    for symbol, value, fixed, bounds in (
        ("α", tails.alpha, alpha, ALPHA_RANGE),
        ("θ", tails.theta, theta, THETA_RANGE),
    ):
        if fixed is not None:
            notes.append(f"{symbol} was fixed at {fixed:g}, not estimated.")
        elif sides := [side for side, at in zip(("lower", "upper"), bounds, strict=True) if abs(value / at - 1) < 1e-3]:
            notes.append(
                f"{symbol} ended on its {sides[0]} bound, {value:.3g}. That is ordinary: α and θ trade off against "
                "each other, and many pairs fit almost equally well."
            )
    if not tails.converged:
        notes.append("The search for α and θ did not settle. Fix one of them, or widen the window.")
    if periods < 250:
        notes.append(f"With only {periods} returns the tails are mostly extrapolation. Widen the window if you can.")
    return notes
