"""The returns and the fit that a workspace's figures rest on, and what they depend on."""

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from nts_core.common import Progress
from nts_core.data.prices import PriceData
from nts_core.data.window import Window, select_window
from nts_core.model.fitting import Fit, fit
from nts_core.model.market import NTSModel
from nts_core.workspace.settings import Settings
from nts_core.workspace.state import Workspace

# An edit makes a new Analysis on the same window and fit, so what derives from those is kept with them.
_HISTORIES: WeakKeyDictionary[Window, Window] = WeakKeyDictionary()
_RELATIVE: WeakKeyDictionary[Fit, NTSModel] = WeakKeyDictionary()


def fit_key(workspace: Workspace) -> tuple[object, ...]:
    """All that the window and the fit depend on besides ``workspace.data``. Equal keys have equal reprs."""
    return (workspace.settings,)


def window_of(workspace: Workspace) -> Window:
    return open_window(workspace.data, workspace.settings)


def open_window(data: PriceData, settings: Settings) -> Window:
    return select_window(
        data,
        settings.benchmark,
        assets=data.prices.columns.drop(list(settings.left_out), errors="ignore"),
        start=settings.start,
        end=settings.end,
        remedies=settings.remedies,
        accepted=settings.accepted,
    )


def history_of(workspace: Workspace, window: Window) -> Window:
    if window not in _HISTORIES:
        names = window.returns.columns
        start = window.coverage.loc[names, "first"].max().date()
        unused = tuple(workspace.data.prices.columns.difference(names))
        _HISTORIES[window] = open_window(workspace.data, replace(workspace.settings, start=start, left_out=unused))
    return _HISTORIES[window]


def fit_window(window: Window, settings: Settings, progress: Progress | None = None) -> Fit:
    options: dict[str, Any] = {"alpha": settings.alpha, "theta": settings.theta, "volatility": settings.volatility}
    return fit(window.returns, window.benchmark, progress=progress, **options)


def relative_model(fitted: Fit) -> NTSModel:
    if fitted not in _RELATIVE:
        _RELATIVE[fitted] = fitted.model.against_benchmark()
    return _RELATIVE[fitted]
