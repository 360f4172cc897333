"""What the meeting's report says, whichever format it is written in."""

from dataclasses import dataclass

from nts_core.errors import NTSError, name_some
from nts_core.portfolio.trades import TradeList
from nts_core.report import model_tables, tables, trade_tables, wording
from nts_core.report.tables import Table
from nts_core.workspace.analysis import Analysis
from nts_core.workspace.state import WORKING


@dataclass(frozen=True, eq=False)
class Document:
    headline: str
    warnings: tuple[str, ...]
    tables: list[Table]
    provenance: list[tuple[str, str | float]]
    notes: dict[str, list[str]]


def _trade_summary(trades: TradeList, scenario: str) -> list[str]:
    if trades.table.empty:
        return []
    line = f"From the current holdings to {scenario}: {len(trades.table)} orders, {trades.turnover:.2%} turnover"
    if trades.cost is not None and trades.cash_left is not None:
        line += f", estimated cost {wording.money(trades.cost)}, cash left {wording.money(trades.cash_left)}"
    return [f"{line}.", *trades.notes]


def compose(analysis: Analysis, scenario: str = WORKING) -> Document:
    """The working portfolio's risk, all scenarios side by side, and the trades to ``scenario``."""
    if scenario not in analysis.portfolios:
        raise NTSError(f"There is no scenario named {scenario}. Choose among {name_some(analysis.portfolios)}.")
    orders, trades = trade_tables.trade_table(analysis, scenario)
    parts = [
        tables.comparison_table(analysis),
        orders,
        trade_tables.limit_status(analysis, analysis.portfolios[scenario]),
        tables.contribution_table(analysis, analysis.risk),
        *([tables.weights_table("Weights", analysis.portfolios)] if analysis.workspace.scenarios else []),
        model_tables.parameter_table(analysis),
    ]
    notes = {
        "Trades": _trade_summary(trades, scenario),
        "Limits": trade_tables.policy_lines(analysis),
        "Data notes": [*analysis.data_notes, *analysis.workspace.holdings_notes],
        "Fit notes": list(analysis.fit_notes),
        "Method": [wording.method_note(analysis)],
    }
    return Document(
        f"{wording.headline(analysis)} {wording.rarity(analysis)}",
        analysis.warnings,
        [table for table in parts if len(table.frame)],
        wording.provenance(analysis),
        {title: lines for title, lines in notes.items() if lines},
    )
