"""Which holdings cause the risk."""

from functools import partial
from typing import Any

import streamlit as st

import nts_core as nts
from nts_core.analysis.results.measures import contributions, groupings, leaders, shares_make_sense
from nts_core.errors import name_some
from nts_core.report.figures.risk import weight_against_share
from nts_core.report.tables.risk_tables import contribution_table, group_table
from nts_core.report.tables.table import Table
from nts_core.report.text.interval_wording import measure_name
from nts_core.report.text.wording import portfolio_name
from nts_core.workspace.workspace import WORKING
from pages.panels.contributions import factors
from pages.runtime.foreground import compute
from pages.state.session import Session
from pages.widgets import shell, simulation_controls, ui


def who_carries_it(analysis: nts.Analysis, risk: nts.TailRisk) -> str:
    parts, weights, name = risk.contributions, contributions(risk)["weight"], portfolio_name(analysis, WORKING)
    top = leaders(risk)
    if top.empty:
        return f"No holding adds to the tail risk of {name}."
    names, measure = name_some(map(analysis.label, top)), measure_name(analysis)
    if shares_make_sense(risk) and (weights[top] > 0).all():
        return f"{names}: {weights[top].sum():.0%} of {name}, {risk.shares[top].sum():.0%} of its {measure}."
    return f"{names}: {100 * parts[top].sum():.2f} points of the {risk.cocvar:z.2%} {measure} of {name}" + (
        f"; other holdings offset {-100 * parts[parts < 0].sum():.2f}." if (parts < 0).any() else "."
    )


def by_holding(session: Session, opening: Any) -> None:
    analysis = session.analysis
    with ui.row():
        risk, method = analysis.risk, "Exact"
        if not risk.options:  # which are always revalued on draws
            methods = ["Exact", "Monte Carlo"]
            method = st.segmented_control("Method", methods, default="Exact", required=True, **ui.kept("mct_method"))
        if method == "Monte Carlo":
            size = st.selectbox(
                "Draws", simulation_controls.SIZES, 4, format_func="{:,}".format, width=130, **ui.kept("mct_draws")
            )
            options = simulation_controls.draw() | analysis.levels
            risk = simulated = compute(
                session.key("simulate", analysis.working, size, options),
                "Simulating",
                partial(nts.simulate_risk, analysis.model, analysis.working, size, **options),
            )
            with opening:
                ui.warn(simulated.notes)
        ways, way = groupings(analysis), None
        if ways:
            way = st.selectbox("Group by", list(ways), None, placeholder="Holding", width=180, **ui.kept("group_by"))
        wanted = st.text_input("Find", placeholder="Ticker or sector", width=180, **ui.kept("mct_find")).strip()

    with opening:
        ui.lead(
            who_carries_it(analysis, risk),
            f"MCT, the marginal contribution, is how fast the 1-{analysis.period} risk rises with a holding's weight: "
            "at 15%, one more point of weight adds about 0.15 points. Rank 1 is the safest holding to add to.",
        )

    with ui.card(gap=None):
        ui.heading("Weight against share of risk" if shares_make_sense(risk) else "Each holding's part of the risk")
        groups = ways[way] if way else None
        ui.chart(weight_against_share(risk, 12, groups, 360, analysis.label), "shares")
    if way:
        ui.table(group_table(risk, ways[way], way), "groups", 12)
    table = contribution_table(analysis, risk)
    if wanted:
        text = table.frame["Holding"] + " " + (table.frame["Sector"].fillna("") if "Sector" in table.frame else "")
        table = Table(table.title, table.frame[text.str.contains(wanted, case=False, regex=False)], table.units)
    ui.table(table, "contributions", 15)


with shell.page("contributions") as session:
    opening = st.container()
    views = {"By holding": by_holding, "By factor": factors.draw}
    for tab, draw in zip(ui.tabs(list(views), "contributions_tab"), views.values(), strict=True):
        if tab.open:
            with tab:
                draw(session, opening)
