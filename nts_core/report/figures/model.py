"""Figures of the prices and of the fitted law."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import ndtri

from nts_core.model.distribution import StandardNTS, normal_pdf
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


def density_chart(law: StandardNTS, residuals: pd.Series | None = None) -> go.Figure:
    """On a log scale, where the tails can be seen."""
    reach = 8.0 if residuals is None else 1.05 * float(residuals.abs().max())
    x = np.linspace(-reach, reach, 400)
    traces, floor = [], 1e-6
    if residuals is not None:
        heights, edges = np.histogram(residuals, 61, (-reach, reach), density=True)
        traces.append(
            dots(((edges[1:] + edges[:-1]) / 2)[heights > 0], heights[heights > 0], "Observed", theme.NEUTRAL)
        )
        floor = heights[heights > 0].min() / 50
    density = law.pdf(x)
    traces += [line(x, density, "NTS", theme.COCVAR), line(x, normal_pdf(x), "Normal", theme.GAUSSIAN, "dash")]
    span = [np.log10(floor), np.log10(max(2 * density.max(), 1.0))]
    scale = axis("Density, log scale", None, type="log", range=span, dtick=1, exponentformat="power")
    return figure(traces, axis(_STANDARD, None), scale, 340)


def qq_chart(law: StandardNTS, residuals: pd.Series) -> go.Figure:
    ordered, n = np.sort(residuals), len(residuals)
    # Every point in the tails, and a thinned middle.
    ranks = np.unique(np.r_[np.arange(25), np.linspace(0, n - 1, 60).astype(int), n - 1 - np.arange(25)])
    levels, seen = (ranks + 0.5) / n, ordered[ranks]
    traces = [
        line(seen[[0, -1]], seen[[0, -1]], "Perfect fit", theme.NEUTRAL, "dot", 1.5),
        dots(ndtri(levels), seen, "Normal", theme.GAUSSIAN, symbol="diamond"),
        dots(law.quantile(levels), seen, "NTS", theme.COCVAR),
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
