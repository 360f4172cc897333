"""Backtests of what a model favours. Random portfolios never test that, and optimisers act on nothing else."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Array, Progress
from nts_core.errors import NTSError
from nts_core.model.checks import checked_returns
from nts_core.model.estimators import estimator_for
from nts_core.model.market import NTSModel
from nts_core.optimisation.optimiser import least_risk
from nts_core.risk.integral import TailIntegral, check_levels, integral_of
from nts_core.risk.measures import tail_risk
from nts_core.validation.ratios import Ratio, ratio_of_sums
from nts_core.validation.walk_forward import walk_forward

SAFEST, LEAST = "Safest-looking fifth", "Least CoCVaR"
FIFTHS = ("Safest", "Second", "Middle", "Fourth", "Riskiest")


@dataclass(frozen=True, eq=False)
class Picks:
    """``days`` has a row for each period of distress, and ``expected`` the breaches expected in every period tested.

    Each pick is made afresh from the evening before. A cut is how much less than equal weights it loses. Forecasts
    are scaled to the benchmark's real fall, so that they are judged on the differences between holdings alone.
    """

    days: pd.DataFrame
    expected: pd.Series

    @classmethod
    def pooled(cls, markets: Sequence["Picks"]) -> "Picks":
        return cls(pd.concat(each.days for each in markets), pd.concat(each.expected for each in markets))

    def breaches(self, pick: str) -> Ratio:
        """Of the pick's own CoVaR, over those expected."""
        return ratio_of_sums(self.days[f"{pick} breach"], self.expected)

    def delivered(self, pick: str) -> Ratio:
        """The real cut over the promised one."""
        return ratio_of_sums(self.days[f"{pick} real cut"], self.days[f"{pick} promised cut"])

    @property
    def slope(self) -> Ratio:
        """Of holdings' real losses on their forecasts, across holdings. 1 is right, and less is exaggeration."""
        return ratio_of_sums(self.days["covariance"], self.days["variance"])

    @property
    def fifths(self) -> pd.DataFrame:
        """The mean ``forecast`` and ``real`` loss in distress, by fifth of the holdings' marginal contributions."""
        means = {kind: [self.days[f"{fifth} {kind}"].mean() for fifth in FIFTHS] for kind in ("forecast", "real")}
        return pd.DataFrame(means, list(FIFTHS))


def backtest_picks(
    returns: pd.DataFrame,
    benchmark: str,
    window: int = 1000,
    refit: int = 126,
    volatility: str | None = "adaptive",
    *,
    eta: float = ETA,
    zeta: float = ZETA,
    alpha: float | None = None,
    theta: float | None = None,
    progress: Progress | None = None,
) -> Picks:
    """A breach needs distress, so only those periods need a model and a pick."""
    check_levels(eta, zeta)
    frame = checked_returns(returns, benchmark)
    if frame.shape[1] <= len(FIFTHS):
        raise NTSError(f"This test ranks the holdings in fifths, so it needs at least {len(FIFTHS)} assets.")
    rows = {}
    for past, ahead in walk_forward(frame, window, refit, progress):
        estimate = estimator_for(volatility).estimate(past, alpha, theta)
        later = ahead.to_numpy()
        distribution, coupling, exposures = estimate.step(later[:-1], np.eye(1, frame.shape[1]))
        integral = TailIntegral(distribution, coupling, eta, zeta)
        m, b, c, _ = exposures[:, 0].T
        for step in np.flatnonzero(later[:, 0] <= m - b + c * integral.distress / integral.gamma):
            rows[ahead.index[step]] = _judged(estimate.after(later[:step]), later[step], eta, zeta)
    if not rows:
        raise NTSError("The benchmark was never in distress after the first window. Load more history.")
    return Picks(pd.DataFrame.from_dict(rows, orient="index"), pd.Series(eta * zeta, frame.index[window:]))


def _judged(model: NTSModel, returns: Array, eta: float, zeta: float) -> dict[str, float]:
    series = model.series_loadings
    in_distress = integral_of(model, eta, zeta).distress_slope()[:2] @ [series.b, series.c] - series.m
    forecast = in_distress[1:] * -returns[0] / in_distress[0]
    real = -returns[1:]
    order = np.argsort(tail_risk(model, None, eta, zeta).mct_cocvar.to_numpy())
    safest = np.zeros(len(order))
    safest[order[: math.ceil(len(order) / len(FIFTHS))]] = 1.0
    row = {}
    for pick, w in ((SAFEST, safest / safest.sum()), (LEAST, least_risk(model, "cocvar", eta, zeta))):
        row[f"{pick} breach"] = float(real @ w > tail_risk(model, pd.Series(w, model.assets), eta, zeta).covar)
        row[f"{pick} promised cut"] = forecast.mean() - forecast @ w
        row[f"{pick} real cut"] = real.mean() - real @ w
    for fifth, members in zip(FIFTHS, np.array_split(order, len(FIFTHS)), strict=True):
        row[f"{fifth} forecast"] = forecast[members].mean()
        row[f"{fifth} real"] = real[members].mean()
    # Over the size of the fall, so that one crash does not outvote all other days.
    centred = (forecast - forecast.mean()) / returns[0] ** 2 / len(real)
    return row | {"covariance": centred @ real, "variance": centred @ forecast}
