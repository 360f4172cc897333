"""The returns and the fit that a workspace's figures rest on, and what they depend on."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import pandas as pd

from nts_core.common import Progress
from nts_core.market.window.selection import Window, select_window
from nts_core.model.fitting import Fit, fit
from nts_core.model.market import NTSModel
from nts_core.workspace.settings import Settings
from nts_core.workspace.workspace import Workspace

# An edit makes a new Analysis on the same window and fit, so what derives from those is kept with them.
_HISTORIES: WeakKeyDictionary[Window, Window] = WeakKeyDictionary()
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
    currency: str | None
    currencies: tuple[tuple[str, str], ...]
    rates_aside: bool


def _needs(workspace: Workspace) -> _Needs:
    current, settings, pricing = workspace.current, workspace.settings, workspace.pricing

    def find() -> _Needs:
        held = set() if current is None else set(current.index[current.to_numpy() != 0].tolist())
        patchy = (held & pricing.patchy) - set(settings.left_out)
        proxies = {name: proxy for name, proxy in settings.proxies.items() if name in patchy and settings.estimate}
        proxies |= pricing.valuation.proxies if pricing.valuation and current is not None else {}
        loaded = [pair for pair in proxies.items() if pair[1] in workspace.data.prices]
        # Without a book, a chosen base or a foreign ticker, an exchange rate is an asset like any other.
        set_aside = bool(pricing.rate_names and workspace.book)
        in_play = settings.currency or pricing.foreign
        currency = pricing.base if settings.convert and in_play and pricing.base else None
        units = pricing.stated_units.items() if currency else ()
        return _Needs(
            tuple(sorted(patchy, key=str)),
            tuple(sorted(loaded)),
            currency,
            tuple(sorted(units)),
            set_aside or bool(currency),
        )

    return pricing.kept("needs", (current, settings), find)


def window_of(workspace: Workspace) -> Window:
    settings, needs, pricing = workspace.settings, _needs(workspace), workspace.pricing
    rates = pricing.rate_names if needs.rates_aside else []
    unused = [*settings.left_out, *(name for name in rates if name not in needs.patchy)]
    assets = workspace.data.prices.columns.drop(unused, errors="ignore")
    return _select(workspace, assets, needs.patchy if settings.estimate else (), settings.start, settings.end)


def history_of(workspace: Workspace, window: Window) -> Window:
    """The window's series from the first date on which any asset has a price."""
    if window not in _HISTORIES:
        names, patchy = window.returns.columns, _needs(workspace).patchy
        assets = names[names.isin(workspace.data.prices.columns)]
        start = None
        if not workspace.settings.estimate:
            held = assets if workspace.current is None else assets.intersection([window.benchmark, *patchy])
            start = window.coverage.loc[held, "first"].max().date()
        history = _select(workspace, assets, assets[1:], start, window.prices.index[-1].date())
        if len(history.returns) < len(window.returns) or not names.isin(history.returns.columns).all():
            history = window
        elif not history.returns.columns.equals(names):
            history = replace(history, prices=history.prices[names], returns=history.returns[names])
        _HISTORIES[window] = history if history is not window else replace(window)  # a key may not hold itself
    return _HISTORIES[window]


def _select(
    workspace: Workspace, assets: pd.Index, estimate: Collection[str], start: date | None, end: date | None
) -> Window:
    settings, needs = workspace.settings, _needs(workspace)
    return select_window(
        workspace.data,
        settings.benchmark,
        assets=assets,
        start=start,
        end=end,
        remedies=settings.remedies,
        accepted=settings.accepted,
        estimate=estimate,
        proxies=dict(needs.proxies),
        currency=needs.currency,
        currencies=dict(needs.currencies),
        opening_rates=settings.opening_rates,
        closes=settings.closes,
    )


def fit_window(window: Window, settings: Settings, progress: Progress | None = None) -> Fit:
    options: dict[str, Any] = {"alpha": settings.alpha, "theta": settings.theta, "volatility": settings.volatility}
    return fit(window.returns, window.benchmark, progress=progress, **options)


def relative_model(fitted: Fit) -> NTSModel:
    if fitted not in _RELATIVE:
        _RELATIVE[fitted] = fitted.model.against_benchmark()
    return _RELATIVE[fitted]
