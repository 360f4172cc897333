"""Tables of limits, of orders, and of two portfolios side by side."""

import numpy as np
import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.results.limit_status import yearly_limits
from nts_core.analysis.results.measures import side_by_side
from nts_core.analysis.results.order_sheet import OrderSheet, order_sheet
from nts_core.common import MOST_WEIGHT
from nts_core.errors import percent
from nts_core.optimisation.constraints.registry import stated
from nts_core.portfolio.orders import TradeList
from nts_core.report.tables.table import Columns, Table
from nts_core.risk.measures import TailRisk
from nts_core.workspace.policy import Policy
from nts_core.workspace.workspace import WORKING


def limit_status(analysis: Analysis, weights: pd.Series) -> Table:
    """The limits that the weights touch or break, with tracking error and return per year."""
    status = yearly_limits(analysis, weights)
    figures = status[["value", "bound"]].copy()
    names = [label.removeprefix("the ") for label in status.index]
    names = [name[0].upper() + name[1:] for name in names]
    # A count has no place in a column of percentages.
    for row in np.flatnonzero(status["unit"] == "count"):
        names[row] += f": {figures['value'].iloc[row]:.0f} held, {figures['bound'].iloc[row]:.0f} allowed"
        figures.iloc[row] = np.nan
    frame = figures.assign(state=status["state"]).set_axis(names).sort_values("state", ascending=False, kind="stable")
    columns: Columns = {"state": ("State", "text"), "value": ("Portfolio", "percent"), "bound": ("Bound", "percent")}
    return Table.of("Limits that bind or are broken", frame, "Limit", columns, "limit_status")


def policy_lines(analysis: Analysis, policy: Policy | None = None) -> list[str]:
    """The locks and every limit of the workspace's policy, or of another, a line each."""
    policy = policy or analysis.workspace.policy
    return [*_range_lines(policy), *_rule_lines(analysis, policy), *_named_lines(analysis, policy)]


def _range_lines(policy: Policy) -> list[str]:
    ranges = [*policy.bounds.items(), *policy.sector_bounds.items()]
    ranges += [(group.name, (group.minimum, group.maximum)) for group in policy.groups]
    if (policy.minimum, policy.maximum) != (0, 1):
        ranges.insert(0, ("Each asset", (policy.minimum, policy.maximum)))
    return [f"{name}: {_range(*pair)}" for name, pair in ranges]


def _rule_lines(analysis: Analysis, policy: Policy) -> list[str]:
    lines = [constraint.wording(bound) for constraint, bound in stated(policy)]
    switches = {
        f"{analysis.model.benchmark} may be bought": policy.buy_benchmark,
        "Nothing new may be bought": policy.held_only,
    }
    return lines + [text for text, on in switches.items() if on]


def _named_lines(analysis: Analysis, policy: Policy) -> list[str]:
    space = analysis.workspace
    lists = {"For hedging only": policy.hedges_only, "Locked": space.locked, "Removed": space.removed}
    lines = []
    for label, names in lists.items():
        if loaded := [analysis.label(name) for name in names if name in analysis.names]:
            lines.append(f"{label}: {', '.join(loaded)}")
    return lines


def _range(low: float, high: float) -> str:
    if low <= -MOST_WEIGHT:
        return f"at most {percent(high)}" if high < MOST_WEIGHT else "any weight"
    return f"at least {percent(low)}" if high >= MOST_WEIGHT else f"{percent(low)} to {percent(high)}"


def trade_table(analysis: Analysis, scenario: str = WORKING) -> tuple[Table, TradeList]:
    """The orders from the current holdings to ``scenario``: prices as quoted, values in the base currency."""
    sheet = order_sheet(analysis, scenario)
    return orders_table(analysis, sheet), sheet.trades


def orders_table(analysis: Analysis, sheet: OrderSheet) -> Table:
    frame = sheet.rows.assign(action=sheet.rows["action"].str.capitalize())
    # Apart from the ticker, which a broker's system must be able to read.
    if (estimated := frame.index.isin(analysis.estimated)).any():
        frame["note"] = np.where(estimated, "(est.)", "")
    in_base = f", {analysis.currency}" if analysis.currency else ""
    columns: Columns = {
        "action": ("Order", "text"),
        "current": ("Current", "percent"),
        "target": ("Target", "percent"),
        "change": ("Change", "percent"),
        "shares": ("Shares", "number" if "shares" in frame and (frame["shares"] % 1 != 0).any() else "whole"),
        "price": ("Price", "decimal"),
        "currency": ("In", "text"),
        "date": ("Price date", "date"),
        "traded": (f"Value{in_base}", "whole"),
        "cost": ("Estimated cost", "whole"),
        "note": ("Risk", "text"),
        "basis": ("Price from", "text"),
    }
    return Table.of("Trades", frame, "Holding", columns, "trades")


def holding_by_holding(analysis: Analysis, first: tuple[str, TailRisk], second: tuple[str, TailRisk]) -> Table:
    """Two named portfolios: each holding's weight and its part of CoCVaR, the largest change in weight first."""
    old_name, old = first
    new_name, new = second
    frame = side_by_side(old, new)
    columns: Columns = {
        "old": (f"Weight: {old_name}", "percent"),
        "new": (f"Weight: {new_name}", "percent"),
        "change": ("Change", "percent"),
        "old_part": (f"CoCVaR part: {old_name}", "percent"),
        "new_part": (f"CoCVaR part: {new_name}", "percent"),
        "risk_change": ("Change in part", "percent"),
    }
    return Table.of("Holding by holding", frame.rename(index=analysis.label), "Holding", columns, "side_by_side")


def largest_orders(analysis: Analysis, sheet: OrderSheet, most: int) -> Table:
    """For a client: the largest orders, without their prices' sources."""
    rows = sheet.rows
    sizes = (rows["traded"] if "traded" in rows else rows["change"]).abs().to_numpy()
    largest = rows.iloc[np.argsort(-sizes, kind="stable")[:most]]
    shown = largest.drop(columns=["change", "price", "currency", "date", "cost", "basis"], errors="ignore")
    return orders_table(analysis, sheet._replace(rows=shown))
