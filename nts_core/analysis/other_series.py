"""An analysis widened by series that are no assets: yields, factors and currencies. They have a fit of their own."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.fit_inputs import fit_window, held_series, select_for
from nts_core.common import cash_in, is_cash
from nts_core.errors import NTSError, name_some
from nts_core.market.currencies import rate_pair
from nts_core.market.prices import PriceData
from nts_core.market.sources.sample import sample_factor_funds
from nts_core.market.window.selection import Window
from nts_core.model.market import NTSModel
from nts_core.risk.options.gains import underlyings
from nts_core.workspace.workspace import WORKING


def all_series(analysis: Analysis) -> PriceData:
    """All that is loaded, with one unit of each currency that has a rate, and the sample's factor funds."""
    pricing = analysis.workspace.pricing
    data = pricing.series_with_cash
    units = {cash_in(code): code for code in pricing.market.rates.columns if pricing.base}
    prices = data.prices.assign(**dict.fromkeys(units, 1.0))
    if data.kind == "sample":
        prices = prices.join(sample_factor_funds().drop(columns=prices.columns, errors="ignore"))
    return replace(data, prices=prices, currencies=data.currencies | units)


def as_series(analysis: Analysis, ticker: str) -> tuple[str, int]:
    """The series that stands for a ticker, and -1 if it moves against it.

    A rate against the base is its currency held as cash, which is dated as the converted prices are.
    """
    pricing, pair = analysis.workspace.pricing, rate_pair(ticker)
    if pair and pricing.base in pair and analysis.workspace.settings.convert and ticker not in analysis.window.returns:
        return (cash_in(pair[0]), 1) if pair[1] == pricing.base else (cash_in(pair[1]), -1)
    return ticker, 1


def wider_window(analysis: Analysis, names: Iterable[str], assets: pd.Index, start: date | None) -> Window:
    """``assets`` and ``names`` from ``start``, on the dates that the holdings decide."""
    space, data = analysis.workspace, all_series(analysis)
    extra = [name for name in dict.fromkeys(names) if name not in analysis.window.returns]
    if unknown := [name for name in extra if name not in data.prices]:
        raise NTSError(f"There are no prices for {name_some(unknown)}. Load them, or leave it out.")
    own = assets.union([*(held_series(space) or ()), *names], sort=False).intersection(data.prices.columns, sort=False)
    changes = {"currency": space.pricing.base} if any(map(is_cash, extra)) else {}
    last = analysis.window.prices.index[-1].date()
    held = held_series(space) or analysis.window.returns.columns[1:].tolist()
    window = select_for(space, own, own.difference(extra), start, last, data, held=held, **changes)
    if short := [name for name in extra if name not in window.returns]:
        raise NTSError(f"The prices of {name_some(short)} do not cover the window. Shorten it, or leave that out.")
    return window


def wider_model(analysis: Analysis, names: Iterable[str]) -> NTSModel:
    """The analysis's own model if it has all of ``names``, and else a fit with them besides."""
    names = list(names)
    if all(name in analysis.window.returns for name in names):
        return analysis.model
    first = analysis.window.prices.index[0].date()
    window = wider_window(analysis, names, analysis.window.returns.columns, first)
    model = fit_window(window, analysis.workspace.settings).model
    return model.against_benchmark() if analysis.workspace.relative else model


def in_play(analysis: Analysis) -> pd.Index:
    """The series that the working portfolio rests on."""
    options = underlyings(analysis.options_of(WORKING))
    columns = analysis.window.returns.columns
    return columns[columns.isin([analysis.window.benchmark, *analysis.working.index[analysis.working != 0], *options])]
