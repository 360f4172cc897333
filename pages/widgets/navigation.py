"""The pages and their addresses. A page's address is its file name; the Overview is the root."""

from pathlib import Path
from typing import Any

import streamlit as st

_FOLDER = Path(__file__).resolve().parents[1]
_DECLARED = "navigation_declared"
SECTIONS = {
    "": {"overview": "Overview", "what_if": "What-if", "learn": "Learn"},
    "Set up": {"data": "Prices and holdings", "portfolios": "Saved portfolios", "model_fit": "Model fit"},
    "Risk": {"contributions": "Contributions", "stress": "Stress"},
    "Decide": {
        "hedge": "Hedge",
        "optimise": "Optimise",
        "frontier": "Frontier",
        "budgeting": "Risk budgeting",
        "export": "Trades and report",
    },
    "Trust": {"backtest": "Backtest", "uncertainty": "Uncertainty", "tail_risk": "Simulation noise"},
}
UNLISTED = {"holdings": "Holdings", "limits": "Limits and views"}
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
