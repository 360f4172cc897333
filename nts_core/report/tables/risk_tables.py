"""Tables of portfolios and of who carries their risk."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.reconciliation import ESTIMATED
from nts_core.analysis.results import measures
from nts_core.analysis.results.measures import option_terms
from nts_core.holdings.security_mapping import LEFT_OUT
from nts_core.report.tables.table import DECIMALS, Columns, Table  # noqa: F401
from nts_core.risk.measures import TailRisk
from nts_core.workspace.workspace import CURRENT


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
    frame = measures.comparison(analysis, names)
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
    order = measures.contributions(risk)["part"].sort_values(ascending=False, kind="stable").index
    return Table.of("Contributions", frame.loc[order].rename(analysis.label), "Holding", columns, "contributions")


def sector_table(analysis: Analysis, risk: TailRisk) -> Table:
    return replace(group_table(risk, analysis.sectors, "Sector"), title="Sectors", code="sectors")


def group_table(risk: TailRisk, groups: pd.Series, heading: str) -> Table:
    columns: Columns = {
        "weight": ("Weight", "percent"),
        "share": ("Share of CoCVaR", "percent"),
        "part": ("Part of CoCVaR", "percent"),
    }
    is_taken = heading in [title for title, _ in columns.values()]
    return Table.of("Groups", measures.grouped_contributions(risk, groups), "Group" if is_taken else heading, columns)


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


def option_table(analysis: Analysis, name: str = CURRENT) -> Table:
    columns: Columns = {
        "underlying": ("On", "text"),
        "strike": ("Strike over price", "percent"),
        "days": ("Days left", "whole"),
        "volatility": ("Volatility", "percent"),
        "notional": ("Notional", "percent"),
        "delta": ("Delta", "percent"),
        "cocvar": ("Part of CoCVaR", "percent"),
    }
    return Table.of("Options", option_terms(analysis, name), "Option", columns)
