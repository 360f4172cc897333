"""CoCVaR split among factors: portfolios of loaded series, such as small stocks less large ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import CASH, ETA, ZETA, Array, check_number, check_type
from nts_core.display import Plottable
from nts_core.errors import NTSError, name_some
from nts_core.holdings.option import Option
from nts_core.model.market import NTSModel, check_model
from nts_core.model.weights import Weights
from nts_core.risk.measures import tail_risk
from nts_core.risk.options.gains import TRADING_DAYS
from nts_core.risk.options.overlay import tail_deltas

SPECIFIC = "Specific"
_COLLINEAR = 1e-8  # the least eigenvalue of the factors' correlations


@dataclass(frozen=True, eq=False)
class FactorRisk(Plottable):
    """A portfolio's CoCVaR by factor, in log return per period.

    Attributes
    ----------
    exposures
        By factor, the portfolio's move for a unit move of that factor alone.
    contributions
        Each factor's part of CoCVaR, and then "Specific" for the rest. They sum to it.
    cocvar
        The whole.
    explained
        The share of the portfolio's variance that the factors explain.
    """

    exposures: pd.Series
    contributions: pd.Series
    cocvar: float
    explained: float


def factor_risk(
    model: NTSModel,
    weights: Weights,
    factors: Mapping[str, Mapping[str, float]],
    eta: float = ETA,
    zeta: float = ZETA,
    *,
    options: Sequence[Option] | None = None,
    periods_per_year: float = TRADING_DAYS,
) -> FactorRisk:
    """Regress the portfolio on factors by the model's covariance, and give each its part of CoCVaR.

    Parameters
    ----------
    model
        The market model, with every series that the factors name.
    weights
        Fractions by ticker that sum to 1. None is equal weights, on every asset of the model.
    factors
        By name, each factor's weights on the series, such as ``{"Size": {"IWM": 1, "SPY": -1}}``.
    eta, zeta
        The portfolio's tail probability, and the probability of the benchmark's distress.
    options, periods_per_year
        As in `tail_risk`. Options are exposed by their delta in the tail, and their curvature counts as specific.

    Returns
    -------
    FactorRisk

    Examples
    --------
    >>> import nts_core as nts
    >>> model = nts.fit(nts.log_returns(nts.load_sample().prices.loc["2019":"2022"]), "SP500").model
    >>> split = nts.factor_risk(model, None, {"Market": {"SP500": 1}, "Oil": {"XOM": 1, "SP500": -1}})
    >>> split.contributions.index.tolist(), bool(split.explained > 0.9)
    (['Market', 'Oil', 'Specific'], True)
    """
    names, w = check_model(model).resolve(weights)
    loadings = _loadings(factors, model.names)
    everything = pd.Series(w, names).reindex([*model.assets, model.benchmark, CASH], fill_value=0.0)
    risk = tail_risk(model, everything, eta, zeta, options=options, periods_per_year=periods_per_year)
    # Against the benchmark even cash has a marginal contribution, and a factor is bought with cash.
    marginal = (risk.mct_cocvar[model.names] - risk.mct_cocvar[CASH]).to_numpy()
    held = (everything[model.names] + tail_deltas(model, risk)).to_numpy().copy()
    held[0] -= model.relative

    covariance = model.covariance.to_numpy()
    among = loadings @ covariance @ loadings.T
    _check_distinct(among, list(factors))
    links = loadings @ covariance @ held
    exposures = pd.Series(np.linalg.solve(among, links), list(factors))
    parts = exposures * (loadings @ marginal)
    parts[SPECIFIC] = risk.cocvar - parts.sum()
    variance = float(held @ covariance @ held)
    return FactorRisk(exposures, parts, risk.cocvar, float(exposures @ links / variance) if variance > 0 else 0.0)


def _loadings(factors: Mapping[str, Mapping[str, float]], names: pd.Index) -> Array:
    example = '{"Market": {"SPY": 1}, "Size": {"IWM": 1, "SPY": -1}}'
    check_type("factors", factors, Mapping, f"weights by factor, such as {example}")
    if not factors or SPECIFIC in factors:
        raise NTSError(f"Give at least one factor, and call none {SPECIFIC}: {example}.")
    loadings = np.zeros((len(factors), len(names)))
    for row, (factor, parts) in zip(loadings, factors.items(), strict=True):
        check_type(f"The factor {factor}", parts, Mapping | pd.Series, "weights by ticker")
        for ticker, weight in parts.items():
            if ticker not in names:
                raise NTSError(f"The factor {factor} names {ticker}, which the model does not have. Load its prices.")
            row[names.get_loc(ticker)] = check_number(f"The weight of {ticker} in {factor}", weight)
        if not row.any():
            raise NTSError(f"The factor {factor} holds nothing. Give it a ticker and a weight.")
    return loadings


def _check_distinct(covariance: Array, names: list[str]) -> None:
    sd = np.sqrt(covariance.diagonal().clip(1e-300))
    values, vectors = np.linalg.eigh(covariance / np.outer(sd, sd))
    if values[0] < _COLLINEAR:
        involved = [name for name, part in zip(names, vectors[:, 0], strict=True) if abs(part) > 0.01]
        raise NTSError(f"The factors {name_some(involved)} are combinations of each other. Leave one out.")
