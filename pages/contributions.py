"""Which holdings cause the risk."""

import streamlit as st

import nts_core as nts
from nts_core.errors import name_some
from nts_core.report.figures.risk import weight_against_share
from nts_core.report.tables import Table, contribution_table
from pages.runtime.foreground import compute
from pages.widgets import shell, simulation_controls, ui

with shell.page("contributions") as desk:
    analysis = desk.analysis
    opening = st.container()
    with ui.row():
        method = st.segmented_control(
            "Method", ["Exact", "Monte Carlo"], default="Exact", required=True, **ui.kept("mct_method")
        )
        risk = analysis.risk
        if method == "Monte Carlo":
            size = st.selectbox(
                "Draws", simulation_controls.SIZES, 4, format_func="{:,}".format, width=130, **ui.kept("mct_draws")
            )
            options = simulation_controls.draw() | analysis.levels
            risk = simulated = compute(
                desk.key("simulate", analysis.working, size, options),
                "Simulating",
                lambda progress: nts.simulate_risk(
                    analysis.model, analysis.working, size, progress=progress, **options
                ),
            )
            with opening:
                ui.warn(simulated.notes)
        by_sector = analysis.sectors.nunique() > 1 and st.toggle("Group by sector", **ui.kept("by_sector"))
        wanted = st.text_input("Find", placeholder="Ticker or sector", width=180, **ui.kept("mct_find")).strip()

    top = risk.shares[risk.shares > 0].nlargest(3).index
    with opening:
        if len(top):
            ui.lead(
                f"{name_some(top)}: {risk.weights[top].sum():.0%} of the portfolio, "
                f"{risk.shares[top].sum():.0%} of its CoCVaR.",
                f"MCT, 1 {analysis.period}. {ui.HELP['mct']} Rank 1 is the lowest.",
            )
        else:
            ui.lead("This portfolio carries no tail risk to share out.")

    with ui.card(gap=None):
        ui.heading("Weight against share of risk")
        ui.chart(weight_against_share(risk, 12, analysis.sectors if by_sector else None, 360), "shares")
    table = contribution_table(analysis, risk)
    if wanted:
        text = table.frame["Holding"] + " " + table.frame.get("Sector", "")
        table = Table(table.title, table.frame[text.str.contains(wanted, case=False, regex=False)], table.units)
    ui.table(table, "contributions", 15)
