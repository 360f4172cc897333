"""Limits laid over a model's holdings as vectors, and the check of any weights against them."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nts_core.common import CASH, ETA, ZETA, Array, check_type
from nts_core.errors import NTSError, name_some, percent
from nts_core.messages import warning
from nts_core.model.market import NTSModel, check_model
from nts_core.model.weights import Weights
from nts_core.optimisation.constraints.bounds import UPPER, Bounds, Touch
from nts_core.optimisation.constraints.expressions import Constraints, expression_rules
from nts_core.optimisation.constraints.limits import Limits
from nts_core.optimisation.constraints.registry import stated
from nts_core.optimisation.constraints.rules import AT_LEAST, AT_MOST, Rule
from nts_core.optimisation.constraints.universe import TOLERANCE, ExpectedReturns, Universe
from nts_core.optimisation.solvers.quantities import Piecewise
from nts_core.risk.integral import check_levels

_BINDING = 1e-6  # ten tolerances, so that a limit which a solver stopped just short of still shows
_DUST = 2e-8  # under the tolerance, so that snapping a weight cannot itself break a limit
_SUM_TOLERANCE = 1e-6  # as for any weights that a user gives


class FeasibleSet(Universe):
    """``low <= w <= high`` and the ``rules``, over ``names``.

    Those are the assets, with the benchmark and cash where the weights or the limits mention them. ``start`` is for
    work that begins from given weights, whose cash it keeps.
    """

    def __init__(
        self,
        model: NTSModel,
        limits: Limits | None = None,
        current: Weights = None,
        expected_returns: ExpectedReturns = None,
        short_cost: float = 0.0,
        eta: float = ETA,
        zeta: float = ZETA,
        start: Weights = None,
    ) -> None:
        check_model(model)
        check_type("limits", limits, Limits | None, "a Limits, such as Limits(maximum=0.1)")
        self.limits = limits = limits or Limits()
        levels = check_levels(eta, zeta)
        given = [model.resolve(weights) for weights in ([current] if start is None else [current, start])]
        names = _names(model, limits, [own for own, _ in given])
        held = np.array([_spread(names, *resolved) for resolved in given])
        self.start = held[-1]
        cash = self.start[-1] if start is not None or limits.cash is None else limits.cash
        self.bounds = Bounds(limits, names, model.benchmark, held, cash)
        edges = self.bounds.low, self.bounds.high
        super().__init__(model, levels, names, held[0], edges, limits.sectors, expected_returns, short_cost)
        self.rules = list(self._group_rules())
        for constraint, bound in stated(limits):
            self.rules += constraint.rules(self, bound)

    @classmethod
    def around(
        cls, model: NTSModel, weights: Weights, limits: Limits | None, current: Weights, *others: Any
    ) -> "FeasibleSet":
        """For work that starts from ``weights``. Turnover counts from them too, unless ``current`` is given."""
        check_model(model)
        names, w = model.resolve(weights)
        start = pd.Series(w, names)
        return cls(model, limits, start if current is None else current, *others, start=start)  # type: ignore[misc]

    def _group_rules(self) -> Iterator[Rule]:
        for group in self.limits.groups:
            member = self.names.isin(group.members)
            total = Piecewise(member.astype(float))
            # 0% and 100% are limits only where shorts or borrowing could pass them.
            if group.minimum > 0 or self.bounds.unbanded[0][member].sum() < group.minimum:
                yield Rule(f"the minimum for {group.name}", total, AT_LEAST, group.minimum)
            if group.maximum < 1 or 1 - self.bounds.unbanded[0][~member].sum() > group.maximum:
                yield Rule(f"the maximum for {group.name}", total, AT_MOST, group.maximum)

    def rule(self, label: str) -> Rule | None:
        return next((rule for rule in self.rules if rule.label == label), None)

    def with_rules(self, rules: list[Rule]) -> "FeasibleSet":
        other = copy.copy(self)
        other.rules = rules
        return other

    def with_expressions(self, constraints: Constraints) -> "FeasibleSet":
        return self.with_rules([*self.rules, *expression_rules(constraints, self.names, self.model.benchmark)])

    def without(self, label: str) -> "FeasibleSet":
        return self.with_rules([rule for rule in self.rules if rule.label != label])

    def without_bands(self) -> "FeasibleSet":
        other = copy.copy(self)
        other.low, other.high = self.bounds.unbanded
        other.fixed = other.low == other.high
        return other

    def allows(self, w: Array) -> bool:
        return bool(
            np.maximum(self.low - w, w - self.high).max() <= TOLERANCE
            and abs(w.sum() - 1) <= _SUM_TOLERANCE
            and all(np.max(rule.excess(w)) <= TOLERANCE for rule in self.rules)
        )

    def status(self, w: Array) -> pd.DataFrame:
        """The limits that bind or are broken, with the portfolio's value and the bound."""
        found = list(self.bounds.touched(w, _BINDING))
        for rule in self.rules:
            value = rule.worst(w)
            if (excess := rule.sign * (value - rule.bound) / rule.scale) > -_BINDING:
                found.append(Touch(rule.label, value, rule.bound, excess, rule.unit))
        labels, values, bounds, excesses, units = zip(*found, strict=True) if found else [()] * 5
        columns = {
            "value": np.array(values, dtype=float),
            "bound": np.array(bounds, dtype=float),
            "state": np.where(np.array(excesses) > TOLERANCE, "broken", "binding"),
            "unit": np.array(units, dtype=str),
        }
        return pd.DataFrame(columns, pd.Index(labels, name="limit", dtype=str))

    def tidy(self, w: Array) -> Array:
        """Remove a solver's dust: snap to bounds, zero and current weights, and restore the sum from the rest."""
        marks = np.array([self.low, self.high, np.zeros(len(w)), self.current])
        distances = np.abs(marks - w)
        room = distances.min(axis=0)
        near = room < _DUST
        w = np.where(near, distances.argmin(axis=0).choose(marks), w).clip(self.low, self.high)
        room[near] = 0.0
        shortfall = 1 - w.sum()
        return w + shortfall * room / room.sum() if room.sum() > abs(shortfall) else w

    def notes(self) -> list[str]:
        """What the limits force, or leave alone, that the user may not expect."""
        notes: list[str] = []
        short = self.is_asset & (self.start < -TOLERANCE)
        closed = short & (self.bounds.unbanded[0] >= 0) & ~self.bounds.locked
        closed |= short & (self.low == 0) & self.bounds.unstated[UPPER]
        if closed.any():
            text = (
                f"The limits are long only, so what is short is closed: {name_some(self.names[closed])} "
                f"({percent(-self.start[closed].sum())} of the portfolio). To keep a short, lock it or allow a "
                "negative minimum."
            )
            notes.append(warning(text, "shorts_closed"))
        if (outside := self.bounds.outside_bands() & ~closed).any():
            text = (
                f"The minimum or maximum weight of {name_some(self.names[outside])} lies outside its band around "
                "today's weight, so the band gives way just that far."
            )
            notes.append(warning(text, "band_gives_way"))
        return notes


