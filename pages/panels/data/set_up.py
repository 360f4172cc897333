"""The Prices and holdings page, which two addresses open at different places."""

import streamlit as st

import nts_core as nts
from nts_core.analysis.diagnostics import NOT_COVERING
from nts_core.analysis.summary import count_held
from nts_core.errors import counted
from nts_core.messages import without
from nts_core.report.text.wording import rough
from pages.panels.data import book, coverage, currencies, intake, quality, questions, sources, window
from pages.state.session import Session
from pages.widgets import navigation, ui

_SOURCES = {
    "Files": intake.drop_zone,
    "Paste holdings": intake.paste,
    "Yahoo Finance": sources.yahoo,
    "Sample": sources.sample,
}
_VIEWS = {"Prices": window.draw, "Holdings": book.draw, "Currencies": currencies.draw}


def draw(session: Session, name: str) -> None:
    """``name`` is the page's. "data" opens on the tickers and dates, and "holdings" on loading."""
    analysis, space = session.analysis, session.workspace
    ui.lead(_sentence(analysis), analysis.coverage_line or f"Source: {space.data.source}.")
    with st.container():
        # What does not cover the window has a card of its own.
        mild = without(analysis.mild_warnings, NOT_COVERING)
        ui.warn([*analysis.grave_warnings, *mild])
        coverage.remedies(session)
        quality.draw(session)
        questions.draw(session)
    if name == "data":
        _views(session, name)
        _load(session)
    else:
        _load(session)
        _views(session, name)


def _load(session: Session) -> None:
    analysis, space = session.analysis, session.workspace
    with ui.card():
        with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
            options = {"default": "Files", "required": True, "label_visibility": "collapsed", **ui.kept("source")}
            source = st.segmented_control("Source", list(_SOURCES), **options)
            if session.before_load:
                undo = ui.guarded(session.undo_load, done="Back to what was open before.")
                st.button("Undo the last load", icon=":material/undo:", type="tertiary", on_click=undo)
            if not analysis.holds_nothing_loaded and (space.book or space.data.kind != "sample"):
                navigation.link("overview", "See the risk")
        with ui.explained():
            _SOURCES[source](session)
        with ui.explained():
            sources.download_age(session)


def _views(session: Session, name: str) -> None:
    labels = list(_VIEWS)
    if name == "holdings":
        labels.insert(0, labels.pop(1))
    for label, tab in zip(labels, ui.tabs(labels, f"{name}_view_{labels[0]}"), strict=True):
        if tab.open:
            with tab, ui.explained():
                _VIEWS[label](session)


def _sentence(analysis: nts.Analysis) -> str:
    window, space = analysis.window, analysis.workspace
    dates = window.prices.index
    span = f"{len(window.returns):,} {window.frequency} returns from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
    if analysis.holds_nothing_loaded:
        return "Your holdings are loaded, but cannot be measured yet."
    if space.current is None:
        return f"{counted(len(analysis.model.assets), 'asset')} in equal weights against {window.benchmark}: {span}."
    worth = f" worth {rough(analysis.value, analysis.currency)}" if analysis.value else ""
    return f"{counted(count_held(analysis), 'holding')}{worth} against {window.benchmark}: {span}."
