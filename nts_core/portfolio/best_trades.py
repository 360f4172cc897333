"""The best next trades: sell one holding and buy another."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Array, check_count, check_number
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.optimisation.constraints.feasible_set import FeasibleSet
from nts_core.optimisation.constraints.limits import Limits
from nts_core.optimisation.constraints.registry import RISK_SHARE
from nts_core.optimisation.constraints.rules import TrackingRule
from nts_core.optimisation.constraints.universe import TOLERANCE, ExpectedReturns
from nts_core.optimisation.optimiser import Solver
from nts_core.optimisation.solvers.pieces import Pieces
from nts_core.optimisation.solvers.quantities import Piecewise

_COLUMNS = ["sell", "buy", "size", "cocvar", "change", "return_change"]
_ROUNDING = 1e-12
_MOST_REFUSED = 2000  # pairs that the quick checks pass and the exact one does not, before giving up


class _Pairs(NamedTuple):
    """Trades from the weights ``w``: ``amount`` goes from each of ``sell`` to the matching one of ``buy``."""

    w: Array
    sell: np.ndarray
    buy: np.ndarray
    amount: Array

    def keep(self, mask: np.ndarray) -> "_Pairs":
        return _Pairs(self.w, self.sell[mask], self.buy[mask], self.amount[mask])

    def linear(self, per_holding: Array) -> Array:
        return self.amount * (per_holding[self.buy] - per_holding[self.sell])

    def change(self, part: Callable[[np.ndarray, Array], Array]) -> Array:
        """The change in a sum over the holdings, where ``part(holdings, weights)`` gives their terms."""
        sides = ((self.buy, self.amount), (self.sell, -self.amount))
        return np.sum([part(at, self.w[at] + move) - part(at, self.w[at]) for at, move in sides], axis=0)

    def after(self, i: int) -> Array:
        w = self.w.copy()
        w[[self.sell[i], self.buy[i]]] += -self.amount[i], self.amount[i]
        return w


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
    """The pairs of trades that cut CoCVaR most. None breaks a limit, or worsens one that is already broken.

    Parameters
    ----------
    model
        The market.
    weights
        The portfolio, as fractions by ticker that sum to 1. None is equal weights.
    size
        The weight to move. A pair is smaller where a holding reaches its bound, and larger where the smallest trade
        or position demands it.
    count
        The most pairs to return.
    eta, zeta
        The portfolio's tail probability, and the probability of the benchmark's distress.
    limits
        What the portfolio must obey. None is long only. Where they allow shorts, a sale may open or enlarge one.
    current
        The holdings that turnover and the smallest trade count from. None is ``weights``.
    expected_returns
        Per period by ticker, in place of the model's. That of cash is its rate, earned or paid. Risk is unchanged.
    short_cost
        What a short costs per period, as a fraction of its size. It lowers the expected return.

    Returns
    -------
    pandas.DataFrame
        A row a pair, best first: ``sell``, ``buy``, ``size``, the exact ``cocvar`` after it, its ``change``, and
        ``return_change``, per period.
    """
    check_number("The trade size", size, 1e-7, 1)
    check_count("The number of trades", count, 1)
    feasible = FeasibleSet.around(model, weights, limits, current, expected_returns, short_cost, eta, zeta)
    w, loadings, risk = feasible.start, feasible.loadings, feasible.cocvar
    exposure, ds = loadings.reduce(w)
    here = risk.integral(exposure)

    # By convexity only a buy with the lower marginal contribution can help.
    marginal = loadings.chain(here.cocvar_slope, ds)
    can_sell, can_buy = w - feasible.low, feasible.high - w
    sell, buy = np.nonzero((marginal[:, None] > marginal) & (can_sell > TOLERANCE)[:, None] & (can_buy > TOLERANCE))
    pairs = _Pairs(w, sell, buy, np.minimum(can_sell[sell], can_buy[buy]).clip(max=size))
    if pieces := Solver(feasible).pieces:
        pairs = _in_pieces(pairs, pieces)
    if pieces or feasible.rules:
        pairs = pairs.keep(_seem_allowed(feasible, pairs))

    # A tangent plane in (b, c, s) bounds each pair from below, so exact values are needed for only the first few.
    s = np.sqrt(_residual_variance(feasible, pairs).clip(0))
    floor = pairs.linear(loadings.chain(here.cocvar_slope, 0 * ds)) + here.cocvar_slope[2] * (s - exposure.s)
    allowances = [(rule, np.maximum(rule.excess(w), 0.0) + _ROUNDING) for rule in feasible.rules if not rule.cap]
    found: list[tuple[float, int]] = []
    refused = 0
    for i in _least_first(floor):
        if floor[i] >= (found[-1][0] if len(found) == count else 0) or refused > _MOST_REFUSED:
            break
        trial = pairs.after(i)
        if any(np.any(rule.excess(trial) > allowance) for rule, allowance in allowances):
            refused += 1
        elif (change := risk.integral(loadings.reduce(trial)[0], here.threshold).cocvar - here.cocvar) < -_ROUNDING:
            found = sorted([*found, (change, i)])[:count]
    best = pairs.keep(np.array([i for _, i in found], dtype=int))
    changes, names = np.array([change for change, _ in found]), feasible.names
    gains = best.change(feasible.expected_return.parts)
    columns = (names[best.sell], names[best.buy], best.amount, here.cocvar + changes, changes, gains)
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))


def _least_first(values: Array, first: int = 256) -> Iterator[int]:
    """``argsort``, lazily: of 100,000 pairs, the search seldom looks at more than the first few."""
    if len(values) <= first:
        yield from np.argsort(values).tolist()
        return
    for part in np.split(np.argpartition(values, first), [first]):
        yield from part[np.argsort(values[part])].tolist()


def _in_pieces(pairs: _Pairs, pieces: Pieces) -> _Pairs:
    """Enlarge each pair until both weights are out of their holes, and drop those that hold too many."""
    w = pairs.w
    for _ in range(3):
        sold = w[pairs.sell] - pieces.neighbours(w[pairs.sell] - pairs.amount, pairs.sell)[0]
        bought = pieces.neighbours(w[pairs.buy] + pairs.amount, pairs.buy)[1] - w[pairs.buy]
        pairs = pairs._replace(amount=np.maximum(sold, bought))
        pairs = pairs.keep(np.isfinite(pairs.amount))
        if np.abs(sold - bought)[np.isfinite(sold + bought)].max(initial=0.0) <= _ROUNDING:
            break
    opened = pairs.change(lambda at, weights: 1.0 * (pieces.counted[at] & (np.abs(weights) > TOLERANCE)))
    return pairs.keep(opened <= max(pieces.most - pieces.held(w).sum(), 0))


def _residual_variance(feasible: FeasibleSet, pairs: _Pairs) -> Array:
    """s² after each pair."""
    q, (w, sell, buy, amount) = feasible.loadings.q, pairs
    own, qw = q.diagonal(), q @ w
    return w @ qw + 2 * pairs.linear(qw) + amount**2 * (own[buy] + own[sell] - 2 * q[sell, buy])


def _seem_allowed(feasible: FeasibleSet, pairs: _Pairs) -> np.ndarray:
    """Check every pair at once: exactly against the convex limits, and roughly against the cap on shares."""
    w, loadings = pairs.w, feasible.loadings
    allowed = pairs.amount <= np.minimum((w - feasible.low)[pairs.sell], (feasible.high - w)[pairs.buy]) + _ROUNDING
    for rule in feasible.rules:
        if isinstance(rule.quantity, Piecewise):
            rise = rule.sign * pairs.change(rule.quantity.parts) / rule.scale
            allowed &= rise <= max(-rule.excess(w), 0) + _ROUNDING
        elif isinstance(rule, TrackingRule):
            _, b, c, _ = feasible.model.active(loadings.reduce(w)[0])
            skew, spread = b + pairs.linear(loadings.b), c + pairs.linear(loadings.c)
            variance = rule.variance.clock * skew**2 + spread**2 + _residual_variance(feasible, pairs)
            allowed &= variance <= max(rule.bound, rule.worst(w)) ** 2
        elif rule.label == RISK_SHARE:
            shares, (value, gradient) = rule.quantity(w), feasible.cocvar.with_gradient(w)
            near = np.flatnonzero(shares > 0.8 * rule.bound)
            for at, slope in zip(near, feasible.cocvar.contribution_slopes(w, near), strict=True):
                rise = pairs.linear(slope - shares[at] * gradient) / value
                allowed &= rise <= 2 * max(rule.bound - shares[at], 0.0) + _ROUNDING
    return allowed
