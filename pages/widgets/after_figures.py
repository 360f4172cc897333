"""Holding a visit's first charts back until its figures are on the screen.

The first chart makes the browser load Plotly, and for those seconds it can draw nothing else.
"""

from collections.abc import Callable
from pathlib import Path

import streamlit as st

from pages.runtime.components import mount
from pages.widgets import shell

_SCRIPT = Path(__file__).with_suffix("")
_WAITED = "waited_for_figures"


@shell.fragment
def draw(charts: Callable[[], None]) -> None:
    has_browser = st.context.timezone is not None
    if _WAITED in st.session_state or not has_browser:
        charts()
        return
    st.session_state[_WAITED] = True
    st.skeleton(height=420)
    mount(_SCRIPT, None, height=0, on_painted_change=lambda: None)
