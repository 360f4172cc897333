"""Finding a user's session again, and keeping the view in the address bar.

The address holds the view and a ``tab``, made of the portfolio's id and a token for Streamlit's session. Both mean
something only to their owner, so a pasted link shows its view and never its author's work. An address with no view
opens the portfolio that its user had open last.
"""

import secrets
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlencode

import streamlit as st

from nts_core.workspace.links import view_parameters, workspace_from_view
from pages.runtime.cache import SharedCache, footprint
from pages.runtime.components import mount
from pages.runtime.foreground import progress_bar
from pages.state import identity, saving
from pages.state.session import Filing, Session, analyse

_SESSIONS = SharedCache(1_000_000_000)
_SCRIPT = Path(__file__).with_name("address")
_LONGEST_QUERY = 6000  # servers refuse longer addresses, and a refresh must still work


def current_session() -> Session | None:
    """This tab's session: kept, found again, or opened from the address. None until the browser says whose it is."""
    state = st.session_state
    if is_left_over():
        return None
    if "arrived_with" not in state:
        state["arrived_with"] = st.query_params.to_dict()
    if identity.hear(state.get(_SCRIPT.name, {}).get("secret")) and "session" in state:
        if state["session"].filing.revision or state["session"].unsaved:
            state["session"].filing = Filing()
        else:
            del state["session"]
    if "session" not in state:
        if "tab" in state["arrived_with"] and not identity.is_settled():
            return None
        state["session"] = _find(state["arrived_with"])
    return state["session"]


def is_left_over() -> bool:
    """Whether the tab was drawn by a Streamlit session that has ended. Its controls then send their old values."""
    back = st.session_state.get(_SCRIPT.name, {}).get("back")
    return bool(back) and back["session"] != token()


def _find(address: dict[str, str]) -> Session:
    tab = address.get("tab", "")
    if (kept := _SESSIONS.get(f"{identity.owner()}/{tab}")) is not None:
        return replace(kept, jobs=dict(kept.jobs))  # a copy, since the tab may have been duplicated
    entries = saving.entries_or_complain()
    for entry in entries:
        if entry.id == tab.partition("-")[0] or not address:
            return saving.opened(entry.id)
    with progress_bar("Downloading prices") as report:
        workspace = workspace_from_view(address, report)
    session = Session.untouched(analyse(workspace))
    if tab or entries:
        others = " Any holdings and edits behind it are another user's, or were not saved." if tab else ""
        own = " Your own work is under Saved portfolios." if entries else ""
        st.info(f"Opened from the address, which holds the view alone.{others}{own}")
    return session


def remember(session: Session, page: str) -> None:
    """Keep the session for a refresh, and put its view in the address."""
    tab, analysis = f"{session.filing.id}-{token()}", session.analysis
    held = (
        session.workspace.data.prices,
        analysis.window.returns,
        analysis.model.rho,
        [job.results for job in session.jobs.values()],
    )
    # The session itself moves on to the next portfolio that is opened, and its former address must not follow it.
    key, former = f"{identity.owner()}/{tab}", st.session_state.get("filed_under")
    if key != former:
        _SESSIONS.drop(former)
        st.session_state["filed_under"] = key
    _SESSIONS.put(key, session, 1_000_000 + 2 * footprint(held))
    query = urlencode({**view_parameters(session.workspace), "tab": tab}, safe=",:")
    if len(query) > _LONGEST_QUERY:
        query = urlencode({"source": "long", "tab": tab})
    tell_browser(query=query, page=page)


def tell_browser(**data: object) -> None:
    """Mount the script that keeps the cookie and the address. With ``ask`` it reports the browser's secret."""
    data |= {"cookie": identity.COOKIE, "secret": identity.secret(), "chosen": identity.is_chosen()}
    mount(_SCRIPT, data | {"session": token()}, height=0, on_secret_change=_no_action, on_back_change=_no_action)


def _no_action() -> None:
    """Streamlit passes on only those of a component's values that have a callback."""


def token() -> str:
    """Names this Streamlit session, which ends when the tab is refreshed."""
    return st.session_state.setdefault("tab", secrets.token_hex(4))
