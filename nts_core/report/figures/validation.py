"""Figures of backtests."""

import pandas as pd
import plotly.graph_objects as go

from nts_core.errors import counted
from nts_core.report.figures import theme
from nts_core.report.figures.theme import axis, dots, figure, line, percent_axis
from nts_core.validation.backtesting import Backtest


def breach_timeline(result: Backtest, period: str) -> go.Figure:
    table = result.forecasts.set_axis(result.forecasts.index.strftime("%Y-%m-%d"))
    loss, missed = -table["portfolio_return"], table["breach"]
    held = table["distress"] & ~missed
    traces = [
        line(table.index, table["cocvar"], "CoCVaR forecast", theme.COCVAR, width=1),
        line(table.index, table["covar"], "CoVaR forecast", theme.COVAR, width=1.6),
        dots(table.index[held], loss[held], "Loss with benchmark in distress", theme.NEUTRAL, 4),
        dots(table.index[missed], loss[missed], "Breach", theme.WORKING, 9, "x"),
    ]
    return figure(traces, axis("", None), percent_axis(f"Portfolio loss, {counted(result.horizon, period)}"), 360)


def growth_chart(growth: pd.DataFrame) -> go.Figure:
    styles = ((theme.OPTIMAL, "solid"), (theme.GAUSSIAN, "solid"), (theme.NEUTRAL, "solid"), (theme.CURRENT, "dot"))
    dates = growth.index.strftime("%Y-%m-%d")
    traces = [line(dates, growth[name], name, *style, 1.8) for name, style in zip(growth, styles, strict=True)]
    scale = theme.log_axis("Value of 1, log scale", growth)
    return figure(traces, axis("", None), scale, 340, hovermode="x unified")
