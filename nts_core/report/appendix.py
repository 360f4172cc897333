"""The full tables and notes behind a report."""

from typing import NamedTuple

import pandas as pd

from nts_core.analysis.history import DatedChange
from nts_core.analysis.results.findings import Findings
from nts_core.analysis.results.measures import has_sectors
from nts_core.report.tables import (
    backtest_tables,
    history_tables,
    model_tables,
    risk_tables,
    shock_tables,
    trade_tables,
)
from nts_core.report.tables.table import Table
from nts_core.report.text import wording
from nts_core.validation.backtesting import Backtest
from nts_core.workspace.workspace import CURRENT


class Notes(NamedTuple):
    """They belong under the table whose code is ``table``, and stand under ``title`` if it is not shown."""

    title: str
    lines: list[str]
    table: str | None = None


def full_tables(found: Findings) -> list[Table]:
    analysis, held = found.analysis, found.analysis.current_risk
    parts = [
        risk_tables.comparison_table(analysis),
        trade_tables.orders_table(analysis, found.orders),
        trade_tables.limit_status(analysis, analysis.portfolios[found.scenario]),
        risk_tables.contribution_table(analysis, held),
    ]
    if has_sectors(analysis):
        parts.append(risk_tables.sector_table(analysis, held))
    if held.options:
        parts.append(risk_tables.option_table(analysis))
    if found.shocks:
        parts.append(shock_tables.shocks_table(analysis, found.shocks))
    if found.proposal:
        parts.append(shock_tables.replay_table(found.replays))
        parts.append(trade_tables.holding_by_holding(analysis, (CURRENT, held), (found.scenario, found.proposal)))
    if analysis.workspace.scenarios:
        parts.append(risk_tables.weights_table("Weights", analysis.portfolios))
    if analysis.coverage_line:
        parts.append(risk_tables.unmeasured_table(analysis))
    if isinstance(found.past.change, DatedChange):
        parts.append(history_tables.change_table(analysis, found.past.change))
    if isinstance(found.past.crises, pd.DataFrame):
        parts.append(history_tables.crises_table(analysis, found.past.crises))
    if isinstance(found.past.record, Backtest):
        name = wording.model_name(analysis.fit.volatility, analysis.period)
        parts.append(backtest_tables.coverage_table({name: found.past.record}))
    return [table for table in (*parts, model_tables.parameter_table(analysis)) if len(table.frame)]


def notes(found: Findings) -> list[Notes]:
    analysis = found.analysis
    limits = trade_tables.policy_lines(analysis)
    listed = []
    if found.proposal:
        trades = found.orders.trades
        listed.append(Notes("Trades", [wording.trade_summary(analysis, trades), *trades.notes], "trades"))
    if limits:
        whose = f"Of {wording.portfolio_name(analysis, found.scenario)}."
        listed.append(Notes("Limits that bind or are broken", [whose], "limit_status"))
    listed += [
        Notes("Contributions", [f"Of {wording.portfolio_name(analysis)}."], "contributions"),
        Notes("Limits", limits),
        Notes("Data notes", [*analysis.data_notes, *analysis.workspace.holdings_notes]),
        Notes("Fit notes", list(analysis.fit_notes)),
    ]
    return [each for each in listed if each.lines]
