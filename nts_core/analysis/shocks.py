"""A workspace's shocks: in the user's units, on its portfolios, and against the record."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.contracts import series_duration
from nts_core.analysis.other_series import as_series, wider_model
from nts_core.errors import NTSError, counted
from nts_core.market.currencies import rate_pair
from nts_core.market.roles import YIELD, named
from nts_core.market.yields import basis_points_of, return_of
from nts_core.model.market import MAX_HORIZON, NTSModel
from nts_core.risk.crises import covered
from nts_core.risk.options.gains import expiry_caution
from nts_core.risk.shocks.stress_tests import Stress, shock_test
from nts_core.workspace.choices import Shock
from nts_core.workspace.workspace import CURRENT, WORKING

BASIS_POINT = 1e-4
_MOST_YIELD_MOVE = 0.2
_NOTABLE_MOVE = 0.01


class Record(NamedTuple):
    """How many separate spans since ``since`` moved every shocked series at least as far, and the last one's end."""

    count_seen: int
    since: pd.Timestamp
    last: pd.Timestamp | None


@dataclass(frozen=True, eq=False)
class Shocked:
    """``results`` has the current holdings, and the working portfolio if it differs."""

    shock: Shock
    results: dict[str, Stress]
    record: Record
    contagion: tuple[float, float] | None = None
    """The benchmark's implied move and that by correlation alone, if it is not shocked and they lie far apart."""
    expiry_caution: str = ""
    """Names the options that expire within the shock's horizon, if any do."""

    def loss(self, name: str = CURRENT, quantile: float | None = None) -> float:
        """Over the fund's value: the expected loss, or that which is not exceeded with chance ``quantile``."""
        stress = self.results.get(name, self.results[CURRENT])
        assert stress.money_contributions is not None and stress.money_quantiles is not None
        return float(stress.money_contributions.sum() if quantile is None else stress.money_quantiles[quantile])


def is_yield(analysis: Analysis, ticker: str) -> bool:
    return analysis.workspace.pricing.roles.get(ticker) == YIELD


def _own_return(analysis: Analysis, ticker: str, move: float) -> float:
    """The simple return of the series as it is loaded: for a yield, of its bond."""
    if not is_yield(analysis, ticker):
        if move <= -1:
            raise NTSError(f"{ticker} cannot fall by {-move:.0%}. Give a fall of less than 100%.")
        return move
    if abs(move) > _MOST_YIELD_MOVE:
        raise NTSError(f"{ticker} is a yield, and cannot move {move / BASIS_POINT:,.0f} basis points. 0.005 is 50.")
    return return_of(ticker, move / BASIS_POINT)


def simple_returns(analysis: Analysis, shock: Shock) -> dict[str, float]:
    """By series of the model."""
    returns = {}
    for ticker, move in shock.moves.items():
        name, sign = as_series(analysis, ticker)
        if name in returns:
            raise NTSError(f"{ticker} shocks the same currency as another rate does. Keep one.")
        returns[name] = (1 + _own_return(analysis, ticker, move)) ** sign - 1
    return returns


def apply_shock(analysis: Analysis, shock: Shock, model: NTSModel | None = None) -> Shocked:
    """``model`` is `wider_model` of the shocked series, if the caller has kept it."""
    returns = simple_returns(analysis, shock)
    model = model or wider_model(analysis, returns)
    portfolios = {CURRENT: analysis.current} | ({WORKING: analysis.working} if analysis.edited else {})
    results = {
        name: shock_test(model, weights[weights != 0], returns, shock.horizon, **analysis.with_options(name))
        for name, weights in portfolios.items()
    }
    options = [option for name in portfolios for option in analysis.options_of(name)]
    caution = expiry_caution(options, shock.horizon / analysis.per_year, counted(shock.horizon, analysis.period))
    return Shocked(shock, results, _record(analysis, shock), _contagion(model, returns, results[CURRENT]), caution)


def _contagion(model: NTSModel, returns: dict[str, float], result: Stress) -> tuple[float, float] | None:
    """A huge move in any series points to a wild period, in which the benchmark's skew makes it fall too."""
    if model.benchmark in returns or result.moves is None:
        return None
    covariance, names = model.covariance, list(returns)
    slopes = np.linalg.lstsq(covariance.loc[names, names], covariance.loc[names, model.benchmark])[0]
    linear = float(np.expm1(slopes @ np.log1p(list(returns.values()))))
    implied = float(result.moves[model.benchmark])
    return (implied, linear) if linear - implied > max(_NOTABLE_MOVE, 0.25 * abs(linear)) else None


