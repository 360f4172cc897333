"""The morning page: the answer, where it stands against the past, and why it changed."""

import streamlit as st

from nts_core.report import wording
from nts_core.report.figures import risk as figures
from pages.panels import answer, coverage, intake, risk_over_time, why_it_changed
from pages.state.desk import Desk
from pages.widgets import navigation, shell, ui


def today(desk: Desk) -> None:
    analysis = desk.analysis
    left, right = st.columns([2, 1])
    with left:
        risk_over_time.draw(desk)
    with right, ui.card(height="stretch"):
        ui.heading("Who carries the risk")
        ui.chart(figures.weight_against_share(analysis.current_risk, 8, height=380, label=analysis.label), "top")
        ui.caption(wording.carriers(analysis))


def days(desk: Desk) -> None:
    analysis = desk.analysis
    with ui.card():
        st.markdown(ui.plain(wording.rarity(analysis)))
        ui.chart(figures.joint_days(analysis, analysis.current_risk), "days")
        dots = f"Each dot is a {analysis.period} in the window, for {wording.portfolio_name(analysis)}."
        lines = " The lines are for today's volatility, so wilder times pass them more often, and calmer ones less."
        ui.caption(dots + lines * bool(analysis.fit.volatility))


VIEWS = {"Where it stands": today, "Why it changed": why_it_changed.draw, "The returns behind it": days}

with shell.page("overview") as desk:
    with st.container():
        coverage.remedies(desk)
    if desk.analysis.holds_nothing_loaded:
        ui.lead("Your holdings cannot be measured yet.")
        intake.drop_zone(desk)
        st.stop()

    answer.draw(desk)
    with st.container():
        coverage.sentence(desk)
    for tab, draw in zip(ui.tabs(list(VIEWS), "overview_tab"), VIEWS.values(), strict=True):
        if tab.open:
            with tab:
                draw(desk)
    with ui.row():
        navigation.link("what_if", "Try other weights")
        navigation.link("hedge", "Hedge it")
        navigation.link("stress", "What would a crisis cost?")
        navigation.link("uncertainty", "How sure is this?")
        navigation.link("backtest", "Has it held in the past?")
