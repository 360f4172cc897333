"""A proposal beside the holdings in past crises and on the worst days, wherever one is offered."""

import pandas as pd
import streamlit as st

from nts_core.analysis.history import before_and_after
from nts_core.report.tables.shock_tables import replay_table
from nts_core.report.text.wording import replay_verdict
from nts_core.workspace.workspace import WORKING
from pages.runtime.foreground import compute
from pages.state.session import Session
from pages.widgets import ui


def draw(session: Session, weights: pd.Series, options_of: str = WORKING) -> None:
    analysis = session.analysis
    key = session.key("before and after", analysis.current, weights, repr(analysis.options_of(options_of)))
    replays = compute(key, "Replaying past falls", lambda _: before_and_after(analysis, weights, options_of))
    is_safer = analysis.risk_of(weights, options_of).cocvar < analysis.current_risk.cocvar
    box = st.expander(ui.escape_markdown(replay_verdict(replays, is_safer)), key="past_check", on_change="rerun")
    if box.open:
        with box:
            ui.table(replay_table(replays), "past_check", len(replays))
            ui.caption(analysis.history_note(weights))
