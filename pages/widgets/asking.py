"""Reading a user's files, asking about whatever is ambiguous."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal, TypeVar

import pandas as pd
import streamlit as st

from nts_core import AmbiguousInput, NTSError
from nts_core.readers import preview_file
from nts_core.readers.statements.sizing import KINDS
from pages.runtime.foreground import begin, wait_for
from pages.widgets import ui

Value = TypeVar("Value")
Named = tuple[str, bytes]

_COLUMNS = {
    "holdings": {"ticker_column": "Tickers", "column": "Sizes"},
    "prices": {"date_column": "Dates", "ticker_column": "Tickers, if in a column", "column": "Prices, if just one"},
}
_AS_FOUND = "As found"


def read_with_questions(
    name: str,
    identity: object,
    read: Callable[..., Value],
    *,
    files: Sequence[Named] = (),
    holds: Literal["holdings", "prices"] = "holdings",
) -> Value | None:
    """``read(**answers)``, once for each ``identity`` and set of answers. None while it has a question or an error.

    With ``files``, the user can also point at the table and its columns in a preview.
    """
    state: dict[str, Any] = st.session_state.setdefault(f"{name}_reading", {})
    if state.get("identity") != identity:
        state.clear()
        state.update(identity=identity, answers={}, asked=0)
    if "reading" not in state:
        state["reading"] = begin(partial(_outcome, partial(read, **state["answers"])))
    wait_for(state["reading"], "Reading")
    outcome = state["reading"].result()
    if isinstance(outcome, AmbiguousInput):
        _ask(name, state, outcome)
    elif isinstance(outcome, NTSError):
        ui.error(outcome)
    if files:
        _picker(name, state, files, holds)
    if state["answers"]:
        st.button("Change my answers", f"{name}_again", type="tertiary", on_click=state.clear)
    return None if isinstance(outcome, NTSError) else outcome


def _outcome(read: Callable[[], Value]) -> Value | NTSError:
    try:
        return read()
    except NTSError as problem:
        return problem.with_traceback(None)


def ask_fund_value(key: str, question: AmbiguousInput) -> float | None:
    """The fund's value, in the run in which the user gives it."""
    st.info(ui.escape_markdown(question.question), icon=":material/help:")
    with st.form(f"{key}_form", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        value = st.number_input(
            "The fund's value", 0.01, 1e15, None, 1000.0, "%.2f", f"{key}_value", placeholder="Net assets", width=240
        )
        return value if st.form_submit_button("Use this value", type="primary") else None


def _answer(state: dict[str, Any], answers: dict[str, object]) -> None:
    state["answers"] = {name: value for name, value in (state["answers"] | answers).items() if value is not None}
    state["asked"] += 1
    state.pop("reading", None)


def _ask(name: str, state: dict[str, Any], question: AmbiguousInput) -> None:
    key = f"{name}_answer_{state['asked']}"
    if question.argument == "fund_value":
        if value := ask_fund_value(key, question):
            _answer(state, {"fund_value": value})
            st.rerun()
        return
    st.info(ui.escape_markdown(question.question), icon=":material/help:")
    if question.preview is not None:
        st.dataframe(question.preview.head(6), hide_index=question.argument != "table")

    def answer() -> None:
        _answer(state, {question.argument: question.choices[st.session_state.pop(key)]})

    st.radio("Your answer", list(question.choices), None, ui.escape_markdown, key, on_change=answer)


def _picker(name: str, state: dict[str, Any], files: Sequence[Named], holds: str) -> None:
    """Open when the reader has given up; otherwise out of the way."""
    outcome = state["reading"].result()
    stuck = isinstance(outcome, NTSError) and not isinstance(outcome, AmbiguousInput)
    names = [file[0] for file in files]
    with st.expander("Point at the table and columns", expanded=stuck):
        blamed = next((at for at, each in enumerate(names) if stuck and each in str(outcome)), 0)
        chosen = st.selectbox("File", names, blamed, key=f"{name}_file") if len(files) > 1 else names[0]
        top = _preview(state, files[names.index(chosen)])
        if top is None or top.empty:
            ui.caption("This file has no table to show.")
            return
        st.dataframe(top, height=240 if len(top) > 6 else "content")
        key = f"{name}_point_{names.index(chosen)}"
        row = st.selectbox(
            "Row of the headings",
            [*top.index, *[0] * (holds == "holdings")],
            None,
            lambda row: f"{row}: {', '.join(filter(None, top.loc[row]))}"[:90] if row else "There are none",
            f"{key}_row",
            placeholder=_AS_FOUND,
        )
        headings = top.loc[row].to_dict() if row else {}
        pointed: dict[str, object] = {"table": None if row is None else int(row)}
        places = st.columns(3)
        for place, (argument, label) in zip(places, _COLUMNS[holds].items(), strict=False):
            column = place.selectbox(
                label,
                list(top),
                None,
                lambda column: f"{headings[column]} ({column.lower()})" if headings.get(column) else column,
                f"{key}_{argument}",
                placeholder=_AS_FOUND,
            )
            pointed[argument] = column
        if holds == "holdings":
            pointed["kind"] = places[2].selectbox(
                "They are", list(KINDS), None, KINDS.__getitem__, f"{key}_kind", placeholder=_AS_FOUND
            )
        if len(files) > 1:
            pointed = {argument: _for_file(state, argument, chosen, value) for argument, value in pointed.items()}
        st.button("Read it this way", f"{key}_read", on_click=_answer, args=(state, pointed))


def _preview(state: dict[str, Any], file: Named) -> pd.DataFrame | None:
    sheet = state["answers"].get("sheet")
    sheet = sheet.get(file[0]) if isinstance(sheet, dict) else sheet
    previews = state.setdefault("previews", {})
    if (file[0], sheet) not in previews:
        try:
            previews[file[0], sheet] = preview_file(file, sheet=sheet)
        except NTSError:
            previews[file[0], sheet] = None
    return previews[file[0], sheet]


def _for_file(state: dict[str, Any], argument: str, file: str, value: object) -> dict[str, object] | None:
    earlier = state["answers"].get(argument)
    earlier = earlier if isinstance(earlier, dict) else {"*": earlier}
    return {name: answer for name, answer in (earlier | {file: value}).items() if answer is not None} or None
