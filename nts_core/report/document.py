"""What the client's report says, whichever format it is written in. No section grows with the size of the book."""

from dataclasses import dataclass, replace

import plotly.graph_objects as go

from nts_core.analysis.compliance import broken_limits
from nts_core.errors import name_some
from nts_core.report.figures import history, portfolio, risk, theme
from nts_core.report.findings import Findings
from nts_core.report.tables import backtest_tables, history_tables, risk_tables, trade_tables
from nts_core.report.tables.risk_tables import Table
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
    space, grave = analysis.workspace, analysis.grave_warnings
    broken = [f"The current portfolio breaks {name_some(names, 4)}."] if (names := broken_limits(analysis)) else []
    warnings = [*wording.cautions(analysis), *broken, *grave, *(w for w in analysis.warnings if w not in grave)]
    warnings = [line for line in warnings if line not in analysis.coverage_line]
    worth = wording.rough(analysis.value, analysis.currency) if analysis.value else analysis.currency
    facts = [f"As of {analysis.window.prices.index[-1]:%Y-%m-%d}", worth, f"benchmark {analysis.window.benchmark}"]
    lines = [interval_wording.interval_sentence(analysis, found.intervals), history_wording.headroom_sentence(analysis)]
    parts = (_history, _change, _carriers, _crises, _proposal, _record)
    return Document(
        space.name or "Unnamed portfolio",
        " · ".join(filter(None, facts)),
        wording.headline(analysis),
        [line for line in (*lines, analysis.coverage_line) if line],
        [card[:3] for card in wording.cards(analysis)],
        warnings[:_MOST_WARNINGS],
        len(warnings[_MOST_WARNINGS:]),
        [section for part in parts if (section := part(found))],
    )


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
    if risk_tables.has_sectors(analysis):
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
    analysis, name, proposed = found.analysis, found.scenario, found.proposal
    now, trades = analysis.current_risk, found.orders[1]
    lines = [wording.proposal(analysis, name, found.fair), wording.trade_summary(analysis, trades)]
    status = trade_tables.touched_limits(analysis, proposed.weights)
    if len(broken := status.index[status["state"] == "broken"]):
        lines.append(f"The proposal breaks {name_some(broken, 4)}.")
    low, high = 100 * found.difference.loc["cocvar", ["low", "high"]]
    doubt = (
        f"The 90% interval of the change in CoCVaR, on the window's own days, is {low:+z.2f} to {high:+z.2f} points."
    )
    caveat = (
        interval_wording.FAIR_HELP if found.fair else "If an optimiser chose these weights on those days, expect less."
    )
    chart = portfolio.largest_changes(
        ("Current", now.weights, theme.CURRENT), ("Proposal", proposed.weights, theme.WORKING), analysis.label, 8, 230
    )
    compared = risk_tables.comparison_table(analysis, [CURRENT, *[WORKING] * analysis.edited, name])
    notes = (doubt.replace(" -", " −"), caveat, *[wording.LOG_NOTE] * bool(analysis.value))
    return Section("The proposal against the current portfolio", tuple(lines), (chart,), (compared,), notes)


def _record(found: Findings) -> Section:
    analysis, record, title = (
        found.analysis,
        found.past.record,
        f"The model's record on {wording.portfolio_name(found.analysis)}",
    )
    if not isinstance(record, Backtest):
        return Section(title, (record or "The loaded history is too short for a backtest.",))
    table = backtest_tables.coverage_table({"": record})
    notes = (
        "A breach is a sharp fall of the benchmark with a loss beyond CoVaR. A p-value under 0.05 rejects.",
        analysis.history_note(analysis.current),
    )
    shown = replace(table, frame=table.frame.drop(columns="Model"))
    return Section(
        title, (backtest_tables.record_line(record, analysis.period),), (), (shown,), tuple(filter(None, notes))
    )
