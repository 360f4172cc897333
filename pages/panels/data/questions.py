"""What only the user can say: whether the book is whole, what a series is, and a contract's missing terms."""

from dataclasses import replace

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.holdings.answers import with_term
from nts_core.holdings.instruments import CONTRACTS
from nts_core.holdings.security_mapping import ALL_BONDS, LEFT_OUT
from nts_core.market.roles import ASSET, YIELD, possible_yields
from pages.state.session import Session
from pages.widgets import ui

_MOST_AT_ONCE = 4
_TERMS = {
    "option": {"Multiplier": "multiplier", "Strike": "strike", "Volatility, %": "volatility", "Response": "response"},
    "future": {"Multiplier": "multiplier"},
    "bond": {"Duration, years": "duration"},
}


def draw(session: Session) -> None:
    space = session.workspace
    if not session.analysis.account.reconciled:
        meaning = "The rows that were read are all that is held and owed. The warning then becomes a note."
        st.button("The book is whole", help=meaning, on_click=ui.guarded(_answer, session, reconciled=True))
    for name in possible_yields(space.data, space.settings.roles)[:_MOST_AT_ONCE]:
        with ui.row():
            for role, text in ((YIELD, "a yield"), (ASSET, "a price")):
                label = ui.escape_markdown(f"{name} is {text}")
                st.button(label, f"role_{name}_{role}", on_click=ui.guarded(set_role, session, name, role))
    if space.valuation:
        _underlyings(session, space.valuation.account)


def _answer(session: Session, **changes: object) -> None:
    space = session.workspace
    session.renew(replace(space, answers=replace(space.answers, **changes)))  # type: ignore[arg-type]


def set_role(session: Session, name: str, role: str) -> None:
    session.change_settings(roles={**session.workspace.settings.roles, name: role})


def _underlyings(session: Session, account: pd.DataFrame) -> None:
    """One question for all the contracts on an underlying, and one for all bonds."""
    waiting = account[account["status"].eq(LEFT_OUT) & account["ticker"].eq("")]
    roots = waiting["underlying"][waiting["kind"].isin(CONTRACTS) & waiting["underlying"].ne("")].unique()
    questions = {root: f"Which series are the {root} contracts on?" for root in roots[:_MOST_AT_ONCE]}
    if waiting["kind"].eq("bond").any():
        questions[ALL_BONDS] = "Which bond fund or yield do the bonds follow?"
    if not questions:
        return

    def remember(name: str) -> None:
        answers = session.workspace.answers.with_answer(name, proxy=st.session_state[f"series_of_{name}"])
        session.renew(replace(session.workspace, answers=answers))

    with ui.row():
        for name, question in questions.items():
            st.selectbox(
                ui.escape_markdown(question),
                session.workspace.data.prices.columns,
                None,
                key=f"series_of_{name}",
                on_change=ui.guarded(remember, name),
                placeholder="A loaded ticker",
                width=320,
            )


def terms(session: Session) -> None:
    """A form for what the file does not say of a contract or a bond."""
    valuation = session.workspace.valuation
    if valuation is None or (account := valuation.account[valuation.account["kind"].isin(list(_TERMS))]).empty:
        return
    is_lacking = (account["status"].eq(LEFT_OUT) & account["ticker"].ne("")).any()
    with st.expander("Terms of contracts and bonds", expanded=bool(is_lacking)), ui.row():
        waiting_first = account.sort_values("status", kind="stable").index
        holding = st.selectbox("Contract or bond", waiting_first, width=280)
        offered = _TERMS[account.at[holding, "kind"]]
        meaning = "The response is how far implied volatility rises in a fall: 0.75 suits shares, and 0 holds it fixed."
        term = offered[st.selectbox("Term", list(offered), width=170, help=meaning)]
        figure = st.number_input("Its value", value=None, placeholder="Blank forgets it", width=170)
        # A future's multiplier and an option's response hold for next month's contract too.
        is_shared = term == "response" or account.at[holding, "kind"] == "future"
        name = (is_shared and account.at[holding, "underlying"]) or holding
        figure = figure / 100 if figure and term == "volatility" else figure
        st.button("Remember the term", on_click=ui.guarded(_give_term, session, name, term, figure))


def _give_term(session: Session, name: str, term: str, figure: float | None) -> None:
    space: nts.Workspace = session.workspace
    session.renew(replace(space, answers=with_term(space.answers, name, term, figure)))
