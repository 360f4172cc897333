"""The paper's risk budgeting, one step at a time."""

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.errors import counted, name_some
from nts_core.report.figures import portfolio as figures
from nts_core.report.tables import Columns, Table, figure_columns
from nts_core.report.trade_tables import limit_status
from pages.runtime.foreground import HEAVY_ASSETS, compute
from pages.widgets import shell, ui

MEASURES = {"CoCVaR": "cocvar", "CoVaR": "covar"}

with shell.page("budgeting") as desk:
    analysis, state = desk.analysis, st.session_state
    opening, controls = st.container(), st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    with controls:
        buttons = st.container(horizontal=True, gap="xsmall", width="content")
        with st.popover("Settings"):
            label = st.radio("Reduce", list(MEASURES), horizontal=True, **ui.kept("budget_measure"))
            steps = st.number_input("Steps", 1, 2000, 200, 50, **ui.kept("budget_steps"))
            size = (
                st.number_input(
                    "Most a weight moves in a step, points", 0.001, 10.0, 0.04, 0.01, "%.3f", **ui.kept("budget_size")
                )
                / 100
            )
    measure = MEASURES[label]

    # Adopting a step must not restart the history that it came from.
    start, shown, inputs = state.get("budget_run", (None, None, None))
    if inputs != desk.choice_key() or not ((shown - analysis.working).abs() < 1e-12).all():
        start = analysis.working
    key = desk.choice_key("budget", start, measure, steps, size)
    with opening:
        budget = compute(
            key,
            "Budgeting",
            lambda progress: nts.budget_risk(
                analysis.model,
                start,
                measure,
                steps,
                size,
                progress=progress,
                **analysis.levels,
                **analysis.choice_arguments,
            ),
            heavy=len(start) > HEAVY_ASSETS,
        )
    last = len(budget.table) - 1
    state["budget_run"] = start, analysis.working, desk.choice_key()
    if state.get("budget_key") != key or "step" not in state:
        state["budget_key"], state["step"] = key, 0
    step, risks = state["step"], budget.table[measure]
    weights = budget.weights.iloc[step].rename(None)

    def go(by: int) -> None:
        state["step"] = min(max(state["step"] + by, 0), last)

    def adopt() -> None:
        desk.adopt(weights)
        state["budget_run"] = start, desk.analysis.working, desk.choice_key()

    with opening:
        if step:
            ui.lead(f"After {step} of {last} steps, {label} is {risks[step]:.2%}, from {risks[0]:.2%}.")
        elif last:
            returns = budget.table["expected_return"]
            # Only a move back inside the limits can cost return.
            kept = (
                " without giving up expected return" if returns[last] >= returns[0] - 1e-12 else ", within the limits"
            )
            ui.lead(
                f"{counted(last, 'step')} take{'s' * (last == 1)} {label} from {risks[0]:.2%} to "
                f"{risks[last]:.2%}{kept}."
            )
        else:
            ui.lead(f"No small step lowers {label} from {risks[0]:.2%} and keeps the expected return.")
        ui.caption(
            " ".join(
                [
                    f"Each step moves a weight by at most {100 * size:g} points, from high marginal risk to low.",
                    *budget.notes,
                ]
            )
        )
    with buttons:
        for name, by in (("Reset", -last - 1), ("Back", -1), ("Step", 1), ("Step ten", 10), ("Run", last + 1)):
            st.button(name, on_click=go, args=(by,), disabled=step == (last if by > 0 else 0))
    controls.button(
        "Adopt this step",
        type="primary",
        disabled=not step,
        on_click=ui.guarded(adopt, done="This is now the working portfolio."),
    )
    if last:
        st.slider("History", 0, last, format="Step %d", label_visibility="collapsed", **ui.kept("step"))

    left, right = st.columns(2)
    with left, ui.card(gap=None):
        ui.heading("Risk by step")
        ui.chart(figures.budget_risks(budget, step, analysis.period), "risks")
        history = budget.table.assign(expected_return=budget.table["expected_return"] * analysis.per_year)
        ui.download(lambda: Table.of("Risk by step", history, "Step", figure_columns(analysis.period)), "budget_risks")
    with right, ui.card(gap=None):
        ui.heading("Weights by step")
        ui.chart(figures.budget_weights(budget, step), "weights")
        ui.download(
            lambda: Table.of("Weights", budget.weights, "Step", {n: (f"{n} ", "percent") for n in start.index}),
            "budget_weights",
        )

    if last:
        told = max(step, 1)
        change, marginal = budget.weights.diff().iloc[told], budget.contributions.iloc[told - 1]
        moves = pd.DataFrame(
            {
                "change": change,
                "weight": budget.weights.iloc[told],
                "mct": marginal,
                "return": analysis.expected * analysis.per_year,
            }
        )
        moves = moves[change.abs() > 1e-10].sort_values("mct", ascending=False)
        sold, bought = moves[moves["change"] < 0], moves[moves["change"] > 0][::-1]
        ui.heading(f"Step {told}{'' if step else ', coming next'}: what is traded, and why")
        length = budget.table.at[told, "length"]
        if pd.isna(length):
            ui.caption("The least trading that brings the portfolio within its limits.")
        else:
            sold_mct, bought_mct = (side["mct"] @ side["change"] / side["change"].sum() for side in (sold, bought))
            ui.caption(
                f"It sells {name_some(sold.index, 4)}, whose marginal {label} averages {sold_mct:.1%}, and buys "
                f"{name_some(bought.index, 4)}, at {bought_mct:.1%}. A riskier holding is bought only to keep "
                "up the expected return or meet a limit."
                + (
                    f" The step is shortened to {length:.1%} of its size, since a longer one would overshoot."
                    if length < 1
                    else ""
                )
            )
        columns: Columns = {
            "change": ("Change", "fine_percent"),
            "weight": ("New weight", "percent"),
            "mct": (f"MCT-{label}", "percent"),
            "return": ("Return, a year", "percent"),
        }
        for column, side, title in zip(st.columns(2), (sold, bought), ("Sold", "Bought"), strict=True):
            with column:
                ui.table(Table.of(title, side, title, columns), title.lower(), 6)
    if desk.workspace.policy != nts.Policy() and len((status := limit_status(analysis, weights)).frame):
        ui.heading("Limits that bind at this step")
        ui.table(status, "binding", 5)
