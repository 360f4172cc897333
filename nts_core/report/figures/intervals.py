"""Charts of estimation uncertainty."""

import pandas as pd
import plotly.graph_objects as go

from nts_core.report.figures import theme
from nts_core.report.figures.theme import dots, figure, percent_axis, texts


def interval_chart(intervals: pd.DataFrame, title: str) -> go.Figure:
    """A dot for each row's estimate, on a bar from low to high."""
    names = texts(intervals.index)
    ranges = theme.bars(
        intervals["high"] - intervals["low"], "90% interval", theme.CURRENT, base=intervals["low"].to_numpy()
    )
    traces = [
        ranges | {"width": 0.35, "hoverinfo": "skip"},
        dots(intervals["estimate"], names, "Estimate", theme.COCVAR, 9),
    ]
    return figure(traces, percent_axis(title), theme.label_axis(), max(110 + 22 * len(names), 330))
