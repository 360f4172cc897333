"""The Monte Carlo choices that several pages offer."""

from typing import Any

import streamlit as st

from nts_core.risk.simulation import PAPER_SIZES
from pages.widgets import ui

SIZES = (*PAPER_SIZES, 500_000, 1_000_000)
_ESTIMATORS = {"The paper's": "paper", "Variance-reduced": "conditional"}


def draw() -> dict[str, Any]:
    meaning = "The paper counts the few draws that land in the tail. The other makes every draw a distress day."
    label = st.selectbox("Estimator", list(_ESTIMATORS), help=meaning, width=175, **ui.kept("estimator"))
    return {"estimator": _ESTIMATORS[label], "seed": st.number_input("Seed", 0, 10**9, width=90, **ui.kept("seed"))}
