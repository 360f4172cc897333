"""Typing an option, a future or a bond into the working portfolio."""

import streamlit as st

from nts_core.analysis import contracts
from nts_core.common import is_cash
from nts_core.report.tables.risk_tables import option_table
from nts_core.workspace.workspace import WORKING
from pages.state.session import Session
from pages.widgets import navigation, ui


def draw(session: Session) -> None:
    analysis = session.analysis
    with st.form("contract", border=False), ui.row():
        example = "As a broker writes it: SPX 03/17/2023 3500 P, SPY240621P00500000, or /ESM4."
        st.text_input("Option or future", key="contract_symbol", help=example, width=210)
        st.number_input("Contracts", value=1, key="contract_count", help="Negative to sell or write.", width=90)
        st.number_input("Price", 0.0, value=None, key="contract_price", placeholder="Estimate", width=100)
        st.form_submit_button("Trade", on_click=ui.guarded(_trade, session))
    funds = [name for name in analysis.model.names.tolist() if contracts.series_duration(analysis, name)]
    if funds:
        with st.form("bond", border=False), ui.row():
            st.selectbox("A bond that follows", funds, key="bond_fund", width=150)
            st.number_input("Amount", value=100_000.0, step=50_000.0, format="%.0f", key="bond_amount", width=130)
            st.number_input("Duration", value=5.0, step=1.0, key="bond_duration", width=110)
            st.form_submit_button("Buy", on_click=ui.guarded(_buy_bond, session))
    if analysis.risk.options:
        ui.table(option_table(analysis, WORKING), "working_options", 5)
    ui.caption(
        "A new future becomes a locked weight in its underlying. A bond becomes as much of a loaded bond fund or yield "
        "as moves like it. Each is set against cash, and ordered as what it became."
    )
    navigation.link("hedge", "What would a put cost?")


def _trade(session: Session) -> None:
    analysis, state = session.analysis, st.session_state
    row = contracts.typed_contract(
        analysis, state["contract_symbol"], state["contract_count"], state["contract_price"] or None
    )
    if row.kind == "future":
        weights = contracts.with_future(analysis, row)
        # Locked as an adopted hedge is, or a weight in its underlying would absorb the next edit.
        changes = weights.sub(analysis.working, fill_value=0.0).drop(
            list(contracts.held_futures(analysis)), errors="ignore"
        )
        moved = [name for name in changes.index[changes != 0].tolist() if not is_cash(name)]
        session.adopt(weights, locked=tuple(dict.fromkeys([*session.workspace.locked, *moved])))
    else:
        session.edit(option_trades=session.trades_with(contracts.with_option_trades(analysis, [row])))


def _buy_bond(session: Session) -> None:
    state = st.session_state
    session.adopt(
        contracts.with_bond(session.analysis, state["bond_fund"], state["bond_amount"], state["bond_duration"])
    )
