"""The top of the Overview: the current holdings' risk in a sentence and four figures, by both main models."""

from dataclasses import replace

import streamlit as st

import nts_core as nts
from nts_core.analysis.compliance import broken_limits
from nts_core.analysis.window_checks import JUST_MISSES
from nts_core.errors import name_some
from nts_core.messages import code_of
from nts_core.report.text import interval_wording, wording
from nts_core.workspace.workspace import WORKING
from pages.panels.data import window
from pages.state.intervals import interval
from pages.state.proposals import fair_for
from pages.state.session import Session, analyse
from pages.widgets import navigation, ui


def draw(session: Session) -> None:
    analysis, space = session.analysis, session.workspace
    ui.lead(wording.headline(analysis))
    with st.container(gap="xsmall"):
        with st.container(gap=None):
            intervals = interval(session)
            other = other_model(analysis)
        as_of = f"As of {analysis.window.prices.index[-1]:%Y-%m-%d}."
        st.markdown(
            ui.escape_markdown(f"{interval_wording.interval_sentence(analysis, intervals)} {as_of}"),
            help=ui.escape_markdown(interval_wording.interval_caveat(analysis)),
        )
        if analysis.edited:
            st.markdown(
                f":blue[{ui.escape_markdown(wording.proposal(analysis, WORKING, fair_for(session, analysis.working)))}]"
            )
        for caution in (*wording.cautions(analysis), *analysis.mild_warnings):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(f":orange[:material/warning: {ui.escape_markdown(caution)}]", width="content")
                if code_of(caution) == JUST_MISSES:
                    window.widen_button(session)
        if broken := broken_limits(analysis):
            st.markdown(
                f":red[:material/error: **The current portfolio breaks {ui.escape_markdown(name_some(broken, 3))}.**]"
            )
    cards = wording.cards(analysis, other)
    for column, (label, figure, remark, meaning) in zip(st.columns(len(cards), gap="xsmall"), cards, strict=True):
        with column, ui.card(gap=None, height="stretch"):
            st.metric(label, figure, help=ui.escape_markdown(meaning))
            # Money and its share of the value each get a line, or the last word would be left alone on one.
            st.caption("  \n".join(map(ui.escape_markdown, remark.rsplit(", ", 1) if analysis.value else [remark])))
    if space.current is None:
        navigation.link("data", "These are equal weights. Load your own holdings and prices")


def other_model(analysis: nts.Analysis) -> nts.Analysis:
    """The paper's model beside a forecast, and the forecast beside the paper's."""
    space = analysis.workspace
    volatility = None if space.settings.volatility else "adaptive"
    return analyse(replace(space, settings=replace(space.settings, volatility=volatility), working=None))
