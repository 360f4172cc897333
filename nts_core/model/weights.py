"""Turning the weights a user gives into a checked vector."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from nts_core.common import CASH, Array
from nts_core.errors import NTSError, name_some

Weights: TypeAlias = pd.Series | Mapping[str, float] | None
"""Weights by ticker, summing to one. None is equal weights; a ticker left out has none."""


def resolve_weights(weights: Weights, assets: pd.Index, benchmark: str) -> tuple[pd.Index, Array]:
    """The holdings (every asset, then the benchmark and cash if they are named) and their weights."""
    if weights is None:
        return assets, np.full(len(assets), 1 / len(assets))
    if not isinstance(weights, pd.Series | Mapping):
        raise NTSError("Weights must be labelled: pass a Series or a dict by ticker.")
    given = weights if isinstance(weights, pd.Series) else pd.Series(dict(weights))
    try:
        w = given.to_numpy(dtype=float)
    except (TypeError, ValueError):
        raise NTSError("Weights must be numbers, such as 0.25 for a quarter of the portfolio.") from None
    if not np.isfinite(w).all():
        raise NTSError(f"The weight of {name_some(given.index[~np.isfinite(w)])} is missing. Give a number, or 0.")
    names = assets
    if not given.index.equals(assets):
        if given.index.has_duplicates:
            raise NTSError(f"{name_some(given.index[given.index.duplicated()])} is weighted twice. Sum its lots.")
        if extras := [name for name in (benchmark, CASH) if name in given.index]:
            names = assets.append(pd.Index(extras))
        at = names.get_indexer(given.index)
        if (at < 0).any():
            raise NTSError(
                f"The weights name {name_some(given.index[at < 0])}, which the model does not have. "
                "Load their prices or take them out."
            )
        w = np.bincount(at, w, len(names)).astype(float)
    if abs(w.sum() - 1) > 1e-6:
        raise NTSError(f"The weights sum to {w.sum():.7g}, not 1. Divide them by their sum, or put the rest in {CASH}.")
    return names, w