def _names(model: NTSModel, limits: Limits, held: list[pd.Index]) -> pd.Index:
    members = (name for group in limits.groups for name in group.members)
    named = dict.fromkeys([*limits.bounds, *limits.locked, *members])
    if unknown := [name for name in named if name != CASH and name not in model.names]:
        raise NTSError(f"The limits name {name_some(unknown)}, which the model does not have. Remove those limits.")
    asked = {model.benchmark: limits.buy_benchmark, CASH: limits.cash}
    extras = [name for name in asked if asked[name] or name in named or any(name in names for names in held)]
    return model.assets.append(pd.Index(extras)) if extras else model.assets


def _spread(names: pd.Index, own: pd.Index, w: Array) -> Array:
    """Weights on ``own`` as weights on all the ``names``, summing to 1 exactly."""
    if len(own) < len(names):
        w = np.bincount(names.get_indexer(own), w, len(names)).astype(float)
    return w if abs(w.sum() - 1) < 1e-12 else w / w.sum()


def check_limits(
    model: NTSModel,
    weights: Weights,
    limits: Limits,
    *,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    short_cost: float = 0.0,
    eta: float = ETA,
    zeta: float = ZETA,
) -> pd.DataFrame:
    """The limits that some weights touch or break.

    Parameters
    ----------
    model
        The market.
    weights
        The portfolio to check, as fractions by ticker that sum to 1. None is equal weights.
    limits
        What it must obey.
    current
        The holdings that turnover and the smallest trade count from. None is ``weights`` themselves.
    expected_returns
        Per period by ticker, in place of the model's, for the return floor. That of cash is its rate.
    short_cost
        What a short costs per period, as a fraction of its size.
    eta, zeta
        The portfolio's tail probability and the benchmark's, for the cap on a share of CoCVaR.

    Returns
    -------
    pandas.DataFrame
        A row a limit, with ``value``, ``bound``, ``state`` ("binding" or "broken") and ``unit``: "weight", "count",
        "share", or per period "return" or "volatility". A limit on every holding's size or share shows the worst.
    """
    feasible = FeasibleSet.around(model, weights, limits, current, expected_returns, short_cost, eta, zeta)
    return feasible.status(feasible.start)
