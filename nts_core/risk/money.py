"""Log losses as shares of the fund's value, converted holding by holding.

V(1 - exp(-L)) suits only one unlevered long holding. It understates a levered loss, and overstates a short's gain.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nts_core.common import Array, check_choice
from nts_core.holdings.option import Option
from nts_core.model.market import NTSModel
from nts_core.risk.measures import MEASURES, TailRisk


def share_lost(weights: pd.Series, contributions: pd.Series) -> float:
    """The loss over the fund's value, given each holding's part of a log loss.

    A part that has no weight, such as an option's, is taken as it is.
    """
    held = weights.reindex(contributions.index, fill_value=0.0).to_numpy()
    parts = contributions.to_numpy()
    weighted = held != 0
    return _converted(held[weighted], parts[weighted] / held[weighted]) + float(parts[~weighted].sum())


def tail_share_lost(risk: TailRisk, measure: str = "cocvar", loss: float | None = None) -> float:
    """CoCVaR or CoVaR over the fund's value; or another log ``loss``, if it is spread over the holdings alike.

    It converts each holding's mean log loss, which slightly overstates its mean loss in money.
    """
    check_choice("The measure", measure, MEASURES)
    own = getattr(risk, measure)
    scale = 1.0 if loss is None or not own else loss / own
    marginal = getattr(risk, f"mct_{measure}").to_numpy()
    share = _converted(risk.weights.to_numpy(), scale * marginal)
    if risk.option_parts is not None:
        share += scale * float(risk.option_parts[f"money_{measure}"].sum())
    return share if own or loss is None else loss


def unconditional_share_lost(model: NTSModel, weights: pd.Series, loss: float, options: Sequence[Option] = ()) -> float:
    """VaR or CVaR over the fund's value. Each holding, and each option by its delta, bears it by its covariance."""
    for option in options:
        weights = weights.add(pd.Series({option.underlying: option.delta}), fill_value=0.0)
    w = weights.to_numpy()
    loadings = model.loadings(weights.index)
    skew = model.subordinator.variance * loadings.b * (loadings.b @ w)
    covariances = skew + loadings.c * (loadings.c @ w) + loadings.q @ w
    variance = float(w @ covariances)
    # Options that are hedged in delta lose by their curvature, which no covariance shares out.
    if variance <= 0 or (options and abs(loss) > 10 * np.sqrt(variance)):
        return loss
    return _converted(w, loss * covariances / variance)


def _converted(weights: Array, losses: Array) -> float:
    return -float(weights @ np.expm1(-losses))
