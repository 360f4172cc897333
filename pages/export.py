"""What the meeting takes away: trades, a report, the workspace and a link."""

from dataclasses import replace
from functools import partial
from urllib.parse import urlencode, urljoin

import streamlit as st

import nts_core as nts
from nts_core.errors import counted, name_some
from nts_core.messages import severity_of
from nts_core.report.tables.table import Table
from nts_core.report.tables.trade_tables import trade_table
from nts_core.report.text.wording import money, portfolio_name
from nts_core.workspace.links import view_parameters
from nts_core.workspace.workspace import CURRENT
from pages.panels.export import report_buttons
from pages.state import saving
from pages.widgets import fields, navigation, past_check, shell, ui

MOST_SHOWN = 30


def largest_first(orders: Table) -> Table:
    """For the screen, where a caption names the source of the prices if there is only one."""
    # By the whole change, so that a position that crosses zero is still closed first.
    size = orders.frame.groupby("Holding")["Change"].transform("sum", min_count=1).abs().fillna(1.0)
    frame = orders.frame.loc[size.sort_values(ascending=False, kind="stable").index]
    if "Price from" in frame and frame["Price from"].nunique() == 1:
        frame = frame.drop(columns="Price from")
    return replace(orders, frame=frame, units={name: orders.unit(name) for name in frame})


with shell.page("export") as session:
    analysis, space = session.analysis, session.workspace
    opening = st.container()
    with ui.row():
        target = st.selectbox(
            "Trade to", [name for name in analysis.portfolios if name != CURRENT], width=220, **ui.kept("trade_to")
        )
        fields.rate(
            session, "cost", "Cost, basis points", (0, 1000), " basis points", step=1.0, format="%.1f", width=150
        )
        ui.bound(
            st.text_input,
            "Name on the report",
            "fund_name",
            space.name,
            partial(saving.name_session, session),
            width=220,
        )
        appendix = st.checkbox("Add the appendix", help="Full tables and notes.", **ui.kept("appendix"))
    proposed = analysis.risk_of(analysis.portfolios[target], target)
    fair = analysis.cross_validated(proposed)
    with ui.row():
        report_buttons.draw(session, target, appendix, fair)
        st.download_button(
            "Save workspace",
            lambda: nts.save_workspace(session.workspace),
            "workspace.nts",
            "application/octet-stream",
            on_click="ignore",
            icon=":material/download:",
        )

    table, trades = trade_table(analysis, target)
    if trades.table.empty:
        with opening:
            ui.lead("There is nothing to trade yet: the target is what you already hold.")
        with st.container(horizontal=True, vertical_alignment="center"):
            navigation.link("what_if", "Change some weights first")
            if others := [name for name in space.scenarios if name != target]:
                choose = partial(st.session_state.update, trade_to=others[-1])
                st.button(f"Trade to {ui.escape_markdown(others[-1])}", on_click=choose)
    else:
        spent = []
        if trades.cost is not None and trades.cash_left is not None:
            cost, cash = (money(abs(amount), analysis.currency) for amount in (trades.cost, trades.cash_left))
            spent = [f"Estimated cost {cost}; cash {'borrowed' if trades.cash_left <= -0.5 else 'left'} {cash}."]
        after = f"{proposed.cocvar:.2%}"
        if fair is not None:
            after = f"{fair.cocvar:.2%}, cross-validated"
        with opening:
            ui.lead(
                f"{counted(len(trades.orders), 'order')}, {trades.turnover:.1%} turnover, "
                f"lead{'s' * (len(trades.orders) == 1)} from "
                f"{portfolio_name(analysis)} (CoCVaR {analysis.current_risk.cocvar:.2%}) to "
                f"{portfolio_name(analysis, target)} ({after}).",
                " ".join([*spent, *(note for note in trades.notes if not severity_of(note))]),
            )
            ui.warn(filter(severity_of, trades.notes))
        ui.table(largest_first(table), "trades", MOST_SHOWN, table)
        if "Price from" in table.frame:
            ui.caption(f"Source of the prices: {name_some(table.frame['Price from'].dropna().unique(), 3)}.")
        past_check.draw(session, analysis.portfolios[target], target)

    ui.warn(analysis.mild_warnings)
    with ui.card():
        ui.heading("Share this view")
        link = urlencode(
            view_parameters(space, analysis.working if st.session_state.get("link_weights") else None), safe=",:"
        )
        if space.data.kind == "file" or len(link) > 6000:
            ui.caption(
                "A link cannot carry uploaded prices or this many tickers. Save the workspace and send that; "
                "it opens on Prices and holdings."
            )
        else:
            st.checkbox("Include the working weights", key="link_weights")
            st.code(f"{urljoin(st.context.url or '', '.')}?{link}", None, wrap_lines=True)
            ui.caption(
                "The link holds the source, window and levels. Limits and scenarios travel in a workspace, "
                "which opens on Prices and holdings."
            )
    report_buttons.press_asked()
