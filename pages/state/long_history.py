"""Returns over all the loaded history, beyond the fitting window."""

from dataclasses import replace
from datetime import date

import pandas as pd

import nts_core as nts
from nts_core.data.window import Window
from nts_core.errors import name_some
from nts_core.workspace.analysis import open_window
from pages.runtime.foreground import FITS, compute
from pages.state.desk import Desk
from pages.widgets import ui


def long_history(desk: Desk, start: date | None = None) -> tuple[pd.DataFrame, pd.Series]:
    """Returns and the working weights. By default it spans the dates on which every holding is listed."""
    analysis, space = desk.analysis, desk.workspace
    weights = analysis.working[analysis.working != 0]
    listed = analysis.window.coverage.loc[[analysis.model.benchmark, *weights.index.drop(nts.CASH, errors="ignore")]]
    start = start or listed["first"].max().date()
    unused = tuple(space.data.prices.columns.difference(analysis.model.names))
    settings = replace(space.settings, start=start, end=listed["last"].min().date(), left_out=unused)
    window: Window = compute(
        desk.key("history", settings), "Aligning prices", lambda _: open_window(space.data, settings), cache=FITS
    )

    missing, warnings = weights[weights.index.isin(window.left_out)], []
    if len(missing):
        weights = weights.drop(missing.index)
        if not weights.drop(nts.CASH, errors="ignore").any():
            raise nts.NTSError(f"None of the holdings has prices all the way from {start}. Start later.")
        warnings.append(
            f"{name_some(missing.index)} ({missing.sum():.1%}) lack prices for part of this history, so the "
            "rest is rescaled to 100% here."
        )
    if serious := [flag for flag in window.flags if flag.serious]:
        faults = name_some((f"{flag.ticker} ({flag.dates[0]:%Y-%m-%d})" for flag in serious), 3)
        warnings.append(
            f"This history has unresolved data faults: {faults}. To mend them, put those dates in the window on "
            "the Data page."
        )
    ui.warn(warnings)
    return window.returns, weights / weights.sum()
