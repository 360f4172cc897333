"""The what-if page's ways of changing weights, besides typing them."""

import math
from html import escape
from typing import Any

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.analysis.contracts import held_futures, reweighted
from nts_core.optimisation.constraints.limits import percent
from nts_core.portfolio.editing import weight_curve
from nts_core.report.figures.portfolio import risk_curve
from nts_core.report.tables.table import Columns, Table
from pages.state.session import Session
from pages.widgets import fields, navigation, ui

_SIZES = (0.001, 0.005, 0.01, 0.02, 0.05)
_TRADES: Columns = {
    "sell": ("Sell", "text"),
    "buy": ("Buy", "text"),
    "size": ("Size", "percent"),
    "cocvar": ("CoCVaR after", "percent"),
    "change": ("Change in CoCVaR", "fine_percent"),
}


def _suggestions(analysis: nts.Analysis, size: float) -> pd.DataFrame:
    return nts.best_trades(
        analysis.choice_model, analysis.working, size, 4, **analysis.levels, **analysis.choice_arguments
    )


def trade_size() -> float:
    return st.segmented_control(
        "Size of each trade", _SIZES, default=0.01, required=True, format_func=percent, **ui.kept("trade_size")
    )


def trades_table(analysis: nts.Analysis, size: float) -> Table:
    return Table.of("Best next trades", _suggestions(analysis, size), None, _TRADES)


def best_trades(session: Session, size: float) -> None:
    analysis = session.analysis
    trades = _suggestions(analysis, size)
    if trades.empty:
        st.info("No trade of this size lowers CoCVaR within the limits.")
        return

    def apply(rank: int) -> None:
        # A quick second click finds other weights, for which this trade may no longer be allowed.
        now = trades if session.analysis is analysis else _suggestions(session.analysis, size)
        weights = session.analysis.working.copy()
        for sell, buy, amount in now[["sell", "buy", "size"]].to_numpy()[rank : rank + 1]:
            weights[sell] -= amount
            weights[buy] += amount
            session.adopt(weights)

    lines = []
    for sell, buy, amount, cocvar, change, gain in trades.to_numpy():
        selling = "Sell" if analysis.working[sell] > 0 else "Short"
        buying = "buy" if analysis.working[buy] >= 0 else "cover"
        sold, bought = (escape(analysis.label(name)) for name in (sell, buy))
        lines.append(
            f"<p>{selling} {percent(amount)} <strong>{sold}</strong>, {buying} <strong>{bought}</strong><small>CoCVaR "
            f"{cocvar:.2%} ({100 * change:+.3f}) · return {100 * gain * analysis.per_year:+z.2f} points a year"
            "</small></p>"
        )
    # One element holds all the text that changes, so that an edit redraws no button.
    with st.container(horizontal=True, wrap=False):
        st.html(f'<div class="trades">{"".join(lines)}</div>')
        with st.container(width="content"):
            for rank in range(len(lines)):
                st.button("Apply", f"trade_{rank}", on_click=ui.guarded(apply, rank))


def slider(session: Session) -> None:
    analysis, space = session.analysis, session.workspace
    fixed = (*space.locked, *held_futures(analysis))
    movable = (
        analysis.current_risk.shares[analysis.names]
        .sort_values(ascending=False)
        .index.drop([*fixed, *space.removed], errors="ignore")
    )
    if len(movable) < 2:
        raise nts.NTSError("Moving a weight takes two unlocked holdings. Unlock or add one.")
    left, right = st.columns([1, 2])
    name = left.selectbox("Holding", movable, format_func=analysis.label, **ui.kept("moved"))
    weight = float(analysis.working[name])
    least, most = _slider_range(analysis, name)

    def move(points: float) -> None:
        session.edit((), working=reweighted(session.analysis, {name: points / 100}, session.workspace.locked))

    ui.bound(
        right.slider,
        "Weight",
        f"slider_{name}",
        round(100 * weight, 2),
        move,
        min_value=float(least),
        max_value=float(most),
        step=0.1 if most > 5 else 0.05,
        format="%.2f%%",
    )
    ends: dict[str, Any] = {"least": least / 100, "most": most / 100}
    curve = weight_curve(analysis.choice_model, analysis.working, name, locked=fixed, **ends, **analysis.levels)
    ui.chart(risk_curve(curve, analysis.label(name), weight, analysis.risk.cocvar, analysis.period), "curve")


def _slider_range(analysis: nts.Analysis, name: str) -> tuple[int, int]:
    """In points, with room around the weight; below zero wherever there are shorts or they are allowed."""
    size = 100 * abs(float(analysis.working[name]))
    end = next((end for end in (5, 25, 50) if size < 0.7 * end), 100 * max(math.ceil(size / 100 - 1e-9), 1))
    shorts = analysis.workspace.policy.allows_shorts or min(analysis.working.min(), analysis.current.min()) < 0
    return -end if shorts else 0, end


def add(session: Session) -> None:
    analysis = session.analysis
    ui.bound(
        st.number_input,
        "Cash, % of the portfolio",
        "cash",
        round(100 * float(analysis.working.get(nts.CASH, 0.0)), 2),
        lambda points: session.type_weights({nts.CASH: points / 100}),
        step=1.0,
        help="Below zero it is borrowed, and the long holdings grow.",
    )
    absent = [
        name for name in (*analysis.model.assets, analysis.model.benchmark) if not analysis.working.get(name, 0.0)
    ]
    with ui.row():
        name = st.selectbox("Asset to add", absent, format_func=analysis.label, key="added")
        points = st.number_input("At, %", value=2.0, step=1.0, width=110, key="added_weight")
        st.button("Add", disabled=not absent, on_click=ui.guarded(session.type_weights, {name: points / 100}))
    ui.caption("Any loaded series can be added, long or short. What you remove is not bought back by the optimisers.")
    fields.carry(session)
    navigation.link("data", "Load more tickers")
