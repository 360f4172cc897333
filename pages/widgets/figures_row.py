"""A portfolio's figures before and after a change, and what can be done with the new one."""

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.report.tables import figure_columns
from nts_core.report.wording import rough_money
from pages.state.desk import Desk
from pages.widgets import ui

_SHOWN = ("cocvar", "covar", "expected_return", "volatility", "tracking_error")


def before_and_after(analysis: nts.Analysis, before: nts.TailRisk, after: nts.TailRisk) -> None:
    old, new, value = analysis.figures(before), analysis.figures(after), analysis.value
    headings = figure_columns(analysis.period)
    labels = {name: headings[name][0] for name in _SHOWN}
    for column, (name, label) in zip(st.columns(len(labels)), labels.items(), strict=True):
        change = round(100 * (new[name] - old[name]), 2)
        with column, ui.card(gap=None, height="stretch"):
            st.metric(
                label,
                f"{new[name]:.2%}",
                f"{change:+z.2f}",
                "off" if not change else "blue" if (change > 0) == (name == "expected_return") else "orange",
                help=ui.HELP.get(name),
                delta_arrow="off",
                delta_description=f"from {old[name]:.2%}",
            )
            if value and name in ui.HELP:
                st.caption(f"{rough_money(new[name], value)} from {rough_money(old[name], value)}")


def adopt_button(desk: Desk, weights: pd.Series, label: str, key: str) -> None:
    done = "This is now the working portfolio. Undo is on the What-if page."
    st.button(label, key, type="primary", icon=":material/check:", on_click=ui.guarded(desk.adopt, weights, done=done))


def scenario_saver(desk: Desk, weights: pd.Series, key: str) -> None:
    with st.form(f"{key}_form", clear_on_submit=True, border=False, width=380):
        with ui.row():
            name = st.text_input("Scenario name", placeholder="Scenario name", label_visibility="collapsed")
            pressed = st.form_submit_button("Save scenario")
        if pressed:
            with ui.explained():
                desk.use(desk.workspace.with_scenario(name, weights))
                ui.say("Scenario saved.")
                st.rerun()
