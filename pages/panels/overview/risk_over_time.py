"""The current holdings' risk day by day, with the user's limit."""

import streamlit as st

from nts_core.analysis import history
from nts_core.report.figures.history import timeline_chart
from nts_core.report.tables.history_tables import timeline_table
from nts_core.report.text import history_wording
from pages.state import past
from pages.state.session import Session
from pages.widgets import ui

_SPANS = {"1 year": 1, "3 years": history.YEARS, "10 years": 10}
_USUAL = "3 years"


def draw(session: Session) -> None:
    analysis, limit = session.analysis, session.workspace.risk_limit
    with ui.card(), ui.explained():
        ui.heading("Risk over time")
        answer = st.container()
        with ui.row():
            span = st.segmented_control("Look back", list(_SPANS), default=_USUAL, required=True, **ui.kept("years"))
            ui.bound(
                st.number_input,
                "Limit on CoCVaR, %",
                "risk_limit",
                None if limit is None else round(100 * limit, 10),
                lambda typed: session.change(risk_limit=typed / 100 if typed else None),
                value=None,
                min_value=0.0,
                step=0.25,
                placeholder="None",
                width=170,
                help="Your own ceiling for the headline figure. Empty the box to remove it.",
            )
            export = st.container(width="content")
        timeline = past.timeline(session, _SPANS[span])
        with answer:
            st.markdown(ui.escape_markdown(history_wording.timeline_sentence(analysis, timeline)))
            if limit is not None:
                st.markdown(f"**{ui.escape_markdown(history_wording.headroom_sentence(analysis))}**")
            ui.chart(timeline_chart(analysis, timeline), "timeline")
        with export:
            ui.download(lambda: timeline_table(analysis, timeline), "risk_over_time")
        ui.caption(" ".join(history_wording.timeline_notes(analysis, timeline)))
