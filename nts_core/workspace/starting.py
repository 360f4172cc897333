"""Making a workspace from prices and a book, and bringing one to newer prices."""

from dataclasses import replace
from datetime import date
from typing import Any

from nts_core.common import Progress
from nts_core.data.prices import PriceData
from nts_core.data.yahoo import download_with_benchmark
from nts_core.errors import NTSError
from nts_core.workspace.settings import Settings
from nts_core.workspace.state import Workspace


def new_workspace(data: PriceData, benchmark: str, book: Any = None, **settings: Any) -> Workspace:
    return Workspace(data, Settings(benchmark, **settings))


def bring_to_newest(workspace: Workspace, data: PriceData | None = None, progress: Progress | None = None) -> Workspace:
    old, settings = workspace.data, workspace.settings
    if data is None:
        if old.kind != "yahoo":
            raise NTSError("These prices did not come from Yahoo Finance. Give newer price files.")
        tickers, first = [*old.prices.columns, *old.failures], old.prices.index[0].date()
        data, _ = download_with_benchmark(settings.benchmark, tickers, first, date.today(), progress=progress)
    return replace(workspace, data=data, settings=replace(settings, end=None))
