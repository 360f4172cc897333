"""Reading a user's files, asking about whatever is ambiguous."""

from collections.abc import Callable
from typing import Any, TypeVar

import streamlit as st

from nts_core import AmbiguousInput, NTSError
from pages.widgets import ui

Value = TypeVar("Value")


def read_with_questions(name: str, identity: object, read: Callable[..., Value]) -> Value | None:
    """``read(**answers)``, once for each ``identity`` and set of answers. None while it has a question or an error."""
    state: dict[str, Any] = st.session_state.setdefault(f"{name}_reading", {})
    if state.get("identity") != identity:
        state.clear()
        state.update(identity=identity, answers={}, asked=0)
    if "outcome" not in state:
        with st.spinner("Reading", show_time=True):
            try:
                state["outcome"] = read(**state["answers"])
            except NTSError as problem:
                state["outcome"] = problem.with_traceback(None)
    outcome = state["outcome"]
    if isinstance(outcome, AmbiguousInput):
        _ask(name, state, outcome)
    elif isinstance(outcome, NTSError):
        ui.error(outcome)
    if state["answers"]:
        st.button("Change my answers", f"{name}_again", type="tertiary", on_click=state.clear)
    return None if isinstance(outcome, NTSError) else outcome


def _ask(name: str, state: dict[str, Any], question: AmbiguousInput) -> None:
    st.info(ui.plain(question.question), icon=":material/help:")
    if question.preview is not None:
        st.dataframe(question.preview.head(6), hide_index=True)
    key = f"{name}_answer_{state['asked']}"

    def answer() -> None:
        state["answers"][question.argument] = question.choices[st.session_state.pop(key)]
        state["asked"] += 1
        del state["outcome"]

    st.radio("Your answer", list(question.choices), None, ui.plain, key, on_change=answer)
