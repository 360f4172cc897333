"""Data faults, each with its one-click remedy."""

import streamlit as st

from nts_core.data.flags import Flag
from nts_core.errors import name_some
from pages.state.desk import Desk
from pages.widgets import ui

_MOST_FLAGS = 12


def draw(desk: Desk) -> None:
    window, settings = desk.analysis.window, desk.workspace.settings
    ui.warn(desk.workspace.data.warnings)
    if window.left_out:
        _coverage(desk)
    if serious := [flag for flag in window.flags if flag.serious]:
        with ui.card():
            st.markdown(":orange[**Likely faults.**] Until you decide, they are in the figures.")
            _flags(desk, serious)
    if mild := [flag for flag in window.flags if not flag.serious]:
        with st.expander(f"Worth a look, but probably real ({len(mild)})"):
            _flags(desk, mild)
    if decided := len(settings.remedies) + len(settings.accepted):
        undo = ui.guarded(desk.change_settings, remedies=(), accepted=())
        st.button(f"Undo my decisions on faults ({decided})", type="tertiary", icon=":material/undo:", on_click=undo)


def _coverage(desk: Desk) -> None:
    window, settings = desk.analysis.window, desk.workspace.settings
    with ui.card():
        st.markdown(
            f":orange[**Not in the figures,**] for not covering the window: {ui.plain(name_some(window.left_out))}."
        )
        with ui.row():
            drop = ui.guarded(desk.change_settings, left_out=(*settings.left_out, *window.left_out))
            st.button("Drop them" if len(window.left_out) > 1 else "Drop it", on_click=drop)
            if window.common_start:
                move = ui.guarded(desk.change_settings, start=window.common_start, end=window.common_end)
                st.button(f"Move the window to {window.common_start} – {window.common_end}", on_click=move)


def _flags(desk: Desk, flags: list[Flag]) -> None:
    settings = desk.workspace.settings
    for flag in flags[:_MOST_FLAGS]:
        text, buttons = st.columns([3, 2], vertical_alignment="center")
        text.markdown(ui.plain(flag.message))
        with buttons, st.container(horizontal=True, horizontal_alignment="right"):
            mend = ui.guarded(desk.change_settings, remedies=(*settings.remedies, flag.key))
            keep = ui.guarded(desk.change_settings, accepted=(*settings.accepted, flag.key))
            st.button(ui.plain(flag.remedy), f"mend_{flag.key}", on_click=mend)
            st.button("Keep as is", f"keep_{flag.key}", on_click=keep)
    if len(flags) > _MOST_FLAGS:
        ui.caption(f"{len(flags) - _MOST_FLAGS} more appear as you decide on these.")
