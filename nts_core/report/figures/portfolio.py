"""Figures of frontiers, trades, hedges and budgeting paths."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.results.measures import comparison
from nts_core.optimisation.budgeting import Budget
from nts_core.optimisation.frontier import Frontier
from nts_core.portfolio.hedging import MarketSplit
from nts_core.report.figures import theme
from nts_core.report.figures.theme import axis, bars, dots, figure, line, percent_axis, text, texts
from nts_core.workspace.workspace import CURRENT, WORKING

Label = Callable[[str], str]
NamedWeights = tuple[str, pd.Series, str]
"""A portfolio's name, weights and colour."""

_CROSS_VALIDATED = "Cross-validated"
_CROWD = 60  # more single assets than this are drawn small and faint
_STACKED: dict[str, Any] = {"hovermode": "x unified", "showlegend": True}
_HOVER = "%{text}<br>CoCVaR %{x:.2%}<br>Expected return %{y:.2%} a year<extra></extra>"


def frontier_chart(
    analysis: Analysis,
    frontier: Frontier,
    mean_variance: Frontier,
    singles: pd.Series,
    chosen: int,
    fair: pd.Series | None = None,
) -> go.Figure:
    """The frontier among single assets and the meeting's portfolios, with point ``chosen`` marked.

    ``fair`` is the cross-validated CoCVaR of each point.
    """
    traces = [
        *_frontier_lines(analysis.per_year, frontier, mean_variance, fair),
        *_single_assets(
            analysis, singles, frontier.table.assign(y=analysis.per_year * frontier.table["expected_return"])
        ),
        _selected_point(analysis.per_year, frontier.table.loc[[chosen]]),
        *_portfolio_marks(analysis),
    ]
    for trace in traces:
        if "text" in trace:
            trace |= {"hovertemplate": _HOVER, "textposition": "middle right", "cliponaxis": False}
        trace["unselected"] = {"marker": {"opacity": 1}}
    across = percent_axis(f"CoCVaR, 1 {analysis.period}")
    return figure(traces, across, return_axis(analysis), 400, hovermode="closest", hoverdistance=40)


def _frontier_lines(
    year: int, frontier: Frontier, mean_variance: Frontier, fair: pd.Series | None
) -> list[theme.Trace]:
    best = frontier.table[frontier.table["distinct"]]
    heights = year * best["expected_return"]
    curve = dots(best["cocvar"], heights, "Frontier", theme.OPTIMAL, 9)
    traces = [curve | {"mode": "lines+markers", "text": ["Click to see its weights"] * len(best)}]
    if fair is not None:
        traces.append(line(fair[best.index], heights, _CROSS_VALIDATED, theme.COCVAR, "dash", 2, hoverinfo="skip"))
    rival = mean_variance.table[mean_variance.table["distinct"]]
    heights = year * rival["expected_return"]
    return [*traces, line(rival["cocvar"], heights, "Mean-variance", theme.GAUSSIAN, "dot", 2, hoverinfo="skip")]


def _single_assets(analysis: Analysis, singles: pd.Series, line: pd.DataFrame) -> list[theme.Trace]:
    """A ticker is named where neither a point nor the frontier's ``line`` is in the way."""
    tickers = singles.index.map(analysis.label)
    means = analysis.per_year * analysis.expected[singles.index]
    stocks = dots(singles, means, "Single assets", theme.NEUTRAL, 6, text=texts(tickers), opacity=1)
    if len(singles) > _CROWD:
        stocks["marker"]["size"] = 4
        stocks["opacity"] = 0.45
    marked = comparison(analysis)
    x, y = (
        pd.concat([singles, marked["cocvar"], line["cocvar"]]),
        pd.concat([means, marked["expected_return"], line["y"]]),
    )
    named = _clear_of_others(x, y)[: len(singles)]
    labels = {"type": "scatter", "mode": "text", "x": singles[named], "y": means[named], "showlegend": False}
    labels |= {"text": [f" {name}" for name in texts(tickers[named])], "textfont": {"size": 11}, "cliponaxis": False}
    return [stocks, labels]


def _selected_point(year: int, point: pd.DataFrame) -> theme.Trace:
    mark = dots(point["cocvar"], year * point["expected_return"], "Selected", theme.OPTIMAL, 20)
    return mark | {"opacity": 0.55, "hoverinfo": "skip", "showlegend": False}


