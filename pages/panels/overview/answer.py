"""The top of the Overview: the current holdings' risk in a sentence and four figures."""

from dataclasses import replace

import streamlit as st

from nts_core.analysis import history
from nts_core.analysis.compliance import broken_limits
from nts_core.analysis.window_checks import JUST_MISSES
from nts_core.errors import name_some
from nts_core.messages import code_of
from nts_core.report.text import interval_wording, wording
from nts_core.report.text.history_wording import overnight_sentence
from nts_core.workspace.workspace import WORKING
from pages.panels.data import window
from pages.runtime.foreground import compute
from pages.state.intervals import interval
from pages.state.session import Session, analyse
from pages.widgets import ui


def draw(session: Session) -> None:
    """The figures come first. What takes longer fills its place above them afterwards."""
    analysis = session.analysis
    ui.lead(wording.headline(analysis))
    lines = st.container(gap="xsmall")
    cards = wording.cards(analysis)
    for column, (label, figure, remark, meaning) in zip(st.columns(len(cards), gap="xsmall"), cards, strict=True):
        with column, ui.card(gap=None, height="stretch"):
            st.metric(label, figure, help=ui.escape_markdown(meaning))
            ui.caption(remark)
    with lines:
        _context(session)
        _warnings(session)
    with st.container(gap=None):
        ui.caption(wording.other_model(analysis, other_cocvar(session)))


def _context(session: Session) -> None:
    analysis = session.analysis
    with st.container(gap=None):
        key = session.past_key("since last", session.workspace.last_seen)
        found = compute(key, "Comparing with the last close", lambda told: [history.since_last(analysis, told)])
        intervals = interval(session)
    if found[0]:
        st.markdown(f"**{ui.escape_markdown(overnight_sentence(analysis, found[0]))}**")
    st.markdown(
        ui.escape_markdown(f"{interval_wording.interval_sentence(analysis, intervals)} {wording.as_of(analysis)}"),
        help=ui.escape_markdown(interval_wording.interval_caveat(analysis)),
    )
    if analysis.edited:
        st.markdown(f":blue[{ui.escape_markdown(wording.proposal(analysis, WORKING))}]")


def _warnings(session: Session) -> None:
    for caution in session.analysis.mild_warnings:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f":orange[:material/warning: {ui.escape_markdown(caution)}]", width="content")
            if code_of(caution) == JUST_MISSES:
                window.widen_button(session)
    if broken := broken_limits(session.analysis):
        listed = ui.escape_markdown(name_some(broken, 3))
        st.markdown(f":red[:material/error: **The current portfolio breaks {listed}.**]")


def other_cocvar(session: Session) -> float | None:
    """The forecast beside the paper's model, and the paper's beside a forecast unless its fit would take seconds."""
    space = session.workspace
    if space.settings.volatility and session.is_wide:
        return None
    settings = replace(space.settings, volatility=None if space.settings.volatility else "adaptive")
    return analyse(replace(space, settings=settings, working=None)).current_risk.cocvar
