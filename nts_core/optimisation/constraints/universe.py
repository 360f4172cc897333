"""The holdings that may be traded, with all that a constraint can be stated in terms of."""

from collections.abc import Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from nts_core.common import CASH, Array, check_number, check_type
from nts_core.errors import NTSError, name_some
from nts_core.model.market import NTSModel
from nts_core.optimisation.solvers.quantities import Kink, Piecewise, Risk, trading_from
from nts_core.risk.integral import integral_of

ExpectedReturns: TypeAlias = pd.Series | Mapping[str, float] | None
"""Expected returns per period by ticker, in place of the model's. They steer choices and leave risk as it is."""

TOLERANCE = 1e-7
"""How far a weight, or any limit in its own scale, may be off. A smaller weight is no position."""


class Universe:
    """Vectors over ``names``: the ``current`` weights, and the bounds ``low <= w <= high``."""

    def __init__(
        self,
        model: NTSModel,
        levels: tuple[float, float],
        names: pd.Index,
        current: Array,
        bounds: tuple[Array, Array],
        sectors: Mapping[str, str],
        expected_returns: ExpectedReturns,
        short_cost: float,
    ) -> None:
        self.model = model
        self.levels = levels
        self.names = names
        self.current = current
        self.sectors = sectors
        self.low, self.high = bounds
        self.fixed = self.low == self.high
        self.is_asset = np.asarray(names != CASH)
        self.loadings = model.loadings(names)
        self.unit = float(model.sigma.to_numpy().mean())
        """A typical volatility, by which risks are scaled for the solvers."""
        self.turnover = trading_from(current)

        self.expected = self._expected(expected_returns)
        fee = check_number("The cost of shorts", short_cost, 0, 1) * self.is_asset
        # A short's size is (|w| - w) / 2.
        fees = (Kink(-fee / 2, np.zeros(len(names))),) if short_cost else ()
        self.expected_return = Piecewise(self.expected + fee / 2, fees)
        self.return_scale = float(np.abs(self.expected).max()) + short_cost or 1.0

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

    @cached_property
    def cocvar(self) -> Risk:
        return self._risk("cocvar")

    def risk(self, measure: str) -> Risk:
        return self.cocvar if measure == "cocvar" else self._risk(measure)

    def _risk(self, measure: str) -> Risk:
        return Risk(self.model, self.loadings, measure, integral_of(self.model, *self.levels))

    def is_held(self, w: Array) -> np.ndarray:
        return self.is_asset & (np.abs(w) > TOLERANCE)

    def sizes(self, per_holding: Array | float = 1.0, net: Array | float = 0.0) -> Piecewise:
        """The sum of ``per_holding * abs(w) + net * w``, cash aside."""
        kink = Kink(per_holding * self.is_asset.astype(float), np.zeros(len(self.names)))
        return Piecewise(net * self.is_asset.astype(float), (kink,))
