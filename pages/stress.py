"""Chosen shocks, named crises, the worst falls on record, and longer horizons."""

import streamlit as st

import nts_core as nts
from nts_core.analysis import history
from nts_core.errors import counted
from nts_core.report.figures.history import crises_chart, replay_bars
from nts_core.report.tables.history_tables import crises_table, replay_columns
from nts_core.report.tables.risk_tables import figure_columns
from nts_core.report.tables.table import Columns, Table
from nts_core.report.text import wording
from nts_core.report.text.history_wording import crises_sentence
from nts_core.risk.options.gains import expiry_caution
from nts_core.workspace.workspace import WORKING
from pages.panels.data import quality
from pages.panels.stress import crashes, shocks
from pages.state import past
from pages.state.session import Session
from pages.widgets import shell, ui


def horizon_note(analysis: nts.Analysis) -> str:
    period = analysis.period
    if analysis.model.runs is not None:
        return (
            f"Longer spans keep the tails that the benchmark's past spans had, since wild {period}s run together. "
            "In backtests they held at 10% levels, but at 5% long portfolios breached them "
            "up to twice as often as expected."
        )
    return f"This model takes {period}s to be independent, but wild ones run together, so read longer spans as low."


def about_the_history(analysis: nts.Analysis) -> None:
    window = analysis.history
    dates = window.prices.index
    ui.caption(f"From {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. {analysis.history_note(analysis.working)}")
    held = {window.benchmark, *analysis.working.index[analysis.working != 0]}
    quality.warn_of_history([flag for flag in window.flags if flag.ticker in held])


def crises(session: Session) -> None:
    analysis = session.analysis
    table = history.crises(analysis, analysis.working, past.crisis_conditions(session), WORKING)
    st.markdown(ui.escape_markdown(crises_sentence(analysis, table, WORKING)))
    if len(table):
        height, (left, right) = 110 + 30 * len(table), st.columns(2)
        with left:
            ui.heading("Replayed with today's weights")
            ui.chart(replay_bars(analysis, table, height), "crises_replayed")
        with right:
            meaning = "The adaptive model as it stood at the crisis's wildest close, applied to today's weights."
            ui.heading("CoCVaR in those conditions", meaning)
            ui.chart(crises_chart(analysis, table, analysis.risk.cocvar, height), "crises_conditions")
        ui.table(crises_table(analysis, table), "crises", len(table))
    about_the_history(analysis)


def worst_falls(analysis: nts.Analysis) -> None:
    period = analysis.period
    lengths = {f"Worst {period}s": 1}
    if period == "day":
        lengths["Worst weeks"] = 7 if analysis.per_year == 365 else 5
    options = {"default": next(iter(lengths)), "label_visibility": "collapsed", **ui.kept(f"replay_{period}")}
    which = st.segmented_control("Replay", list(lengths), required=True, **options)
    worst = history.worst_falls(analysis, analysis.working, lengths[which], WORKING)
    left, right = st.columns([4, 5])
    with left:
        ui.chart(replay_bars(analysis, worst), "replay")
    with right:
        ui.table(Table.of("Worst periods", worst, None, replay_columns(analysis, worst)), "worst")
    about_the_history(analysis)


def horizons(analysis: nts.Analysis) -> None:
    table = nts.horizon_risk(analysis.model, analysis.working, **analysis.levels, **analysis.with_options(WORKING))
    if value := analysis.value:
        table["money"] = [analysis.money(analysis.risk, loss=loss) for loss in table["cocvar"]]
    columns: Columns = {
        "benchmark_var": ("Benchmark VaR", "percent"),
        "covar": ("CoVaR", "percent"),
        "cocvar": ("CoCVaR", "percent"),
        "money": figure_columns(analysis.period)["money"],
    }
    ui.table(Table.of("Horizons", table.rename(lambda n: counted(n, analysis.period)), "Horizon", columns), "horizons")
    longest = table.index.max()
    span = counted(longest, analysis.period)
    ui.warn(filter(None, [expiry_caution(analysis.options_of(WORKING), longest / analysis.per_year, span)]))
    ui.caption(f"{horizon_note(analysis)} {wording.LOG_NOTE if value else ''}")


with shell.page("stress") as session:
    analysis = session.analysis
    shocks.draw(session, st.container(), horizon_note(analysis))
    views = {
        "Past crises": crises,
        "The worst falls on record": lambda session: worst_falls(session.analysis),
        "Which crash hurts most?": crashes.draw,
        "Longer horizons": lambda session: horizons(session.analysis),
    }
    with ui.card(), ui.explained():
        for tab, draw in zip(ui.tabs(list(views), "stress_tabs"), views.values(), strict=True):
            if tab.open:
                with tab:
                    draw(session)
