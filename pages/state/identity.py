"""Whose work this is: the signed-in user's, or else that of a lasting secret in the browser's cookie."""

import hashlib
import json
import re
import secrets

import streamlit as st

from nts_core import NTSError

COOKIE = "nts_browser"
_SECRET, _HEARD, _CHOSEN = "browser", "browser_heard", "browser_chosen"


def owner() -> str:
    """A digest, so that the store holds neither an identity nor a secret."""
    subject = signed_in_as()
    parts = ["user", st.user.get("iss"), subject] if subject else ["browser", secret()]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def signed_in_as() -> object:
    if "subject" not in st.session_state:  # it is fixed for Streamlit's session, and slow to look up
        st.session_state["subject"] = st.user.get("sub")
    return st.session_state["subject"]


def secret() -> str:
    if _SECRET not in st.session_state:
        sent = st.context.cookies.get(COOKIE)
        st.session_state.update(
            {_HEARD: _is_secret(sent), _SECRET: sent if _is_secret(sent) else secrets.token_hex(16)}
        )
    return st.session_state[_SECRET]


def is_settled() -> bool:
    """False while the browser may hold a secret that the server has not seen: some hosts filter cookies out."""
    secret()
    return bool(signed_in_as()) or st.session_state.get(_HEARD, True)


def hear(reported: object) -> bool:
    """Take the secret that the page's script read in the browser. Returns whether the owner has changed."""
    if not _is_secret(reported) or is_chosen():
        return False
    changed = reported != secret() and not signed_in_as()
    st.session_state.update({_HEARD: True, _SECRET: reported})
    return changed


def choose(key: str) -> None:
    """Make this browser use a secret that was noted down in another."""
    if not _is_secret(key := key.strip().lower()):
        raise NTSError("A key is 32 digits and letters from a to f. Copy it whole.")
    st.session_state.update({_HEARD: True, _CHOSEN: True, _SECRET: key})


def is_chosen() -> bool:
    return _CHOSEN in st.session_state


def _is_secret(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(r"[0-9a-f]{32}", text) is not None
