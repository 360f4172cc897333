"""The reports' downloads.

Streamlit makes a download out of sight, where it can show no progress and cannot be cancelled. So the first click is on
a plain button, which does the slow part; the download button that takes its place is then pressed for the user.
"""

import secrets
from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st

from nts_core.analysis.lookback import look_back
from nts_core.analysis.results.findings import Findings
from nts_core.report.writers.excel import write_excel
from nts_core.report.writers.html import write_html
from nts_core.validation.cross_validation import Fair
from pages.runtime.components import mount
from pages.runtime.foreground import compute
from pages.state import past
from pages.state.session import Session
from pages.widgets import ui

_READY, _ASKED = "report_look_back", "report_asked"
_REPORTS = {
    "html": ("HTML report", "text/html"),
    "xlsx": ("Excel workbook", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}
_ICON = ":material/download:"


def draw(session: Session, target: str, appendix: bool, fair: Fair | None) -> None:
    analysis = session.analysis
    key, looked = st.session_state.get(_READY, (None, None))
    if analysis.holds_nothing_loaded or key != session.past_key("look back"):
        for kind, (label, _) in _REPORTS.items():
            st.button(
                label, icon=_ICON, on_click=ui.guarded(_prepare, session, kind), disabled=analysis.holds_nothing_loaded
            )
        return
    found = Findings(analysis, target, fair, lambda _: looked)
    writers: dict[str, Callable[[], str | bytes]] = {
        "html": partial(write_html, found, appendix),
        "xlsx": partial(write_excel, found),
    }
    for kind, (label, media) in _REPORTS.items():
        name = f"tail-risk-report.{kind}"
        st.download_button(label, writers[kind], name, media, f"report_{kind}", on_click="ignore", icon=_ICON)


def press_asked() -> None:
    """Call this last on the page, since what it draws comes and goes."""
    if kind := st.session_state.pop(_ASKED, None):
        mount(Path(__file__).with_suffix(""), {"key": f"report_{kind}", "click": secrets.token_hex(4)}, height=0)


def _prepare(session: Session, kind: str) -> None:
    analysis, key = session.analysis, session.past_key("look back")
    known = past.known(session)
    found = compute(key, "Preparing the report", lambda progress: look_back(analysis, progress, known), session.is_wide)
    st.session_state.update({_READY: (key, found), _ASKED: kind})
