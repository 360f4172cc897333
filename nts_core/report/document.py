"""What the client's report says, whichever format it is written in. No section grows with the size of the book."""

from dataclasses import dataclass

import plotly.graph_objects as go

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.default_backtest import is_collapsed
from nts_core.analysis.results.findings import Findings
from nts_core.analysis.results.measures import has_sectors
from nts_core.errors import counted, name_some, percent
from nts_core.messages import without_remedy
from nts_core.report.figures import history, risk
from nts_core.report.tables import history_tables, shock_tables, trade_tables
from nts_core.report.tables.table import Table
from nts_core.report.text import history_wording, interval_wording, wording
from nts_core.validation.backtesting import Backtest

_MOST_WARNINGS = 5
_MOST_BARS = 9
_MOST_ROWS = 4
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
    span = interval_wording.interval_span(analysis, found.intervals)
    lines = [
        wording.definition(analysis),
        f"It is an estimate, with a 90% confidence interval of {span}.",
        history_wording.headroom_sentence(analysis),
        analysis.coverage_line,
    ]
    parts = (_history, _carriers, _crises, _shocks, _limits, _proposal, _record)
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
    return [*lines, *map(without_remedy, found.warnings)]


def _history(found: Findings) -> Section:
    analysis, timeline = found.analysis, found.past.timeline
    if isinstance(timeline, str):
        return Section("Risk over time", (timeline,))
    lines = [history_wording.timeline_sentence(analysis, timeline)]
    if not isinstance(dated := found.past.change, str):
        lines.append(history_wording.change_sentence(analysis, dated))
    chart = history.timeline_chart(analysis, timeline, _HEIGHT)
    return Section(
        "Risk over time", tuple(lines), (chart,), (), tuple(history_wording.timeline_notes(analysis, timeline))
    )


def _shocks(found: Findings) -> Section | None:
    if not found.shocks:
        return None
    table = shock_tables.shocks_table(found.analysis, dict(list(found.shocks.items())[:_MOST_ROWS]))
    more = f" The appendix has {len(found.shocks) - _MOST_ROWS} more." if len(found.shocks) > _MOST_ROWS else ""
    return Section("Shocks", (f"All else moves as the model implies. A negative loss is a gain.{more}",), (), (table,))


def _limits(found: Findings) -> Section | None:
    analysis = found.analysis
    limit = analysis.workspace.risk_limit
    lines = [*([] if limit is None else [f"CoCVaR at most {percent(limit)}"]), *trade_tables.policy_lines(analysis)]
    if not lines:
        return None
    verdict = f"It breaks {name_some(found.broken_limits, 4)}." if found.broken_limits else "It is within all of them."
    return Section("Limits", (f"{'. '.join(lines[:8])}.{' There are more.' * (len(lines) > 8)}", verdict))


def _carriers(found: Findings) -> Section:
    analysis, held = found.analysis, found.analysis.current_risk
    charts = [risk.weight_against_share(held, _MOST_BARS, height=250, label=analysis.label)]
    if has_sectors(analysis):
        charts.append(
            risk.weight_against_share(held, _MOST_BARS + 2, analysis.sectors, 250).update_layout(showlegend=False)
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
        wording.proposal(analysis, found.scenario, found.evidence),
        wording.replay_verdict(found.replays, found.proposal.cocvar < analysis.current_risk.cocvar),
        wording.trade_summary(analysis, found.orders.trades),
    ]
    if found.broken_by_proposal:
        lines.append(f"The proposal breaks {name_some(found.broken_by_proposal, 4)}.")
    title = "The proposal against the current portfolio"
    orders = trade_tables.largest_orders(analysis, found.orders, _MOST_ROWS + 2)
    return Section(title, tuple(lines), (), (orders,), _proposal_notes(found))


def _proposal_notes(found: Findings) -> tuple[str, ...]:
    low, high = found.difference.loc["cocvar", ["low", "high"]]
    span = f"{history_wording.points(low)} to {history_wording.points(high)} points"
    notes = [f"The 90% confidence interval of the change in CoCVaR, on the window's own days, is {span}."]
    if found.evidence:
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
    tested = counted(len(record.forecasts), analysis.period)
    text = (
        f"Forecasting {tested} one at a time from earlier prices, the model saw the benchmark fall sharply with a loss "
        f"beyond CoVaR {counted(record.breaches, 'time')}. A right model would have seen about "
        f"{record.expected_breaches:.0f}."
    )
    as_one = "The portfolio is fitted as one series here." if is_collapsed(analysis) else ""
    notes = analysis.history_note(analysis.current), analysis.options_note, as_one
    return Section(title, (text,), (), (), tuple(filter(None, notes)))
