"""The morning page: the answer, where it stands against the past, and why it changed."""

import streamlit as st

from nts_core.report.figures import risk as figures
from nts_core.report.text import wording
from pages.panels.data import coverage, intake
from pages.panels.overview import answer, attribution, risk_over_time
from pages.state.session import Session
from pages.widgets import navigation, shell, ui


def today(session: Session) -> None:
    analysis = session.analysis
    left, right = st.columns([2, 1])
    with left:
        risk_over_time.draw(session)
    with right, ui.card(height="stretch"):
        ui.heading("Who carries the risk")
        ui.chart(figures.weight_against_share(analysis.current_risk, 8, height=380, label=analysis.label), "top")
        ui.caption(wording.carriers(analysis))


def days(session: Session) -> None:
    analysis = session.analysis
    with ui.card():
        st.markdown(ui.escape_markdown(wording.rarity(analysis)))
        ui.chart(figures.joint_days(analysis, analysis.current_risk), "days")
        dots = f"Each dot is a {analysis.period} in the window, for {wording.portfolio_name(analysis)}."
        lines = " The lines are for today's volatility, so wilder times pass them more often, and calmer ones less."
        ui.caption(dots + lines * bool(analysis.fit.volatility))


VIEWS = {"Where it stands": today, "Why it changed": attribution.draw, "The returns behind it": days}

with shell.page("overview") as session:
    with st.container():
        coverage.remedies(session)
    if session.analysis.holds_nothing_loaded:
        ui.lead("Your holdings cannot be measured yet.")
        intake.drop_zone(session)
        st.stop()

    answer.draw(session)
    with st.container():
        coverage.sentence(session)
    for tab, draw in zip(ui.tabs(list(VIEWS), "overview_tab"), VIEWS.values(), strict=True):
        if tab.open:
            with tab:
                draw(session)
    with ui.row():
        navigation.link("what_if", "Try other weights")
        navigation.link("hedge", "Hedge it")
        navigation.link("stress", "What would a crisis cost?")
        navigation.link("uncertainty", "How sure is this?")
        navigation.link("backtest", "Has it held in the past?")
