"""The best next trades: sell one holding and buy another."""

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Array, check_count, check_number
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.portfolio.feasible_set import ExpectedReturns, FeasibleSet
from nts_core.portfolio.limits import Limits
from nts_core.risk.integral import integral_for

_COLUMNS = ["sell", "buy", "size", "cocvar", "change", "return_change"]


def best_trades(
    model: NTSModel,
    weights: Weights = None,
    size: float = 0.01,
    count: int = 5,
    *,
    eta: float = ETA,
    zeta: float = ZETA,
    limits: Limits | None = None,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    short_cost: float = 0.0,
) -> pd.DataFrame:
    """The ``count`` pairs that cut CoCVaR most, each valued exactly: sell, buy, size, cocvar, change, return_change.

    A pair is smaller than ``size`` where a holding reaches its bound. None breaks a limit, or worsens one that is
    already broken.
    """
    check_number("The trade size", size, 1e-7, 1)
    check_count("The number of trades", count, 1)
    integral = integral_for(model.benchmark_law, eta, zeta)
    feasible = FeasibleSet.around(model, weights, limits, current, expected_returns)
    w, loadings = feasible.vector(weights), feasible.loadings
    exposure, ds = loadings.reduce(w)
    here = integral(exposure)

    # By convexity only a buy with the lower marginal contribution can help.
    marginal = loadings.chain(here.cocvar_slope, ds)
    can_sell, can_buy = np.minimum(w - feasible.low, size), np.minimum(feasible.high - w, size)
    sell, buy = np.nonzero((marginal[:, None] > marginal) & (can_sell > 1e-7)[:, None] & (can_buy > 1e-7))
    amount = np.minimum(can_sell[sell], can_buy[buy])

    def moved(per_holding: Array) -> Array:
        return amount * (per_holding[buy] - per_holding[sell])

    own = loadings.q.diagonal()
    variance = (
        exposure.s**2 + 2 * moved(loadings.q @ w) + amount**2 * (own[buy] + own[sell] - 2 * loadings.q[sell, buy])
    )
    s = np.sqrt(variance.clip(0))
    allowed = np.ones(len(amount), dtype=bool)
    for row, cap, scale in zip(feasible.rows, feasible.caps, feasible.row_scales, strict=True):
        allowed &= moved(row) <= max(cap - row @ w, 0) + 1e-12 * scale
    if feasible.limits.turnover is not None:
        away = w - feasible.current
        more = np.abs(away[buy] + amount) - np.abs(away[buy]) + np.abs(away[sell] - amount) - np.abs(away[sell])
        allowed &= more / 2 <= max(feasible.limits.turnover - feasible.turnover(w), 0) + 1e-12
    if cap := feasible.limits.tracking_error:
        _, b, c, _ = model.active(exposure)
        squared = model.subordinator.variance * (b + moved(loadings.b)) ** 2 + (c + moved(loadings.c)) ** 2 + variance
        allowed &= squared <= max(cap, feasible.tracking_error(w)) ** 2

    # A tangent plane in (b, c, s) bounds each pair from below, so exact values are needed for only the first few.
    floor = moved(loadings.chain(here.cocvar_slope, 0 * ds)) + here.cocvar_slope[2] * (s - exposure.s)
    floor[~allowed] = np.inf
    found: list[tuple[float, int]] = []
    while len(floor) and floor[i := int(floor.argmin())] < (found[-1][0] if len(found) == count else 0):
        floor[i] = np.inf
        trial = w.copy()
        trial[[sell[i], buy[i]]] += -amount[i], amount[i]
        change = integral(loadings.reduce(trial)[0], here.threshold).cocvar - here.cocvar
        if change < -1e-12:
            found = sorted([*found, (change, i)])[:count]
    names, gain = feasible.names, moved(feasible.expected)
    rows = [(names[sell[i]], names[buy[i]], amount[i], here.cocvar + change, change, gain[i]) for change, i in found]
    return pd.DataFrame(rows, columns=_COLUMNS)
