"""A constraint on one model's holdings, in the form that solvers and checks read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nts_core.common import Array
from nts_core.optimisation.solvers.program import Cap, Term
from nts_core.optimisation.solvers.quantities import Curve, Piecewise, TrackingVariance

AT_MOST, AT_LEAST = 1, -1
RISK_CAP = "the CoCVaR cap"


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
    def is_convex(self) -> bool:
        if isinstance(self.quantity, Piecewise):
            return all((self.sign * kink.size >= 0).all() for kink in self.quantity.kinks)
        return isinstance(self.quantity, Curve) and self.sign == AT_MOST

    @property
    def cap(self) -> Cap | None:
        """The rule as a row of a program; None if it is not convex."""
        if not (isinstance(self.quantity, Piecewise | Curve) and self.is_convex):
            return None
        return Cap(self.label, Term(self.quantity, self.sign / self.scale), self.sign * self.bound / self.scale)


@dataclass(frozen=True, eq=False, kw_only=True)
class TrackingRule(Rule):
    """Read as an error, and solved for as a variance."""

    variance: TrackingVariance

    @property
    def is_convex(self) -> bool:
        return True

    @property
    def cap(self) -> Cap:
        return Cap(self.label, Term(self.variance, 1 / (self.bound * self.scale)), self.bound / (2 * self.scale))
