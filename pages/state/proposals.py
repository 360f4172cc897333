"""The fair figures of portfolios taken from an optimiser, so that later pages promise no more than it did."""

import pandas as pd

from nts_core.validation.cross_validation import Fair
from pages.runtime.cache import SharedCache
from pages.state.session import Session

_KEPT = SharedCache(20_000_000)


def remember(session: Session, fair: Fair | None) -> None:
    if fair is not None:
        _KEPT.put(_key(session, fair.fitted.weights), fair)


def fair_for(session: Session, weights: pd.Series) -> Fair | None:
    """The fair figure, if these very weights were adopted or saved from an optimiser under the present model."""
    return _KEPT.get(_key(session, weights))


def _key(session: Session, weights: pd.Series) -> str:
    rounded = weights.round(8)
    return session.key("promise", rounded[rounded != 0].sort_index())
