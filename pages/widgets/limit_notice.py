"""Telling the user that the working portfolio is outside its limits, with the way back in."""

import streamlit as st

import nts_core as nts
from nts_core.errors import name_some
from pages.state.desk import Desk
from pages.widgets import ui


def draw(desk: Desk) -> None:
    analysis = desk.analysis
    if desk.workspace.policy == nts.Policy():
        return
    broken = (
        nts.check_limits(analysis.model, analysis.working, **analysis.choice_arguments).query("state == 'broken'").index
    )

    def restore() -> None:
        desk.adopt(nts.restore_limits(analysis.model, analysis.working, **analysis.choice_arguments))

    if len(broken):
        with st.container(horizontal=True, vertical_alignment="center"):
            ui.warn([f"The working portfolio breaks {name_some(broken, 3)}."])
            st.button("Bring it within the limits", help="With the least trading.", on_click=ui.guarded(restore))
