"""The mandate's limits and the manager's expected returns, set once for every optimiser."""

import streamlit as st

import nts_core as nts
from nts_core.portfolio.feasible_set import FeasibleSet
from nts_core.portfolio.solver import Solver
from nts_core.report.trade_tables import limit_status, policy_lines
from pages.panels import limits_form, views_form
from pages.runtime.foreground import compute
from pages.widgets import limit_notice, navigation, shell, ui

with shell.page("limits") as desk:
    analysis = desk.analysis
    lines, status = policy_lines(analysis), limit_status(analysis, analysis.working)
    broken = int((status.frame["State"] == "broken").sum())

    def conflict(_: object) -> str:
        try:
            Solver(FeasibleSet(analysis.model, **analysis.choice_arguments), "cocvar", **analysis.levels).cheapest(
                analysis.expected.to_numpy()
            )
        except nts.NTSError as problem:
            return str(problem)
        return ""

    if not lines:
        ui.lead(
            "No limits are set: any long-only portfolio is allowed.",
            "Limits set here are obeyed by the optimiser, the frontier, risk budgeting and the suggested trades.",
        )
    elif reason := compute(desk.choice_key("conflict"), "Checking the limits", conflict):
        ui.lead("No portfolio can meet these limits.")
        ui.error(reason)
    else:
        ui.lead(f"The limits can be met; the working portfolio breaks {broken or 'none'}.", " · ".join(lines[:12]))
        limit_notice.draw(desk)

    limits, views = ui.tabs(["Limits", "Expected returns"], "limits_tab")
    with limits, ui.explained():
        limits_form.draw(desk)
        if len(status.frame):
            ui.heading("Where the working portfolio stands")
            ui.table(status, "limit_status")
    if views.open:
        with views, ui.explained():
            views_form.draw(desk)
    with st.container():
        navigation.link("optimise", "Optimise within these limits")
