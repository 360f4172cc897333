"""Figures of frontiers, trades and budgeting paths."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nts_core.portfolio.budgeting import Budget
from nts_core.portfolio.frontier import Frontier
from nts_core.report.figures import theme
from nts_core.report.figures.theme import axis, bars, dots, figure, line, percent_axis, text, texts
from nts_core.workspace.analysis import Analysis
from nts_core.workspace.state import CURRENT, WORKING

_HOVER = "%{text}<br>CoCVaR %{x:.2%}<br>Expected return %{y:.2%} a year<extra></extra>"


def frontier_chart(
    analysis: Analysis, frontier: Frontier, mean_variance: Frontier, singles: pd.Series, chosen: int
) -> go.Figure:
    """The frontier among single assets and the meeting's portfolios, with point ``chosen`` marked."""
    year = analysis.per_year
    best, rival = (each.table[each.table["distinct"]] for each in (frontier, mean_variance))
    means = year * analysis.expected[singles.index]
    curve = dots(best["cocvar"], year * best["expected_return"], "Frontier", theme.OPTIMAL, 9)
    stocks = dots(
        singles, means, "Single assets", theme.NEUTRAL, 6 if len(singles) <= 60 else 4, text=texts(singles.index)
    )
    named = _clear_of_others(singles, means)
    labels = {
        "type": "scatter",
        "mode": "text",
        "x": singles[named],
        "y": means[named],
        "showlegend": False,
        "cliponaxis": False,
    }
    point = frontier.table.loc[[chosen]]
    traces = [
        curve | {"mode": "lines+markers", "text": ["Click to see its weights"] * len(best)},
        line(
            rival["cocvar"],
            year * rival["expected_return"],
            "Mean-variance",
            theme.GAUSSIAN,
            "dot",
            2,
            hoverinfo="skip",
        ),
        stocks | {"opacity": 1 if len(singles) <= 60 else 0.45},
        labels | {"text": [f" {name}" for name in texts(singles.index[named])], "textfont": {"size": 11}},
        dots(
            point["cocvar"],
            year * point["expected_return"],
            "Selected",
            theme.OPTIMAL,
            20,
            opacity=0.55,
            hoverinfo="skip",
            showlegend=False,
        ),
    ]
    styles = {CURRENT: (theme.CURRENT, "square"), WORKING: (theme.WORKING, "star")}
    for name, weights in analysis.portfolios.items():
        if name == WORKING and not analysis.edited:
            continue
        figures = analysis.figures(analysis.risk_of(weights))
        colour, symbol = styles.get(name, (theme.COVAR, "diamond"))
        mark = dots(
            [figures["cocvar"]], [figures["expected_return"]], text(name), colour, 13, symbol, text=[text(name)]
        )
        label = {"mode": "markers+text", "showlegend": False, "textfont": {"size": 13, "weight": 700, "shadow": "auto"}}
        traces.append(mark if name in styles else mark | label)
    for trace in traces:
        if "text" in trace:
            trace |= {"hovertemplate": _HOVER, "textposition": "middle right"}
        trace["unselected"] = {"marker": {"opacity": 1}}
    across, up = percent_axis(f"CoCVaR, 1 {analysis.period}"), percent_axis("Expected return, annualised")
    return figure(traces, across, up, 440, hovermode="closest", hoverdistance=40)


def _clear_of_others(x: pd.Series, y: pd.Series) -> np.ndarray:
    """Which points have room for a label on their right."""
    across, up = (np.subtract.outer(v.to_numpy(), v.to_numpy()) / (np.ptp(v) or 1.0) for v in (x, y))
    return ((across < 0.02) & (across > -0.1) & (np.abs(up) < 0.04)).sum(axis=1) == 1


def weight_areas(weights: pd.DataFrame, x: pd.Series | pd.Index, across: dict[str, object], most: int = 9) -> go.Figure:
    """Stacked weights, a row of ``weights`` at each x."""
    shown = theme.with_others(weights.T, weights.mean(), most)
    colours = [*theme.SERIES[:most], "#B4BAC3"]
    traces = [
        line(list(x), row.to_numpy(), text(name), colour, width=0.5, stackgroup="weights", fillcolor=colour)
        for (name, row), colour in zip(shown.iterrows(), colours, strict=False)
    ]
    return figure(traces, across, percent_axis("Weight", range=[0, 1]), 340, hovermode="x unified", showlegend=True)


def weights_compared(portfolios: Mapping[str, tuple[pd.Series, str]], most: int = 10, height: int = 330) -> go.Figure:
    """Bars for each (weights, colour) by name, largest first in the first portfolio."""
    frame = pd.DataFrame({name: weights for name, (weights, _) in portfolios.items()})
    shown, rest = theme.top_rows(frame, frame.iloc[:, 0] + 1e-9 * frame.abs().sum(axis=1), most)
    traces = [bars(shown[name], text(name), colour) for name, (_, colour) in portfolios.items()]
    return figure(traces, percent_axis(rest or "Weight"), theme.label_axis(), height, showlegend=True)


def _both_measures(table: pd.DataFrame) -> list[theme.Trace]:
    return [
        line(table.index, table["cocvar"], "CoCVaR", theme.COCVAR),
        line(table.index, table["covar"], "CoVaR", theme.COVAR, "dash"),
    ]


def risk_curve(curve: pd.DataFrame, ticker: str, weight: float, cocvar: float, period: str) -> go.Figure:
    traces = [*_both_measures(curve), dots([weight], [cocvar], "Now", theme.WORKING, 12, "star")]
    return figure(traces, percent_axis(f"Weight of {text(ticker)}"), percent_axis(f"Loss, 1 {period}"), 250)


def budget_risks(budget: Budget, step: int, period: str) -> go.Figure:
    return _at_step(figure(_both_measures(budget.table), axis("Step", "d"), percent_axis(f"Loss, 1 {period}")), step)


def budget_weights(budget: Budget, step: int) -> go.Figure:
    return _at_step(weight_areas(budget.weights, budget.weights.index, axis("Step", "d"), 7), step)


def _at_step(chart: go.Figure, step: int) -> go.Figure:
    cursor = {"type": "line", "x0": step, "x1": step, "y0": 0, "y1": 1, "yref": "paper", "opacity": 1}
    return chart.update_layout(height=300, shapes=[cursor | {"line": {"color": theme.WORKING, "width": 3}}])
