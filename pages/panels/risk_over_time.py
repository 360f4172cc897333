"""The current holdings' risk day by day, with the user's limit."""

import streamlit as st

from nts_core.report import past_wording
from nts_core.report.figures.past import timeline_chart
from nts_core.report.past_tables import timeline_table
from nts_core.workspace import past
from pages.runtime.foreground import compute
from pages.state.desk import Desk
from pages.widgets import ui

_SPANS = {"1 year": 1, "3 years": past.YEARS, "10 years": 10}
_USUAL = "3 years"


def timeline_of(desk: Desk, span: str = _USUAL) -> past.Timeline:
    analysis = desk.analysis
    return compute(
        desk.key("timeline", analysis.current, span),
        "Tracing the risk back",
        lambda progress: past.timeline(analysis, _SPANS[span], progress),
        heavy=desk.is_wide,
    )


def draw(desk: Desk) -> None:
    analysis, limit = desk.analysis, desk.workspace.risk_limit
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
                lambda typed: desk.change(risk_limit=typed / 100 if typed else None),
                value=None,
                min_value=0.0,
                step=0.25,
                placeholder="None",
                width=170,
                help="Your own ceiling for the headline figure. Empty the box to remove it.",
            )
            export = st.container(width="content")
        timeline = timeline_of(desk, span)
        with answer:
            st.markdown(ui.plain(past_wording.timeline_sentence(analysis, timeline)))
            if limit is not None:
                st.markdown(f"**{ui.plain(past_wording.headroom_sentence(analysis))}**")
            ui.chart(timeline_chart(analysis, timeline), "timeline")
        with export:
            ui.download(lambda: timeline_table(analysis, timeline), "risk_over_time")
        ui.caption(" ".join(past_wording.timeline_notes(analysis, timeline)))
