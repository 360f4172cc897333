"""The frame around every page."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import streamlit as st

from nts_core import NTSError
from nts_core.common import ASSETS_DIR
from nts_core.workspace.state import sample_workspace
from pages.panels import sources
from pages.runtime import tuning
from pages.runtime.lane import PAGE_RUNS
from pages.state import session
from pages.state.desk import Desk, analyse
from pages.widgets import navigation, sidebar, sign_in, ui

_LOGO = (ASSETS_DIR / "logo.svg").read_text(encoding="utf-8")
_STYLE = f"<style>{Path(__file__).with_name('shell.css').read_text(encoding='utf-8')}</style>"


@contextmanager
def page(name: str, warnings: Literal["all", "grave", "none"] = "grave") -> Iterator[Desk]:
    """Set the page up and hand it the desk. No traceback gets past this."""
    tuning.apply()
    navigation.ensure_declared()
    with PAGE_RUNS.turn():
        desk = _frame(name, warnings)
        with _no_traceback(name):
            yield desk


@contextmanager
def _no_traceback(name: str) -> Iterator[None]:
    try:
        with ui.explained():
            yield
    except Exception:
        logging.getLogger(__name__).exception("The %s page failed", name)
        ui.error("This page met a fault of its own. Your work is intact; the server's log has the details.")


def _frame(name: str, warnings: str) -> Desk:
    st.set_page_config(f"{navigation.TITLES[name]} · nts-dashboard", _LOGO, "wide", 265)
    ui.note_page(name)
    st.logo(_LOGO, size="large")
    st.html(_STYLE)
    sign_in.require()
    # One slot for everything that comes and goes, so that the widgets below keep their place and their focus.
    with st.container():
        desk = _open_desk()
        if desk is None:
            st.stop()
        ui.finish_changes()
        ui.show_messages()
        ui.warn({"all": desk.analysis.warnings, "grave": desk.analysis.grave_warnings, "none": ()}[warnings])
    with st.sidebar:
        st.subheader(navigation.TITLES[name], anchor=False, divider="gray")
        sidebar.draw(desk)
        session.remember(desk, name)
    return desk


def _open_desk() -> Desk | None:
    """An address that cannot be opened gets its reason and a choice, never the sample unasked."""
    try:
        return session.current_desk()
    except NTSError as problem:
        ui.error(problem)
    chosen = sources.workspace_upload()
    with ui.row():
        st.button("Try again")
        if st.button("Open the sample instead"):
            chosen = sample_workspace()
    if chosen:
        with ui.explained():
            st.session_state["desk"] = Desk(analyse(chosen))
            st.rerun()
    return None
