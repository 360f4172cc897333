"""Options as the optimisers see them: a fixed position in their underlyings, and a constant."""

from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.model.exposure import Loadings
from nts_core.model.market import NTSModel
from nts_core.risk.measures import TailRisk, tail_risk


@dataclass(frozen=True, eq=False, kw_only=True)
class OverlaidModel(NTSModel):
    """Every holding also earns ``deltas`` times the series' returns, plus ``carry``.

    Weights sum to 1, so a portfolio earns that just once, whatever an optimiser does with it.
    """

    deltas: Array = field(repr=False)
    carry: float = 0.0

    def loadings(self, names: pd.Index) -> Loadings:
        own, series = super().loadings(names), self.series_loadings
        at = self.names.get_indexer(names)
        pull = series.q @ self.deltas
        link = np.where(at >= 0, pull[at], 0.0) - self.relative * pull[0]
        return Loadings(
            own.m + series.m @ self.deltas + self.carry,
            own.b + series.b @ self.deltas,
            own.c + series.c @ self.deltas,
            own.q + link[:, None] + link + pull @ self.deltas,
        )


def tail_deltas(model: NTSModel, risk: TailRisk) -> pd.Series:
    """By series, the weight that moves as the options do beyond CoVaR."""
    if risk.option_parts is None:
        return pd.Series(0.0, model.names)
    return risk.option_parts.groupby("underlying")["tail_delta"].sum().reindex(model.names, fill_value=0.0)


def overlaid(model: NTSModel, risk: TailRisk) -> NTSModel:
    """The model in which ``risk.weights`` alone have ``risk.cocvar``, and weights near them nearly their own."""
    if not risk.options:
        return model
    parameters = {each.name: getattr(model, each.name) for each in fields(NTSModel)}
    parameters["deltas"] = tail_deltas(model, risk).to_numpy()
    linear = tail_risk(OverlaidModel(**parameters), risk.weights, risk.eta, risk.zeta)
    return OverlaidModel(**parameters, carry=linear.cocvar - risk.cocvar)
