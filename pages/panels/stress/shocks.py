"""Shocking any loaded series, and keeping shocks by name."""

from typing import Any

import streamlit as st

import nts_core as nts
from nts_core.analysis import shocks
from nts_core.errors import counted
from nts_core.model.market import MAX_HORIZON
from nts_core.report.figures import risk as figures
from nts_core.report.tables.shock_tables import moves_table
from nts_core.report.text.shock_wording import shock_detail, shock_sentence, shock_warnings
from nts_core.workspace.workspace import CURRENT, WORKING
from pages.runtime.cache import fingerprint
from pages.state import other_series
from pages.state.session import Session
from pages.widgets import ui

_MOST_SERIES, _MOST_SAVED = 6, 20


def draw(session: Session, opening: Any, horizon_note: str) -> None:
    analysis, saved = session.analysis, session.workspace.shocks
    offered = {**saved, **{name: each for name, each in shocks.presets(analysis).items() if name not in saved}}
    offered = offered or {"Yields +50 basis points": nts.Shock({analysis.window.benchmark: 0.005})}
    with ui.row():
        name = st.selectbox("Start from", list(offered), width=250, **ui.kept("shock_start"))
        shock = _edited(analysis, offered[name])
        _keeping(session, name, shock)
    if shock is None:
        with opening:
            ui.lead("Choose a series to shock.")
        return
    shocked = None
    with opening, ui.explained():
        model = other_series.model(session, list(shocks.simple_returns(analysis, shock)))
        shocked = shocks.apply_shock(analysis, shock, model)
        detail = shock_detail(analysis, shocked) + (f" {horizon_note}" if shock.horizon > 1 else "")
        ui.lead(shock_sentence(analysis, shocked), detail)
        ui.warn(shock_warnings(analysis, shocked))
    if shocked is None:
        return
    whose = WORKING if WORKING in shocked.results else CURRENT
    parts = shocked.results[whose].money_contributions
    left, right = st.columns(2)
    with left, ui.card(gap=None, height="stretch"):
        ui.heading("Who causes the loss" + (", in the working portfolio" if whose == WORKING else ""))
        if parts is not None:
            ui.chart(figures.contribution_bars(parts.rename(analysis.label), "Loss, of the value"), "parts")
    with right, ui.card(gap=None, height="stretch"):
        ui.heading("How the rest would move")
        ui.table(moves_table(analysis, shocked), "moves", 6)


def _edited(analysis: nts.Analysis, start: nts.Shock) -> nts.Shock | None:
    """Each start has widgets of its own, so that choosing another brings its figures."""
    key = fingerprint(repr(start))
    loaded = list(dict.fromkeys([*start.moves, *analysis.workspace.data.prices.columns]))
    tickers = st.multiselect(
        "Shock", loaded, list(start.moves), max_selections=_MOST_SERIES, width=230, **ui.kept(f"shocked_{key}")
    )
    moves = {}
    for ticker in tickers:
        is_yield = shocks.is_yield(analysis, ticker)
        unit = shocks.BASIS_POINT if is_yield else 0.01
        first = round(start.moves.get(ticker, 0.005 if is_yield else -0.05) / unit, 6)
        label = f"{ui.escape_markdown(ticker)}, {'basis points' if is_yield else '%'}"
        options: dict[str, Any] = {"step": 25.0 if is_yield else 1.0, "format": "%g", "width": 150 if is_yield else 120}
        moves[ticker] = unit * st.number_input(label, value=float(first), **options, **ui.kept(f"move_{ticker}_{key}"))
    horizon = st.number_input(
        f"Over, {analysis.period}s", 1, MAX_HORIZON, start.horizon, width=100, **ui.kept(f"span_{key}")
    )
    return nts.Shock(moves, horizon) if moves else None


def _keeping(session: Session, start: str, shock: nts.Shock | None) -> None:
    saved = session.workspace.shocks

    def save() -> None:
        name = " ".join(st.session_state["shock_name"].split())
        if not name or shock is None:
            raise nts.NTSError("Give the shock a name, and at least one series.")
        if name not in saved and len(saved) >= _MOST_SAVED:
            raise nts.NTSError(f"There are already {counted(len(saved), 'shock')}. Delete one first.")
        session.change(shocks={**saved, name: shock})
        st.session_state["shock_start"] = name

    with st.popover("Save"):
        with st.form("shock_form", clear_on_submit=True, border=False), ui.row():
            st.text_input("Name", key="shock_name", max_chars=60)
            done = "Saved. It is now in the reports and the command's output."
            st.form_submit_button("Save shock", on_click=ui.guarded(save, done=done))
        if start in saved:
            rest = {name: each for name, each in saved.items() if name != start}
            st.button(ui.escape_markdown(f"Delete {start}"), on_click=ui.guarded(session.change, shocks=rest))
