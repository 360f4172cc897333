"""Tables of risk over time, its changes and past crises."""

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.history import DatedChange, Timeline
from nts_core.report.tables.table import Columns, Table


def timeline_table(analysis: Analysis, timeline: Timeline) -> Table:
    days, period = timeline.days, analysis.period
    frame = days.assign(date=days.index, breach=days["breach"].map({True: "Breach", False: ""}))
    columns: Columns = {
        "date": ("Close", "date"),
        "cocvar": (f"CoCVaR, next {period}", "percent"),
        "covar": (f"CoVaR, next {period}", "percent"),
        "loss": (f"Loss that {period}", "percent"),
        "breach": ("Breach", "text"),
    }
    return Table.of("Risk over time", frame, None, columns, "timeline")


def change_table(analysis: Analysis, dated: DatedChange) -> Table:
    """A row a holding and a column a cause, the largest change first."""
    change = dated.change
    frame = change.table.assign(total=change.by_holding).sort_values("total", key=abs, ascending=False)
    columns: Columns = {name: (name.capitalize(), "fine_percent") for name in frame}
    if analysis.sectors.nunique() > 1:
        frame["sector"], columns = analysis.sectors, {"sector": ("Sector", "text"), **columns}
    return Table.of("Why it changed", frame.rename(analysis.label), "Holding", columns, "change")


def replay_columns(analysis: Analysis, replayed: pd.DataFrame) -> Columns:
    """The headings of replayed spans. The estimated share shows only where there is one."""
    columns: Columns = {
        "start": ("From", "date"),
        "end": ("To", "date"),
        "benchmark": ("Benchmark", "percent"),
        "portfolio": ("Ahead of it" if analysis.workspace.relative else "Portfolio", "percent"),
        "money": (f"In {analysis.currency or 'money'}", "whole"),
    }
    return {**columns, "estimated": ("Estimated", "percent")} if replayed["estimated"].any() else columns


def crises_table(analysis: Analysis, crises: pd.DataFrame) -> Table:
    frame = crises.assign(money=crises["portfolio"] * analysis.value) if analysis.value else crises
    conditions: Columns = {"cocvar": (f"CoCVaR then, 1 {analysis.period}", "percent"), "wildest": ("As of", "date")}
    return Table.of("Crises", frame, "Crisis", {**replay_columns(analysis, crises), **conditions}, "crises")
