"""Sample and Yahoo views as URL parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from nts_core.common import ETA, ZETA, Progress
from nts_core.data.prices import to_date
from nts_core.data.yahoo import download_with_benchmark, parse_tickers
from nts_core.errors import NTSError
from nts_core.workspace.settings import Settings
from nts_core.workspace.state import Workspace, sample_workspace

_LISTS = ("left_out", "remedies", "accepted")


def view_parameters(workspace: Workspace, weights: pd.Series | None = None) -> dict[str, str]:
    """What another user needs to see the same view. Uploaded prices cannot travel in a link."""
    data, settings = workspace.data, workspace.settings
    if data.kind == "file":
        return {"source": "file"}
    values: dict[str, object] = {"source": data.kind, "benchmark": settings.benchmark}
    first, last = data.prices.index[0].date(), data.prices.index[-1].date()
    values |= {
        "start": settings.start or first,
        "end": settings.end or last,
        "eta": workspace.eta,
        "zeta": workspace.zeta,
    }
    if data.kind == "yahoo":
        values |= {"tickers": ",".join([*data.prices.columns.tolist(), *data.failures]), "history": f"{first},{last}"}
    values |= {"volatility": settings.volatility, "alpha": settings.alpha, "theta": settings.theta}
    values |= {key: ",".join(getattr(settings, key)) for key in _LISTS}
    if weights is not None:
        values["weights"] = ",".join(f"{name}:{weight:.10g}" for name, weight in weights.items() if weight)
    return {key: str(value) for key, value in values.items() if value}


def workspace_from_view(parameters: Mapping[str, str], progress: Progress | None = None) -> Workspace:
    """The view that the parameters describe; the sample's default view when there are none."""
    source = parameters.get("source", "sample")
    dates = {key: to_date(f"The link's {key}", parameters[key]) for key in ("start", "end") if key in parameters}
    try:
        numbers = {key: float(parameters[key]) for key in ("eta", "zeta", "alpha", "theta") if key in parameters}
        pairs = (item.rsplit(":", 1) for item in parameters.get("weights", "").split(",") if item)
        weights = {name: float(weight) for name, weight in pairs}
    except ValueError:
        raise NTSError("This link holds a level, parameter or weight that is not a number. Ask for it again.") from None
    if source == "sample":
        workspace = sample_workspace()
        benchmark = parameters.get("benchmark", workspace.settings.benchmark)
    elif source == "yahoo":
        if absent := [key for key in ("tickers", "benchmark", "start", "end") if key not in parameters]:
            raise NTSError(f"This Yahoo link has no {absent[0]}. Ask for it again.")
        first, _, last = parameters.get("history", f"{dates['start']},{dates['end']}").partition(",")
        tickers = parse_tickers(parameters["tickers"])
        data, benchmark = download_with_benchmark(parameters["benchmark"], tickers, first, last, progress=progress)
        workspace = Workspace(data, Settings(benchmark))
    elif source == "long":
        raise NTSError("This view has too many tickers for a link. Open a saved workspace.")
    else:
        raise NTSError(
            "This address was a view of uploaded prices, which a link does not carry. Open a saved workspace."
        )
    chosen: dict[str, Any] = {key: tuple(parameters[key].split(",")) for key in _LISTS if key in parameters}
    chosen |= dates | {key: numbers.get(key) for key in ("alpha", "theta")}
    settings = replace(workspace.settings, benchmark=benchmark, volatility=parameters.get("volatility"), **chosen)
    current = pd.Series(weights) if weights else None
    return replace(
        workspace, settings=settings, eta=numbers.get("eta", ETA), zeta=numbers.get("zeta", ZETA), current=current
    )
