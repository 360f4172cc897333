"""The best portfolio for a goal, within the limits."""

import math
from typing import Any

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.portfolio.solver import MAX_GAP
from nts_core.report.figures import theme
from nts_core.report.figures.portfolio import weights_compared
from nts_core.report.tables import weights_table
from nts_core.report.trade_tables import limit_status
from pages.runtime.cache import fingerprint
from pages.runtime.foreground import HEAVY_ASSETS, compute
from pages.state.desk import Desk
from pages.widgets import figures_row, navigation, shell, ui

GOALS = {
    "Least CoCVaR": "min_cocvar",
    "Most return under a cap": "max_return",
    "Best return per CoCVaR": "max_ratio",
    "Target risk shares": "risk_shares",
    "Least CoVaR (local)": "min_covar",
}


def target_shares(desk: Desk) -> pd.Series | None:
    """Typed shares stand; the holdings left blank split the rest equally."""
    space = desk.workspace
    names = desk.analysis.names.drop([nts.CASH, *space.removed], errors="ignore")
    typed = pd.Series(space.target_shares, dtype=float).reindex(names)
    key = fingerprint(typed)
    with st.popover("Set the targets (equal by default)"), st.form(f"shares_{key}", border=False):
        frame = pd.DataFrame({"Holding": names, "share": 100 * typed.to_numpy()})
        config = {"share": ui.percent_column("Share of CoCVaR")}
        edited = st.data_editor(
            frame,
            hide_index=True,
            disabled=["Holding"],
            column_config=config,
            height=260,
            placeholder="equal",
            key=f"targets_{key}",
        )
        if st.form_submit_button("Apply targets"):
            desk.change(target_shares=(edited.set_index("Holding")["share"].dropna() / 100).to_dict())
            st.rerun()
    return None if typed.isna().all() else typed.fillna(max(1 - typed.sum(), 0) / max(typed.isna().sum(), 1))


with shell.page("optimise") as desk:
    analysis = desk.analysis
    opening = st.container()
    label = st.pills(
        "Goal", list(GOALS), default="Least CoCVaR", required=True, label_visibility="collapsed", **ui.kept("goal")
    )
    goal = GOALS[label]
    options: dict[str, Any] = {}
    if goal == "max_return":
        start = math.ceil(1e4 * analysis.current_risk.cocvar) / 100
        options["cap"] = (
            st.number_input(
                f"CoCVaR cap, % for 1 {analysis.period}", value=start, step=0.25, width=240, **ui.kept("cap")
            )
            / 100
        )
    elif goal == "risk_shares":
        options["shares"] = target_shares(desk)
    with opening:
        best = compute(
            desk.choice_key("optimise", goal, *options.values()),
            "Optimising",
            lambda progress: nts.optimise(
                analysis.model, goal, progress=progress, **options, **analysis.levels, **analysis.choice_arguments
            ),
            heavy=len(analysis.names) > HEAVY_ASSETS,
        )
    figures = analysis.figures(best.risk)
    with opening:
        ui.lead(
            f"{label}: trading {figures['turnover']:.0%} of the current holdings takes CoCVaR from "
            f"{analysis.current_risk.cocvar:.2%} to {best.risk.cocvar:.2%}."
        )
        ui.warn(best.notes)
    figures_row.before_and_after(analysis, analysis.current_risk, best.risk)
    with st.container(horizontal=True, vertical_alignment="center"):
        figures_row.adopt_button(desk, best.weights, "Adopt these weights", "adopt")
        figures_row.scenario_saver(desk, best.weights, "optimum")
        navigation.link("limits", "Limits and views")

    left, right = st.columns(2)
    with left, ui.card(gap=None):
        ui.heading(f"Weights: {(best.weights > 1e-6).sum()} holdings")
        ui.chart(
            weights_compared(
                {"Optimised": (best.weights, theme.OPTIMAL), "Current": (analysis.current, theme.CURRENT)}
            ),
            "weights",
        )
        both = {"Current": analysis.current, "Optimised": best.weights, "Share of CoCVaR": best.risk.shares}
        ui.download(weights_table("Optimised weights", both), "optimised")
    with right, ui.card():
        ui.heading("Limits that bind")
        if len(best.binding):
            ui.table(limit_status(analysis, best.weights), "binding", 7)
        else:
            ui.caption("None.")
        proof = "Proven optimal to one part in a million. " if best.gap <= MAX_GAP else ""
        ui.caption(f"{proof}It is best on past data; the Backtest page shows how optimising fared afterwards.")
