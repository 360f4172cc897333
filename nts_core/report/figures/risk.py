"""Figures of a portfolio's tail risk."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.results import measures
from nts_core.errors import percent
from nts_core.report.figures import theme
from nts_core.report.figures.theme import axis, bars, dots, figure, line, percent_axis, text
from nts_core.risk.measures import TailRisk
from nts_core.risk.shocks.stress_tests import Stress


def joint_days(analysis: Analysis, risk: TailRisk | None = None) -> go.Figure:
    """The window's periods for the portfolio of ``risk``, by default the working one."""
    risk = risk or analysis.risk
    market, portfolio = measures.window_returns(analysis, risk.weights)
    title = "Portfolio less benchmark" if analysis.workspace.relative else "Portfolio return"
    if measures.holds_estimated(analysis, risk.weights):
        title += " (part est.)"
    return joint_picture(market, portfolio, risk, analysis.model.benchmark, analysis.period, title)


def joint_picture(
    market: pd.Series,
    portfolio: pd.Series,
    risk: TailRisk,
    benchmark: str,
    period: str = "day",
    title: str = "Portfolio return",
) -> go.Figure:
    """The benchmark's returns against the portfolio's, with the distress region and both measures drawn in."""
    x, y, edge = market.to_numpy(), portfolio.to_numpy(), -risk.benchmark_var
    dated = isinstance(market.index, pd.DatetimeIndex)
    labels = market.index.strftime("%Y-%m-%d").to_numpy() if dated else np.full(len(x), "Simulated")
    left = min(x.min(), 2.5 * edge) * 1.08
    hover = "%{text}<br>Benchmark %{x:.2%}<br>Portfolio %{y:.2%}<extra></extra>"
    distress = x <= edge
    beyond = distress & (y < -risk.covar)
    groups = (
        (~distress, f"Other {period}s", theme.NEUTRAL, 4, 0.55),
        (distress & ~beyond, "Benchmark in distress", theme.WORKING, 6, 0.85),
        (beyond, "Beyond CoVaR", theme.COCVAR, 9, 1.0),
    )
    traces = [
        dots(x[at], y[at], name, colour, size, text=labels[at], hovertemplate=hover, opacity=opacity)
        for at, name, colour, size, opacity in groups
    ]
    notes = [{"x": left, "y": 1, "yref": "paper", "text": "Distress", "xanchor": "left", "yanchor": "top"}]
    for name, loss, colour, dash, shift in (
        ("CoVaR", risk.covar, theme.COVAR, "dash", 4),
        ("CoCVaR", risk.cocvar, theme.COCVAR, "solid", -4),
    ):
        traces.append(line([left, edge], [-loss] * 2, name, colour, dash, showlegend=False, hoverinfo="skip"))
        notes.append({"x": edge, "y": -loss, "text": f"<b>{name} {loss:.2%}</b>", "xanchor": "left", "yshift": shift})
    region = {"type": "rect", "x0": left, "x1": edge, "y0": 0, "y1": 1, "yref": "paper", "layer": "below"}
    return figure(
        traces,
        percent_axis(f"{text(benchmark)} return, 1 {period}", range=[left, max(x.max(), -edge) * 1.08]),
        percent_axis(f"{title}, 1 {period}"),
        shapes=[region | {"fillcolor": theme.SHADE, "line": {"width": 0}}],
        annotations=[note | {"showarrow": False} for note in notes],
    )


def weight_against_share(
    risk: TailRisk,
    most: int = 20,
    groups: pd.Series | None = None,
    height: int | None = None,
    label: Callable[[str], str] = str,
) -> go.Figure:
    """The largest shares of CoCVaR beside their weights; or the parts themselves, where shares would mislead."""
    as_shares = measures.shares_make_sense(risk)
    parts = measures.contributions(risk)
    frame = pd.DataFrame({"risk": parts["share" if as_shares else "part"], "weight": parts["weight"]})
    frame = (
        frame.rename(label)
        if groups is None
        else frame.groupby(groups.reindex(frame.index).fillna(measures.OPTIONS)).sum()
    )
    size = frame["risk"] + 1e-12 * frame["weight"]
    frame, rest = theme.top_rows(frame if as_shares else frame[["risk"]], size, most)
    if as_shares:
        traces = [bars(frame["risk"], "Share of CoCVaR", theme.COCVAR), bars(frame["weight"], "Weight", theme.WORKING)]
    else:
        traces = [bars(frame["risk"], "Part of CoCVaR; below zero, it offsets", theme.COCVAR, showlegend=True)]
    return figure(traces, percent_axis(rest), theme.label_axis(), height or 110 + 26 * len(frame), bargap=0.25)


def estimate_boxes(
    runs: Mapping[str, Sequence[float]],
    exact: float,
    period: str,
    highlight: str | None = None,
    reference: str = "Exact",
) -> go.Figure:
    """Box plots of repeated CoCVaR estimates, around the exact value."""
    traces = [
        {
            "type": "box",
            "y": np.asarray(values),
            "name": name,
            "marker": {"color": theme.CURRENT if name == highlight else theme.WORKING, "size": 4},
            "showlegend": False,
        }
        for name, values in runs.items()
    ]
    traces.append(line(list(runs), [exact] * len(runs), f"{reference}: {exact:.2%}", theme.COCVAR, "dash"))
    traces[-1] |= {"mode": "lines+markers", "marker": {"symbol": "star", "size": 10}}
    return figure(traces, axis("", None, type="category"), percent_axis(f"CoCVaR, 1 {period}"), showlegend=True)


def level_map(grid: pd.DataFrame, period: str) -> go.Figure:
    """CoCVaR with a row for each eta and a column for each zeta."""
    trace = {
        "type": "heatmap",
        "z": grid.to_numpy(),
        "x": [percent(level) for level in grid.columns],
        "y": [percent(level) for level in grid.index],
        "colorscale": [[0, "#FDF0E4"], [1, theme.COCVAR]],
        "texttemplate": "%{z:.1%}",
        "textfont": {"color": "#111111", "size": 13},
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
        "hovertemplate": f"ζ %{{x}}, η %{{y}}<br>CoCVaR, 1 {period}: %{{z:.2%}}<extra></extra>",
    }
    across, up = "Benchmark distress level ζ", "Portfolio tail level η"
    return figure([trace], axis(across, None, type="category"), axis(up, None, type="category"))


def stress_range(stress: Stress, title: str) -> go.Figure:
    """The stress's loss quantiles as bars."""
    labels = [f"{percent(1 - level)} chance of worse" for level in stress.quantiles.index]
    values = pd.Series(stress.quantiles.to_numpy(), labels)
    trace = bars(values, "Loss", theme.WORKING, texttemplate="%{x:.1%}", textposition="auto", hoverinfo="skip")
    return figure([trace], percent_axis(title), theme.label_axis(), 300, showlegend=False)


def contribution_bars(parts: pd.Series, title: str, most: int = 8) -> go.Figure:
    shown, rest = theme.top_rows(parts.to_frame("loss"), parts, most)
    across = percent_axis(f"{title} ({rest})" if rest else title)
    return figure([bars(shown["loss"], title, theme.WORKING)], across, theme.label_axis(), 300, showlegend=False)
