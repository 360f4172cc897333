"""Tables with their units, shared by the pages, the CSV downloads and both reports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from nts_core.portfolio.limits import percent
from nts_core.portfolio.mandate import RETURN_FLOOR, TRACKING, check_limits
from nts_core.portfolio.trades import TradeList, trade_list
from nts_core.report.analysis import Analysis
from nts_core.report.workspace import WORKING
from nts_core.risk.measures import TailRisk, money_loss

Unit = Literal["text", "percent", "fine_percent", "number", "decimal", "whole", "date"]
DECIMALS: Mapping[Unit, int] = {"percent": 2, "fine_percent": 3, "number": 4, "decimal": 2, "whole": 0}
Columns = Mapping[str, tuple[str, Unit]]


@dataclass(frozen=True, eq=False)
class Table:
    """``frame`` has headings for people and no index; percentages are held as fractions."""

    title: str
    frame: pd.DataFrame
    units: Mapping[str, Unit] = field(default_factory=dict)

    @classmethod
    def of(cls, title: str, frame: pd.DataFrame, index: str | None, columns: Columns) -> "Table":
        """Pick and rename those ``columns`` that the frame has, after its index under the heading ``index``."""
        shown = {name: spec for name, spec in columns.items() if name in frame}
        parts = ({index: frame.index} if index else {}) | {
            label: frame[name].array for name, (label, _) in shown.items()
        }
        return cls(title, pd.DataFrame(parts), dict(shown.values()))

    def unit(self, heading: str) -> Unit:
        return self.units.get(heading, "text")

    def in_percent(self) -> pd.DataFrame:
        return self.frame.assign(
            **{name: 100 * self.frame[name] for name in self.frame if "percent" in self.unit(name)}
        )

    def csv(self) -> bytes:
        """With a byte-order mark for Excel, and text that a spreadsheet would run prefixed by an apostrophe."""
        frame = self.in_percent()
        for name in frame:
            if self.unit(name) == "text":
                frame[name] = frame[name].map(_inert)
        frame.columns = [_inert(name + (" (%)" if "percent" in self.unit(name) else "")) for name in frame]
        return frame.to_csv(index=False, float_format="%.12g").encode("utf-8-sig")


def _inert(value: object) -> object:
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value


def figure_columns(period: str) -> Columns:
    return {
        "cocvar": (f"CoCVaR, 1 {period}", "percent"),
        "covar": (f"CoVaR, 1 {period}", "percent"),
        "money": ("CoCVaR in money", "whole"),
        "expected_return": ("Exp. return, annualised", "percent"),
        "volatility": ("Volatility, a year", "percent"),
        "tracking_error": ("Tracking error, a year", "percent"),
        "turnover": ("Turnover", "percent"),
    }


def comparison_table(analysis: Analysis) -> Table:
    rows = {name: analysis.figures(analysis.risk_of(weights)) for name, weights in analysis.portfolios.items()}
    frame = pd.DataFrame.from_dict(rows, orient="index")
    if value := analysis.value:
        frame["money"] = [money_loss(loss, value) for loss in frame["cocvar"]]
    return Table.of("Portfolios", frame, "Portfolio", figure_columns(analysis.period))


def weights_table(title: str, portfolios: Mapping[str, pd.Series]) -> Table:
    frame = pd.DataFrame(dict(portfolios))
    index = "Holding"
    while index in frame:  # a scenario may have any name
        index += " "
    return Table.of(title, frame[(frame.abs() > 1e-9).any(axis=1)], index, {name: (name, "percent") for name in frame})


def contribution_table(analysis: Analysis, risk: TailRisk) -> Table:
    frame = risk.table
    if analysis.sectors.nunique() > 1:
        frame["sector"] = analysis.sectors
    for name in ("mct_cocvar_se", "mct_covar_se"):
        if hasattr(risk, name):
            frame[name] = getattr(risk, name)
    columns: Columns = {
        "sector": ("Sector", "text"),
        "weight": ("Weight", "percent"),
        "share": ("Share of CoCVaR", "percent"),
        "mct_cocvar": ("MCT-CoCVaR", "percent"),
        "mct_cocvar_se": ("MCT-CoCVaR std. error", "percent"),
        "rank_cocvar": ("CoCVaR rank", "whole"),
        "mct_covar": ("MCT-CoVaR", "percent"),
        "mct_covar_se": ("MCT-CoVaR std. error", "percent"),
        "rank_covar": ("CoVaR rank", "whole"),
    }
    return Table.of("Contributions", frame.sort_values("share", ascending=False), "Holding", columns)


def parameter_table(analysis: Analysis) -> Table:
    columns: Columns = {
        "mu": (f"Mean μ, 1 {analysis.period}", "fine_percent"),
        "sigma": (f"Volatility σ, 1 {analysis.period}", "fine_percent"),
        "beta_unadjusted": ("Skew β, fitted alone", "number"),
        "beta": ("Skew β, as used", "number"),
        "ks_distance": ("KS distance", "number"),
        "ks_pvalue": ("KS p-value", "number"),
    }
    return Table.of("Parameters", analysis.fit.table, "Series", columns)


def limit_status(analysis: Analysis, weights: pd.Series) -> Table:
    """The limits that the weights touch or break, with tracking error and return per year."""
    status = check_limits(analysis.model, weights, **analysis.mandate)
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
