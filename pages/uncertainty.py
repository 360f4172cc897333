"""How far the figures would move with other days in the sample."""

from functools import partial

import streamlit as st

import nts_core as nts
from nts_core.report.figures.intervals import interval_chart
from nts_core.report.figures.risk import estimate_boxes
from nts_core.report.tables import Columns, Table
from nts_core.validation.resampling import PORTFOLIO, Resampling
from nts_core.workspace.state import CURRENT, WORKING
from pages.runtime.foreground import compute
from pages.widgets import shell, ui
from pages.widgets.job_panel import job_results

INTERVAL: Columns = {
    "estimate": ("Estimate", "percent"),
    "low": ("90% interval, low", "percent"),
    "high": ("90% interval, high", "percent"),
    "share_lower": ("Resamples where it is lower", "percent"),
}
MEASURES = {"covar": "CoVaR", "cocvar": "CoCVaR"}


def compare(result: Resampling, labels: dict[str, str]) -> None:
    ui.heading("Is the improvement real?")
    with ui.row():
        name = st.selectbox("Compare", list(labels), list(labels).index(WORKING), **ui.kept("compared"))
        baseline = st.selectbox("with", list(labels), list(labels).index(CURRENT), **ui.kept("baseline"))
    difference = result.difference(labels[name], labels[baseline])
    change, low, high = 100 * difference.loc["cocvar", ["estimate", "low", "high"]]
    if low == high == 0:
        ui.caption("These are the same portfolio. Change some weights or save a scenario, then run this again.")
        return
    verdict = (
        "The improvement survives"
        if high < 0
        else "It is reliably riskier under"
        if low > 0
        else "The difference could be chance under"
    )
    st.markdown(
        f"**{verdict} resampling:** CoCVaR changes by {change:+.2f} points, with a 90% interval of {low:+.2f} "
        f"to {high:+.2f}."
    )
    ui.caption(
        "Both are valued on the same resamples, so the error they share cancels. Weights optimised on these "
        "very days are still flattered; the Backtest page is the fair test of those."
    )
    ui.table(Table.of("Difference", difference.rename(MEASURES), "Change in", INTERVAL), "difference")


with shell.page("uncertainty") as desk:
    analysis, settings = desk.analysis, desk.workspace.settings
    risk, period, returns = analysis.risk, analysis.period, analysis.window.returns
    opening = st.container()
    with ui.row():
        resamples = st.number_input("Resamples", 20, 2000, 200, 20, width=150, **ui.kept("resamples"))
        meaning = f"Runs of this many {period}s are drawn together, which keeps wild spells whole."
        block = st.number_input(
            f"Block, {period}s",
            1,
            250,
            20 if period == "day" else 4,
            help=meaning,
            width=150,
            **ui.kept(f"block_{period}"),
        )
        seed = st.number_input("Seed", 0, 10**9, width=110, **ui.kept("resample_seed"))
    # By position, so that users with equal weights share results without sharing their scenarios' names.
    labels = {name: PORTFOLIO if name == WORKING else str(i) for i, name in enumerate(analysis.portfolios)}
    others = {labels[name]: weights for name, weights in analysis.portfolios.items() if name != WORKING}
    options = {
        "resamples": resamples,
        "block": block,
        "seed": seed,
        "volatility": settings.volatility,
        "alpha": settings.alpha,
        "theta": settings.theta,
    }
    run = partial(
        nts.resample_risk,
        returns,
        analysis.model.benchmark,
        analysis.working,
        scenarios=others,
        **options,
        **analysis.levels,
    )
    results = job_results(
        desk,
        "resample",
        desk.key("resample", *analysis.portfolios.values(), options),
        "Resample and refit",
        lambda: {"": run},
    )

    if results is None:
        with opening:
            ui.lead(
                f"CoCVaR is {risk.cocvar:.2%}, but the window holds only about "
                f"{len(returns) * risk.eta * risk.zeta:.3g} of the {period}s that it describes.",
                f"To see how far it could be off, redraw the {period}s at random and refit the whole model each time.",
            )
    else:
        result: Resampling = results[""]
        interval = result.interval()
        with opening:
            ui.lead(
                f"CoCVaR is {risk.cocvar:.1%}, but the data cannot rule out anything from "
                f"{interval.at['cocvar', 'low']:.1%} to {interval.at['cocvar', 'high']:.1%}.",
                " ".join(
                    [
                        f"A 90% interval from {len(result.cocvar)} resamples. It leaves out the error of the "
                        "model itself.",
                        *result.notes,
                    ]
                ),
            )
        left, right = st.columns(2)
        with left, ui.card(gap=None):
            ui.heading("Two kinds of error")
            simulated = compute(
                desk.key("noise", analysis.working),
                "Simulating",
                lambda progress: nts.simulation_runs(
                    analysis.model, analysis.working, (10_000, 100_000), progress=progress, **analysis.levels
                ),
                heavy=True,
            )
            boxes = {f"Simulation,<br>{size:,} draws": runs for size, runs in simulated.items()} | {
                "Resampling<br>the data": result.cocvar[PORTFOLIO]
            }
            ui.chart(estimate_boxes(boxes, risk.cocvar, period, list(boxes)[-1]).update_layout(height=330), "boxes")
            ui.caption(
                "Simulation error shrinks with more draws, and the exact method has none. Estimation error "
                "comes from having few crashes on record; only more history shrinks it."
            )
        with right, ui.card(gap=None):
            ui.heading("Marginal contributions")
            parts = result.contributions().sort_values("estimate", ascending=False)
            ui.chart(interval_chart(parts.head(12), f"MCT-CoCVaR, 1 {period}"), "parts")
        with ui.card():
            compare(result, labels)
        ui.table(Table.of("Intervals", interval.rename(MEASURES), f"Loss, 1 {period}", INTERVAL), "intervals")
        for column, (measure, title) in zip(st.columns(2), MEASURES.items(), strict=True):
            with column:
                ui.table(
                    Table.of(title, result.contributions(measure=measure).loc[parts.index], f"MCT-{title}", INTERVAL),
                    f"mct_{measure}",
                    7,
                )
