"""Charts of risk over time, its changes and past crises."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.history import DatedChange, Timeline, moving_volatility
from nts_core.model.estimators import ESTIMATORS
from nts_core.report.figures import theme
from nts_core.report.figures.theme import axis, bars, dots, figure, line, percent_axis
from nts_core.report.text.history_wording import points

_UP, _DOWN = theme.COCVAR, theme.OPTIMAL
_CLEAR_OF_MARK = "\N{NO-BREAK SPACE}" * 3


def _headline_name(analysis: Analysis) -> str:
    kind = ESTIMATORS[analysis.fit.volatility]
    return kind.name if kind.current else "Whole window"


def timeline_chart(analysis: Analysis, timeline: Timeline, height: int = 300) -> go.Figure:
    """Both measures by date, with each breach at the loss it brought, today's figure and the user's limit."""
    days, limit = timeline.days, analysis.workspace.risk_limit
    dates, breach = days.index.strftime("%Y-%m-%d").to_numpy(), days["breach"].to_numpy()
    traces = [
        line(dates, days["cocvar"].to_numpy(), "CoCVaR", theme.COCVAR, width=2),
        line(dates, days["covar"].to_numpy(), "CoVaR", theme.COVAR, width=1.2),
        dots(dates[breach], days["loss"].to_numpy()[breach], "Breach (the loss)", theme.WORKING, 9, "x"),
    ]
    headline = [analysis.current_risk.cocvar]
    if moving_volatility(analysis) == analysis.fit.volatility:
        name = "Latest, with options" if analysis.options_of() else "Latest"
        traces.append(dots(dates[-1:], headline, name, theme.COCVAR, 10))
    else:
        traces.append(dots(dates[-1:], [timeline.today.cocvar], "Latest", theme.COCVAR, 10))
        traces.append(dots(dates[-1:], headline, _headline_name(analysis), theme.NEUTRAL, 10, "diamond"))
    if limit is not None:
        traces.append(line(dates[[0, -1]], [limit] * 2, "Limit", theme.CURRENT, "dash", 2))
    up = percent_axis(f"Loss, next {analysis.period}", rangemode="tozero")
    return figure(traces, axis("", None, type="date", hoverformat="%Y-%m-%d"), up, height, hovermode="x unified")


def waterfall(dated: DatedChange, height: int = 260) -> go.Figure:
    """From the earlier CoCVaR to the later, one cause a row. The ends are marks, so the axis can fit small steps."""
    change = dated.change
    causes, dates = change.by_cause, [str(dated.start), str(dated.end)]
    sizes = pd.Series([0.0, *causes, 0.0], [dates[0], *causes.index.str.capitalize(), dates[1]])
    starts = change.before + sizes.cumsum().to_numpy() - sizes.to_numpy()
    words = [
        f"{_CLEAR_OF_MARK}<b>{change.before:.2%}</b>",
        *map(points, causes),
        f"{_CLEAR_OF_MARK}<b>{change.after:.2%}</b>",
    ]
    # Each step's end is joined to the next row, with a break between, so that no line runs along a bar.
    across = [x for start in starts[1:] for x in (start, start, None)]
    down = [y for pair in pairwise(sizes.index) for y in (*pair, pair[1])]
    path = line(across, down, "", theme.NEUTRAL, "dot", 1, hoverinfo="skip")
    ends = dots([change.before, change.after], dates, "CoCVaR", theme.NEUTRAL, 13, "diamond", cliponaxis=False)
    colours = np.where(sizes > 0, _UP, _DOWN).tolist()
    return _labelled_bars(sizes, starts, words, colours, "CoCVaR; steps in points", height, [path, ends])


def change_bars(
    analysis: Analysis, dated: DatedChange, by_sector: bool = False, most: int = 6, height: int = 260
) -> go.Figure:
    """The holdings or sectors that moved CoCVaR most."""
    change = dated.change
    parts = change.by_sector(analysis.sectors) if by_sector else change.by_holding.rename(analysis.label)
    order = parts.abs().sort_values(ascending=False, kind="stable").index
    count = most if len(order) > most + 1 else len(order)
    shown, rest = parts[order[:count]], parts[order[count:]]
    title = "Change, in points" + (f" ({len(rest)} others: {points(rest.sum())})" if len(rest) else "")
    colours = np.where(shown > 0, _UP, _DOWN).tolist()
    return _labelled_bars(shown, np.zeros(len(shown)), [points(part) for part in shown], colours, title, height)


def crises_chart(analysis: Analysis, crises: pd.DataFrame, today: float, height: int | None = None) -> go.Figure:
    """CoCVaR in each crisis's conditions, against the headline figure ``today``."""
    headline = "Now" if moving_volatility(analysis) == analysis.fit.volatility else _headline_name(analysis)
    losses = _marked(crises)["cocvar"]
    words, title = [f"{loss:z.1%}".replace("nan%", "") for loss in losses], f"CoCVaR, 1 {analysis.period}"
    now = line([today] * 2, [0, 1], f"{headline}: {today:z.1%}", theme.NEUTRAL, "dash", 2, yaxis="y2", showlegend=True)
    sizes, colours = losses.fillna(0.0), [theme.COCVAR] * len(losses)
    chart = _labelled_bars(
        sizes, np.zeros(len(sizes)), words, colours, title, height or 110 + 26 * len(sizes), [now], today
    )
    return chart.update_layout(yaxis2={"overlaying": "y", "range": [0, 1], "visible": False})


def replay_bars(analysis: Analysis, replayed: pd.DataFrame, height: int = 390) -> go.Figure:
    """The benchmark's and the portfolio's return in each row."""
    shown, name = _marked(replayed), "Portfolio less benchmark" if analysis.workspace.relative else "Portfolio"
    traces = [
        bars(shown["benchmark"], theme.text(analysis.window.benchmark), theme.NEUTRAL),
        bars(shown["portfolio"], name, theme.WORKING),
    ]
    return figure(traces, percent_axis("Simple return, bought and held"), theme.label_axis(), height)


def _marked(replayed: pd.DataFrame) -> pd.DataFrame:
    def mark(name: str, share: float) -> str:
        return f"{name} ({'<1%' if share < 0.01 else f'{share:.0%}'} est.)" if share else name

    return replayed.set_axis([mark(name, share) for name, share in replayed["estimated"].items()])


def _labelled_bars(
    sizes: pd.Series,
    starts: np.ndarray,
    words: list[str],
    colours: list[str],
    title: str,
    height: int,
    marks: Sequence[theme.Trace] = (),
    rule: float = -np.inf,
) -> go.Figure:
    """Bars with their values written to the right, where no bar hides them, nor a vertical line at ``rule``."""
    stops = starts + sizes.to_numpy()
    reach = np.array([*starts, *stops, *(x for mark in marks for x in mark["x"] if x is not None)])
    room = np.ptp(reach) or 0.01
    ends = np.maximum(starts, stops)
    ends = np.where((ends < rule) & (rule - ends < 0.16 * room), rule, ends)
    labels: theme.Trace = {"type": "scatter", "mode": "text", "x": ends, "y": theme.texts(sizes.index)}
    labels |= {"text": [f" {word}" for word in words], "textposition": "middle right", "cliponaxis": False}
    traces = [bars(sizes, title, colours, base=starts), *marks, labels]
    across = axis(title, ".3~%", range=[reach.min() - 0.03 * room, reach.max() + 0.22 * room], nticks=6)
    return figure(
        [{"showlegend": False} | trace for trace in traces], across, theme.label_axis(), height, hovermode=False
    )
