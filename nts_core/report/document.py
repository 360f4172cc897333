"""What the client's report says, whichever format it is written in. No section grows with the size of the book."""

from dataclasses import dataclass, replace

import plotly.graph_objects as go

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.results.findings import Findings
from nts_core.analysis.results.measures import has_sectors
from nts_core.errors import name_some
from nts_core.report.figures import history, portfolio, risk, theme
from nts_core.report.tables import backtest_tables, history_tables, risk_tables
from nts_core.report.tables.table import Table
from nts_core.report.text import history_wording, interval_wording, wording
from nts_core.validation.backtesting import Backtest
from nts_core.workspace.workspace import CURRENT, WORKING

_MOST_WARNINGS, _MOST_BARS = 5, 9
_HEIGHT = 225


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    lines: tuple[str, ...]
    charts: tuple[go.Figure, ...] = ()
    tables: tuple[Table, ...] = ()
    small_print: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Document:
    """``cards`` are (label, figure, remark). ``more_warnings`` counts those that only the appendix has room for."""

    title: str
    subtitle: str
    headline: str
    lines: list[str]
    cards: list[tuple[str, str, str]]
    warnings: list[str]
    more_warnings: int
    sections: list[Section]


def compose(found: Findings) -> Document:
    analysis = found.analysis
    warnings = _warnings(found)
    lines = [
        interval_wording.interval_sentence(analysis, found.intervals),
        history_wording.headroom_sentence(analysis),
        analysis.coverage_line,
    ]
    parts = (_history, _change, _carriers, _crises, _proposal, _record)
    return Document(
        analysis.workspace.name or "Unnamed portfolio",
        _subtitle(analysis),
        wording.headline(analysis),
        [line for line in lines if line],
        [card[:3] for card in wording.cards(analysis)],
        warnings[:_MOST_WARNINGS],
        len(warnings[_MOST_WARNINGS:]),
        [section for part in parts if (section := part(found))],
    )


def _subtitle(analysis: Analysis) -> str:
    value = wording.rough(analysis.value, analysis.currency) if analysis.value else analysis.currency
    facts = [f"As of {analysis.window.prices.index[-1]:%Y-%m-%d}", value, f"benchmark {analysis.window.benchmark}"]
    return " · ".join(filter(None, facts))


def _warnings(found: Findings) -> list[str]:
    lines = wording.cautions(found.analysis)
    if found.broken_limits:
        lines.append(f"The current portfolio breaks {name_some(found.broken_limits, 4)}.")
    return [*lines, *found.warnings]


def _history(found: Findings) -> Section:
    analysis, timeline = found.analysis, found.past.timeline
    if isinstance(timeline, str):
        return Section("Risk over time", (timeline,))
    return Section(
        "Risk over time",
        (history_wording.timeline_sentence(analysis, timeline),),
        (history.timeline_chart(analysis, timeline, _HEIGHT),),
        small_print=tuple(history_wording.timeline_notes(analysis, timeline)),
    )


def _change(found: Findings) -> Section:
    analysis, dated = found.analysis, found.past.change
    if isinstance(dated, str):
        return Section("Why it changed", (dated,))
    charts = (
        (history.waterfall(dated, 180), history.change_bars(analysis, dated, height=180))
        if len(dated.change.table)
        else ()
    )
    sentence, note = history_wording.change_sentence(analysis, dated), history_wording.change_note(analysis, dated)
    return Section("Why it changed", (sentence,), charts, small_print=(note,))


def _carriers(found: Findings) -> Section:
    analysis, held = found.analysis, found.analysis.current_risk
    charts = [risk.weight_against_share(held, _MOST_BARS, height=290, label=analysis.label)]
    if has_sectors(analysis):
        charts.append(
            risk.weight_against_share(held, _MOST_BARS + 2, analysis.sectors, 290).update_layout(showlegend=False)
        )
    return Section("Who carries the risk", (wording.carriers(analysis),), tuple(charts))


def _crises(found: Findings) -> Section:
    analysis, crises = found.analysis, found.past.crises
    if isinstance(crises, str):
        return Section("Past crises", (crises,))
    shown = (history_tables.crises_table(analysis, crises),) if len(crises) else ()
    note = "Today's holdings, bought at the start of each and held. CoCVaR then is under its wildest day's conditions."
    return Section("Past crises", (history_wording.crises_sentence(analysis, crises),), (), shown, (note,) * len(shown))


def _proposal(found: Findings) -> Section | None:
    if found.proposal is None:
        return None
    analysis = found.analysis
    lines = [
        wording.proposal(analysis, found.scenario, found.fair),
        wording.trade_summary(analysis, found.orders.trades),
    ]
    if found.broken_by_proposal:
        lines.append(f"The proposal breaks {name_some(found.broken_by_proposal, 4)}.")
    current = ("Current", analysis.current_risk.weights, theme.CURRENT)
    proposed = ("Proposal", found.proposal.weights, theme.WORKING)
    chart = portfolio.largest_changes(current, proposed, analysis.label, 8, 230)
    names = [CURRENT, WORKING] if analysis.edited else [CURRENT]
    compared = risk_tables.comparison_table(analysis, [*names, found.scenario])
    title = "The proposal against the current portfolio"
    return Section(title, tuple(lines), (chart,), (compared,), _proposal_notes(found))


def _proposal_notes(found: Findings) -> tuple[str, ...]:
    low, high = found.difference.loc["cocvar", ["low", "high"]]
    span = f"{history_wording.points(low)} to {history_wording.points(high)} points"
    notes = [f"The 90% confidence interval of the change in CoCVaR, on the window's own days, is {span}."]
    if found.fair:
        notes.append(interval_wording.FAIR_HELP)
    else:
        notes.append("If an optimiser chose these weights on those days, expect less.")
    if found.analysis.value:
        notes.append(wording.LOG_NOTE)
    return tuple(notes)


def _record(found: Findings) -> Section:
    analysis = found.analysis
    record = found.past.record
    title = f"The model's record on {wording.portfolio_name(analysis)}"
    if not isinstance(record, Backtest):
        return Section(title, (record or "The loaded history is too short for a backtest.",))
    table = backtest_tables.coverage_table({"": record})
    notes = (
        "A breach is a sharp fall of the benchmark with a loss beyond CoVaR. A p-value under 0.05 rejects.",
        analysis.history_note(analysis.current),
    )
    shown = replace(table, frame=table.frame.drop(columns=table.headings["model"]))
    return Section(
        title, (backtest_tables.record_line(record, analysis.period),), (), (shown,), tuple(filter(None, notes))
    )
