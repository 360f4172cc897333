"""Messages that wait for the page's next draw, since a callback must draw nothing itself."""

import streamlit as st

_WAITING = "messages"


def say(message: str, failed: bool = False) -> None:
    st.session_state.setdefault(_WAITING, []).append((message, failed))


def are_waiting() -> bool:
    return _WAITING in st.session_state


def take() -> list[tuple[str, bool]]:
    return st.session_state.pop(_WAITING, [])
