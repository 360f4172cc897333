"""The mandate's limits and the manager's expected returns, set once for every optimiser."""

import streamlit as st

import nts_core as nts
from nts_core.optimisation.conflicts import check_feasible
from nts_core.report.tables.trade_tables import limit_status, policy_lines
from nts_core.report.text.wording import portfolio_name
from nts_core.workspace.workspace import WORKING
from pages.panels.limits import limits_panel
from pages.runtime.foreground import compute
from pages.widgets import limit_notice, navigation, shell, ui

with shell.page("limits") as session:
    analysis = session.analysis
    lines, status = policy_lines(analysis), limit_status(analysis, analysis.working)
    broken, whose = int((status.frame["State"] == "broken").sum()), portfolio_name(analysis, WORKING)

    def conflict(_: object) -> str:
        try:
            check_feasible(analysis.model, **analysis.levels, **analysis.choice_arguments)
        except nts.NTSError as problem:
            return str(problem)
        return ""

    with st.container():
        if not lines:
            ui.lead(
                "No limits are set: any long-only portfolio is allowed.",
                "Limits set here are obeyed by the optimiser, the frontier, risk budgeting and the suggested trades.",
            )
        elif reason := compute(session.choice_key("conflict"), "Checking the limits", conflict):
            ui.lead("No portfolio can meet these limits.")
            ui.error(reason)
        else:
            ui.lead(f"The limits can be met; {whose} breaks {broken or 'none'}.", " · ".join(lines[:12]))
            limit_notice.draw(session)
    limits_panel.tabs(session)
    if len(status.frame):
        ui.heading(f"Where {whose} stands")
        ui.table(status, "limit_status")
    navigation.link("optimise", "Optimise within these limits")
