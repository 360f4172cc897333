"""Intervals that need no button. Their draws are shared by all portfolios and users of a fit."""

import pandas as pd

from nts_core.analysis import confidence_intervals
from nts_core.validation.confidence_intervals import PORTFOLIO, Resampling
from pages.runtime.foreground import FITS, compute
from pages.state.session import Session

_LABEL = "Measuring the uncertainty"


def uncertainty(session: Session, portfolios: dict[str, pd.Series]) -> Resampling:
    analysis = session.analysis
    draws = compute(session.fit_key("draws"), _LABEL, lambda _: confidence_intervals.shared_draws(analysis), cache=FITS)
    key = session.key(
        "uncertainty", repr([analysis.options_of(name) for name in portfolios]), list(portfolios), *portfolios.values()
    )
    return compute(key, _LABEL, lambda _: confidence_intervals.uncertainty(analysis, portfolios, draws))


def interval(session: Session, weights: pd.Series | None = None) -> pd.DataFrame:
    """The 90% intervals of the current holdings, or of ``weights``: estimate, low and high for covar and cocvar."""
    return uncertainty(session, {PORTFOLIO: session.analysis.current if weights is None else weights}).interval()
