"""Tables of limits, of orders, and of two portfolios side by side."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.optimiser_inputs import stated_limits
from nts_core.common import MOST_WEIGHT
from nts_core.errors import NTSError, name_some
from nts_core.optimisation.constraints.feasible_set import check_limits
from nts_core.optimisation.constraints.limits import percent
from nts_core.portfolio.orders import TradeList, trade_list
from nts_core.report.tables.risk_tables import Columns, Table
from nts_core.risk.measures import TailRisk
from nts_core.workspace.policy import Policy
from nts_core.workspace.workspace import WORKING

_STALE = pd.Timedelta(days=7)
_SENTENCES = {
    "gross": "Gross exposure at most {}",
    "turnover": "Turnover at most {}",
    "tracking_error": "Tracking error at most {} a year",
    "return_floor": "Expected return at least {} a year",
    "min_position": "No position under {}",
    "min_trade": "No trade under {}",
    "max_risk_share": "No holding above {} of CoCVaR",
}


def touched_limits(analysis: Analysis, weights: pd.Series) -> pd.DataFrame:
    """``check_limits`` for the limits that the user stated, in the words of the What-if page."""
    space = analysis.workspace
    arguments: dict[str, Any] = analysis.choice_arguments | {"limits": stated_limits(space, analysis.limits)}
    status = check_limits(analysis.model, weights, **analysis.levels, **arguments)
    removed = {f"the lock on {name}": f"the removal of {name}" for name in space.removed}
    pinned = {
        f"the lock on {name}": f"the bounds for {name}" for name in space.policy.bounds if name not in space.locked
    }
    worth_telling = ~status.index.isin(removed) | (status["state"] == "broken")
    if space.policy == Policy():  # long only is then the optimisers' default, and no limit of the user's
        worth_telling &= status.index.str.startswith("the lock on ")
    return status[worth_telling].rename(index=pinned | removed)


def limit_status(analysis: Analysis, weights: pd.Series) -> Table:
    """The limits that the weights touch or break, with tracking error and return per year."""
    status = touched_limits(analysis, weights)
    yearly = status["unit"].map({"return": analysis.per_year, "volatility": math.sqrt(analysis.per_year)}).fillna(1.0)
    figures = status[["value", "bound"]].mul(yearly.astype(float), axis=0)
    names = [label.removeprefix("the ") for label in status.index]
    names = [name[0].upper() + name[1:] for name in names]
    # A count has no place in a column of percentages.
    for row in np.flatnonzero(status["unit"] == "count"):
        names[row] += f": {figures['value'].iloc[row]:.0f} held, {figures['bound'].iloc[row]:.0f} allowed"
        figures.iloc[row] = np.nan
    frame = figures.assign(state=status["state"]).set_axis(names).sort_values("state", ascending=False, kind="stable")
    columns: Columns = {"state": ("State", "text"), "value": ("Portfolio", "percent"), "bound": ("Bound", "percent")}
    return Table.of("Limits that bind or are broken", frame, "Limit", columns)


def policy_lines(analysis: Analysis, policy: Policy | None = None) -> list[str]:
    """The locks and every limit of the workspace's policy, or of another, a line each."""
    space, policy = analysis.workspace, policy or analysis.workspace.policy
    general = [] if (policy.minimum, policy.maximum) == (0, 1) else [("Each asset", (policy.minimum, policy.maximum))]
    groups = [(group.name, (group.minimum, group.maximum)) for group in policy.groups]
    ranges = [*general, *policy.bounds.items(), *policy.sector_bounds.items(), *groups]
    lines = [f"{name}: {_range(*pair)}" for name, pair in ranges]
    lines += [text.format(percent(n)) for name, text in _SENTENCES.items() if (n := getattr(policy, name)) is not None]
    switches = {
        f"At most {policy.max_holdings} holdings": policy.max_holdings,
        f"{analysis.model.benchmark} may be bought": policy.buy_benchmark,
        "Nothing new may be bought": policy.held_only,
    }
    lines += [text for text, on in switches.items() if on]
    for label, names in (
        ("For hedging only", policy.hedges_only),
        ("Locked", space.locked),
        ("Removed", space.removed),
    ):
        if loaded := [analysis.label(name) for name in names if name in analysis.names]:
            lines.append(f"{label}: {', '.join(loaded)}")
    return lines


