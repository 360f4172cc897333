"""The full tables and notes behind a report."""

import pandas as pd

from nts_core.analysis.history import DatedChange
from nts_core.report.findings import Findings
from nts_core.report.tables import backtest_tables, history_tables, model_tables, risk_tables, trade_tables
from nts_core.report.tables.risk_tables import Table
from nts_core.report.text import wording
from nts_core.validation.backtesting import Backtest
from nts_core.workspace.workspace import CURRENT


def full_tables(found: Findings) -> list[Table]:
    analysis, held = found.analysis, found.analysis.current_risk
    parts = [
        risk_tables.comparison_table(analysis),
        found.orders[0],
        trade_tables.limit_status(analysis, analysis.portfolios[found.scenario]),
        risk_tables.contribution_table(analysis, held),
    ]
    if risk_tables.has_sectors(analysis):
        parts.append(risk_tables.sector_table(analysis, held))
    if found.proposal:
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


def notes(found: Findings) -> dict[str, list[str]]:
    """By title. Those that share a table's title belong under it."""
    analysis, trades = found.analysis, found.orders[1]
    whose = [f"Of {wording.portfolio_name(analysis)}."]
    proposed = f"Of {wording.portfolio_name(analysis, found.scenario)}."
    by_title = {
        "Trades": [wording.trade_summary(analysis, trades), *trades.notes] if found.proposal else [],
        "Limits that bind or are broken": [proposed] if trade_tables.policy_lines(analysis) else [],
        "Contributions": whose,
        "Limits": trade_tables.policy_lines(analysis),
        "Data notes": [*analysis.data_notes, *analysis.workspace.holdings_notes],
        "Fit notes": list(analysis.fit_notes),
    }
    return {title: lines for title, lines in by_title.items() if lines}
