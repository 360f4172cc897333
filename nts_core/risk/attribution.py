"""Why CoCVaR changed: Shapley's split among its causes, holding by holding."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import CASH, ETA, ZETA, Array, check_type
from nts_core.errors import NTSError
from nts_core.model.correlation import shock_correlation
from nts_core.model.market import NTSModel, check_model
from nts_core.model.weights import Weights
from nts_core.risk.measures import tail_risk

WEIGHTS, TRADES, DRIFT = "weights", "trades", "drift"
VOLATILITIES, CORRELATIONS, TAIL_SHAPE, MEANS = "volatilities", "correlations", "tail shape", "mean returns"


@dataclass(frozen=True, eq=False)
class Change:
    """A change in CoCVaR and its parts, in log return per period. A positive part raised the risk.

    Attributes
    ----------
    before, after
        CoCVaR at the start and at the end.
    table
        The parts, with a row a holding and a column a cause. The causes are "weights" (or "trades" and "drift"),
        "volatilities", "correlations", "tail shape" and, if they differ between the models, "mean returns".
    """

    before: float
    after: float
    table: pd.DataFrame

    @property
    def total(self) -> float:
        """``after`` less ``before``. Every split sums to it."""
        return self.after - self.before

    @property
    def by_cause(self) -> pd.Series:
        """Each cause's part, averaged over every order in which the causes could have acted."""
        return self.table.sum()

    @property
    def by_holding(self) -> pd.Series:
        """The change in each holding's weight times its marginal contribution."""
        return self.table.sum(axis=1)

    def by_sector(self, sectors: Mapping[str, str] | pd.Series) -> pd.Series:
        """``by_holding`` summed over sectors.

        Parameters
        ----------
        sectors
            Each ticker's sector. Tickers without one go under "No sector".

        Returns
        -------
        pandas.Series
            The parts by sector.
        """
        check_type("The sectors", sectors, Mapping | pd.Series, "a dict or Series from ticker to sector")
        named = pd.Series({CASH: "Cash", **dict(sectors)}, dtype=object).reindex(self.table.index)
        return self.by_holding.groupby(named.fillna("No sector")).sum()


class _Side(NamedTuple):
    """One model's parameters on the names of both. ``skew`` is beta sqrt(v), which is valid under any clock."""

    model: NTSModel
    mu: Array
    sigma: Array
    skew: Array
    links: Array


def explain_change(
    model_before: NTSModel,
    weights_before: Weights,
    model_after: NTSModel,
    weights_after: Weights,
    *,
    drifted: Weights = None,
    eta: float = ETA,
    zeta: float = ZETA,
) -> Change:
    """Split a change in CoCVaR among weights, volatilities, correlations and the shape of the tails.

    The split is Shapley's, so it depends on no order and leaves no remainder. The models may list different assets:
    one that a model lacks is given the parameters it has in the other, so buying it counts under weights.

    Parameters
    ----------
    model_before, model_after
        The models at the two dates, with the same benchmark and period.
    weights_before, weights_after
        Weights by ticker, each summing to one. None is equal weights on that model's assets.
    drifted
        What ``weights_before`` would have become with no trading. If given, "weights" is split into "drift" and
        "trades".
    eta
        The portfolio's tail: CoCVaR is the mean loss in this worst share of the periods of distress.
    zeta
        The benchmark is in distress in this worst share of periods.

    Returns
    -------
    Change
        ``total``, and its parts ``by_cause`` and ``by_holding``.

    Examples
    --------
    >>> import nts_core as nts
    >>> returns = nts.log_returns(nts.load_sample().prices[["SP500", "AAPL", "KO"]])
    >>> calm, wild = (nts.fit(returns[:day].tail(500), "SP500", volatility="adaptive").model
    ...               for day in ("2020-02-14", "2020-03-16"))
    >>> change = nts.explain_change(calm, {"AAPL": 0.5, "KO": 0.5}, wild, {"AAPL": 0.4, "KO": 0.6})
    >>> change.by_cause.idxmax()
    'volatilities'
    """
    _check_comparable(model_before, model_after)
    old, new = tail_risk(model_before, weights_before, eta, zeta), tail_risk(model_after, weights_after, eta, zeta)
    books = [old.weights, new.weights]
    if drifted is not None:
        names, w = model_before.resolve(drifted)
        books.insert(1, pd.Series(w, names))
    path = pd.concat(books, axis=1, ignore_index=True).fillna(0.0)
    path = path[path.any(axis=1)]
    held = path.index
    moves = {WEIGHTS: path[1] - path[0]} if drifted is None else {TRADES: path[2] - path[1], DRIFT: path[1] - path[0]}

    benchmark = model_after.benchmark
    assets = held.drop([benchmark, CASH], errors="ignore")
    names = pd.Index([benchmark, *(assets if len(assets) else model_after.assets[:1])])
    tied = _skew_is_the_markets(model_before) and _skew_is_the_markets(model_after)
    sides = _side(model_before, model_after, names, tied), _side(model_after, model_before, names, tied)

    @cache
    def blend(changed: frozenset[str]) -> NTSModel:
        return _blend(sides, changed, names, tied)

    def parts(changed: frozenset[str]) -> Array:
        weights = path[0] + sum(move for cause, move in moves.items() if cause in changed)
        risk = tail_risk(blend(changed.difference(moves)), weights, eta, zeta)
        return (risk.weights * risk.mct_cocvar)[held].to_numpy()

    causes = [*moves, VOLATILITIES, CORRELATIONS, TAIL_SHAPE]
    if not np.array_equal(sides[0].mu, sides[1].mu):
        causes.append(MEANS)
    subsets = [frozenset(chosen) for size in range(len(causes) + 1) for chosen in combinations(causes, size)]
    worth = {subset: parts(subset) for subset in subsets}
    return Change(old.cocvar, new.cocvar, pd.DataFrame({cause: _shapley(worth, cause) for cause in causes}, held))