def _range(low: float, high: float) -> str:
    if low <= -MOST_WEIGHT:
        return f"at most {percent(high)}" if high < MOST_WEIGHT else "any weight"
    return f"at least {percent(low)}" if high >= MOST_WEIGHT else f"{percent(low)} to {percent(high)}"


def trade_table(analysis: Analysis, scenario: str = WORKING) -> tuple[Table, TradeList]:
    """The orders from the current holdings to ``scenario``: prices as quoted, values in the base currency."""
    if scenario not in analysis.portfolios:
        raise NTSError(f"There is no scenario named {scenario}. Choose among {name_some(analysis.portfolios)}.")
    quotes, target = analysis.quotes, analysis.portfolios[scenario]
    trades = trade_list(
        analysis.current, target, analysis.value, quotes["price"], analysis.workspace.cost, quotes["rate"]
    )
    frame = trades.orders.assign(action=trades.orders["action"].str.capitalize())
    if analysis.value and frame["price"].notna().any():
        quoted = quotes.reindex(frame.index)
        dates = pd.to_datetime(quoted["date"])
        frame = frame.assign(date=dates.array, basis=quoted["basis"].array)
        if quoted["currency"].fillna("").astype(bool).any():
            frame["currency"] = quoted["currency"].array
        if len(old := dates.index[dates < pd.to_datetime(quotes["date"]).max() - _STALE].unique()):
            note = f"The price of {name_some(old)} is over a week older than the newest. Check it before ordering."
            trades = replace(trades, notes=(*trades.notes, note))
    else:
        frame = frame.drop(columns=["price", "shares"], errors="ignore")
    # Apart from the ticker, which a broker's system must be able to read.
    if (estimated := frame.index.isin(analysis.estimated)).any():
        frame["note"] = np.where(estimated, "(est.)", "")
    in_base = f", {analysis.currency}" if analysis.currency else ""
    columns: Columns = {
        "action": ("Order", "text"),
        "current": ("Current", "percent"),
        "target": ("Target", "percent"),
        "change": ("Change", "percent"),
        "shares": ("Shares", "whole"),
        "price": ("Price", "decimal"),
        "currency": ("In", "text"),
        "date": ("Price date", "date"),
        "traded": (f"Value{in_base}", "whole"),
        "cost": ("Estimated cost", "whole"),
        "note": ("Risk", "text"),
        "basis": ("Price from", "text"),
    }
    return Table.of("Trades", frame, "Holding", columns), trades


def holding_by_holding(analysis: Analysis, first: tuple[str, TailRisk], second: tuple[str, TailRisk]) -> Table:
    """Two named portfolios: each holding's weight and its part of CoCVaR, the largest change in weight first."""
    (old_name, old), (new_name, new) = first, second
    parts = {
        "old": old.weights,
        "new": new.weights,
        "old_part": old.weights * old.mct_cocvar,
        "new_part": new.weights * new.mct_cocvar,
    }
    frame = pd.DataFrame(parts).fillna(0.0) + 0.0
    frame = frame.assign(change=frame["new"] - frame["old"], risk_change=frame["new_part"] - frame["old_part"])
    frame = frame[(frame[["old", "new"]].abs() > 1e-9).any(axis=1)].sort_values("change", key=abs, ascending=False)
    columns: Columns = {
        "old": (f"Weight: {old_name}", "percent"),
        "new": (f"Weight: {new_name}", "percent"),
        "change": ("Change", "percent"),
        "old_part": (f"CoCVaR part: {old_name}", "percent"),
        "new_part": (f"CoCVaR part: {new_name}", "percent"),
        "risk_change": ("Change in part", "percent"),
    }
    return Table.of("Holding by holding", frame.rename(index=analysis.label), "Holding", columns)
