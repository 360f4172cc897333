"""The least CoCVaR for each level of expected return."""

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.portfolio.frontier import Frontier
from nts_core.report.figures import portfolio as figures
from nts_core.report.figures import theme
from nts_core.report.tables import Table, figure_columns, weights_table
from nts_core.report.trade_tables import limit_status
from nts_core.risk.measures import single_asset_risk
from pages.runtime.foreground import HEAVY_ASSETS, compute
from pages.widgets import figures_row, shell, ui

with shell.page("frontier") as desk:
    analysis = desk.analysis
    model, year, key = analysis.model, analysis.per_year, desk.choice_key("frontier")

    def trace(measure: str, label: str) -> Frontier:
        return compute(
            key + measure,
            label,
            lambda progress: nts.efficient_frontier(
                model, measure=measure, progress=progress, **analysis.levels, **analysis.choice_arguments
            ),
            heavy=len(analysis.names) > HEAVY_ASSETS,
        )

    with st.container():
        frontier, mean_variance = (
            trace("cocvar", "Tracing the frontier"),
            trace("volatility", "Tracing the mean-variance portfolios"),
        )
        singles: pd.Series = compute(
            desk.key("singles"), "Single assets", lambda _: single_asset_risk(model, **analysis.levels)
        )
    table = frontier.table[frontier.table["distinct"]]
    points, now = table.index.tolist(), analysis.figures(analysis.risk)
    matching = table[table["expected_return"] * year >= now["expected_return"] - 1e-12]
    least = f"The least possible is {table['cocvar'].iloc[0]:.2%}."
    if len(matching) and matching["cocvar"].iloc[0] < now["cocvar"] - 5e-5:
        ui.lead(
            f"CoCVaR could be {matching['cocvar'].iloc[0]:.2%} instead of {now['cocvar']:.2%}, with no less "
            "expected return.",
            f"{least} Click a point to see its weights.",
        )
    else:
        ui.lead(
            f"No point on this frontier has your expected return for less than your CoCVaR of {now['cocvar']:.2%}.",
            least,
        )
    ui.warn(frontier.notes)
    extra = (mean_variance.table["cocvar"] - frontier.table["cocvar"]).max()

    slider_key = f"point_{key}"
    if slider_key not in st.session_state:
        st.session_state[slider_key] = int(matching.index[0]) if len(matching) else points[-1]

    def pick() -> None:
        # By return, because a stock or a portfolio may be drawn on top of the point that was meant.
        for clicked in st.session_state["frontier"]["selection"]["points"]:
            st.session_state[slider_key] = int((year * table["expected_return"] - clicked["y"]).abs().idxmin())

    point = st.session_state[slider_key]
    weights = frontier.weights.loc[point].rename(None)
    left, right = st.columns([3, 2])
    with left, ui.card(height="stretch", gap=None):
        ui.chart(
            figures.frontier_chart(analysis, frontier, mean_variance, singles, point),
            "frontier",
            on_select=pick,
            selection_mode="points",
        )
        ui.caption(
            f"For the same return target, mean-variance weights carry at most {100 * extra:z.2f} points more CoCVaR."
        )
    with right, ui.card(height="stretch"):
        ui.heading(
            f"CoCVaR {table.at[point, 'cocvar']:.2%}, return {year * table.at[point, 'expected_return']:.1%} a year"
        )
        if len(points) > 1:
            returns = (year * table["expected_return"]).map("{:.3%}".format)
            st.select_slider(
                "Point", points, format_func=returns.get, label_visibility="collapsed", **ui.kept(slider_key)
            )
        ui.chart(
            figures.weights_compared(
                {"This point": (weights, theme.OPTIMAL), "Working": (analysis.working, theme.WORKING)}, 8, 280
            ),
            "point",
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            figures_row.adopt_button(desk, weights, "Adopt this point", "adopt")
            ui.download(weights_table("Weights", {"Weight": weights}), "point_weights")

    if len((status := limit_status(analysis, weights)).frame):
        ui.heading("Limits that bind at this point")
        ui.table(status, "binding", 5)
    with ui.card(gap=None):
        ui.heading("Weights along the frontier")
        along = frontier.weights.loc[points]
        ui.chart(
            figures.weight_areas(
                along, year * table["expected_return"], theme.percent_axis("Expected return, annualised")
            ),
            "along",
        )
        ui.download(
            lambda: weights_table("Weights", {f"Point {n}": row for n, row in along.iterrows()}), "frontier_weights"
        )
    with st.expander("The points, with their proven gaps"):
        ui.caption(
            f"Of {len(frontier.table)} return targets, the lowest {len(frontier.table) - len(table) + 1} give the same "
            f"least-risk portfolio. Every point is within {max(table['gap'].max(), 1e-12):.0e} of its optimum."
        )
        shown = table.assign(
            expected_return=year * table["expected_return"],
            volatility=year**0.5 * table["volatility"],
            gap=1e6 * table["gap"],
        )
        ui.table(
            Table.of(
                "Frontier",
                shown,
                "Point",
                {**figure_columns(analysis.period), "gap": ("Gap, parts per million", "number")},
            ),
            "frontier_points",
        )
