"""Change weights and see the effect at once. What an edit cannot change is drawn once, outside ``redraw``."""

from functools import partial

import streamlit as st

from nts_core.analysis.results.measures import leading_cocvar
from nts_core.errors import name_some
from nts_core.report.tables.risk_tables import weights_table
from nts_core.report.text.wording import portfolio_name
from nts_core.workspace.workspace import CURRENT, WORKING
from pages.panels.what_if import contracts, scenarios, what_if_tools
from pages.panels.what_if import weights_table as editor
from pages.state.session import Session
from pages.widgets import figures_row, limit_notice, shell, ui


def say_result(session: Session) -> None:
    analysis = session.analysis
    before, after, held = analysis.current_risk, analysis.risk, portfolio_name(analysis)
    if analysis.edited:
        turnover = abs(analysis.working.to_numpy() - analysis.current.to_numpy()).sum() / 2
        cocvar = leading_cocvar(analysis, after)
        verb = "cuts" if cocvar <= before.cocvar else "raises"
        traded = f"{turnover:.1%} of {held}" + (", with options," if WORKING in session.workspace.option_trades else "")
        ui.lead(f"Trading {traded} {verb} CoCVaR from {before.cocvar:.2%} to {cocvar:.2%}.")
    else:
        ui.lead(f"The CoCVaR of {held} is {after.cocvar:.2%}. Change a weight to see what it does.")
    figures_row.before_and_after(analysis, before, after, f"The working portfolio, against {held}.")
    limit_notice.draw(session)


with shell.page("what_if", drafting=True) as session:
    result = st.container()
    left, right = st.columns([11, 9], gap="medium")
    with left, st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        history = st.container(horizontal=True, gap="xsmall", width="content")
        st.button("Reset", icon=":material/restart_alt:", on_click=ui.guarded(session.reset))
        ui.download(
            lambda: weights_table("Weights", {CURRENT: session.analysis.current, WORKING: session.analysis.working}),
            "weights",
        )
    with right:
        tools = ["Best next trades", "Move one holding", "Add or cash", "Contracts"]
        suggesting, moving, adding, trading = ui.tabs(tools, "tool")
    if moving.open:
        tool_place, tool = moving, partial(what_if_tools.slider, session)
    elif adding.open:
        tool_place, tool = adding, partial(what_if_tools.add, session)
    elif trading.open:
        tool_place, tool = trading, partial(contracts.draw, session)
    else:
        with suggesting:
            size, tool_place = what_if_tools.trade_size(), st.container()
            ui.download(lambda: what_if_tools.trades_table(session.analysis, size), "best_trades")
        tool = partial(what_if_tools.best_trades, session, size)
    redraw_scenarios = scenarios.draw(session)

    @shell.drafting
    def redraw(session: Session) -> None:
        editor.catch_up(session)
        # The slowest part comes first, so that the browser gets all the changes together and redraws once.
        with tool_place, ui.explained():
            tool()
        with result:
            say_result(session)
        with history:
            st.button("Undo", icon=":material/undo:", disabled=not session.undos, on_click=ui.guarded(session.undo))
            st.button("Redo", icon=":material/redo:", disabled=not session.redos, on_click=ui.guarded(session.redo))
        with left:
            editor.draw(session)
            kept = f" What you typed stays as typed: {name_some(session.typed)}." if session.typed else ""
            ui.caption(f"The other unlocked long holdings absorb each change pro rata. Type a minus for a short.{kept}")
        redraw_scenarios()

    redraw(session)
