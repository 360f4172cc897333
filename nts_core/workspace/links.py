"""Sample and Yahoo views as URL parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from nts_core.common import ETA, ZETA, Progress
from nts_core.errors import NTSError
from nts_core.market.prices import to_date
from nts_core.market.sources.yahoo import parse_tickers
from nts_core.workspace.settings import LISTS, Settings
from nts_core.workspace.starting import asked_for, download_for
from nts_core.workspace.workspace import Workspace, sample_workspace

_PAIRS = ("currencies", "proxies")
_SWITCHES = {"0": False, "1": True}


def view_parameters(workspace: Workspace, weights: pd.Series | None = None) -> dict[str, str]:
    """What another user needs to see the same view. Uploaded prices cannot travel in a link."""
    data, settings = workspace.data, workspace.settings
    if data.kind == "file":
        return {"source": "file"}
    values: dict[str, object] = {"source": data.kind, "benchmark": settings.benchmark}
    first, last = data.prices.index[0].date(), workspace.pricing.last_close.date()
    values |= {
        "start": settings.start or first,
        "end": settings.end or last,
        "eta": workspace.eta,
        "zeta": workspace.zeta,
    }
    if data.kind == "yahoo":
        values |= {"tickers": ",".join(asked_for(data)), "history": f"{first},{last}"}
        # A link without these is from before they existed, and keeps its figures by doing neither.
        values |= {"estimate": settings.estimate and "1", "convert": settings.convert and "1"}
    values |= {"volatility": settings.volatility, "alpha": settings.alpha, "theta": settings.theta}
    values |= {key: ",".join(getattr(settings, key)) for key in LISTS}
    values |= {key: ",".join(f"{name}:{text}" for name, text in getattr(settings, key).items()) for key in _PAIRS}
    base = workspace.pricing.base if workspace.book and data.kind == "yahoo" else None
    values |= {"currency": settings.currency or base, "closes": settings.closes, "relative": workspace.relative and "1"}
    if settings.opening_rates is not None:
        values["opening_rates"] = str(int(settings.opening_rates))
    if weights is not None:
        values["weights"] = ",".join(f"{name}:{weight:.10g}" for name, weight in weights.items() if weight)
    return {key: str(value) for key, value in values.items() if value}


def workspace_from_view(parameters: Mapping[str, str], progress: Progress | None = None) -> Workspace:
    """The view that the parameters describe; the sample's default view when there are none."""
    source = parameters.get("source", "sample")
    dates = {key: to_date(f"The link's {key}", parameters[key]) for key in ("start", "end") if key in parameters}
    try:
        numbers = {key: float(parameters[key]) for key in ("eta", "zeta", "alpha", "theta") if key in parameters}
        weights = {name: float(weight) for name, weight in _pairs(parameters, "weights").items()}
    except ValueError:
        raise NTSError("This link holds a level, parameter or weight that is not a number. Ask for it again.") from None
    chosen: dict[str, Any] = {key: tuple(parameters[key].split(",")) for key in LISTS if key in parameters}
    chosen |= dates | {key: numbers.get(key) for key in ("alpha", "theta")}
    chosen |= {key: parameters.get(key) for key in ("volatility", "currency", "closes")}
    chosen |= {key: _pairs(parameters, key) for key in _PAIRS} | {"opening_rates": _switch(parameters, "opening_rates")}
    if source == "sample":
        workspace = sample_workspace()
        benchmark = parameters.get("benchmark", workspace.settings.benchmark)
    elif source == "yahoo":
        if absent := [key for key in ("tickers", "benchmark", "start", "end") if key not in parameters]:
            raise NTSError(f"This Yahoo link has no {absent[0]}. Ask for it again.")
        first, _, last = parameters.get("history", f"{dates['start']},{dates['end']}").partition(",")
        chosen |= {key: bool(_switch(parameters, key)) for key in ("estimate", "convert")}
        asked = Settings(parameters["benchmark"], **chosen)
        data, benchmark = download_for(asked, parse_tickers(parameters["tickers"]), first, last, progress=progress)
        workspace = Workspace(data, Settings(benchmark))
    elif source == "long":
        raise NTSError("This view has too many tickers for a link. Open a saved workspace.")
    else:
        raise NTSError(
            "This address was a view of uploaded prices, which a link does not carry. Open a saved workspace."
        )
    return replace(
        workspace,
        settings=replace(workspace.settings, benchmark=benchmark, **chosen),
        eta=numbers.get("eta", ETA),
        zeta=numbers.get("zeta", ZETA),
        current=pd.Series(weights) if weights else None,
        model_chosen="volatility" in parameters,
        relative=bool(_switch(parameters, "relative")),
    )


def _pairs(parameters: Mapping[str, str], key: str) -> dict[str, str]:
    items = [item.rpartition(":") for item in parameters.get(key, "").split(",") if item]
    if not all(name for name, _, _ in items):
        raise NTSError(f"This link's {key} are not pairs such as AAPL:x. Ask for it again.")
    return {name: text for name, _, text in items}


def _switch(parameters: Mapping[str, str], key: str) -> bool | None:
    if key in parameters and parameters[key] not in _SWITCHES:
        raise NTSError(f"This link's {key} must be 0 or 1. Ask for it again.")
    return _SWITCHES.get(parameters.get(key, ""))
