"""The fair figures of portfolios taken from an optimiser, so that later pages promise no more than it did."""

import pandas as pd

from nts_core.validation.fair import Fair
from pages.runtime.cache import SharedCache
from pages.state.desk import Desk

_KEPT = SharedCache(20_000_000)


def remember(desk: Desk, fair: Fair | None) -> None:
    if fair is not None:
        _KEPT.put(_key(desk, fair.fitted.weights), fair)


def fair_for(desk: Desk, weights: pd.Series) -> Fair | None:
    """The fair figure, if these very weights were adopted or saved from an optimiser under the present model."""
    return _KEPT.get(_key(desk, weights))


def _key(desk: Desk, weights: pd.Series) -> str:
    rounded = weights.round(8)
    return desk.key("promise", rounded[rounded != 0].sort_index())
