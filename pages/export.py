"""What the meeting takes away: trades, a report, the workspace and a link."""

from urllib.parse import urlencode, urljoin

import streamlit as st

import nts_core as nts
from nts_core.report.trade_tables import trade_table
from nts_core.report.wording import money
from nts_core.workspace.links import view_parameters
from nts_core.workspace.state import CURRENT
from pages.widgets import navigation, shell, ui

EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

with shell.page("export", warnings="all") as desk:
    analysis, space = desk.analysis, desk.workspace
    opening = st.container()
    with ui.row():
        target = st.selectbox(
            "Trade to", [name for name in analysis.portfolios if name != CURRENT], width=220, **ui.kept("trade_to")
        )
        ui.bound(
            st.number_input,
            "Cost, basis points",
            "cost",
            round(1e4 * space.cost, 6),
            lambda new: desk.change(cost=new / 1e4),
            step=1.0,
            format="%.1f",
            width=150,
        )
        for label, content, name, kind in (
            ("HTML report", lambda: nts.html_report(analysis, target), "tail-risk-report.html", "text/html"),
            ("Excel workbook", lambda: nts.excel_report(analysis, target), "tail-risk-report.xlsx", EXCEL),
            ("Save workspace", lambda: nts.save_workspace(desk.workspace), "workspace.nts", "application/octet-stream"),
        ):
            st.download_button(label, content, name, kind, on_click="ignore", icon=":material/download:")

    table, trades = trade_table(analysis, target)
    if trades.table.empty:
        with opening:
            ui.lead("There is nothing to trade yet: the target is what you already hold.")
        navigation.link("what_if", "Change some weights first")
    else:
        spent = (
            ""
            if trades.cost is None
            else f"Estimated cost {money(trades.cost)}; cash left {money(trades.cash_left or 0)}. "
        )
        with opening:
            ui.lead(
                f"{len(trades.table)} orders, {trades.turnover:.1%} of the portfolio, take CoCVaR from "
                f"{analysis.current_risk.cocvar:.2%} to {analysis.risk_of(analysis.portfolios[target]).cocvar:.2%}.",
                spent + " ".join(trades.notes),
            )
        ui.table(table, "trades", 9)

    with ui.card():
        ui.heading("Share this view")
        link = urlencode(
            view_parameters(space, analysis.working if st.session_state.get("link_weights") else None), safe=",:"
        )
        if space.data.kind == "file" or len(link) > 6000:
            ui.caption(
                "A link cannot carry uploaded prices or this many tickers. Save the workspace and send that; "
                "it opens on the Data page."
            )
        else:
            st.checkbox("Include the working weights", key="link_weights")
            st.code(f"{urljoin(st.context.url or '', '.')}?{link}", None, wrap_lines=True)
            ui.caption(
                "The link holds the source, window and levels. Limits and scenarios travel in a workspace, "
                "which opens on the Data page."
            )
