"""The frame around every page."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from html import escape
from pathlib import Path
from typing import Any, Literal

import streamlit as st

from nts_core import Workspace, open_workspace
from nts_core.common import ASSETS_DIR
from nts_core.workspace.workspace import sample_workspace
from pages.runtime import foreground, tuning
from pages.runtime.scheduler import PAGE_RUNS
from pages.state import notices, reconnect, saving
from pages.state.session import Session, analyse
from pages.widgets import navigation, sidebar, sign_in, ui

_LOGO = (ASSETS_DIR / "logo.svg").read_text(encoding="utf-8")
_STYLE = f"<style>{Path(__file__).with_name('shell.css').read_text(encoding='utf-8')}</style>"
_NEED_NO_HOLDINGS = ("overview", "data", "holdings", "portfolios", "learn")
_DRAWN, _STANDING, _FIGURE = "workspace_drawn", "frame_standing", "sidebar_figure"


@contextmanager
def page(name: str, warnings: Literal["grave", "none"] = "grave", drafting: bool = False) -> Iterator[Session]:
    """Set the page up and hand it the session. No traceback gets past this.

    With ``drafting``, the page's ``drafting`` fragment draws the sidebar's figure.
    """
    tuning.apply()
    navigation.ensure_declared()
    with PAGE_RUNS.turn():
        session = _frame(name, warnings, drafting)
        if session.analysis.holds_nothing_loaded and name not in _NEED_NO_HOLDINGS:
            ui.lead("Your holdings cannot be measured yet, so this page has nothing to show.")
            navigation.link("holdings", "Go to your prices and holdings")
            st.stop()
        with _no_traceback():
            yield session
        navigation.next_step(name)
        if session.workspace is not st.session_state[_DRAWN] and saving.keep(session):
            st.rerun()  # the page changed the portfolio itself, and the frame must say that it is unsaved


def fragment(draw: Callable[..., None]) -> Callable[..., None]:
    """``st.fragment``, with the frame's sign-in, turns and messages. A change to the portfolio redraws the page."""
    return _fragment(draw, lambda session: session.workspace is st.session_state[_DRAWN] and not notices.are_waiting())


def drafting(draw: Callable[[Session], None]) -> Callable[[Session], None]:
    """A fragment that edits the working portfolio. Of the frame, an edit redraws only the sidebar's figure."""

    @wraps(draw)
    def with_figure(session: Session) -> None:
        with _no_traceback():
            draw(session)
        with st.session_state[_FIGURE]:
            sidebar.figure(session)

    return _fragment(with_figure, _frame_stands)


def _fragment(draw: Callable[..., None], frame_stands: Callable[[Session], bool]) -> Callable[..., None]:
    @st.fragment
    @wraps(draw)
    def run(*args: Any, **kwargs: Any) -> None:
        if PAGE_RUNS.entered:  # as part of the whole page, or of another fragment
            with _no_traceback():
                draw(*args, **kwargs)
            return
        with PAGE_RUNS.turn():
            session = st.session_state.get("session")
            if session and sign_in.admitted() and not reconnect.is_left_over() and frame_stands(session):
                st.session_state[_DRAWN] = drawn = session.workspace
                with _no_traceback():
                    draw(*args, **kwargs)
                if session.workspace is drawn:
                    return
            st.rerun()

    return run


def _frame_stands(session: Session) -> bool:
    """Save an edit, and tell whether the frame as it was last drawn is still true."""
    ui.finish_changes()
    return not (saving.keep(session) or notices.are_waiting()) and st.session_state[_STANDING] == _standing(session)


def _standing(session: Session) -> tuple[object, ...]:
    """All that the frame shows which a drafting fragment can change."""
    return session.analysis.warnings, session.filing.id, session.filing.notice, saving.status(session)


@contextmanager
def _no_traceback() -> Iterator[None]:
    try:
        with ui.explained():
            yield
    except Exception:
        logging.getLogger(__name__).exception("A page failed")
        ui.error("This page met a fault of its own. Your work is intact; the server's log has the details.")


def _frame(name: str, warnings: str, drafting: bool) -> Session:
    st.set_page_config(f"{navigation.TITLES[name]} · nts-dashboard", _LOGO, "wide", 265)
    arrived = ui.note_page(name)
    st.logo(_LOGO, size="large")
    st.html(_STYLE)
    sign_in.require()
    # One slot for everything that comes and goes, so that the widgets below keep their place and their focus.
    with foreground.bars_at_top(), st.container():
        if (session := _open_session()) is None:
            st.stop()
        with _no_traceback():
            ui.finish_changes()
            if arrived:
                saving.catch_up(session)
            # Before anything is drawn, so that a change on the screen is a change on the disk.
            _save(session, retry=arrived)
        st.session_state[_DRAWN] = session.workspace
        # A message must go at the next edit, and only a run of the whole page takes it away.
        st.session_state[_STANDING] = None if notices.are_waiting() else _standing(session)
        # A phone starts with the sidebar shut, and so would show neither name.
        where = f"{navigation.TITLES[name]} · {session.workspace.name or 'Unnamed portfolio'}"
        st.html(f'<p class="phone-only">{escape(where)}</p>')
        ui.show_messages()
        if warnings != "none":
            ui.warn(session.analysis.grave_warnings)
    with st.sidebar:
        st.subheader(navigation.TITLES[name], anchor=False, divider="gray")
        st.session_state[_FIGURE] = figure = st.container()
        with _no_traceback():
            if not drafting:
                with figure:
                    sidebar.figure(session)
            sidebar.draw(session)
        reconnect.remember(session, name)
    return session


def _save(session: Session, retry: bool) -> None:
    if problem := saving.keep(session, retry):
        ui.warn([f"Your latest changes are not saved. {problem} Meanwhile, download a workspace file to keep them."])
    if session.filing.notice:
        words, button = st.columns([7, 1], vertical_alignment="center")
        with words:
            ui.warn([session.filing.notice])
        button.button("Understood", on_click=lambda: setattr(session, "filing", replace(session.filing, notice="")))


def _open_session() -> Session | None:
    """An address that cannot be opened gets its reason and a choice, never the sample unasked."""
    with _no_traceback():
        if (session := reconnect.current_session()) is None:
            reconnect.tell_browser(ask=True)
        return session
    chosen = _uploaded_workspace()
    with ui.row():
        st.button("Try again")
        sample = st.button("Open the sample instead")
    reconnect.tell_browser()
    if chosen or sample:
        with ui.explained():
            st.session_state["session"] = (
                Session(analyse(chosen)) if chosen else Session.untouched(analyse(sample_workspace()))
            )
            st.rerun()
    return None


def _uploaded_workspace() -> Workspace | None:
    upload = st.file_uploader("A saved workspace (.nts)", key="workspace_file")
    if upload and st.button("Open this workspace", type="primary"):
        with ui.explained():
            return open_workspace(upload.getvalue())
    return None
