"""Limits laid over a model's holdings as vectors, and the check of any weights against them."""

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from nts_core.common import CASH, ETA, ZETA, Array, check_number, check_type
from nts_core.errors import NTSError, name_some
from nts_core.model.market import NTSModel, check_model
from nts_core.model.weights import Weights
from nts_core.optimisation.constraints.bounds import TOLERANCE, Bounds
from nts_core.optimisation.constraints.limits import Limits, percent
from nts_core.optimisation.constraints.rules import RETURN_FLOOR, RULES, TRACKING, TURNOVER, Rule
from nts_core.optimisation.solvers.quantities import Kink, Piecewise, Risk, trading_from
from nts_core.risk.integral import check_levels, integral_of

__all__ = ["RETURN_FLOOR", "TRACKING", "TURNOVER", "ExpectedReturns", "FeasibleSet", "check_limits"]

ExpectedReturns: TypeAlias = pd.Series | Mapping[str, float] | None
"""Expected returns per period by ticker, in place of the model's. They steer choices and leave risk as it is."""

_BINDING, _DUST = 1e-6, 2e-8


class FeasibleSet:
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
        self.model, self.limits, self.levels = model, limits or Limits(), check_levels(eta, zeta)
        given = [model.resolve(weights) for weights in ([current] if start is None else [current, start])]
        self.names = self._names([names for names, _ in given])
        held = np.array([self._spread(*resolved) for resolved in given])
        self.current, self.start = held[0], held[-1]
        self.is_asset = np.asarray(self.names != CASH)
        self.loadings = model.loadings(self.names)
        self.unit = float(model.sigma.to_numpy().mean())
        """A typical volatility, by which risks are scaled for the solvers."""

        self.expected = self._expected(expected_returns)
        fee = check_number("The cost of shorts", short_cost, 0, 1) * self.is_asset
        # A short's size is (|w| - w) / 2.
        self.expected_return = Piecewise(self.expected + fee / 2, (Kink(-fee / 2, 0 * fee),) if short_cost else ())
        self.return_scale = float(np.abs(self.expected).max()) + short_cost or 1.0
        self.turnover = trading_from(self.current)

        cash = self.start[-1] if start is not None or self.limits.cash is None else self.limits.cash
        self.bounds = Bounds(self.limits, self.names, model.benchmark, held, cash)
        self.low, self.high = self.bounds.low, self.bounds.high
        self.fixed = self.low == self.high
        self.rules = [rule for rules_of in RULES for rule in rules_of(self)]

    @classmethod
    def around(
        cls, model: NTSModel, weights: Weights, limits: Limits | None, current: Weights, *others: Any
    ) -> "FeasibleSet":
        """For work that starts from ``weights``. Turnover counts from them too, unless ``current`` is given."""
        check_model(model)
        names, w = model.resolve(weights)
        start = pd.Series(w, names)
        return cls(model, limits, start if current is None else current, *others, start=start)  # type: ignore[misc]

    def _names(self, held: list[pd.Index]) -> pd.Index:
        model, limits = self.model, self.limits
        named = dict.fromkeys([*limits.bounds, *limits.locked, *(n for g in limits.groups for n in g.members)])
        if unknown := [name for name in named if name != CASH and name not in model.names]:
            raise NTSError(f"The limits name {name_some(unknown)}, which the model does not have. Remove those limits.")
        asked = {model.benchmark: limits.buy_benchmark, CASH: limits.cash}
        extras = [name for name in asked if asked[name] or name in named or any(name in names for names in held)]
        return model.assets.append(pd.Index(extras)) if extras else model.assets

    def _spread(self, names: pd.Index, w: Array) -> Array:
        if len(names) < len(self.names):
            w = np.bincount(self.names.get_indexer(names), w, len(self.names)).astype(float)
        return w if abs(w.sum() - 1) < 1e-12 else w / w.sum()

    def _expected(self, views: ExpectedReturns) -> Array:
        is_aligned = isinstance(views, pd.Series) and views.dtype == float and views.index.equals(self.names)
        if is_aligned and np.isfinite(values := np.asarray(views)).all():  # as the pages give them, on every edit
            return values
        own = self.model.expected_returns.reindex(self.names, fill_value=0.0).to_numpy(dtype=float)
        if views is None:
            return own
        check_type("expected_returns", views, pd.Series | Mapping, "a Series or a dict by ticker")
        given = pd.to_numeric(pd.Series(views), errors="coerce")
        if unknown := [name for name in given.index if name != CASH and name not in self.model.names]:
            raise NTSError(f"The expected returns name {name_some(unknown)}, which the model does not have.")
        if given.index.has_duplicates:
            raise NTSError(f"{name_some(given.index[given.index.duplicated()])} has two expected returns. Keep one.")
        if not np.isfinite(given).all():
            raise NTSError(f"The expected return of {name_some(given.index[~np.isfinite(given)])} is not a number.")
        return np.where(self.names.isin(given.index), given.reindex(self.names).to_numpy(dtype=float), own)

    def risk(self, measure: str) -> Risk:
        if measure == "cocvar":
            return self.cocvar
        return Risk(self.model, self.loadings, measure, self.cocvar.integral)

    @cached_property
    def cocvar(self) -> Risk:
        return Risk(self.model, self.loadings, "cocvar", integral_of(self.model, *self.levels))

    def rule(self, label: str) -> Rule | None:
        return next((rule for rule in self.rules if rule.label == label), None)

    def with_rules(self, rules: list[Rule]) -> "FeasibleSet":
        other = copy.copy(self)
        other.rules = rules
        return other

    def without(self, label: str) -> "FeasibleSet":
        return self.with_rules([rule for rule in self.rules if rule.label != label])

    def is_held(self, w: Array) -> np.ndarray:
        return self.is_asset & (np.abs(w) > TOLERANCE)

    def allows(self, w: Array) -> bool:
        return bool(
            np.maximum(self.low - w, w - self.high).max() <= TOLERANCE
            and abs(w.sum() - 1) <= 1e-6
            and all(np.max(rule.excess(w)) <= TOLERANCE for rule in self.rules)
        )

    def status(self, w: Array) -> pd.DataFrame:
        """The limits that bind or are broken, with the portfolio's value and the bound."""
        found = [(*row, "weight") for row in self.bounds.touched(w, _BINDING)]
        for rule in self.rules:
            value = rule.worst(w)
            if (excess := rule.sign * (value - rule.bound) / rule.scale) > -_BINDING:
                found.append((rule.label, value, rule.bound, excess, rule.unit))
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

    def closed_shorts(self) -> list[str]:
        """A note on the shorts that the bounds leave no choice but to close, if there are any."""
        closed = self.is_asset & (self.start < -TOLERANCE) & (self.low >= 0) & ~self.fixed
        closed |= self.is_asset & (self.start < -TOLERANCE) & (self.low == 0) & self.bounds.unstated[1]
        if not closed.any():
            return []
        return [
            f"The limits are long only, so what is short is closed: {name_some(self.names[closed])} "
            f"({percent(-self.start[closed].sum())} of the portfolio). To keep a short, lock it or allow a negative "
            "minimum."
        ]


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
