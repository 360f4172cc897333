"""Changing weights by hand, and the figures that show the effect."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from nts_core.common import CASH, ETA, ZETA, check_number
from nts_core.errors import NTSError, name_some
from nts_core.model.market import NTSModel
from nts_core.portfolio.limits import percent
from nts_core.risk.integral import integral_for


def set_weights(weights: pd.Series, changes: Mapping[str, float], locked: Collection[str] = ()) -> pd.Series:
    """Give some holdings new weights, while the other unlocked ones absorb the difference pro rata.

    Cash absorbs it only when no asset can.

    >>> set_weights(pd.Series({"A": 0.5, "B": 0.375, "C": 0.125}), {"A": 0.0}).tolist()
    [0.0, 0.75, 0.25]
    """
    if held := [name for name in changes if name in locked]:
        raise NTSError(f"{name_some(held)} is locked. Unlock it to change its weight.")
    new = [name for name in changes if name not in weights.index]
    names = weights.index.append(pd.Index(new)) if new else weights.index
    w = np.append(weights.to_numpy(dtype=float), np.zeros(len(new)))
    for name, weight in changes.items():
        if not 0 <= check_number(f"The weight of {name}", weight) <= 1:
            raise NTSError(f"The weight of {name} must be between 0% and 100%, not {percent(weight)}.")
        w[names.get_loc(name)] = weight
    movable, is_cash = ~names.isin([*changes, *locked]), names == CASH
    room = 1 - w[~movable].sum()
    if room < -1e-9:
        raise NTSError(f"With the locked holdings that makes {percent(1 - room)}. Use less, or unlock a holding.")
    assets, cash = movable & ~is_cash, movable & is_cash
    if w[assets].sum() > 0:
        w[cash] = np.minimum(w[cash], max(room, 0.0))
        w[assets] *= max(room - w[cash].sum(), 0.0) / w[assets].sum()
    elif cash.any():
        w[cash] = max(room, 0.0)
    elif room > 1e-9:
        raise NTSError(f"No unlocked holding can take the other {percent(room)}. Unlock or add one, or hold cash.")
    return pd.Series(w, names)


def weight_curve(
    model: NTSModel,
    weights: pd.Series,
    ticker: str,
    *,
    locked: Collection[str] = (),
    points: int = 21,
    most: float = 1.0,
    eta: float = ETA,
    zeta: float = ZETA,
) -> pd.DataFrame:
    """CoVaR and CoCVaR as one holding goes from nothing to ``most`` and the others absorb it pro rata."""
    integral = integral_for(model.benchmark_law, eta, zeta)
    most = min(most, 1 - float(weights[weights.index.isin(list(locked))].sum()))
    grid = np.linspace(0, max(most, 0.0), points)
    # The path is straight until the other assets run out and cash starts to pay.
    knee = max(1 - float(weights[weights.index.isin([*locked, CASH]) & (weights.index != ticker)].sum()), 0.0)
    stops = sorted({0.0, min(knee, grid[-1]), grid[-1]})
    resolved = [model.resolve(set_weights(weights, {ticker: stop}, locked)) for stop in stops]
    loadings, corners = model.loadings(resolved[0][0]), np.array([w for _, w in resolved])
    blend = np.column_stack([np.interp(grid, stops, unit) for unit in np.eye(len(stops))])
    rows, threshold = [], None
    for w in blend @ corners:
        tail = integral(loadings.reduce(w)[0], threshold)
        threshold = tail.threshold
        rows.append((tail.covar, tail.cocvar))
    return pd.DataFrame(rows, pd.Index(grid, name="weight"), ["covar", "cocvar"])
