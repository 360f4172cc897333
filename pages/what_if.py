"""Change weights and see the effect at once."""

import streamlit as st

from nts_core.errors import name_some
from nts_core.report.tables import comparison_table, weights_table
from nts_core.workspace.state import CURRENT, WORKING
from pages.panels import weights_table as editor
from pages.panels import what_if_tools
from pages.widgets import figures_row, limit_notice, navigation, shell, ui

TOOLS = {
    "Best next trades": what_if_tools.best_trades,
    "Move one holding": what_if_tools.slider,
    "Add or cash": what_if_tools.add,
}

with shell.page("what_if") as desk:
    analysis, space = desk.analysis, desk.workspace
    before, after = analysis.current_risk, analysis.risk
    if analysis.edited:
        turnover = analysis.figures(after)["turnover"]
        verb = "cuts" if after.cocvar <= before.cocvar else "raises"
        ui.lead(
            f"Trading {turnover:.1%} of the portfolio {verb} CoCVaR from {before.cocvar:.2%} to {after.cocvar:.2%}."
        )
    else:
        ui.lead(f"CoCVaR is {after.cocvar:.2%} as you stand. Change a weight to see what it does.")
    figures_row.before_and_after(analysis, before, after)
    with st.container():
        limit_notice.draw(desk)

    left, right = st.columns([11, 9], gap="medium")
    with left:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.button("Undo", icon=":material/undo:", disabled=not desk.undos, on_click=ui.guarded(desk.undo))
            st.button("Redo", icon=":material/redo:", disabled=not desk.redos, on_click=ui.guarded(desk.redo))
            st.button("Reset", icon=":material/restart_alt:", on_click=ui.guarded(desk.reset))
            ui.download(
                weights_table("Weights", {name: analysis.portfolios[name] for name in (CURRENT, WORKING)}), "weights"
            )
        editor.draw(desk)
        kept = f" What you typed stays as typed: {name_some(desk.typed)}." if desk.typed else ""
        ui.caption(f"The other unlocked holdings absorb each change pro rata.{kept}")
    with right:
        for tab, tool in zip(ui.tabs(list(TOOLS), "tool"), TOOLS.values(), strict=True):
            if tab.open:
                with tab, ui.explained():
                    tool(desk)

    with ui.card():
        with st.container(horizontal=True, vertical_alignment="center"):
            ui.heading("Scenarios")
            figures_row.scenario_saver(desk, analysis.working, "scenario")
        if space.scenarios:
            ui.table(comparison_table(analysis), "scenarios")
            with ui.row():
                name = st.selectbox(
                    "Scenario", list(space.scenarios), label_visibility="collapsed", width=220, key="picked_scenario"
                )
                st.button("Work on it", on_click=ui.guarded(desk.adopt, space.scenarios[name]))
                rest = {other: weights for other, weights in space.scenarios.items() if other != name}
                st.button("Delete", on_click=ui.guarded(desk.change, scenarios=rest))
                navigation.link("frontier", "See them on the frontier")
                navigation.link("export", "Trades and report")
        else:
            ui.caption("Save the working portfolio under a name to compare it with others here and on the frontier.")
