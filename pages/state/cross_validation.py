"""Cross-validated figures for optimised portfolios, with the refits behind them shared by all goals and users."""

from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd

from nts_core.analysis import confidence_intervals
from nts_core.validation.cross_validation import Fair, reporting
from pages.runtime.foreground import FITS, compute
from pages.state.session import Session

_LABEL = "Trying it on unseen days"


def shared_folds(session: Session) -> confidence_intervals.Folds:
    work = partial(confidence_intervals.shared_folds, session.analysis)
    return compute(session.fit_key("folds"), _LABEL, lambda progress: work(progress), session.is_wide, FITS)


def fair_figures(
    session: Session, key: str, choose: Callable[..., Sequence[pd.Series]], chosen: Sequence[pd.Series]
) -> list[Fair] | None:
    """``choose`` takes an Analysis, and may take ``progress``. ``key`` stands for all else that it depends on.

    None if the window is too short, or most reruns fail.
    """
    analysis, heavy, folds = session.analysis, session.is_wide, shared_folds(session)
    work = partial(confidence_intervals.fair_figures, analysis, choose, chosen, folds)
    # The cache takes None for a miss, so that answer is kept as an empty list.
    return compute(session.key("fair", key, *chosen), _LABEL, lambda progress: work(progress) or [], heavy) or None


def fair_figure(session: Session, key: str, choose: Callable[..., pd.Series], chosen: pd.Series) -> Fair | None:
    found = fair_figures(session, key, lambda fold, progress: [reporting(choose, fold, progress)], [chosen])
    return found[0] if found else None
