"""How far simulation strays from the exact value: the paper's box plots. Also CoCVaR at other levels."""

from functools import partial

import streamlit as st

import nts_core as nts
from nts_core.optimisation.constraints.limits import percent
from nts_core.report.figures import risk as figures
from nts_core.report.tables.table import Columns, Table
from nts_core.report.text.wording import portfolio_name
from nts_core.risk.measures import risk_by_level
from nts_core.risk.simulation import PAPER_SIZES
from nts_core.workspace.workspace import WORKING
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

with shell.page("tail_risk") as session:
    analysis = session.analysis
    exact, period = nts.tail_risk(analysis.model, analysis.working, **analysis.levels).cocvar, analysis.period
    subject = f"the exact 1-{period} CoCVaR of {portfolio_name(analysis, WORKING)}, {exact:.2%}"
    subject += ", without its options" if analysis.options_of(WORKING) else ""
    opening = st.empty()
    with opening.container():
        ui.lead(f"Simulation only approximates {subject}.")
    with ui.row():
        sizes = st.multiselect(
            "Draws", simulation_controls.SIZES, PAPER_SIZES, format_func="{:,}".format, width=520, **ui.kept("sizes")
        )
        runs = st.number_input("Runs", 5, 1000, 100, 10, width=90, **ui.kept("runs"))
        options = simulation_controls.draw() | analysis.levels
    left, right = st.columns(2)
    with right, ui.card(gap=None):
        ui.heading(f"Exact CoCVaR at other levels, 1 {period}")
        key = session.key("levels", analysis.working)
        grid = compute(
            key,
            "Other levels",
            lambda _: risk_by_level(analysis.model, analysis.working, LEVELS, **analysis.with_options(WORKING)),
        )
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
            session.key("runs", analysis.working, sorted(sizes), runs, options),
            "Simulating",
            partial(nts.simulation_runs, analysis.model, analysis.working, sorted(sizes), runs, **options),
            heavy=True,
        ).rename(columns="{:,}".format)
        boxes = figures.estimate_boxes(dict(estimates.items()), exact, period)
        ui.chart(boxes.update_xaxes(title_text="Draws"), "boxes")
        ui.download(
            lambda: Table.of("Runs", estimates, "Run", {n: (f"{n} draws", "percent") for n in estimates}), "runs"
        )
    with opening.container():
        ui.lead(
            f"A simulation of {estimates.columns[-1]} draws is typically {100 * estimates.iloc[:, -1].std():.2f} "
            f"points off {subject}.",
            "Each box shows how repeated simulations of one figure scatter. The other pages compute exactly, and "
            "have none of this noise. The error that comes from the data is on the Uncertainty page.",
        )
    ui.table(Table.of("Simulated CoCVaR", estimates.describe().T, "Draws", SUMMARY), "simulated")
