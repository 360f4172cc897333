"""Finding a user's desk again after a refresh, and keeping the view in the address bar.

A desk is filed under a secret from the browser's cookie together with a tab id from the address. A pasted link
carries only the id, so it shows its view and never its author's work.
"""

import re
import secrets
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlencode

import streamlit as st

from nts_core.workspace.links import view_parameters, workspace_from_view
from pages.runtime.cache import SharedCache, footprint
from pages.runtime.foreground import progress_bar
from pages.state.desk import Desk, analyse
from pages.widgets.components import mount

COOKIE = "nts_browser"
_DESKS = SharedCache(1_500_000_000)


def current_desk() -> Desk:
    """This session's desk: kept, restored after a refresh, or opened from the address."""
    state = st.session_state
    if "desk" not in state:
        if (saved := _DESKS.get(_filed_under(st.query_params.get("tab")))) is not None:
            state["desk"] = replace(saved, jobs=dict(saved.jobs))  # a copy, since the tab may have been duplicated
        else:
            with progress_bar("Downloading prices") as report:
                workspace = workspace_from_view(st.query_params.to_dict(), report)
            state["desk"] = Desk(analyse(workspace))
            if "tab" in st.query_params:
                st.info(
                    "Opened from the address, which holds the view alone. Any holdings and edits behind it are "
                    "another browser's, or are no longer on the server."
                )
    return state["desk"]


def remember(desk: Desk, page: str) -> None:
    tab = st.session_state.setdefault("tab", secrets.token_hex(4))
    analysis = desk.analysis
    held = (
        desk.workspace.data.prices,
        analysis.window.returns,
        analysis.model.rho,
        [job.results for job in desk.jobs.values()],
    )
    size = 1_000_000 + 2 * footprint(held)
    _DESKS.put(_filed_under(tab), desk, size)
    query = urlencode({**view_parameters(desk.workspace), "tab": tab}, safe=",:")
    if len(query) > 6000:  # servers refuse longer addresses, and a refresh must still work
        query = urlencode({"source": "long", "tab": tab})
    mount(
        Path(__file__).with_name("address"),
        {"cookie": f"{COOKIE}={_browser()}", "query": query, "page": page},
        height=0,
    )


def _filed_under(tab: str | None) -> str:
    return f"{_browser()}/{st.user.get('sub')}/{tab}"


def _browser() -> str:
    if "browser" not in st.session_state:
        sent = st.context.cookies.get(COOKIE)
        valid = isinstance(sent, str) and re.fullmatch(r"[0-9a-f]{32}", sent)
        st.session_state["browser"] = sent if valid else secrets.token_hex(16)
    return st.session_state["browser"]
