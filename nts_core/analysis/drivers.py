"""What drives an analysis's risk: factors, and distress in other series than the benchmark."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.default_backtest import usual_walk
from nts_core.analysis.other_series import all_series, as_series, in_play, wider_model, wider_window
from nts_core.analysis.shocks import is_yield
from nts_core.common import CASH, Progress
from nts_core.model.fitting import fit
from nts_core.model.market import NTSModel
from nts_core.risk.factors import FactorRisk, factor_risk
from nts_core.risk.measures import tail_risk
from nts_core.validation.backtesting import backtest
from nts_core.workspace.workspace import WORKING

Factors = dict[str, dict[str, float]]
# Each factor's fund and what it is measured against, in order of choice. None is the benchmark.
_USUAL: dict[str, tuple[tuple[str, str | None], ...]] = {
    "Size": (("IWM", "SPY"), ("SIZE", None), ("IWM", None)),
    "Value": (("IWD", "IWF"), ("VLUE", None)),
    "Momentum": (("MTUM", "SPY"), ("MTUM", None)),
    "Quality": (("QUAL", "SPY"), ("QUAL", None)),
    "Low volatility": (("USMV", "SPY"), ("USMV", None)),
    "Rates": (("IEF", ""), ("TLT", ""), ("^TNX", ""), ("DGS10", "")),
    "Credit": (("HYG", "IEF"), ("HYG", "")),
    "Commodities": (("DBC", ""),),
    "US dollar": (("UUP", ""),),
}
STANDARD_FUNDS = ("SPY", "IWM", "IWD", "IWF", "MTUM", "QUAL", "USMV", "IEF", "HYG", "DBC", "UUP")
_DRIVER = "(driver)"
_GRACE = pd.Timedelta(days=7)


def factors_of(analysis: Analysis) -> Factors:
    """The market, the usual factors whose funds cover the window, and the user's own."""
    benchmark, dates = analysis.window.benchmark, analysis.window.prices.index
    prices = all_series(analysis).prices
    starts, ends = prices.loc[dates[0] - _GRACE : dates[0] + _GRACE], prices.loc[dates[-1] - _GRACE : dates[-1]]
    covering = {"", *prices.columns[starts.notna().any() & ends.notna().any()]}
    factors: Factors = {"Market": {benchmark: 1.0}}
    for name, choices in _USUAL.items():
        pairs = [(fund, benchmark if against is None else against) for fund, against in choices]
        usable = [pair for pair in pairs if set(pair) <= covering and pair[0] not in (benchmark, pair[1])]
        for fund, against in usable[:1]:
            factors[name] = {fund: 1.0, against: -1.0} if against else {fund: 1.0}
    return factors | {name: dict(parts) for name, parts in analysis.workspace.factors.items()}


def series_of(analysis: Analysis, factors: Mapping[str, Mapping[str, float]]) -> list[str]:
    return sorted({as_series(analysis, ticker)[0] for parts in factors.values() for ticker in parts})


def factor_split(analysis: Analysis, factors: Factors, model: NTSModel | None = None) -> FactorRisk:
    """Of the working portfolio. ``model`` is `wider_model` of the factors' series, if the caller has kept it."""
    model = model or wider_model(analysis, series_of(analysis, factors))
    on_series: Factors = {name: {} for name in factors}
    for name, parts in factors.items():
        for ticker, weight in parts.items():
            series, sign = as_series(analysis, ticker)
            on_series[name][series] = sign * weight
    weights = analysis.working[analysis.working != 0]
    found = factor_risk(model, weights, on_series, **analysis.levels, **analysis.with_options(WORKING))
    # The paper's fit moves skews a little when series are added. The specific part takes that up.
    parts = found.contributions.copy()
    parts.iloc[-1] += analysis.risk.cocvar - found.cocvar
    return FactorRisk(found.exposures, parts, analysis.risk.cocvar, found.explained)


def crash_table(analysis: Analysis, tickers: Sequence[str], progress: Progress | None = None) -> pd.DataFrame:
    """The working portfolio's CoCVaR with each series in distress, falling and rising, and that forecast's record.

    ``threshold`` is the log move at which distress begins: of the series, or of a yield's bond.
    """
    rows = []
    for done, ticker in enumerate(tickers):
        series, sign = as_series(analysis, ticker)
        sign *= -1 if is_yield(analysis, ticker) else 1
        first = all_series(analysis).prices[[analysis.window.benchmark, ticker]].dropna().index[0].date()
        start = min(first, analysis.window.prices.index[0].date()) if series in analysis.window.returns else first
        returns = wider_window(analysis, [series], in_play(analysis), start).returns
        for falls in (True, False):
            if progress:
                progress((done + (not falls) / 2) / len(tickers))
            driver = returns[series] * (sign if falls else -sign)
            rows.append({"ticker": ticker, "falls": falls, **_under(analysis, returns, driver)})
    return pd.DataFrame(rows).sort_values("cocvar", ascending=False, ignore_index=True)


def _under(analysis: Analysis, returns: pd.DataFrame, driver: pd.Series) -> dict[str, float]:
    settings = analysis.workspace.settings
    weights = analysis.exposed(analysis.working)
    weights = weights[weights != 0]
    used = returns.columns.intersection([*in_play(analysis), *weights.index], sort=False)
    returns = pd.concat([driver.rename(_DRIVER), returns[used]], axis=1)
    recent = returns.loc[analysis.window.returns.index[0] :]
    model = fit(recent, _DRIVER, volatility=settings.volatility).model
    risk = tail_risk(model, weights, **analysis.levels, **analysis.with_options(WORKING))
    found = {"cocvar": risk.cocvar, "money": analysis.money(risk) or np.nan, "threshold": risk.benchmark_var}
    window, refit = usual_walk(len(returns), analysis.per_year)
    if len(returns) > window:
        # One series of the portfolio's own returns is tested, so that a wide book takes no longer.
        own = returns[weights.index.drop(CASH, errors="ignore")] @ weights.drop(CASH, errors="ignore")
        if own.std() > 0:
            pair = pd.DataFrame({_DRIVER: returns[_DRIVER], "own": own})
            record = backtest(pair, _DRIVER, window, refit, settings.volatility, **analysis.levels)
            found |= {"breaches": record.breaches, "expected": record.expected_breaches}
    return found


def usual_drivers(analysis: Analysis, loaded: Iterable[str]) -> list[str]:
    """The benchmark, and whichever of rates, credit, commodities and currencies are loaded."""
    pricing = analysis.workspace.pricing
    usual = [analysis.window.benchmark, "TLT", "IEF", "HYG", "DBC", "GLD", *pricing.roles]
    return [name for name in dict.fromkeys(usual) if name in set(loaded)][:4]
