"""Intervals that need no button. Their draws are shared by all portfolios and users of a fit."""

import pandas as pd

from nts_core.validation.resampling import PORTFOLIO, Resampling
from nts_core.workspace import trust
from pages.runtime.foreground import FITS, compute
from pages.state.desk import Desk

_LABEL = "Measuring the uncertainty"


def uncertainty(desk: Desk, portfolios: dict[str, pd.Series]) -> Resampling:
    analysis = desk.analysis
    draws = compute(desk.key("draws"), _LABEL, lambda _: trust.shared_draws(analysis), cache=FITS)
    key = desk.key("uncertainty", list(portfolios), *portfolios.values())
    return compute(key, _LABEL, lambda _: trust.uncertainty(analysis, portfolios, draws))


def interval(desk: Desk, weights: pd.Series | None = None) -> pd.DataFrame:
    """The 90% intervals of the current holdings, or of ``weights``: estimate, low and high for covar and cocvar."""
    return uncertainty(desk, {PORTFOLIO: desk.analysis.current if weights is None else weights}).interval()