def _portfolio_marks(analysis: Analysis) -> list[theme.Trace]:
    styles = {CURRENT: (theme.CURRENT, "square"), WORKING: (theme.WORKING, "star")}
    label = {"mode": "markers+text", "showlegend": False, "textfont": {"size": 13, "weight": 700, "shadow": "auto"}}
    names = [name for name in analysis.portfolios if name != WORKING or analysis.edited]
    marks = []
    for name, row in comparison(analysis, names).iterrows():
        colour, symbol = styles.get(name, (theme.COVAR, "diamond"))
        mark = dots([row["cocvar"]], [row["expected_return"]], text(name), colour, 13, symbol, text=[text(name)])
        marks.append(mark if name in styles else mark | label)
    return marks


def return_axis(analysis: Analysis) -> dict[str, Any]:
    less = f" less {text(analysis.model.benchmark)}'s" if analysis.workspace.relative else ""
    return percent_axis(f"Expected return{less}, annualised")


def _clear_of_others(x: pd.Series, y: pd.Series) -> np.ndarray:
    """Which points have room for a label on their right."""
    across, up = (np.subtract.outer(v.to_numpy(), v.to_numpy()) / (np.ptp(v) or 1.0) for v in (x, y))
    return ((across < 0.04) & (across > -0.1) & (np.abs(up) < 0.05)).sum(axis=1) == 1


def weight_areas(
    weights: pd.DataFrame, x: pd.Series | pd.Index, across: dict[str, object], label: Label, most: int = 9
) -> go.Figure:
    """Stacked weights, a row of ``weights`` at each x. Shorts stack downward from zero."""
    return figure(_areas(weights, x, label, most), across, percent_axis("Weight"), 340, **_STACKED)


def _areas(weights: pd.DataFrame, x: pd.Series | pd.Index, label: Label, most: int) -> list[theme.Trace]:
    values = weights.to_numpy()
    size = np.abs(values).mean(axis=0)
    order = np.argsort(-size, kind="stable")[: np.count_nonzero(size)]
    bands = [(text(label(weights.columns[i])), [i]) for i in order[:most]]
    if len(rest := order[most:]):
        bands.append((f"{len(rest)} others" if len(rest) > 1 else text(label(weights.columns[rest[0]])), list(rest)))
    traces = []
    for (name, members), colour in zip(bands, [*theme.SERIES[:most], theme.REST], strict=False):
        sides = {"long": values[:, members].clip(min=0), "short": values[:, members].clip(max=0)}
        for drawn, side in enumerate(side for side in sides if sides[side].any()):
            style: dict[str, Any] = {
                "stackgroup": side,
                "fillcolor": colour,
                "legendgroup": name,
                "showlegend": not drawn,
            }
            traces.append(line(np.asarray(x), sides[side].sum(axis=1), name, colour, width=0.5, **style))
    return traces


def largest_changes(
    before: NamedWeights, after: NamedWeights, label: Label, most: int = 10, height: int = 330
) -> go.Figure:
    """Bars for the holdings that rise most and for those that fall most, so that exits show beside purchases."""
    frame = pd.DataFrame({"before": before[1], "after": after[1]}).fillna(0.0)
    change = (frame["after"] - frame["before"]).loc[lambda each: each.abs() > 1e-6]
    place_on_its_side = change.abs().groupby(change > 0).rank(method="first", ascending=False)
    shown = change[place_on_its_side.nsmallest(most).index].sort_values(ascending=False).index
    if shown.empty:
        shown = frame["after"].abs().nlargest(most).index
    rows = frame.loc[shown].rename(index=label)
    traces = [
        bars(rows[side], text(name), colour) for side, (name, _, colour) in (("before", before), ("after", after))
    ]
    rest = f" ({len(change) - len(shown)} smaller changes are not shown)" if len(change) > len(shown) else ""
    return figure(traces, percent_axis(f"Weight{rest}", zeroline=True), theme.label_axis(), height, showlegend=True)


def turnover_chart(curve: pd.DataFrame, fair: pd.Series | None, chosen: tuple[float, float], period: str) -> go.Figure:
    """The least CoCVaR for each turnover; ``fair`` is indexed by turnover, and ``chosen`` is (turnover, CoCVaR)."""
    traces = [line(curve["turnover"], curve["cocvar"], "Least CoCVaR, as fitted", theme.OPTIMAL)]
    if fair is not None:
        traces.append(line(fair.index, fair.to_numpy(), _CROSS_VALIDATED, theme.COCVAR, "dash"))
    traces.append(dots([chosen[0]], [chosen[1]], "This result", theme.OPTIMAL, 13, "diamond"))
    return figure(traces, percent_axis("Turnover from the current holdings"), percent_axis(f"CoCVaR, 1 {period}"), 310)