def _shapley(worth: Mapping[frozenset[str], Array], cause: str) -> Array:
    count = max(map(len, worth))
    gains = [
        (worth[others | {cause}] - worth[others]) / (count * math.comb(count - 1, len(others)))
        for others in worth
        if cause not in others
    ]
    return np.sum(gains, axis=0)


def _check_comparable(before: NTSModel, after: NTSModel) -> None:
    if check_model(before).benchmark != check_model(after).benchmark:
        raise NTSError(f"The models have different benchmarks, {before.benchmark} and {after.benchmark}. Use one.")
    if before.relative != after.relative:
        raise NTSError("Only one of the models measures against the benchmark. Use that for both, or for neither.")


def _correlations(model: NTSModel) -> pd.DataFrame:
    return model.covariance / np.outer(model.sigma, model.sigma)


def _skew_is_the_markets(model: NTSModel) -> bool:
    """Whether each skew is the benchmark's times the correlation. What that moves is then the correlations' doing."""
    return np.allclose(model.beta, _correlations(model).iloc[0] * model.beta.iloc[0], rtol=0, atol=1e-13)


def _side(model: NTSModel, other: NTSModel, names: pd.Index, tied: bool) -> _Side:
    def series(of: NTSModel) -> pd.DataFrame:
        return pd.DataFrame({"mu": of.mu, "sigma": of.sigma, "skew": of.beta * math.sqrt(of.subordinator.variance)})

    mu, sigma, skew = series(model).combine_first(series(other)).loc[names, ["mu", "sigma", "skew"]].to_numpy().T
    links = [_correlations(each) if tied else each.rho for each in (model, other)]
    return _Side(model, mu, sigma, skew, _completed(links[0], links[1], names))


def _completed(own: pd.DataFrame, other: pd.DataFrame, names: pd.Index) -> Array:
    """``own`` on ``names``. A series that it lacks depends on the shared ones as in ``other``, which keeps it valid."""
    known, lacking = names.intersection(own.index, sort=False), names.difference(own.index, sort=False)
    if lacking.empty:
        return own.loc[names, names].to_numpy()
    shared = known.intersection(other.index, sort=False)
    slopes = np.linalg.lstsq(other.loc[shared, shared], other.loc[shared, lacking], rcond=1e-10)[0]
    across = own.loc[known, shared].to_numpy() @ slopes
    moved = (own.loc[shared, shared] - other.loc[shared, shared]).to_numpy()
    among = other.loc[lacking, lacking] + slopes.T @ moved @ slopes
    whole = np.block([[own.loc[known, known].to_numpy(), across], [across.T, among.to_numpy()]])
    order, spread = known.append(lacking).get_indexer(names), np.sqrt(whole.diagonal())
    return (whole / np.outer(spread, spread))[np.ix_(order, order)]


def _blend(sides: tuple[_Side, _Side], changed: frozenset[str], names: pd.Index, tied: bool) -> NTSModel:
    """The model in which only the causes in ``changed`` have their later values."""
    shape, links = sides[TAIL_SHAPE in changed], sides[CORRELATIONS in changed].links
    v = shape.model.subordinator.variance
    beta = (links[0] * shape.skew[0] if tied else shape.skew) / math.sqrt(v)
    return replace(
        shape.model,
        means=None,
        mu=pd.Series(sides[MEANS in changed].mu, names),
        sigma=pd.Series(sides[VOLATILITIES in changed].sigma, names),
        beta=pd.Series(beta, names),
        rho=pd.DataFrame(shock_correlation(links, beta, v) if tied else links, names, names),
    )
