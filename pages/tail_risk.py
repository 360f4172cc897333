"""The paper's Monte Carlo box plots around the exact value, and CoCVaR at other levels."""

import streamlit as st

import nts_core as nts
from nts_core.portfolio.limits import percent
from nts_core.report.figures import risk as figures
from nts_core.report.tables import Columns, Table
from nts_core.risk.measures import risk_by_level
from nts_core.risk.simulation import PAPER_SIZES
from pages.runtime.foreground import compute
from pages.widgets import shell, simulation_controls, ui

LEVELS = (0.001, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5)
MOST_DRAWS = 200_000_000
SUMMARY: Columns = {
    "mean": ("Mean", "percent"),
    "std": ("Std. error", "percent"),
    "25%": ("Lower quartile", "percent"),
    "50%": ("Median", "percent"),
    "75%": ("Upper quartile", "percent"),
}

with shell.page("tail_risk") as desk:
    analysis = desk.analysis
    exact, period = analysis.risk.cocvar, analysis.period
    opening = st.empty()
    with opening.container():
        ui.lead(f"The model's CoCVaR is exactly {exact:.2%} for one {period}.")
    with ui.row():
        sizes = st.multiselect(
            "Draws", simulation_controls.SIZES, PAPER_SIZES, format_func="{:,}".format, width=520, **ui.kept("sizes")
        )
        runs = st.number_input("Runs", 5, 1000, 100, 10, width=90, **ui.kept("runs"))
        options = simulation_controls.draw() | analysis.levels
    left, right = st.columns(2)
    with right, ui.card(gap=None):
        ui.heading(f"CoCVaR at other levels, 1 {period}")
        key = desk.key("levels", analysis.working)
        grid = compute(key, "Other levels", lambda _: risk_by_level(analysis.model, analysis.working, LEVELS))
        ui.chart(figures.level_map(grid, period), "levels")
        headings: Columns = {level: (f"ζ {percent(level)}", "percent") for level in grid}
        ui.download(Table.of("CoCVaR by level", grid, "η", headings), "levels")

    with left, ui.card(gap=None):
        ui.heading(f"{runs} simulations at each number of draws")
        if runs * sum(sizes) > MOST_DRAWS:
            raise nts.NTSError(
                f"That is {runs * sum(sizes):,} draws, and this page stops at {MOST_DRAWS:,}. Use fewer."
            )
        estimates = compute(
            desk.key("runs", analysis.working, sorted(sizes), runs, options),
            "Simulating",
            lambda progress: nts.simulation_runs(
                analysis.model, analysis.working, sizes, runs, progress=progress, **options
            ),
            heavy=True,
        ).rename(columns="{:,}".format)
        boxes = figures.estimate_boxes(dict(estimates.items()), exact, period)
        ui.chart(boxes.update_xaxes(title_text="Draws"), "boxes")
        ui.download(
            lambda: Table.of("Runs", estimates, "Run", {n: (f"{n} draws", "percent") for n in estimates}), "runs"
        )
    with opening.container():
        ui.lead(
            f"The model's CoCVaR is exactly {exact:.2%} for one {period}; simulating it with "
            f"{estimates.columns[-1]} draws "
            f"misses by about {100 * estimates.iloc[:, -1].std():.2f} points.",
            "This is the noise of simulation alone, which the other pages avoid. The Uncertainty page shows "
            "the error that comes from the data.",
        )
    ui.table(Table.of("Simulated CoCVaR", estimates.describe().T, "Draws", SUMMARY), "simulated")
