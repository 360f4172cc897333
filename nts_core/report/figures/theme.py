"""One colour per concept, from Okabe and Ito's colour-blind-safe set, legible on light and on dark."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

COCVAR = "#D55E00"
COVAR = "#E69F00"
GAUSSIAN = "#56B4E9"
WORKING = "#1F7FC4"
CURRENT = "#CC79A7"
OPTIMAL = "#009E73"
NEUTRAL = "#8A919C"
REST = "rgba(138,145,156,0.45)"
SHADE = "rgba(138,145,156,0.16)"
SERIES = ("#44AA99", "#AA4499", "#999933", "#6699CC", "#CC6677", "#117733", "#DDCC77", "#7566C4", "#88CCEE")
"""For holdings, which have no colour of their own: after Paul Tol's muted set, less its darkest."""

VALIDATE = False

Trace = dict[str, Any]


def text(name: object) -> str:
    """Plotly reads labels as HTML, and runs of %{...} as templates."""
    return html.escape(str(name), quote=False).replace("%{", "%&#123;")


def texts(names: Iterable[object]) -> list[str]:
    return [text(name) for name in names]


def axis(title: str = "", tickformat: str | None = ".0%", **options: Any) -> dict[str, Any]:
    return {"title": {"text": title}, "tickformat": tickformat, "zeroline": False, **options}


def percent_axis(title: str = "", **options: Any) -> dict[str, Any]:
    return axis(title, ".2~%", hoverformat=".2%", **options)


def line(x: Any, y: Any, name: str, colour: str, dash: str = "solid", width: float = 2.5, **options: Any) -> Trace:
    style = {"color": colour, "dash": dash, "width": width}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": style, **options}


def dots(x: Any, y: Any, name: str, colour: str, size: float = 6, symbol: str = "circle", **options: Any) -> Trace:
    style = {"color": colour, "size": size, "symbol": symbol}
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "name": name, "marker": style, **options}


def bars(values: pd.Series, name: str, colour: str | Sequence[str], **options: Any) -> Trace:
    """Horizontal bars, one for each label of ``values``."""
    shape = {"type": "bar", "orientation": "h", "x": values.to_numpy(), "y": texts(values.index)}
    return {**shape, "name": name, "marker": {"color": colour}, **options}


def label_axis() -> dict[str, Any]:
    return {"type": "category", "autorange": "reversed", "dtick": 1}


def figure(
    traces: Sequence[Trace], x: dict[str, Any], y: dict[str, Any], height: int = 380, **layout: Any
) -> go.Figure:
    base = {
        "xaxis": x | {"automargin": True},
        "yaxis": y | {"automargin": True},
        "height": height,
        "margin": {"l": 8, "r": 12, "t": 30, "b": 8},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.01, "x": 0, "traceorder": "normal"},
        "template": {},  # the host supplies the look, and copying a template is most of a figure's cost
    }
    # Validation is the rest of that cost, so the tests do it instead. Only nested dicts work, not marker_color=.
    return go.Figure(list(traces), base | layout, _validate=VALIDATE)


def with_others(frame: pd.DataFrame, size: pd.Series, most: int) -> pd.DataFrame:
    """The rows largest in ``size``, in that order, and one row that sums the rest."""
    order = size[size != 0].abs().sort_values(ascending=False, kind="stable").index
    if len(order) <= most + 1:
        return frame.loc[order]
    rest = frame.loc[order[most:]].sum().to_frame(f"{len(order) - most} others").T
    return pd.concat([frame.loc[order[:most]], rest])


def top_rows(frame: pd.DataFrame, size: pd.Series, most: int) -> tuple[pd.DataFrame, str]:
    """``with_others`` for bars. A bar for the rest that would dwarf them becomes a line of text instead."""
    shown = with_others(frame, size, most)
    if np.count_nonzero(size) <= most + 1 or shown.iloc[-1].max() <= 1.5 * shown.iloc[:-1].to_numpy().max():
        return shown, ""
    totals = ", ".join(f"{text(name)} {total:.1%}" for name, total in shown.iloc[-1].items())
    return shown.iloc[:-1], f"{shown.index[-1]}: {totals}"


def log_axis(title: str, values: pd.DataFrame) -> dict[str, Any]:
    """Over a wide range, ticks at 1, 2 and 5 only; Plotly's own crowd together."""
    wide = np.nanmax(values.to_numpy()) > 5 * np.nanmin(values.to_numpy())
    return axis(title, ",.2~f", type="log", hoverformat=",.2f", dtick="D2" if wide else None)
