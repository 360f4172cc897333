"""The returns and the fit that a workspace's figures rest on, and what they depend on."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import pandas as pd

from nts_core.common import Progress, is_cash
from nts_core.holdings.option import Option
from nts_core.market.prices import PriceData
from nts_core.market.quality.filled import without_repeats
from nts_core.market.roles import EXCHANGE_RATE, FACTOR, YIELD
from nts_core.market.window.selection import Window, select_window
from nts_core.model.fitting import Fit, fit
from nts_core.model.market import NTSModel
from nts_core.workspace.settings import Settings
from nts_core.workspace.workspace import Workspace

# An edit makes a new Analysis on the same window and fit, so what derives from those is kept with them.
_HISTORIES: WeakKeyDictionary[Window, Window] = WeakKeyDictionary()
_REPLAYS: WeakKeyDictionary[Window, dict[str | None, Window]] = WeakKeyDictionary()
_RELATIVE: WeakKeyDictionary[Fit, NTSModel] = WeakKeyDictionary()


def fit_key(workspace: Workspace) -> tuple[object, ...]:
    """All that the window and the fit depend on besides ``workspace.data``. Equal keys have equal reprs.

    Of the holdings, only those that lack prices or need a proxy are in it, so users of the same prices share a fit.
    """
    return workspace.settings, _needs(workspace)


class _Needs(NamedTuple):
    """What the holdings ask of the window."""

    patchy: tuple[str, ...]
    proxies: tuple[tuple[str, str], ...]
    scales: tuple[tuple[str, float], ...]
    currency: str | None
    currencies: tuple[tuple[str, str], ...]
    aside: tuple[str, ...]
    calendar: tuple[bool, ...] | None
    """All that the complete holdings decide of the dates. None for equal weights, if some assets are patchy."""


def held_series(workspace: Workspace) -> list[str] | None:
    """The series that the current holdings rest on, options' underlyings included. None is every asset."""
    current, valuation = workspace.current, workspace.valuation
    if current is None:
        return None
    held = current.index[current.to_numpy() != 0].tolist()
    if valuation:
        held += [*valuation.proxies.values(), *(option.underlying for option in valuation.options)]
        held += [workspace.pricing.cash_of(option.underlying) for option in valuation.options]
    loaded = workspace.pricing.series_with_cash.prices.columns
    return [name for name in dict.fromkeys(held) if name in loaded and name not in workspace.settings.left_out]


def in_own_currency(option: Option, workspace: Workspace, window: Window) -> Option:
    """An option on a converted series is struck in that series' currency, if the window has it."""
    cash = workspace.pricing.cash_of(option.underlying)
    return replace(option, currency=cash) if cash and cash in window.returns else option


def _needs(workspace: Workspace) -> _Needs:
    return workspace.pricing.kept("needs", (workspace.current, workspace.settings), lambda: _find_needs(workspace))


def _find_needs(workspace: Workspace) -> _Needs:
    settings, pricing = workspace.settings, workspace.pricing
    held = held_series(workspace)
    patchy = _patchy(workspace, held or [])
    proxies = {name: proxy for name, proxy in settings.proxies.items() if name in patchy and settings.estimate}
    scales = {}
    if pricing.valuation and held is not None:
        proxies |= pricing.valuation.proxies
        scales = pricing.valuation.scales
    in_play = settings.currency or pricing.foreign or any(map(is_cash, patchy))
    currency = pricing.base if settings.convert and in_play and pricing.base else None
    # Without a book, a chosen base or a foreign ticker, an exchange rate is an asset like any other.
    roles = (FACTOR, YIELD, EXCHANGE_RATE) if currency or workspace.book else (FACTOR, YIELD)
    return _Needs(
        patchy=tuple(sorted(patchy, key=str)),
        proxies=tuple(sorted(pair for pair in proxies.items() if pair[1] in workspace.data.prices)),
        scales=tuple(sorted(scales.items())),
        currency=currency,
        currencies=tuple(sorted(pricing.stated_units.items() if currency else ())),
        aside=tuple(name for name, role in pricing.roles.items() if role in roles and name not in patchy),
        calendar=_calendar(workspace, held, patchy),
    )


def _patchy(workspace: Workspace, held: list[str]) -> set[str]:
    """The holdings that may lack a price in some window, and so be treated differently for being held."""
    pricing, benchmark = workspace.pricing, workspace.settings.benchmark
    patchy = {name for name in held if name in pricing.patchy or is_cash(name)}
    others = [name for name in held if name not in patchy and name != benchmark]
    if others and benchmark in workspace.data.prices and workspace.data.kind != "sample":
        patchy.update(without_repeats(workspace.data.prices[[benchmark, *others]], others)[1])
    return patchy


