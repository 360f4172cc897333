"""Changing weights by hand, and the figures that show the effect."""

from collections.abc import Collection, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from nts_core.common import CASH, ETA, MOST_WEIGHT, ZETA, Array, check_count, check_number, is_cash
from nts_core.errors import NTSError, name_some
from nts_core.model.market import NTSModel
from nts_core.optimisation.constraints.limits import percent
from nts_core.risk.integral import integral_of

ByTicker: TypeAlias = pd.Series | Mapping[str, float]
_DUST = 1e-9


def by_ticker(what: str, values: ByTicker) -> pd.Series:
    """``values`` as a Series of floats with one row a ticker. ``what`` names them in messages."""
    if not isinstance(values, pd.Series | Mapping):
        raise NTSError(f"{what} must be labelled: pass a Series or a dict by ticker, not a {type(values).__name__}.")
    try:
        series = pd.Series(values if isinstance(values, pd.Series) else dict(values), dtype=float)
    except (TypeError, ValueError):
        raise NTSError(f"{what} must be numbers, one for each ticker.") from None
    if series.index.has_duplicates:
        raise NTSError(f"{what} name {name_some(series.index[series.index.duplicated()])} twice. Give each once.")
    return series


def whole_portfolio(what: str, weights: ByTicker) -> pd.Series:
    """``by_ticker`` for weights, which must all be known and sum to one."""
    series = by_ticker(what, weights)
    w = series.to_numpy()
    if not np.isfinite(w).all():
        raise NTSError(f"{what} have no number for {name_some(series.index[~np.isfinite(w)])}. Give one, or 0.")
    if abs(w.sum() - 1) > 1e-6:
        raise NTSError(f"{what} must sum to 1, not {w.sum():.7g}. Divide them by their sum, or put the rest in {CASH}.")
    return series


def tickers(what: str, names: str | Collection[str]) -> list[str]:
    """One ticker or several, as a list without repeats."""
    if not isinstance(names, Collection):
        raise NTSError(f"{what} must be a ticker or a list of tickers, not {names!r}.")
    listed = [names] if isinstance(names, str) else list(names)
    if any(isinstance(name, list | dict | set) for name in listed):
        raise NTSError(f"{what} must be a flat list of tickers, not {names!r}.")
    return list(dict.fromkeys(listed))


def set_weights(weights: ByTicker, changes: ByTicker, locked: Collection[str] = ()) -> pd.Series:
    """Give some holdings new weights, while the other unlocked long holdings absorb the difference pro rata.

    A short, or cash in a foreign currency, moves only when it is named in ``changes``. Cash absorbs what the long
    holdings cannot, and goes below zero only if it is named or is borrowed already.

    Parameters
    ----------
    weights
        Fractions of the portfolio's value by ticker, summing to one. Shorts and borrowed cash are negative.
    changes
        The new weights by ticker, long or short. A ticker that is not in ``weights`` is added.
    locked
        Tickers whose weights may not move.

    Returns
    -------
    pandas.Series
        The new weights, summing to one, with any added tickers last.

    Examples
    --------
    >>> set_weights({"A": 0.5, "B": 0.375, "C": 0.125}, {"A": 0.0}).tolist()
    [0.0, 0.75, 0.25]
    >>> set_weights({"A": 0.75, "B": 0.5, "C": -0.25}, {"A": 0.5}).tolist()
    [0.5, 0.75, -0.25]
    """
    start, locked = whole_portfolio("The weights", weights), tickers("locked", locked)
    typed = by_ticker("The changes", changes).to_dict()
    if held := [name for name in typed if name in locked]:
        raise NTSError(f"{name_some(held)} is locked. Unlock it to change its weight.")
    new = [name for name in typed if name not in start.index]
    names = start.index.append(pd.Index(new)) if new else start.index
    w = np.append(start.to_numpy(), np.zeros(len(new)))
    for name, weight in typed.items():
        if abs(check_number(f"The weight of {name}", weight)) > MOST_WEIGHT:
            most = percent(MOST_WEIGHT)
            raise NTSError(f"The weight of {name} must be between -{most} and {most}, not {percent(weight)}.")
        w[names.get_loc(name)] = weight
    return pd.Series(_absorb(w, *_absorbers(names, w, [*typed, *locked])), names)


def _absorbers(names: pd.Index, w: Array, fixed: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the long holdings and of the cash that may move."""
    held = names.tolist()
    still = {*fixed, *(name for name in held if is_cash(name) and name != CASH)}
    movable = np.array([name not in still for name in held])
    is_base_cash = np.array([name == CASH for name in held])
    return movable & ~is_base_cash & (w > 0), movable & is_base_cash


def _absorb(w: Array, longs: np.ndarray, cash: np.ndarray) -> Array:
    """Bring the sum of ``w`` back to one, in place."""
    room, held_in_cash = 1 - w[~(longs | cash)].sum(), w[cash].sum()
    if room < -_DUST and held_in_cash >= 0:
        raise NTSError(
            f"With the holdings that do not move, that makes {percent(1 - room)}. Use less, unlock a holding, or "
            "borrow by making cash negative."
        )
    for_longs = max(room - held_in_cash, 0.0) if longs.any() else 0.0
    if room - for_longs > _DUST and not cash.any():
        raise NTSError(f"No unlocked holding can take the other {percent(room)}. Unlock or add one, or hold cash.")
    if longs.any():
        w[longs] *= for_longs / w[longs].sum()
    if not for_longs:
        w[cash] = room if held_in_cash < 0 else max(room, 0.0)
    return w


def largest_weight(weights: pd.Series, ticker: str, locked: Collection[str] = ()) -> float:
    """The most that ``set_weights`` can give to one holding."""
    w = weights.to_numpy(dtype=float)
    longs, cash = _absorbers(weights.index, w, [ticker, *locked])
    return MOST_WEIGHT if w[cash].sum() < 0 else float(weights[ticker] + w[longs | cash].sum())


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
    least: float = 0.0,
) -> pd.DataFrame:
    """CoVaR and CoCVaR as ``set_weights`` takes one holding from ``least`` to ``most``, or as far as it can."""
    check_count("The number of points", points, 2)
    integral = integral_of(model, eta, zeta)
    names, start = model.resolve(set_weights(weights, {ticker: weights.get(ticker, 0.0)}, locked))
    grid = np.linspace(least, max(min(most, largest_weight(pd.Series(start, names), ticker, locked)), least), points)
    loadings, absorbers = model.loadings(names), _absorbers(names, start, [ticker, *locked])
    rows, threshold = [], None
    for weight in grid:
        w = start.copy()
        w[names.get_loc(ticker)] = weight
        tail = integral(loadings.reduce(_absorb(w, *absorbers))[0], threshold)
        threshold = tail.threshold
        rows.append((tail.covar, tail.cocvar))
    return pd.DataFrame(rows, pd.Index(grid, name="weight"), ["covar", "cocvar"])
