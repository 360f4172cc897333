"""The morning page: the answer, where it stands against the past, and why it changed."""

import streamlit as st

from nts_core.analysis.history import moving_volatility
from nts_core.report.figures import risk as figures
from nts_core.report.text import wording
from nts_core.workspace.example import example_workspace
from pages.panels.data import coverage, intake, questions
from pages.panels.overview import answer, attribution, risk_over_time
from pages.state.session import Session
from pages.widgets import after_figures, navigation, shell, ui


def today(session: Session) -> None:
    """The chart beside the carriers shows the headline's own model, so that no second figure competes with it."""
    analysis = session.analysis
    left, right = st.columns([2, 1])
    with left:
        (risk_over_time.draw if follows_time(session) else days)(session)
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
        if analysis.fit.volatility:
            dots += " The lines are for today's volatility, so wilder times pass them more often, and calmer ones less."
        ui.caption(dots + (" The dots leave the options out." if analysis.options_of() else ""))


def follows_time(session: Session) -> bool:
    return moving_volatility(session.analysis) == session.analysis.fit.volatility


def tabs(session: Session) -> None:
    views = {"Where it stands": today, "Why it changed": attribution.draw}
    views |= {"The returns behind it": days} if follows_time(session) else {"Over time": risk_over_time.draw}
    for tab, draw in zip(ui.tabs(list(views), f"overview_tab_{follows_time(session)}"), views.values(), strict=True):
        if tab.open:
            with tab:
                draw(session)


def ways_in(session: Session) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        navigation.link("data", "Walk the paper's method in six steps")
        if session.workspace.current is None:
            navigation.link("holdings", "These are equal weights. Load your own holdings and prices")
            done = "This is a made-up book on the sample's prices."
            example = ui.guarded(lambda: session.load(example_workspace(), is_another=True), done=done)
            st.button("Open an example book", icon=":material/explore:", on_click=example)


with shell.page("overview") as session:
    with st.container():
        coverage.remedies(session)
        questions.draw(session)
    if session.analysis.holds_nothing_loaded:
        ui.lead("Your holdings cannot be measured yet.")
        intake.drop_zone(session)
        st.stop()

    answer.draw(session)
    with st.container():
        coverage.sentence(session)
        if session.workspace.current is None:
            ways_in(session)
    after_figures.draw(lambda: tabs(session))
    with ui.row():
        navigation.link("what_if", "Try other weights")
        navigation.link("hedge", "Hedge it")
        navigation.link("stress", "What would a crisis cost?")
        navigation.link("uncertainty", "How sure is this?")
        navigation.link("backtest", "Has it held in the past?")
        if session.workspace.current is not None:
            ways_in(session)
