"""The limits on a portfolio as a whole, one small function each.

A rule whose quantity is a ``Piecewise`` or a ``Curve`` reaches every optimiser, check and message by being in RULES.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from nts_core.common import Array
from nts_core.optimisation.constraints.bounds import TOLERANCE
from nts_core.optimisation.solvers.program import Cap, Term
from nts_core.optimisation.solvers.quantities import Curve, Kink, Piecewise, TrackingVariance

if TYPE_CHECKING:
    from nts_core.optimisation.constraints.feasible_set import FeasibleSet

RETURN_FLOOR, TURNOVER, TRACKING = "the return floor", "the turnover cap", "the tracking-error cap"
GROSS, HOLDINGS, POSITION = "the gross cap", "the number of holdings", "the smallest position"
TRADE, RISK_SHARE, RISK_CAP = "the smallest trade", "the cap on a share of CoCVaR", "the CoCVaR cap"
AT_MOST, AT_LEAST = 1, -1


@dataclass(frozen=True, eq=False)
class Rule:
    """``quantity(w)``, a number or one for each holding, is at most or at least ``bound``."""

    label: str
    quantity: Callable[[Array], Any]
    sign: int
    bound: float
    unit: str = "weight"
    """How to show it: "weight", "count", "share", "risk", or per period "return" or "volatility"."""
    scale: float = 1.0
    """The size of a typical value, which tolerances are relative to."""

    def excess(self, w: Array) -> Any:
        return self.sign * (self.quantity(w) - self.bound) / self.scale

    def worst(self, w: Array) -> float:
        return self.sign * float(np.max(self.sign * self.quantity(w)))

    @property
    def cap(self) -> Cap | None:
        """The rule as a row of a program; None if it is not convex."""
        if not isinstance(self.quantity, Piecewise | Curve):
            return None
        return Cap(self.label, Term(self.quantity, self.sign / self.scale), self.sign * self.bound / self.scale)


@dataclass(frozen=True, eq=False, kw_only=True)
class TrackingRule(Rule):
    """Read as an error, and solved for as a variance."""

    variance: TrackingVariance

    @property
    def cap(self) -> Cap:
        return Cap(self.label, Term(self.variance, 1 / (self.bound * self.scale)), self.bound / (2 * self.scale))


def _groups(space: "FeasibleSet") -> Iterator[Rule]:
    for group in space.limits.groups:
        member = space.names.isin(group.members)
        total = Piecewise(member.astype(float))
        # 0% and 100% are limits only where shorts or borrowing could pass them.
        if group.minimum > 0 or space.low[member].sum() < group.minimum:
            yield Rule(f"the minimum for {group.name}", total, AT_LEAST, group.minimum)
        if group.maximum < 1 or 1 - space.low[~member].sum() > group.maximum:
            yield Rule(f"the maximum for {group.name}", total, AT_MOST, group.maximum)


def _return_floor(space: "FeasibleSet") -> Iterator[Rule]:
    if (floor := space.limits.return_floor) is not None:
        yield Rule(RETURN_FLOOR, space.expected_return, AT_LEAST, floor, "return", space.return_scale)


def _gross(space: "FeasibleSet") -> Iterator[Rule]:
    if (cap := space.limits.gross) is not None:
        zeros = np.zeros(len(space.names))
        yield Rule(GROSS, Piecewise(zeros, (Kink(space.is_asset.astype(float), zeros),)), AT_MOST, cap)


def _turnover(space: "FeasibleSet") -> Iterator[Rule]:
    if (cap := space.limits.turnover) is not None:
        yield Rule(TURNOVER, space.turnover, AT_MOST, cap)


def _tracking_error(space: "FeasibleSet") -> Iterator[Rule]:
    if (cap := space.limits.tracking_error) is not None:
        variance = TrackingVariance(space.model, space.loadings)

        def error(w: Array) -> float:
            return math.sqrt(2 * variance(w))

        yield TrackingRule(TRACKING, error, AT_MOST, cap, "volatility", space.unit, variance=variance)


def _holdings(space: "FeasibleSet") -> Iterator[Rule]:
    if (most := space.limits.max_holdings) is not None:
        yield Rule(HOLDINGS, lambda w: space.is_held(w).sum(), AT_MOST, most, "count")


def _position(space: "FeasibleSet") -> Iterator[Rule]:
    def sizes(w: Array) -> Array:
        return np.where(space.is_held(w) & ~space.fixed, np.abs(w), np.inf)

    if least := space.limits.min_position:
        yield Rule(POSITION, sizes, AT_LEAST, least)


def _trade(space: "FeasibleSet") -> Iterator[Rule]:
    def sizes(w: Array) -> Array:
        traded = np.abs(w - space.current)
        return np.where(space.is_held(w) & ~space.fixed & (traded > TOLERANCE), traded, np.inf)

    if least := space.limits.min_trade:
        yield Rule(TRADE, sizes, AT_LEAST, least)


def _risk_share(space: "FeasibleSet") -> Iterator[Rule]:
    if (cap := space.limits.max_risk_share) is not None:
        yield Rule(RISK_SHARE, lambda w: space.cocvar.shares(w) * space.is_asset, AT_MOST, cap, "share")


RULES = (_groups, _return_floor, _gross, _turnover, _tracking_error, _holdings, _position, _trade, _risk_share)