def saved_shocks(analysis: Analysis) -> dict[str, Shocked | str]:
    """Each of the workspace's shocks, or why these prices cannot answer it."""
    found: dict[str, Shocked | str] = {}
    for name, shock in analysis.workspace.shocks.items():
        try:
            found[name] = apply_shock(analysis, shock)
        except NTSError as problem:
            found[name] = str(problem)
    return found


def implied_moves(analysis: Analysis, shocked: Shocked) -> pd.DataFrame:
    """Each series' ``move``, or a yield's ``basis_points``, and whether it was ``shocked``."""
    moves = shocked.results[CURRENT].moves
    assert moves is not None
    yields = [name for name in moves.index.tolist() if is_yield(analysis, name)]
    points = pd.Series({name: basis_points_of(name, moves[name]) for name in yields}, dtype=float)
    table = pd.DataFrame({"move": moves.mask(moves.index.isin(yields)), "basis_points": points.reindex(moves.index)})
    table["shocked"] = moves.index.isin(list(simple_returns(analysis, shocked.shock)))
    return table.loc[moves.abs().sort_values(ascending=False).index].sort_values(
        "shocked", ascending=False, kind="stable"
    )


def _prices(analysis: Analysis, tickers: list[str]) -> pd.DataFrame:
    pricing = analysis.workspace.pricing
    if all(ticker in pricing.data.prices for ticker in tickers):
        prices = pricing.repaired(tickers).loc[: analysis.window.prices.index[-1]]
        if analysis.window.frequency == pricing.data.frequency:
            return prices.where(prices > 0).dropna()
    return analysis.history.prices.reindex(columns=tickers).dropna()


def _record(analysis: Analysis, shock: Shock) -> Record:
    prices = _prices(analysis, list(shock.moves))
    if prices.empty:
        return Record(0, analysis.window.prices.index[-1], None)
    wanted = np.log1p([_own_return(analysis, *each) for each in shock.moves.items()])
    moves = np.log(prices).diff(shock.horizon).to_numpy()
    ends: list[int] = []
    for end in np.flatnonzero((moves * np.sign(wanted) >= np.abs(wanted) - 1e-12).all(axis=1)).tolist():
        if not ends or end - ends[-1] >= shock.horizon:
            ends.append(end)
    return Record(len(ends), prices.index[0], prices.index[ends[-1]] if ends else None)


def presets(analysis: Analysis) -> dict[str, Shock]:
    """Shocks to start from, as far as the loaded series allow, and then each past crisis that the history covers."""
    pricing, benchmark = analysis.workspace.pricing, analysis.window.benchmark
    month = max(round(analysis.per_year / 12), 1)
    found = {}
    if not is_yield(analysis, benchmark):
        found[f"{benchmark} −10%"] = Shock({benchmark: -0.10})
        found[f"{benchmark} −20% in a month"] = Shock({benchmark: -0.20}, month)
    yields = named(pricing.roles, YIELD)
    bonds = [name for name in (*yields, *pricing.data.prices.columns.tolist()) if series_duration(analysis, name)]
    for name in bonds[:1]:
        rise = 0.005 if name in yields else float(np.expm1(-0.005 * (series_duration(analysis, name) or 0)))
        found["Yields +50 basis points"] = Shock({name: rise})
        if name != benchmark:
            found["Stocks −10%, yields +50 basis points"] = Shock({benchmark: -0.10, name: rise})
    for name in [name for name in pricing.rate_names if pricing.base in (rate_pair(name) or ())][:2]:
        found[f"{name} −5%"] = Shock({name: -0.05})
    return found | _crises(analysis, list(dict.fromkeys([benchmark, *bonds[:1]])))


def _crises(analysis: Analysis, tickers: list[str]) -> dict[str, Shock]:
    found = {}
    for name, span in covered(np.log(_prices(analysis, tickers)).diff().dropna()).items():
        moves = np.expm1(span.sum()).to_dict()
        moves |= {each: basis_points_of(each, moves[each]) * BASIS_POINT for each in moves if is_yield(analysis, each)}
        found[name] = Shock({each: round(move, 4) for each, move in moves.items()}, min(len(span), MAX_HORIZON))
    return found
