"""Tables of limits and of orders."""

import math

import pandas as pd

from nts_core.portfolio.feasible_set import RETURN_FLOOR, TRACKING, check_limits
from nts_core.portfolio.limits import percent
from nts_core.portfolio.trades import TradeList, trade_list
from nts_core.report.tables import Columns, Table
from nts_core.workspace.analysis import Analysis
from nts_core.workspace.state import WORKING


def limit_status(analysis: Analysis, weights: pd.Series) -> Table:
    """The limits that the weights touch or break, with tracking error and return per year."""
    status = check_limits(analysis.model, weights, **analysis.choice_arguments)
    for label, factor in ((TRACKING, math.sqrt(analysis.per_year)), (RETURN_FLOOR, analysis.per_year)):
        status.loc[status.index == label, ["value", "bound"]] *= factor
    status.index = [label[4].upper() + label[5:] for label in status.index]
    columns: Columns = {"state": ("State", "text"), "value": ("Portfolio", "percent"), "bound": ("Bound", "percent")}
    return Table.of("Limits that bind or are broken", status.sort_values("state", ascending=False), "Limit", columns)


def policy_lines(analysis: Analysis) -> list[str]:
    space, policy = analysis.workspace, analysis.workspace.policy
    ranges = {"Each asset": (policy.minimum, policy.maximum)}.items()
    groups = [(group.name, (group.minimum, group.maximum)) for group in policy.groups]
    lines = [
        f"{name}: {percent(low)} to {percent(high)}"
        for name, (low, high) in [*ranges, *policy.bounds.items(), *policy.sector_bounds.items(), *groups]
        if (low, high) != (0, 1)
    ]
    for text, bound in (
        ("Turnover at most {}", policy.turnover),
        ("Tracking error at most {} a year", policy.tracking_error),
        ("Expected return at least {} a year", policy.return_floor),
    ):
        lines += [] if bound is None else [text.format(percent(bound))]
    return lines + [
        f"{label}: {', '.join(names)}"
        for label, names in (("Locked", space.locked), ("Removed", space.removed))
        if names
    ]


def trade_table(analysis: Analysis, scenario: str = WORKING) -> tuple[Table, TradeList]:
    space, quotes = analysis.workspace, analysis.quotes
    trades = trade_list(analysis.current, analysis.portfolios[scenario], analysis.value, quotes["price"], space.cost)
    frame = trades.table.assign(action=["Buy" if change > 0 else "Sell" for change in trades.table["change"]])
    if analysis.value and frame["price"].notna().any():
        frame["basis"] = quotes["basis"]
    else:
        frame = frame.drop(columns=["price", "shares"], errors="ignore")
    columns: Columns = {
        "action": ("Order", "text"),
        "current": ("Current", "percent"),
        "target": ("Target", "percent"),
        "change": ("Change", "percent"),
        "shares": ("Shares", "whole"),
        "price": ("Price", "decimal"),
        "traded": ("Value", "whole"),
        "cost": ("Estimated cost", "whole"),
        "basis": ("Price from", "text"),
    }
    return Table.of("Trades", frame, "Holding", columns), trades