def hedge_chart(curve: pd.DataFrame, chosen: tuple[float, float], target: float | None, period: str) -> go.Figure:
    """CoCVaR against a hedge's size, dotted where beta is below zero; ``chosen`` is (size, CoCVaR)."""
    hedging = curve["beta"] >= min(curve["beta"].iloc[0], 0) - 1e-9
    traces = [line(curve.index[hedging], curve["cocvar"][hedging], "Hedged", theme.COCVAR)]
    if not hedging.all():
        beyond = curve.iloc[hedging.sum() - 1 :]
        traces.append(line(beyond.index, beyond["cocvar"], "A bet on a fall", theme.NEUTRAL, "dot", 2))
    if target is not None:
        traces.append(line(curve.index[[0, -1]], [target] * 2, "Target", theme.NEUTRAL, "dash", 1.5))
    traces.append(dots([chosen[0]], [chosen[1]], "This hedge", theme.OPTIMAL, 13, "diamond"))
    across = percent_axis("Size of the hedge, as a share of the portfolio")
    return figure(traces, across, percent_axis(f"CoCVaR, 1 {period}", rangemode="tozero"), 280)


def split_chart(splits: Mapping[str, MarketSplit]) -> go.Figure:
    """A stacked bar for each named portfolio."""
    frame = pd.DataFrame(list(splits.values()), list(splits))
    labelled = {"texttemplate": "%{x:.2%}", "textposition": "inside", "insidetextanchor": "middle", "textangle": 0}
    traces = [
        bars(frame["specific"], "Specific", theme.COVAR, **labelled),
        bars(frame["market"], "Market", theme.COCVAR, **labelled),
    ]
    return figure(traces, percent_axis(), theme.label_axis(), 140, barmode="relative")


def _both_measures(table: pd.DataFrame) -> list[theme.Trace]:
    return [
        line(table.index.to_numpy(), table["cocvar"].to_numpy(), "CoCVaR", theme.COCVAR),
        line(table.index.to_numpy(), table["covar"].to_numpy(), "CoVaR", theme.COVAR, "dash"),
    ]


def risk_curve(curve: pd.DataFrame, ticker: str, weight: float, cocvar: float, period: str) -> go.Figure:
    traces = [*_both_measures(curve), dots([weight], [cocvar], "Now", theme.WORKING, 12, "star")]
    return figure(traces, percent_axis(f"Weight of {text(ticker)}"), percent_axis(f"Loss, 1 {period}"), 250)


def budget_risks(budget: Budget, fair: pd.Series | None, period: str) -> go.Figure:
    traces = _both_measures(budget.table)
    if fair is not None:
        colour = theme.COCVAR if budget.measure == "cocvar" else theme.COVAR
        traces.append(line(fair.index.to_numpy(), fair.to_numpy(), _CROSS_VALIDATED, colour, "dot"))
    return figure(traces, axis("Step", "d"), percent_axis(f"Loss, 1 {period}"), 300)


def budget_weights(budget: Budget, label: Label) -> go.Figure:
    traces = _areas(budget.weights, budget.weights.index, label, 5)
    return figure(traces, axis("Step", "d"), percent_axis("Weight"), 300, **_STACKED)


class AtStep(go.Figure):
    """A chart that ``to_dict`` has already encoded, with a cursor. Encoding it anew was half the cost of a step."""

    def __init__(self, encoded: dict[str, Any], step: int) -> None:
        super().__init__(layout={"template": {}}, _validate=False)
        place = {"x0": step, "x1": step, "y0": 0, "y1": 1, "yref": "paper"}
        cursor = {"type": "line", "opacity": 1, "line": {"color": theme.WORKING, "width": 3}, **place}
        self._encoded = encoded | {"layout": encoded["layout"] | {"shapes": [cursor]}}

    def to_dict(self) -> dict[str, Any]:
        return self._encoded


def payoff_chart(payoffs: pd.DataFrame, benchmark: str) -> go.Figure:
    """The book's gain by expiry against the benchmark's move, unhedged and under each hedge."""
    colours = [theme.NEUTRAL, theme.WORKING, theme.COCVAR, theme.COVAR, theme.OPTIMAL, theme.CURRENT]
    traces = [
        line(
            payoffs.index.to_numpy(), gains.to_numpy(), str(name), colour, "dot" if colour == theme.NEUTRAL else "solid"
        )
        for (name, gains), colour in zip(payoffs.items(), colours, strict=False)
    ]
    across = percent_axis(f"{text(benchmark)}'s move by expiry")
    return figure(traces, across, percent_axis("The book's gain"), 300, hovermode="x unified")