def _calendar(workspace: Workspace, held: list[str] | None, patchy: set[str]) -> tuple[bool, ...] | None:
    """Whether any holding is complete; and for each day that the benchmark stood still, whether those did too."""
    prices, benchmark = workspace.data.prices, workspace.settings.benchmark
    if held is None:
        if not workspace.pricing.patchy <= {*workspace.pricing.roles, *workspace.settings.left_out}:
            return None
        held = prices.columns.drop([*workspace.pricing.patchy, *workspace.settings.left_out], errors="ignore").tolist()
    complete = [name for name in held if name not in patchy and name != benchmark]
    if not complete or benchmark not in prices:
        return (False, benchmark in held)
    values = prices[[benchmark, *complete]].dropna().to_numpy()
    repeats = values[1:] == values[:-1]
    return (True, *repeats[repeats[:, 0]].all(axis=1).tolist())


def window_of(workspace: Workspace, **changes: Any) -> Window:
    settings, needs = workspace.settings, _needs(workspace)
    assets = workspace.pricing.series_with_cash.prices.columns.drop([*settings.left_out, *needs.aside], errors="ignore")
    estimate = needs.patchy if settings.estimate else ()
    return select_for(workspace, assets, estimate, settings.start, settings.end, **changes)


def history_of(workspace: Workspace, window: Window) -> Window:
    """The window's series from the first date on which any asset has a price."""
    if window not in _HISTORIES:
        _HISTORIES[window] = _history(workspace, window)
    return _HISTORIES[window]


def replay_history_of(workspace: Workspace, window: Window, closes: str | None) -> Window:
    """The same for replays, with the remedy ``closes``. An estimated return has no random part."""
    history = history_of(workspace, window)
    if history.estimates.empty and closes == workspace.settings.closes:
        return history
    kept = _REPLAYS.setdefault(window, {})
    if closes not in kept:
        kept[closes] = _history(workspace, window, closes=closes, specific=False)
    return kept[closes]


def _history(workspace: Workspace, window: Window, **options: Any) -> Window:
    names, patchy = window.returns.columns, _needs(workspace).patchy
    assets = names[names.isin(workspace.pricing.series_with_cash.prices.columns)]
    start = window.coverage.loc[assets[1:] if len(assets) > 1 else assets, "first"].min().date()
    changes = dict(options)
    if workspace.settings.estimate and (owned := held_series(workspace)) is not None:
        changes["held"] = [window.benchmark, *owned]  # so that young holdings do not shorten it
    if not workspace.settings.estimate:
        held = assets if workspace.current is None else assets.intersection([window.benchmark, *patchy])
        start = window.coverage.loc[held, "first"].max().date()
    history = select_for(workspace, assets, assets[1:], start, window.prices.index[-1].date(), **changes)
    if len(history.returns) < len(window.returns) or not names.isin(history.returns.columns).all():
        # Never the window itself, because a key of the cache may not hold itself.
        return window_of(workspace, **options) if options else replace(window)
    if history.returns.columns.equals(names):
        return history
    return replace(history, prices=history.prices[names], returns=history.returns[names])


def select_for(
    workspace: Workspace,
    assets: pd.Index,
    estimate: Collection[str],
    start: date | None,
    end: date | None,
    data: PriceData | None = None,
    **changes: Any,
) -> Window:
    """A window of any of the loaded series, on the dates that the holdings decide."""
    settings, needs = workspace.settings, _needs(workspace)
    held = held_series(workspace)
    if held is None:
        held = assets.difference([settings.benchmark, *needs.aside]).tolist()
    options: dict[str, Any] = {
        "remedies": settings.remedies,
        "accepted": settings.accepted,
        "proxies": dict(needs.proxies),
        "scales": dict(needs.scales),
        "currency": needs.currency,
        "currencies": dict(needs.currencies),
        "opening_rates": settings.opening_rates,
        "closes": settings.closes,
        "held": held if settings.estimate else None,
    }
    data = data or workspace.pricing.series_with_cash
    return select_window(
        data, settings.benchmark, assets=assets, start=start, end=end, estimate=estimate, yields=(), **options | changes
    )


def fit_window(window: Window, settings: Settings, progress: Progress | None = None) -> Fit:
    options: dict[str, Any] = {"alpha": settings.alpha, "theta": settings.theta, "volatility": settings.volatility}
    return fit(window.returns, window.benchmark, progress=progress, **options)


def relative_model(fitted: Fit) -> NTSModel:
    if fitted not in _RELATIVE:
        _RELATIVE[fitted] = fitted.model.against_benchmark()
    return _RELATIVE[fitted]
