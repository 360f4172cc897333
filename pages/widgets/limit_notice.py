"""Telling the user that the working portfolio is outside its limits, with the way back in."""

import streamlit as st

import nts_core as nts
from nts_core.analysis.results.limit_status import touched_limits
from nts_core.errors import name_some
from pages.state.session import Session
from pages.widgets import ui


def draw(session: Session) -> None:
    analysis = session.analysis
    if session.workspace.policy == nts.Policy():
        return
    status = touched_limits(analysis, analysis.working)

    def restore() -> None:
        session.adopt(
            nts.restore_limits(analysis.model, analysis.working, **analysis.levels, **analysis.choice_arguments)
        )

    if len(broken := status.index[status["state"] == "broken"]):
        with st.container(horizontal=True, vertical_alignment="center"):
            ui.warn([f"The working portfolio breaks {name_some(broken, 3)}."])
            st.button("Bring it within the limits", help="With the least trading.", on_click=ui.guarded(restore))
