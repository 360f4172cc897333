"""Stored weights, put on the series that a window has."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import CASH
from nts_core.market.window.selection import Window

RESCALED, INTO_CASH, EQUAL_INSTEAD = (
    "the rest is rescaled to 100%",
    "it counts as cash",
    "equal weights are shown instead",
)


@dataclass(frozen=True, eq=False)
class Projection:
    """``kept`` sums to 1, or is None for equal weights. ``missing`` is what the window lacks, with the ``outcome``."""

    kept: pd.Series | None
    missing: pd.Series
    outcome: str = ""

    def on(self, names: pd.Index, assets: int) -> pd.Series:
        """The weights of ``names``, whose first ``assets`` are the assets."""
        if self.kept is None:
            return pd.Series((np.arange(len(names)) < assets) / assets, names)
        kept = self.kept.reindex(names, fill_value=0.0).to_numpy()
        return pd.Series(kept / kept.sum(), names, name=self.kept.name)

    def holds(self, name: str) -> bool:
        return self.kept is not None and name in self.kept.index


_NONE = pd.Series(dtype=float)


def project(weights: pd.Series | None, window: Window, keep_leverage: bool) -> Projection:
    """With ``keep_leverage``, a portfolio with shorts is never rescaled: what is missing stands still, like cash."""
    if weights is None:
        return Projection(None, _NONE)
    known = {*window.returns.columns.tolist(), CASH}
    outside = np.array([name not in known for name in weights.index.tolist()], dtype=bool)
    if not outside.any():
        return Projection(weights, _NONE)
    kept, others = weights[~outside], weights[outside & (weights != 0)]
    is_still = others.index.isin(window.cash_like)
    cash, missing, outcome = others[is_still].sum(), others[~is_still], ""
    securities = kept.drop(CASH, errors="ignore")
    if len(missing):
        has_shorts = (securities < 0).any() or (missing < 0).any()
        if keep_leverage and has_shorts and securities.any():
            cash, outcome = cash + missing.sum(), INTO_CASH
        elif securities.sum() > 1e-9:
            outcome = RESCALED
        else:
            return Projection(None, missing, EQUAL_INSTEAD)
    if cash:
        kept = pd.concat([securities, pd.Series({CASH: cash + kept.get(CASH, 0.0)})])
    return Projection(kept, missing, outcome)
