"""Figures of the prices and of the fitted distribution."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nts_core.analysis.results.fit_views import Densities
from nts_core.report.figures import theme
from nts_core.report.figures.theme import axis, dots, figure, line, text, texts

_STANDARD = "Return in standard deviations"


def price_chart(prices: pd.DataFrame, benchmark: str) -> go.Figure:
    dates, indexed = prices.index.strftime("%Y-%m-%d"), 100 * prices / prices.bfill().iloc[0]
    traces = [
        line(dates, indexed[name].to_numpy(), text(name), theme.SERIES[i % len(theme.SERIES)], width=1.4)
        for i, name in enumerate(prices.columns.drop(benchmark))
    ]
    traces.append(line(dates, indexed[benchmark].to_numpy(), text(benchmark), theme.NEUTRAL, width=3))
    scale = theme.log_axis("First date = 100, log scale", indexed)
    return figure(traces, axis("", None), scale, 340, hovermode="x unified", showlegend=True)


def density_chart(densities: Densities) -> go.Figure:
    """On a log scale, where the tails can be seen."""
    curves, observed = densities
    traces = []
    floor = 1e-6
    if observed is not None:
        traces.append(dots(observed.index, observed, "Observed", theme.NEUTRAL))
        floor = observed.min() / 50
    traces.append(line(curves.index, curves["nts"], "NTS", theme.COCVAR))
    traces.append(line(curves.index, curves["normal"], "Normal", theme.GAUSSIAN, "dash"))
    span = [np.log10(floor), np.log10(max(2 * curves["nts"].max(), 1.0))]
    scale = axis("Density, log scale", None, type="log", range=span, dtick=1, exponentformat="power")
    return figure(traces, axis(_STANDARD, None), scale, 340)


def qq_chart(points: pd.DataFrame) -> go.Figure:
    seen = points["observed"].to_numpy()
    traces = [
        line(seen[[0, -1]], seen[[0, -1]], "Perfect fit", theme.NEUTRAL, "dot", 1.5),
        dots(points["normal"], seen, "Normal", theme.GAUSSIAN, symbol="diamond"),
        dots(points["nts"], seen, "NTS", theme.COCVAR),
    ]
    return figure(traces, axis("Model quantile, standard deviations", None), axis("Observed quantile", None), 340)


def correlation_map(rho: pd.DataFrame) -> go.Figure:
    names = texts(rho.index)
    trace = {
        "type": "heatmap",
        "z": rho.to_numpy().round(3),
        "x": names,
        "y": names,
        "zmin": -1,
        "zmax": 1,
        "colorscale": [[0, theme.WORKING], [0.5, "#F4F4F4"], [1, theme.COCVAR]],
        "hovertemplate": "%{x} and %{y}: %{z:.2f}<extra></extra>",
    }
    return figure([trace], {"type": "category", "dtick": 1}, theme.label_axis(), max(360, 120 + 16 * len(names)))
