"""Tables with their units, shared by the pages, the CSV downloads and both reports."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.reconciliation import ESTIMATED
from nts_core.common import CASH
from nts_core.holdings.security_mapping import LEFT_OUT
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


def comparison_table(analysis: Analysis, names: Iterable[str] | None = None) -> Table:
    rows = {
        name: analysis.figures(analysis.risk_of(analysis.portfolios[name])) for name in names or analysis.portfolios
    }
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
        "rank_cocvar": ("CoCVaR rank (1 = safest)", "whole"),
        "mct_covar": ("MCT-CoVaR", "percent"),
        "mct_covar_se": ("MCT-CoVaR std. error", "percent"),
        "rank_covar": ("CoVaR rank (1 = safest)", "whole"),
    }
    order = (risk.weights * risk.mct_cocvar).sort_values(ascending=False, kind="stable").index
    return Table.of("Contributions", frame.loc[order].rename(analysis.label), "Holding", columns)


def has_sectors(analysis: Analysis) -> bool:
    """Whether the current holdings fall in more than one."""
    return analysis.sectors[analysis.current != 0].drop(CASH, errors="ignore").nunique() > 1


def sector_table(analysis: Analysis, risk: TailRisk) -> Table:
    frame = pd.DataFrame({"weight": risk.weights, "share": risk.shares, "part": risk.weights * risk.mct_cocvar})
    totals = frame[risk.weights != 0].groupby(analysis.sectors).sum().sort_values("part", ascending=False)
    columns: Columns = {
        "weight": ("Weight", "percent"),
        "share": ("Share of CoCVaR", "percent"),
        "part": ("Part of CoCVaR", "percent"),
    }
    return Table.of("Sectors", totals, "Sector", columns)


def unmeasured_table(analysis: Analysis) -> Table:
    """The holdings that are not measured from their own prices alone."""
    table = analysis.account.table
    doubtful = table[table["status"].isin([ESTIMATED, LEFT_OUT])].dropna(axis=1, how="all")
    columns: Columns = {
        "status": ("Status", "text"),
        "share": ("Of net value", "percent"),
        "value": ("Value", "whole"),
        "reason": ("Why", "text"),
        "name": ("Name", "text"),
    }
    return Table.of("Estimated and left out", doubtful.loc[:, doubtful.ne("").any()], "Holding", columns)
