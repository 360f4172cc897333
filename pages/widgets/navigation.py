"""The pages and their addresses. A page's address is its file name; the Overview is the root."""

from pathlib import Path
from typing import Any

import streamlit as st

_FOLDER = Path(__file__).resolve().parents[1]
_DECLARED = "navigation_declared"
PAPER = {
    "data": "Pick tickers and dates",
    "model_fit": "Fit NTS parameters",
    "tail_risk": "CoCVaR bootstrap box plots",
    "frontier": "Efficient frontier",
    "contributions": "MCT table",
    "budgeting": "Risk budgeting",
}
"""The paper's path, in order."""
SECTIONS = {
    "": {"overview": "Overview", "what_if": "What-if", "stress": "Stress", "portfolios": "Saved portfolios"},
    "The paper": PAPER,
    "Decide": {"hedge": "Hedge", "optimise": "Optimise", "export": "Trades and report"},
    "Understand": {"backtest": "Backtest", "uncertainty": "Uncertainty", "learn": "Learn"},
}
UNLISTED = {"holdings": "Prices and holdings", "limits": "Limits and views"}
"""Addresses that work, though the menu reaches their content through other pages."""
TITLES = {name: title for section in (*SECTIONS.values(), UNLISTED) for name, title in section.items()}


def _page(name: str) -> Any:
    visibility: Any = "hidden" if name in UNLISTED else "visible"
    return st.Page(_FOLDER / f"{name}.py", title=TITLES[name], default=name == "overview", visibility=visibility)


def declare() -> Any:
    st.session_state[_DECLARED] = True
    sections = SECTIONS | {"": SECTIONS[""] | UNLISTED}
    return st.navigation({title: [_page(name) for name in names] for title, names in sections.items()}, position="top")


def ensure_declared() -> None:
    """A deep link into a fresh server runs the page without app.py.

    Declaring the pages ends that. The rerun gives widgets their lasting ids, or the first click would be lost.
    """
    if _DECLARED not in st.session_state:
        declare()
        st.rerun()


def link(name: str, label: str) -> None:
    st.page_link(_page(name), label=label, icon=":material/arrow_forward:", icon_position="right")


def next_step(name: str) -> None:
    """On the paper's path, the link to the step after this one."""
    steps = list(PAPER)
    if name in steps[:-1]:
        step = steps.index(name) + 1
        link(steps[step], f"Next, step {step + 1} of {len(steps)}: {PAPER[steps[step]]}")
