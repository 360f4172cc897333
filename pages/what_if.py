"""Change weights and see the effect at once. What an edit cannot change is drawn once, outside ``redraw``."""

from functools import partial

import streamlit as st

from nts_core.errors import name_some
from nts_core.report.tables import weights_table
from nts_core.report.wording import portfolio_name
from nts_core.workspace.state import CURRENT, WORKING
from pages.panels import scenarios, what_if_tools
from pages.panels import weights_table as editor
from pages.state.desk import Desk
from pages.widgets import figures_row, limit_notice, shell, ui


def say_result(desk: Desk) -> None:
    analysis = desk.analysis
    before, after, held = analysis.current_risk, analysis.risk, portfolio_name(analysis)
    if analysis.edited:
        turnover = abs(analysis.working.to_numpy() - analysis.current.to_numpy()).sum() / 2
        verb = "cuts" if after.cocvar <= before.cocvar else "raises"
        ui.lead(f"Trading {turnover:.1%} of {held} {verb} CoCVaR from {before.cocvar:.2%} to {after.cocvar:.2%}.")
    else:
        ui.lead(f"The CoCVaR of {held} is {after.cocvar:.2%}. Change a weight to see what it does.")
    figures_row.before_and_after(analysis, before, after, f"The working portfolio, against {held}.")
    limit_notice.draw(desk)


with shell.page("what_if", drafting=True) as desk:
    result = st.container()
    left, right = st.columns([11, 9], gap="medium")
    with left, st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        history = st.container(horizontal=True, gap="xsmall", width="content")
        st.button("Reset", icon=":material/restart_alt:", on_click=ui.guarded(desk.reset))
        ui.download(
            lambda: weights_table("Weights", {CURRENT: desk.analysis.current, WORKING: desk.analysis.working}),
            "weights",
        )
    with right:
        suggesting, moving, adding = ui.tabs(["Best next trades", "Move one holding", "Add or cash"], "tool")
    if moving.open:
        tool_place, tool = moving, partial(what_if_tools.slider, desk)
    elif adding.open:
        tool_place, tool = adding, partial(what_if_tools.add, desk)
    else:
        with suggesting:
            size, tool_place = what_if_tools.trade_size(), st.container()
            ui.download(lambda: what_if_tools.trades_table(desk.analysis, size), "best_trades")
        tool = partial(what_if_tools.best_trades, desk, size)
    redraw_scenarios = scenarios.draw(desk)

    @shell.drafting
    def redraw(desk: Desk) -> None:
        editor.catch_up(desk)
        # The slowest part comes first, so that the browser gets all the changes together and redraws once.
        with tool_place, ui.explained():
            tool()
        with result:
            say_result(desk)
        with history:
            st.button("Undo", icon=":material/undo:", disabled=not desk.undos, on_click=ui.guarded(desk.undo))
            st.button("Redo", icon=":material/redo:", disabled=not desk.redos, on_click=ui.guarded(desk.redo))
        with left:
            editor.draw(desk)
            kept = f" What you typed stays as typed: {name_some(desk.typed)}." if desk.typed else ""
            ui.caption(f"The other unlocked long holdings absorb each change pro rata. Type a minus for a short.{kept}")
        redraw_scenarios()

    redraw(desk)
