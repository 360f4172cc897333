"""Saved drafts of the portfolio, side by side."""

from collections.abc import Callable

import streamlit as st

from nts_core.report.figures import theme
from nts_core.report.figures.portfolio import largest_changes
from nts_core.report.tables.risk_tables import comparison_table
from nts_core.report.tables.trade_tables import holding_by_holding
from pages.state.session import Session
from pages.widgets import figures_row, navigation, ui


def draw(session: Session) -> Callable[[], None]:
    """Draw the controls, and return what draws the figures, which an edit changes."""
    saved = session.workspace.scenarios
    with ui.card():
        with st.container(horizontal=True, vertical_alignment="center"):
            ui.heading("Scenarios")
            figures_row.scenario_saver(session, session.analysis.working, "scenario")
        table = st.container()
        if saved:
            _manage(session)
        comparing = st.expander("Compare two portfolios holding by holding", key="comparing", on_change="rerun")

    def figures() -> None:
        if saved:
            with table:
                ui.table(comparison_table(session.analysis), "scenarios")
        if comparing.open:
            with comparing:
                _compare(session)

    return figures


def _manage(session: Session) -> None:
    saved = session.workspace.scenarios
    with ui.row():
        name = st.selectbox("Scenario", list(saved), label_visibility="collapsed", width=220, key="picked_scenario")
        its_trades = session.trades_with(session.workspace.option_trades.get(name))
        st.button("Work on it", on_click=ui.guarded(session.adopt, saved[name], option_trades=its_trades))
        rest = {other: weights for other, weights in saved.items() if other != name}
        st.button(
            "Delete", on_click=ui.guarded(session.change, scenarios=rest, option_trades=session.trades_with(None, name))
        )
        navigation.link("frontier", "See them on the frontier")
        navigation.link("export", "Trades and report")


def _compare(session: Session) -> None:
    analysis, portfolios = session.analysis, session.analysis.portfolios
    with ui.row():
        first = st.selectbox("From", list(portfolios), width=240, **ui.kept("compare_from"))
        second = st.selectbox("To", [name for name in portfolios if name != first], width=240, **ui.kept("compare_to"))
    old, new = analysis.risk_of(portfolios[first], first), analysis.risk_of(portfolios[second], second)
    ui.caption(f"CoCVaR is {old.cocvar:.2%} for {first} and {new.cocvar:.2%} for {second}; the parts sum to these.")
    sides = (first, old.weights, theme.CURRENT), (second, new.weights, theme.WORKING)
    ui.chart(largest_changes(*sides, analysis.label), "compared_chart")
    ui.table(holding_by_holding(analysis, (first, old), (second, new)), "compared")
