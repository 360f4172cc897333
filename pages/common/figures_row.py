"""A portfolio's figures before and after a change, and what can be done with the new one."""

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.report.wording import money
from nts_core.risk.measures import money_loss
from pages.common import ui
from pages.common.desk import Desk


def before_and_after(analysis: nts.Analysis, before: nts.TailRisk, after: nts.TailRisk) -> None:
    old, new, value = analysis.figures(before), analysis.figures(after), analysis.workspace.value
    labels = {
        "cocvar": f"CoCVaR, 1 {analysis.period}",
        "covar": f"CoVaR, 1 {analysis.period}",
        "expected_return": "Exp. return, annualised",
        "volatility": "Volatility, a year",
        "tracking_error": "Tracking error, a year",
    }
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
                st.caption(f"{money(money_loss(new[name], value))} from {money(money_loss(old[name], value))}")


def adopt_button(desk: Desk, weights: pd.Series, label: str, key: str) -> None:
    done = "This is now the working portfolio. Undo is on the What-if page."
    st.button(label, key, type="primary", icon=":material/check:", on_click=ui.guarded(desk.adopt, weights, done=done))


def scenario_saver(desk: Desk, weights: pd.Series, key: str) -> None:
    def save() -> None:
        desk.use(desk.workspace.with_scenario(st.session_state[f"{key}_name"], weights))
        st.session_state[f"{key}_name"] = ""

    with st.form(f"{key}_form", border=False, width=380), ui.row():
        st.text_input("Scenario name", key=f"{key}_name", placeholder="Scenario name", label_visibility="collapsed")
        st.form_submit_button("Save scenario", on_click=ui.guarded(save, done="Scenario saved."))
