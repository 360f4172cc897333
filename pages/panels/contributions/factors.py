"""What drives the risk: CoCVaR by factor."""

from dataclasses import replace
from typing import Any

import streamlit as st

import nts_core as nts
from nts_core.analysis import drivers
from nts_core.market.combining import combine_prices
from nts_core.market.roles import FACTOR
from nts_core.report.figures.risk import contribution_bars
from nts_core.report.tables.shock_tables import factor_table
from nts_core.report.text.wording import portfolio_name
from nts_core.risk.factors import SPECIFIC
from nts_core.workspace.workspace import WORKING
from pages.runtime.foreground import progress_bar
from pages.state import other_series
from pages.state.session import Session
from pages.widgets import ui


def draw(session: Session, opening: Any) -> None:
    analysis = session.analysis
    factors = drivers.factors_of(analysis)
    split = None
    with opening, ui.explained():
        model = other_series.model(session, drivers.series_of(analysis, factors))
        split = drivers.factor_split(analysis, factors, model)
        parts = split.contributions
        main = parts.drop(SPECIFIC).idxmax()
        ui.lead(
            f"Of the {split.cocvar:.2%} CoCVaR of {portfolio_name(analysis, WORKING)}, {100 * parts[main]:z.2f} points "
            f"come from the factor {main}, and {100 * parts[SPECIFIC]:z.2f} are specific to the holdings.",
            f"The factors explain {split.explained:.0%} of its variance. An exposure is its move for a unit move of "
            "one factor alone." + (" Options count by their delta in the tail." if analysis.risk.options else ""),
        )
    if split:
        left, right = st.columns(2)
        with left:
            ui.chart(contribution_bars(split.contributions, "Part of CoCVaR", 14), "factor_parts")
        with right:
            ui.table(factor_table(split, factors), "factors", 14)
    _controls(session)


def _controls(session: Session) -> None:
    space = session.workspace
    loaded = space.data.prices.columns
    with ui.row():
        missing = [name for name in drivers.STANDARD_FUNDS if name not in loaded]
        if missing and space.data.kind != "sample":
            meaning = f"From Yahoo Finance: {', '.join(missing)}. They are never bought, and change no other figure."
            if st.button("Fetch the standard factors", help=meaning, icon=":material/cloud_download:"):
                _fetch(session, missing)
                st.rerun()
        with st.popover("Your own factor"):
            with st.form("factor_form", clear_on_submit=True, border=False):
                st.text_input("Name", key="factor_name", max_chars=40)
                st.selectbox("A series", loaded, key="factor_long")
                st.selectbox("Less", loaded, None, key="factor_short", placeholder="Nothing")
                st.form_submit_button("Add the factor", on_click=ui.guarded(_add, session))
            for name in space.factors:
                rest = {other: parts for other, parts in space.factors.items() if other != name}
                st.button(
                    ui.escape_markdown(f"Delete {name}"),
                    f"drop_{name}",
                    on_click=ui.guarded(session.change, factors=rest),
                )


def _fetch(session: Session, tickers: list[str]) -> None:
    space = session.workspace
    with progress_bar("Downloading prices") as report:
        funds = nts.download_prices(
            tickers, space.data.prices.index[0].date(), space.pricing.last_close.date(), progress=report
        )
    roles = {**space.settings.roles, **dict.fromkeys(funds.prices.columns, FACTOR)}
    session.change(data=combine_prices(space.data, funds), settings=replace(space.settings, roles=roles))


def _add(session: Session) -> None:
    state = st.session_state
    name, long, short = state["factor_name"].strip(), state["factor_long"], state["factor_short"]
    if not name or name == SPECIFIC or long == short:
        raise nts.NTSError("Give the factor a name of its own, and a series or two different ones.")
    session.change(factors={**session.workspace.factors, name: {long: 1.0} | ({short: -1.0} if short else {})})
