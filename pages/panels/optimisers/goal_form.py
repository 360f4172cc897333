"""Choosing what the optimiser is to do."""

import math
from typing import Any

import pandas as pd
import streamlit as st

from nts_core.analysis.optimiser_inputs import not_for_buying
from nts_core.common import is_cash
from pages.runtime.cache import fingerprint
from pages.state.session import Session
from pages.widgets import ui

CUT = "cut"
GOALS = {
    "Least CoCVaR": "min_cocvar",
    "Cut my risk": CUT,
    "Most return under a cap": "max_return",
    "Least trading for a target": "min_turnover",
    "Best return per CoCVaR": "max_ratio",
    "Risk parity or budgets": "risk_shares",
    "Least CoVaR (local)": "min_covar",
}
_COMMON = 3


def ask(session: Session) -> tuple[str, dict[str, Any], Any]:
    """The goal's label, the arguments that state it, and the row that holds the controls."""
    analysis = session.analysis
    with ui.row(vertical_alignment="center"):
        place = st.container(width="content")
        is_rare = st.session_state.get("goal") in list(GOALS)[_COMMON:]
        every = st.toggle("More goals", disabled=is_rare, **ui.kept("more_goals")) or is_rare
    offered = list(GOALS) if every else list(GOALS)[:_COMMON]
    style: dict[str, Any] = {"required": True, "label_visibility": "collapsed", "wrap": True}
    label = place.pills("Goal", offered, default="Least CoCVaR", **style, **ui.kept("goal"))
    with (row := ui.row()):
        goal, now = GOALS[label], analysis.current_risk.cocvar
        options: dict[str, Any] = {"goal": goal}
        if goal == CUT:
            meaning = "The least trading whose cross-validated CoCVaR is this much below today's."
            options["cut"] = (
                st.number_input("By, %", 1.0, 90.0, 15.0, 5.0, help=meaning, width=150, **ui.kept("cut")) / 100
            )
        elif goal == "max_return":
            options["cap"] = _percentage(f"CoCVaR cap, % for 1 {analysis.period}", now, "cap")
        elif goal == "min_turnover":
            start = session.workspace.risk_limit or now - 0.1 * abs(now)
            options["cap"] = _percentage(f"Target CoCVaR, % for 1 {analysis.period}", start, "target")
        elif goal == "risk_shares":
            options["shares"] = _target_shares(session)
    return label, options, row


def _percentage(label: str, start: float, key: str) -> float:
    return st.number_input(label, value=math.ceil(1e4 * start - 1e-6) / 100, step=0.25, width=200, **ui.kept(key)) / 100


def _target_shares(session: Session) -> pd.Series | None:
    """Typed shares stand; the holdings left blank split the rest equally."""
    analysis, space = session.analysis, session.workspace
    barred = [name for name in not_for_buying(space, analysis.current, analysis.working) if analysis.working[name] <= 0]
    names = analysis.names.drop([*filter(is_cash, analysis.names), *space.removed, *barred], errors="ignore")
    typed = pd.Series(space.target_shares, dtype=float).reindex(names)
    key = fingerprint(typed)
    with st.popover("Set the targets (equal by default)"), st.form(f"shares_{key}", border=False):
        edited = st.data_editor(
            pd.DataFrame({"Holding": names.map(analysis.label), "share": 100 * typed.to_numpy()}),
            hide_index=True,
            disabled=["Holding"],
            column_config={"share": ui.percent_column("Share of CoCVaR")},
            height=260,
            placeholder="equal",
            key=f"targets_{key}",
        )
        if st.form_submit_button("Apply targets"):
            session.change(target_shares=(edited["share"].set_axis(names).dropna() / 100).to_dict())
            st.rerun()
    return None if typed.isna().all() else typed.fillna(max(1 - typed.sum(), 0) / max(typed.isna().sum(), 1))
