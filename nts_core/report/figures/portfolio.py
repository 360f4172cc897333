"""Figures of frontiers, trades and budgeting paths."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from nts_core.portfolio.budgeting import Budget
from nts_core.portfolio.frontier import Frontier
from nts_core.report.analysis import Analysis
from nts_core.report.figures import theme
from nts_core.report.figures.theme import axis, bars, dots, figure, line, percent_axis, text, texts
from nts_core.report.workspace import CURRENT, WORKING

_HOVER = "%{text}<br>CoCVaR %{x:.2%}<br>Expected return %{y:.2%} a year<extra></extra>"


def frontier_chart(
    analysis: Analysis, frontier: Frontier, mean_variance: Frontier, singles: pd.Series, chosen: int
) -> go.Figure:
    """The frontier is the first trace, and carries its point numbers as ``customdata``."""
    year = analysis.per_year
    best, rival = (each.table[each.table["distinct"]] for each in (frontier, mean_variance))
    labelled = len(singles) <= 40
    curve = dots(
        best["cocvar"], year * best["expected_return"], "Frontier", theme.OPTIMAL, 8, customdata=best.index.tolist()
    )
    stocks = dots(
        singles, year * analysis.expected[singles.index], "Single assets", theme.NEUTRAL, 6 if labelled else 4
    )
    point = frontier.table.loc[[chosen]]
    traces = [
        curve | {"mode": "lines+markers", "text": ["Click to see its weights"] * len(best), "zorder": 2},
        line(
            rival["cocvar"],
            year * rival["expected_return"],
            "Mean-variance",
            theme.GAUSSIAN,
            "dash",
            2,
            hoverinfo="skip",
        ),
        stocks
        | {"text": texts(singles.index), "mode": "markers+text" if labelled else "markers", "textfont": {"size": 10}},
        dots(
            point["cocvar"],
            year * point["expected_return"],
            "Selected",
            theme.OPTIMAL,
            18,
            "circle-open",
            hoverinfo="skip",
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
        traces.append(mark if name in styles else mark | {"mode": "markers+text", "showlegend": False})
    for trace in traces:
        if "text" in trace:
            trace |= {"hovertemplate": _HOVER, "textposition": "middle right"}
        trace["unselected"] = {"marker": {"opacity": 1}}
    across, up = percent_axis(f"CoCVaR, 1 {analysis.period}"), percent_axis("Expected return, annualised")
    return figure(traces, across, up, 440, hovermode="closest", hoverdistance=40)


def weight_areas(weights: pd.DataFrame, x: pd.Series | pd.Index, across: dict[str, object], most: int = 9) -> go.Figure:
    """Stacked weights, a row of ``weights`` at each x."""
    shown = theme.with_others(weights.T, weights.mean(), most)
    colours = [*theme.SERIES[:most], theme.NEUTRAL]
    traces = [
        line(list(x), row.to_numpy(), text(name), colour, width=0.5, stackgroup="weights", fillcolor=colour)
        for (name, row), colour in zip(shown.iterrows(), colours, strict=False)
    ]
    return figure(traces, across, percent_axis("Weight", range=[0, 1]), 340, hovermode="x unified", showlegend=True)


def weights_compared(portfolios: Mapping[str, tuple[pd.Series, str]], most: int = 10, height: int = 330) -> go.Figure:
    """Bars for each (weights, colour) by name, largest first in the first portfolio."""
    frame = pd.DataFrame({name: weights for name, (weights, _) in portfolios.items()})
    shown = theme.with_others(frame, frame.iloc[:, 0] + 1e-9 * frame.abs().sum(axis=1), most)
    traces = [bars(shown[name], text(name), colour) for name, (_, colour) in portfolios.items()]
    return figure(traces, percent_axis("Weight"), theme.label_axis(), height, showlegend=True)


def _both_measures(table: pd.DataFrame) -> list[theme.Trace]:
    return [
        line(table.index, table["cocvar"], "CoCVaR", theme.COCVAR),
        line(table.index, table["covar"], "CoVaR", theme.COVAR, "dash"),
    ]


def risk_curve(curve: pd.DataFrame, ticker: str, weight: float, cocvar: float, period: str) -> go.Figure:
    traces = [*_both_measures(curve), dots([weight], [cocvar], "Now", theme.WORKING, 12, "star")]
    return figure(traces, percent_axis(f"Weight of {text(ticker)}"), percent_axis(f"Loss, 1 {period}"), 250)


def budget_risks(budget: Budget, step: int, period: str) -> go.Figure:
    return _by_step(_both_measures(budget.table), f"Loss, 1 {period}", step)


def budget_weights(budget: Budget, step: int, most: int = 8) -> go.Figure:
    """A line a holding, naming those that move most over the whole run."""
    weights = budget.weights
    moves = (weights.iloc[-1] - weights.iloc[0]).sort_values()
    named = list(dict.fromkeys([*moves.index[::-1][: most // 2], *moves.index[: most // 2]]))
    traces = [
        line(weights.index, weights[name], text(name), theme.NEUTRAL, width=0.8, opacity=0.5, showlegend=False)
        for name in moves.drop(named).abs().nlargest(24).index
    ]
    traces += [line(weights.index, weights[name], text(name), theme.SERIES[i], width=2) for i, name in enumerate(named)]
    return _by_step(traces, "Weight", step)


def _by_step(traces: list[theme.Trace], title: str, step: int) -> go.Figure:
    cursor = {"type": "line", "x0": step, "x1": step, "y0": 0, "y1": 1, "yref": "paper", "opacity": 1}
    return figure(
        traces, axis("Step", "d"), percent_axis(title), 290, shapes=[cursor | {"line": {"color": theme.WORKING}}]
    )
