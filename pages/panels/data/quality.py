"""Data faults, each with its one-click remedy."""

import streamlit as st

from nts_core.errors import name_some
from nts_core.market.quality.flags import Flag
from nts_core.model.checks import MIN_PERIODS
from pages.state.session import Session
from pages.widgets import ui

_MOST_SERIOUS, _MOST_MILD = 4, 12


def draw(session: Session) -> None:
    """What needs a decision."""
    window = session.analysis.window
    if window.left_out and session.workspace.current is None and session.workspace.book is None:
        _coverage(session)
    if serious := [flag for flag in window.flags if flag.serious]:
        with ui.card():
            st.markdown(":orange[**Likely faults.**] Until you decide, they are in the figures.")
            _flags(session, serious, _MOST_SERIOUS)


def lesser(session: Session) -> None:
    settings = session.workspace.settings
    if mild := [flag for flag in session.analysis.window.flags if not flag.serious]:
        with st.expander(f"Worth a look, but probably real ({len(mild)})"):
            _flags(session, mild, _MOST_MILD)
    if decided := len(settings.remedies) + len(settings.accepted):
        undo = ui.guarded(session.change_settings, remedies=(), accepted=())
        st.button(f"Undo my decisions on faults ({decided})", type="tertiary", icon=":material/undo:", on_click=undo)


def warn_of_history(flags: list[Flag]) -> None:
    """For pages that look back beyond the window, whose faults have no remedy on offer."""
    if serious := [f"{flag.ticker} ({flag.dates[0]:%Y-%m-%d})" for flag in flags if flag.serious]:
        remedy = "To mend them, put those dates in the window on Prices and holdings."
        ui.warn([f"This history has unresolved data faults: {name_some(serious, 3)}. {remedy}"])


def _coverage(session: Session) -> None:
    window, settings = session.analysis.window, session.workspace.settings
    with ui.card():
        st.markdown(
            ":orange[**Not in the figures,**] for not covering the window: "
            f"{ui.escape_markdown(name_some(window.left_out))}."
        )
        with ui.row():
            drop = ui.guarded(session.change_settings, left_out=(*settings.left_out, *window.left_out))
            st.button("Drop them" if len(window.left_out) > 1 else "Drop it", on_click=drop)
            if window.common_start:
                dates = window.prices.index.date
                left = ((dates > window.common_start) & (dates <= window.common_end)).sum()
                move = ui.guarded(session.change_settings, start=window.common_start, end=window.common_end)
                span = f"{window.common_start} – {window.common_end}"
                if left >= MIN_PERIODS:
                    st.button(
                        f"Move the window to {span}, leaving {left:,} of {len(dates) - 1:,} returns", on_click=move
                    )


def _flags(session: Session, flags: list[Flag], most: int) -> None:
    settings = session.workspace.settings
    for flag in flags[:most]:
        text, buttons = st.columns([3, 2], vertical_alignment="center")
        text.markdown(ui.escape_markdown(flag.message))
        with buttons, st.container(horizontal=True, horizontal_alignment="right"):
            mend = ui.guarded(session.change_settings, remedies=(*settings.remedies, flag.key))
            keep = ui.guarded(session.change_settings, accepted=(*settings.accepted, flag.key))
            st.button(ui.escape_markdown(flag.remedy), f"mend_{flag.key}", on_click=mend)
            st.button("Keep as is", f"keep_{flag.key}", on_click=keep)
    if len(flags) > most:
        ui.caption(f"{len(flags) - most} more appear as you decide on these.")
