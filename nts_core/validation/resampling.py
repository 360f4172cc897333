"""Estimation uncertainty: resample the days in blocks, and refit everything."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Progress, check_count, check_number
from nts_core.errors import NTSError, name_some
from nts_core.model.checks import checked_returns
from nts_core.model.fitting import estimate, rescale, scale_by_volatility
from nts_core.model.weights import Weights
from nts_core.risk.measures import TailRisk, tail_risk

PORTFOLIO = "portfolio"


@dataclass(frozen=True, eq=False)
class Resampling:
    """Risk under each refitted model, for each portfolio by name. ``estimates`` are from the days as they were.

    ``covar`` and ``cocvar`` have a row a resample and a column a portfolio; the contributions have such a table, a
    column a ticker, for each portfolio. Intervals are percentile intervals.
    """

    estimates: Mapping[str, TailRisk]
    covar: pd.DataFrame
    cocvar: pd.DataFrame
    mct_covar: Mapping[str, pd.DataFrame]
    mct_cocvar: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...]

    def interval(self, name: str = PORTFOLIO, level: float = 0.9) -> pd.DataFrame:
        """estimate, low and high, for the rows covar and cocvar."""
        risk = self._estimate(name)
        draws = pd.DataFrame({"covar": self.covar[name], "cocvar": self.cocvar[name]})
        return _interval(draws, [risk.covar, risk.cocvar], level)

    def contributions(self, name: str = PORTFOLIO, measure: str = "cocvar", level: float = 0.9) -> pd.DataFrame:
        """estimate, low and high for each marginal contribution."""
        risk = self._estimate(name)
        if measure == "covar":
            return _interval(self.mct_covar[name], risk.mct_covar, level)
        return _interval(self.mct_cocvar[name], risk.mct_cocvar, level)

    def difference(self, name: str, baseline: str, level: float = 0.9) -> pd.DataFrame:
        """The interval for ``name`` less ``baseline`` on the same resamples, and the share in which it is lower."""
        after, before = self._estimate(name), self._estimate(baseline)
        draws = pd.DataFrame(
            {"covar": self.covar[name] - self.covar[baseline], "cocvar": self.cocvar[name] - self.cocvar[baseline]}
        )
        table = _interval(draws, [after.covar - before.covar, after.cocvar - before.cocvar], level)
        return table.assign(share_lower=(draws < 0).mean())

    def _estimate(self, name: str) -> TailRisk:
        if name not in self.estimates:
            raise NTSError(f"No portfolio named {name} was resampled. Choose among {name_some(self.estimates)}.")
        return self.estimates[name]


def _interval(draws: pd.DataFrame, estimates: object, level: float) -> pd.DataFrame:
    check_number("The interval's level", level, 0.5, 0.99)
    low, high = draws.quantile((1 - level) / 2), draws.quantile((1 + level) / 2)
    return pd.DataFrame({"estimate": pd.Series(estimates, draws.columns), "low": low, "high": high})


def resample_risk(
    returns: pd.DataFrame,
    benchmark: str,
    weights: Weights = None,
    *,
    scenarios: Mapping[str, Weights] | None = None,
    resamples: int = 200,
    block: int = 20,
    seed: int = 0,
    eta: float = ETA,
    zeta: float = ZETA,
    volatility: str | None = None,
    alpha: float | None = None,
    theta: float | None = None,
    progress: Progress | None = None,
) -> Resampling:
    """A circular block bootstrap of the whole fit. ``weights`` go by the name "portfolio", beside any ``scenarios``.

    With a volatility filter the scaled returns are resampled, and today's volatility is taken as known.
    """
    frame = checked_returns(returns, benchmark)
    n = len(frame)
    check_count("The number of resamples", resamples, 2, 100_000)
    check_count("The block length", block, 1, n // 2)
    if PORTFOLIO in (scenarios or {}):
        raise NTSError(f'The name "{PORTFOLIO}" stands for the weights. Give that scenario another.')
    portfolios = {PORTFOLIO: weights, **(scenarios or {})}
    scaled, scale, notes = scale_by_volatility(frame, volatility)

    def risks(days: pd.DataFrame) -> dict[str, TailRisk]:
        model = rescale(estimate(days, alpha, theta).model, scale)
        return {name: tail_risk(model, held, eta, zeta) for name, held in portfolios.items()}

    estimates, draws = risks(scaled), []
    rng = np.random.default_rng(check_count("The seed", seed, 0))
    for done in range(1, resamples + 1):
        rows = (rng.integers(n, size=(-(-n // block), 1)) + np.arange(block)).ravel()[:n] % n
        if np.ptp(scaled.to_numpy()[rows], axis=0).all():
            draws.append(risks(scaled.iloc[rows]))
        if progress:
            progress(done / resamples)
    if len(draws) < 2:
        raise NTSError("A series that hardly ever moves was constant in almost every resample. Leave it out.")
    if len(draws) < resamples:
        notes += (f"{resamples - len(draws)} resamples were left out because a series was constant in them.",)
    notes += ("Resampling cannot draw a crash worse than those on record, so the upper ends tend to be too low.",)
    if volatility:
        notes += ("Today's volatility is taken as known, so its own error is not in these intervals.",)

    def totals(field: str) -> pd.DataFrame:
        return pd.DataFrame({name: [getattr(draw[name], field) for draw in draws] for name in portfolios})

    def parts(field: str) -> dict[str, pd.DataFrame]:
        return {name: pd.DataFrame([getattr(draw[name], field) for draw in draws]) for name in portfolios}

    return Resampling(estimates, totals("covar"), totals("cocvar"), parts("mct_covar"), parts("mct_cocvar"), notes)
