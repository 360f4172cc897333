"""Stepping through a budgeting path. A step redraws only this part of the page."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.errors import counted, name_some
from nts_core.report.figures import portfolio as figures
from nts_core.report.tables.risk_tables import figure_columns
from nts_core.report.tables.table import Columns, Table, Unit
from pages.panels.optimisers import optimised
from pages.state.session import Session
from pages.widgets import shell, ui


def settings() -> tuple[str, int, float]:
    """The measure to reduce, the number of steps, and the most that a weight moves in one."""
    with st.popover("Step settings", width="stretch"):
        label = st.radio("Reduce", list(optimised.LABELS.values()), horizontal=True, **ui.kept("budget_measure"))
        steps = st.number_input("Steps", 1, 2000, 200, 50, **ui.kept("budget_steps"))
        meaning = "Most a weight moves in a step, points"
        points = st.number_input(meaning, 0.001, 10.0, 0.04, 0.01, "%.3f", **ui.kept("budget_size"))
    return label.lower(), steps, points / 100


class Run(NamedTuple):
    """``fair`` is each step's cross-validated figure. ``whose`` names the portfolio that the path starts from."""

    budget: nts.Budget
    fair: pd.Series | None
    size: float
    whose: str


def draw(session: Session, run: Run, adopt: Callable[[], None]) -> None:
    """What no step changes is drawn once, around the fragment."""
    analysis, budget = session.analysis, run.budget
    controls, cards, trades = st.container(), st.columns(2, gap="xsmall", border=True), st.container()
    charts = {
        "risks": figures.budget_risks(budget, run.fair, analysis.period).to_dict(),
        "weights": figures.budget_weights(budget, analysis.label).to_dict(),
    }
    tables = lambda: _risk_table(analysis, budget, run.fair), lambda: _weights_table(budget)

    @shell.fragment
    def at_step() -> None:
        step = st.session_state["step"]
        with controls:
            _controls(run, step, adopt)
        for card, (name, chart) in zip(cards, charts.items(), strict=True):
            with card:
                ui.chart(figures.AtStep(chart, step), name)
        with trades:
            if len(budget.table) > 1:
                _explain(analysis, budget, step)
            optimised.binding_limits(analysis, budget.weights.iloc[step].rename(None), "at this step")

    at_step()
    for card, name, table in zip(cards, charts, tables, strict=True):
        with card:
            ui.download(table, f"budget_{name}")


def _controls(run: Run, step: int, adopt: Callable[[], None]) -> None:
    (budget, fair, size, whose), state = run, st.session_state
    last = len(budget.table) - 1

    def go(by: int) -> None:
        state["step"] = min(max(state["step"] + by, 0), last)

    how = f"Each step moves a weight by at most {100 * size:g} points, from high marginal risk to low."
    if fair is not None:
        how += " The cross-validated figure is measured on days that the steps did not see."
    ui.lead(_result(budget, fair, step, whose), " ".join([how, *budget.notes]))
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        for name, by in (("Reset", -last - 1), ("Back", -1), ("Step", 1), ("Step ten", 10), ("Run", last + 1)):
            st.button(name, on_click=go, args=(by,), disabled=step == (last if by > 0 else 0))
        if st.button("Adopt this step", type="primary", disabled=not step):
            ui.guarded(adopt, done="This is now the working portfolio.")()
            st.rerun()  # the whole page, for the sidebar
    if last:
        st.slider("History", 0, last, format="Step %d", label_visibility="collapsed", **ui.kept("step"))


def _result(budget: nts.Budget, fair: pd.Series | None, step: int, whose: str) -> str:
    label, risks = optimised.LABELS[budget.measure], budget.table[budget.measure].to_numpy()
    last = len(risks) - 1
    if not last:
        return f"No small step lowers the {label} of {whose} from {risks[0]:.2%} and keeps the expected return."
    told = step or last
    reached = f"{risks[told]:.2%} as fitted"
    if fair is not None:
        reached = f"a cross-validated {fair[told]:.2%} ({reached})"
    if step:
        return f"After {step} of {last} steps, the {label} of {whose} has gone from {risks[0]:.2%} to {reached}."
    returns = budget.table["expected_return"].to_numpy()
    # Only a move back inside the limits can cost return, or add risk.
    kept = " without giving up expected return" if returns[last] >= returns[0] - 1e-12 else ", within the limits"
    if risks[last] > risks[0]:
        kept = ". Meeting the limits causes the rise"
    steps_take = f"{counted(last, 'step')} take{'s' * (last == 1)}"
    return f"{steps_take} the {label} of {whose} from {risks[0]:.2%} to {reached}{kept}."


def _explain(analysis: nts.Analysis, budget: nts.Budget, step: int) -> None:
    told, label = max(step, 1), optimised.LABELS[budget.measure]
    before, after = budget.weights.to_numpy()[told - 1 : told + 1]
    change, marginal = after - before, budget.contributions.to_numpy()[told - 1]
    order = np.argsort(-marginal, kind="stable")
    sold, bought = order[change[order] < -1e-10], order[change[order] > 1e-10][::-1]
    names = [analysis.label(name) for name in budget.weights.columns.tolist()]
    ui.heading(f"Step {told}{'' if step else ', coming next'}: what is traded, and why")
    length = budget.table["length"].iloc[told]
    if pd.isna(length):
        ui.caption("The least trading that brings the portfolio within its limits.")
    elif len(sold) and len(bought):
        sold_mct, bought_mct = (np.average(marginal[side], weights=change[side]) for side in (sold, bought))
        shortened = f" The step is shortened to {length:.1%} of its size, since a longer one would overshoot."
        ui.caption(
            f"It sells {name_some((names[i] for i in sold), 4)}, whose marginal {label} averages {sold_mct:z.1%}, and "
            f"buys {name_some((names[i] for i in bought), 4)}, at {bought_mct:z.1%}. A riskier holding is bought only "
            f"to keep up the expected return or meet a limit.{shortened if length < 1 else ''}"
        )
    moved = np.r_[sold, bought[::-1]]
    expected = analysis.expected.reindex(budget.weights.columns).to_numpy() * analysis.per_year
    figures_by_heading = {
        "Change": change,
        "New weight": after,
        f"MCT-{label}": marginal,
        "Return, a year": expected,
    }
    frame = pd.DataFrame(
        {"Holding": [names[i] for i in moved], **{name: each[moved] for name, each in figures_by_heading.items()}}
    )
    units: dict[str, Unit] = {**dict.fromkeys(figures_by_heading, "percent"), "Change": "fine_percent"}
    ui.table(Table("Traded in this step", frame, units), "traded", 8)


def _risk_table(analysis: nts.Analysis, budget: nts.Budget, fair: pd.Series | None) -> Table:
    frame = budget.table.assign(expected_return=budget.table["expected_return"] * analysis.per_year)
    columns: Columns = {
        **figure_columns(analysis.period),
        "fair": (f"Cross-validated {optimised.LABELS[budget.measure]}", "percent"),
    }
    return Table.of("Risk by step", frame if fair is None else frame.assign(fair=fair), "Step", columns)


def _weights_table(budget: nts.Budget) -> Table:
    return Table.of("Weights", budget.weights, "Step", {name: (f"{name} ", "percent") for name in budget.weights})
