"""The frame around every page."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, Literal

import streamlit as st

from nts_core.common import ASSETS_DIR
from nts_core.workspace.state import sample_workspace
from pages.panels import sources
from pages.runtime import foreground, tuning
from pages.runtime.lane import PAGE_RUNS
from pages.state import saving, session
from pages.state.desk import Desk, analyse
from pages.widgets import navigation, sidebar, sign_in, ui

_LOGO = (ASSETS_DIR / "logo.svg").read_text(encoding="utf-8")
_STYLE = f"<style>{Path(__file__).with_name('shell.css').read_text(encoding='utf-8')}</style>"
_NEED_NO_HOLDINGS = ("overview", "data", "holdings", "portfolios", "learn")
_DRAWN, _STANDING, _FIGURE = "workspace_drawn", "frame_standing", "sidebar_figure"


@contextmanager
def page(name: str, warnings: Literal["grave", "none"] = "grave", drafting: bool = False) -> Iterator[Desk]:
    """Set the page up and hand it the desk. No traceback gets past this.

    With ``drafting``, the page's ``drafting`` fragment draws the sidebar's figure.
    """
    tuning.apply()
    navigation.ensure_declared()
    with PAGE_RUNS.turn():
        desk = _frame(name, warnings, drafting)
        if desk.analysis.holds_nothing_loaded and name not in _NEED_NO_HOLDINGS:
            ui.lead("Your holdings cannot be measured yet, so this page has nothing to show.")
            navigation.link("data", "Go to your prices and holdings")
            st.stop()
        with _no_traceback():
            yield desk
        if desk.workspace is not st.session_state[_DRAWN] and saving.keep(desk):
            st.rerun()  # the page changed the desk itself, and the frame must say that it is unsaved


def fragment(draw: Callable[..., None]) -> Callable[..., None]:
    """``st.fragment``, with the frame's sign-in, turns and messages. A change to the desk redraws the whole page."""
    return _fragment(draw, lambda desk: desk.workspace is st.session_state[_DRAWN] and not ui.has_messages())


def drafting(draw: Callable[[Desk], None]) -> Callable[[Desk], None]:
    """A fragment that edits the working portfolio. Of the frame, an edit redraws only the sidebar's figure."""

    @wraps(draw)
    def with_figure(desk: Desk) -> None:
        with _no_traceback():
            draw(desk)
        with st.session_state[_FIGURE]:
            sidebar.figure(desk)

    return _fragment(with_figure, _frame_stands)


def _fragment(draw: Callable[..., None], frame_stands: Callable[[Desk], bool]) -> Callable[..., None]:
    @st.fragment
    @wraps(draw)
    def run(*args: Any, **kwargs: Any) -> None:
        if PAGE_RUNS.entered:  # as part of the whole page, or of another fragment
            with _no_traceback():
                draw(*args, **kwargs)
            return
        with PAGE_RUNS.turn():
            desk = st.session_state.get("desk")
            if desk and sign_in.admitted() and not session.is_left_over() and frame_stands(desk):
                st.session_state[_DRAWN] = drawn = desk.workspace
                with _no_traceback():
                    draw(*args, **kwargs)
                if desk.workspace is drawn:
                    return
            st.rerun()

    return run


def _frame_stands(desk: Desk) -> bool:
    """Save an edit, and tell whether the frame as it was last drawn is still true."""
    ui.finish_changes()
    return not (saving.keep(desk) or ui.has_messages()) and st.session_state[_STANDING] == _standing(desk)


def _standing(desk: Desk) -> tuple[object, ...]:
    """All that the frame shows which a drafting fragment can change."""
    return desk.analysis.warnings, desk.filing.id, desk.filing.notice, saving.status(desk)


@contextmanager
def _no_traceback() -> Iterator[None]:
    try:
        with ui.explained():
            yield
    except Exception:
        logging.getLogger(__name__).exception("A page failed")
        ui.error("This page met a fault of its own. Your work is intact; the server's log has the details.")


def _frame(name: str, warnings: str, drafting: bool) -> Desk:
    st.set_page_config(f"{navigation.TITLES[name]} · nts-dashboard", _LOGO, "wide", 265)
    arrived = ui.note_page(name)
    st.logo(_LOGO, size="large")
    st.html(_STYLE)
    sign_in.require()
    # One slot for everything that comes and goes, so that the widgets below keep their place and their focus.
    with foreground.bars_at_top(), st.container():
        if (desk := _open_desk()) is None:
            st.stop()
        with _no_traceback():
            ui.finish_changes()
            if arrived:
                saving.catch_up(desk)
            # Before anything is drawn, so that a change on the screen is a change on the disk.
            _save(desk, retry=arrived)
        st.session_state[_DRAWN] = desk.workspace
        # A message must go at the next edit, and only a run of the whole page takes it away.
        st.session_state[_STANDING] = None if ui.has_messages() else _standing(desk)
        ui.show_messages()
        if warnings != "none":
            ui.warn(desk.analysis.grave_warnings)
    with st.sidebar:
        st.subheader(navigation.TITLES[name], anchor=False, divider="gray")
        st.session_state[_FIGURE] = figure = st.container()
        with _no_traceback():
            if not drafting:
                with figure:
                    sidebar.figure(desk)
            sidebar.draw(desk)
        session.remember(desk, name)
    return desk


def _save(desk: Desk, retry: bool) -> None:
    if problem := saving.keep(desk, retry):
        ui.warn([f"Your latest changes are not saved. {problem} Meanwhile, download a workspace file to keep them."])
    if desk.filing.notice:
        words, button = st.columns([7, 1], vertical_alignment="center")
        with words:
            ui.warn([desk.filing.notice])
        button.button("Understood", on_click=lambda: setattr(desk, "filing", replace(desk.filing, notice="")))


def _open_desk() -> Desk | None:
    """An address that cannot be opened gets its reason and a choice, never the sample unasked."""
    with _no_traceback():
        if (desk := session.current_desk()) is None:
            session.tell_browser(ask=True)
        return desk
    chosen = sources.workspace_upload()
    with ui.row():
        st.button("Try again")
        sample = st.button("Open the sample instead")
    session.tell_browser()
    if chosen or sample:
        with ui.explained():
            st.session_state["desk"] = Desk(analyse(chosen)) if chosen else Desk.untouched(analyse(sample_workspace()))
            st.rerun()
    return None
