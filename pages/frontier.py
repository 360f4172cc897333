"""The least CoCVaR for each level of expected return."""

import math
from functools import partial

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.common import Progress
from nts_core.report.figures import portfolio as figures
from nts_core.report.figures import theme
from nts_core.report.tables.risk_tables import figure_columns, weights_table
from nts_core.report.tables.table import Columns, Table
from nts_core.report.text.wording import portfolio_name
from nts_core.risk.measures import single_asset_risk
from nts_core.workspace.workspace import WORKING
from pages.panels.limits import limits_panel
from pages.panels.optimisers import optimised
from pages.runtime.foreground import compute
from pages.widgets import past_check, shell, ui

POINTS, FAIR_EVERY = 51, 5


def fewer_points(other: nts.Analysis, progress: Progress | None) -> pd.DataFrame:
    count = POINTS // FAIR_EVERY + 1
    return nts.efficient_frontier(other.choice_model, count, **optimised.rerun_arguments(other, progress)).weights


def say_result(analysis: nts.Analysis, fitted: pd.Series, fair: pd.DataFrame | None, matching: int | None) -> None:
    """``matching`` is the first point with the working portfolio's expected return."""
    whose, now = portfolio_name(analysis, WORKING), analysis.risk.cocvar
    risks, basis = (fitted, "as fitted") if fair is None else (fair["cocvar"], "on days the optimiser did not see")
    detail = f"The safest point has {risks[fitted.index[0]]:.2%}. Click a point to see its weights."
    if matching is None or risks[matching] > now - 5e-5:
        ui.lead(f"No point has the expected return of {whose} for less than its CoCVaR of {now:.2%}, {basis}.", detail)
    else:
        also = ""
        if fair is not None:
            fair_return = analysis.per_year * fair.at[matching, "expected_return"]
            also = (
                f"That point is fitted at {fitted[matching]:.2%}. "
                f"On unseen days it earned {fair_return:z.1%} a year, a noisy figure. "
            )
        ui.lead(
            f"At the return target of {whose}, CoCVaR could fall from {now:.2%} to {risks[matching]:.2%}, {basis}.",
            also + detail,
        )


def list_points(analysis: nts.Analysis, frontier: nts.Frontier, fair: pd.DataFrame | None) -> None:
    table, year = frontier.table[frontier.table["distinct"]], analysis.per_year
    proven = table["gap"][table["gap"] < math.inf]
    ui.caption(
        f"Of {POINTS} return targets, {len(table)} give distinct portfolios. "
        + (f"Every point is within {max(proven.max(), 1e-12):.0e} of its optimum." if len(proven) == len(table) else "")
    )
    shown = table.assign(
        expected_return=year * table["expected_return"],
        volatility=year**0.5 * table["volatility"],
        gap=1e6 * table["gap"],
    )
    columns: Columns = {
        "fair": ("Cross-validated CoCVaR", "percent"),
        **figure_columns(analysis.period),
        "gap": ("Gap, parts per million", "number"),
    }
    shown = shown if fair is None else shown.assign(fair=fair["cocvar"])
    ui.table(Table.of("Frontier", shown, "Point", columns), "frontier_points")


with shell.page("frontier") as session, limits_panel.beside(session):
    analysis = session.analysis
    model, year, key = analysis.model, analysis.per_year, session.choice_key("frontier")

    def trace(measure: str, label: str) -> nts.Frontier:
        work = partial(
            nts.efficient_frontier, analysis.choice_model, POINTS, measure=measure, **optimised.arguments(analysis)
        )
        frontier: nts.Frontier = optimised.traced(session, key + measure, label, work)
        return frontier

    with st.container(gap=None):
        frontier = trace("cocvar", "Tracing the frontier")
        mean_variance = trace("volatility", "Tracing the mean-variance portfolios")
        singles = compute(
            session.key("singles"), "Single assets", lambda _: single_asset_risk(model, **analysis.levels)
        )
        fair_path = optimised.fair_along(session, key, frontier, range(0, POINTS, FAIR_EVERY), fewer_points)
    table, fair = frontier.table[frontier.table["distinct"]], None if fair_path is None else fair_path.table
    points, returns = table.index.tolist(), year * table["expected_return"]
    enough = returns.index[returns >= analysis.figures(analysis.risk)["expected_return"] - 1e-12].tolist()
    say_result(analysis, table["cocvar"], fair, enough[0] if enough else None)
    ui.warn(frontier.notes)

    slider_key = f"point_{key}"
    if st.session_state.get(slider_key) not in points:
        st.session_state[slider_key] = enough[0] if enough else points[-1]

    def pick() -> None:
        # By return, because a stock or a portfolio may be drawn on top of the point that was meant.
        for clicked in st.session_state["frontier"]["selection"]["points"]:
            st.session_state[slider_key] = int((returns - clicked["y"]).abs().idxmin())

    point = st.session_state[slider_key]
    weights, fair_point = frontier.weights.loc[point].rename(None), None if fair_path is None else fair_path.at(point)
    with ui.card(gap=None):
        fair_risks = None if fair is None else fair["cocvar"]
        chart = figures.frontier_chart(analysis, frontier, mean_variance, singles, point, fair_risks)
        ui.chart(chart, "frontier", on_select=pick, selection_mode="points")
        extra = (mean_variance.table["cocvar"] - frontier.table["cocvar"]).max()
        carried = f"at most {100 * extra:.2f} points more" if extra >= 5e-5 else "about the same"
        ui.caption(f"For the same return target, mean-variance weights carry {carried} CoCVaR.")

    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        if len(points) > 1:
            labels = returns.map("{:.3%}".format)
            st.select_slider(
                "The point's expected return, a year", points, format_func=labels.get, **ui.kept(slider_key)
            )
        optimised.adopt_button(session, weights, fair_point, "Adopt this point")
    with st.container():
        optimised.typed_notice(session, weights)
    whose = f"The selected point, against {portfolio_name(analysis, WORKING)}."
    optimised.figures(session, analysis.risk, analysis.risk_of(weights), fair_point, whose, "cocvar")

    past_check.draw(session, weights)
    changes, along, listed = ui.tabs(["Largest changes", "Weights along the frontier", "Every point"], "frontier_tab")
    if changes.open:
        with changes:
            sides = ("Working", analysis.working, theme.WORKING), ("This point", weights, theme.OPTIMAL)
            ui.chart(figures.largest_changes(*sides, analysis.label), "point")
            ui.download(lambda: weights_table("Weights", {"Weight": weights}), "point_weights")
            optimised.binding_limits(analysis, weights, "at this point")
    elif along.open:
        with along:
            rows, across = frontier.weights.loc[points], figures.return_axis(analysis)
            ui.chart(figures.weight_areas(rows, returns, across, analysis.label), "along")
            ui.download(
                lambda: weights_table("Weights", {f"Point {n}": row for n, row in rows.iterrows()}), "frontier_weights"
            )
    else:
        with listed:
            list_points(analysis, frontier, fair)
