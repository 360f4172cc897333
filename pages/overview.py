"""The morning page: the answer, where it stands against the past, and why it changed."""

import streamlit as st

from nts_core.report import wording
from nts_core.report.figures import risk as figures
from pages.panels import answer, coverage, intake, risk_over_time, why_it_changed
from pages.widgets import navigation, shell, ui

with shell.page("overview") as desk:
    analysis = desk.analysis
    with st.container():
        coverage.remedies(desk)
    if analysis.holds_nothing_loaded:
        ui.lead("Your holdings cannot be measured yet.")
        intake.drop_zone(desk)
        st.stop()

    answer.draw(desk)
    with st.container():
        coverage.sentence(desk)
    risk_over_time.draw(desk)
    why_it_changed.draw(desk)
    left, right = st.columns([2, 3])
    with left, ui.card(gap=None, height="stretch"):
        ui.heading("Who carries the risk")
        ui.chart(figures.weight_against_share(analysis.current_risk, 8, height=340, label=analysis.label), "top")
    with right, ui.card(gap=None, height="stretch"):
        ui.heading(f"Each {analysis.period} in the window")
        ui.chart(figures.joint_days(analysis, analysis.current_risk).update_layout(height=340), "days")
    ui.caption(f"Both are of {wording.portfolio_name(analysis)}. {wording.rarity(analysis)}")
    with ui.row():
        navigation.link("what_if", "Try other weights")
        navigation.link("hedge", "Hedge it")
        navigation.link("stress", "What would a crisis cost?")
        navigation.link("uncertainty", "How sure is this?")
        navigation.link("backtest", "Has it held in the past?")
