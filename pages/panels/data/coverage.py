"""The one line on how much of the book is measured, and the questions that stand between a book and its figures."""

from dataclasses import replace

import streamlit as st

import nts_core as nts
from nts_core.analysis.diagnostics import hidden_beta
from nts_core.holdings.ledger_warnings import GRAVE_SHARE
from nts_core.holdings.security_mapping import LEFT_OUT
from nts_core.report.tables.risk_tables import unmeasured_table
from nts_core.workspace.starting import asked_for, symbols_for
from pages.panels.data import currencies, sources
from pages.state.session import Session
from pages.widgets import asking, navigation, ui


def sentence(session: Session) -> None:
    """How much of the book is measured, opening the detail. Nothing is drawn for equal weights."""
    analysis = session.analysis
    if not analysis.coverage_line or analysis.holds_nothing_loaded:
        return
    if not (len(analysis.estimated) or analysis.account.left_out or analysis.workspace.unmatched):
        ui.caption(analysis.coverage_line)
        return
    box = st.expander(ui.escape_markdown(analysis.coverage_line), key="coverage_detail", on_change="rerun")
    if box.open:
        with box:
            detail(session)
            navigation.link("holdings", "Match them, choose proxies, or keep the holdings as stated")


def detail(session: Session, rows: int = 6) -> None:
    ui.table(unmeasured_table(session.analysis), "not_measured", rows)


def remedies(session: Session) -> None:
    """A button or a question for each grave warning that has one."""
    analysis, space = session.analysis, session.workspace
    problem = space.valuation and space.valuation.problem
    if isinstance(problem, nts.AmbiguousInput) and problem.argument == "fund_value":
        if (worth := asking.ask_fund_value("fund_value", problem)) is not None:
            with ui.explained():
                session.renew(replace(space, answers=replace(space.answers, fund_value=worth)))
                st.rerun()
        return
    fetch = _could_fetch(space)
    no_rates = space.pricing.lacking_rates and (problem or analysis.window.unconverted)
    hidden = hidden_beta(analysis.window, analysis.current)
    if not (fetch or no_rates or len(hidden)):
        return
    with ui.explained(), ui.row():
        if fetch and sources.fetch_for_book(session, space, "fetch_book", bool(problem)):
            st.rerun()
        if no_rates:
            currencies.rate_buttons(session, "remedy")
        if len(hidden) and not hidden["lead"].any():
            hint = "Keeps daily figures, and moves each holding's late response to the benchmark back a day."
            st.button("Line up the closes", help=hint, on_click=ui.guarded(session.change_settings, closes="aligned"))
        if len(hidden):
            st.button("Measure by week", on_click=ui.guarded(session.change_settings, closes="weekly"))


def _could_fetch(space: nts.Workspace) -> bool:
    """Whether much of the book lacks prices that Yahoo has not been asked for. Own files get more patience."""
    if space.valuation is None:
        return False
    unvalued = space.valuation.problem and not space.pricing.lacking_rates
    if not (unvalued or space.valuation.coverage[LEFT_OUT] > (0.5 if space.data.kind == "file" else GRAVE_SHARE)):
        return False
    return space.data.kind != "yahoo" or not set(symbols_for(space)) <= set(asked_for(space.data))
