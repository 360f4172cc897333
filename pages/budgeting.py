"""The paper's risk budgeting, one step at a time."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.common import Progress
from nts_core.report.text.wording import portfolio_name
from nts_core.workspace.workspace import WORKING
from pages.panels.limits import limits_panel
from pages.panels.optimisers import budget_steps, optimised
from pages.runtime.cache import fingerprint
from pages.state import proposals
from pages.widgets import past_check, shell, ui

STRIDES = 8
"""Cross-validation repeats the path on other days in this many long steps, and measures halfway and at the end."""

with shell.page("budgeting") as session, limits_panel.beside(session) as side:
    analysis, state, inputs = session.analysis, st.session_state, session.choice_key()
    with side:
        measure, steps, size = budget_steps.settings()

    # Adopting a step must not restart the history that it came from.
    start, whose, shown, same_inputs = state.get("budget_run", (None,) * 4)
    if same_inputs != inputs or not np.allclose(shown, analysis.working, 0, 1e-12):
        start, whose = analysis.working, portfolio_name(analysis, WORKING)
    key = fingerprint(inputs, "budget", start, measure, steps, size)
    with st.container(gap=None):
        work = partial(
            nts.budget_risk, analysis.choice_model, start, measure, steps, size, **optimised.arguments(analysis)
        )
        budget = optimised.traced(session, key, "Budgeting", work)
        last = len(budget.table) - 1
        first = int(last > 0 and pd.isna(budget.table["length"].iloc[1]))  # a move back inside the limits
        strides = min(STRIDES, last - first)
        after_strides = sorted({0, strides // 2, strides} - (set() if first else {0}))
        sampled = [first + round((last - first) * count / max(strides, 1)) for count in after_strides]

        def in_strides(other: nts.Analysis, progress: Progress | None) -> pd.DataFrame:
            stride = min(size * (last - first) / strides, 1.0) if strides else size
            path = nts.budget_risk(
                other.choice_model,
                start,
                measure,
                first + strides,
                stride,
                progress=progress,
                **optimised.arguments(other),
            )
            return path.weights.iloc[[min(first + count, len(path.weights) - 1) for count in after_strides]]

        fair = optimised.fair_along(session, key, budget, sampled, in_strides) if last else None
    state["budget_run"] = start, whose, analysis.working, inputs
    if state.get("budget_key") != key or "step" not in state:
        state["budget_key"], state["step"] = key, 0

    def adopt() -> None:
        session.adopt(budget.weights.iloc[state["step"]].rename(None))
        proposals.remember(session, None if fair is None else fair.at(state["step"]))
        state["budget_run"] = start, whose, session.analysis.working, session.choice_key()

    budget_steps.draw(
        session, budget_steps.Run(budget, None if fair is None else fair.table[measure], size, whose), adopt
    )
    if last:
        ui.caption("The last step, against the past:")
        past_check.draw(session, budget.weights.iloc[-1].rename(None))
