"""How far the figures could be off, given so few crashes on record."""

from functools import partial

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.analysis.confidence_intervals import usual_block
from nts_core.report.figures.intervals import interval_chart
from nts_core.report.figures.risk import estimate_boxes
from nts_core.report.tables.table import Columns, Table
from nts_core.report.text import wording
from nts_core.report.text.interval_wording import interval_caveat, interval_money, interval_text, measure_name
from nts_core.validation.confidence_intervals import PORTFOLIO, Resampling
from nts_core.workspace.workspace import CURRENT, WORKING
from pages.runtime.foreground import compute
from pages.state.intervals import uncertainty
from pages.state.session import Session
from pages.widgets import shell, ui
from pages.widgets.job_panel import job_results

INTERVAL: Columns = {
    "estimate": ("Estimate", "percent"),
    "low": ("90% interval, low", "percent"),
    "high": ("90% interval, high", "percent"),
    "share_lower": ("Draws where it is lower", "percent"),
}
MEASURES = {"covar": "CoVaR", "cocvar": "CoCVaR"}


def label_of(analysis: nts.Analysis, name: str) -> str:
    """By position, so that users with equal weights share results without sharing their scenarios' names."""
    same = name == CURRENT or (name == WORKING and not analysis.edited)
    return PORTFOLIO if same else str(list(analysis.portfolios).index(name))


def labelled(analysis: nts.Analysis, *names: str) -> dict[str, pd.Series]:
    """The current holdings come first, on the index that the Overview uses, so that both pages share one result."""
    others = {label_of(analysis, name): analysis.portfolios[name] for name in names}
    return others | {PORTFOLIO: analysis.current}


def finer_run(session: Session) -> Resampling | None:
    analysis, settings, period = session.analysis, session.workspace.settings, session.analysis.period
    ui.caption("The figures above take 200 draws. More steady their last digit, and replace them on this page.")
    with ui.row():
        resamples = st.number_input("Resamples", 20, 5000, 1000, 100, width=150, **ui.kept("resamples"))
        meaning = f"Runs of this many {period}s are drawn together, which keeps wild spells whole."
        usual, kept = usual_block(analysis), ui.kept(f"block_{period}")
        block = st.number_input(f"Block, {period}s", 1, 250, usual, help=meaning, width=150, **kept)
        seed = st.number_input("Seed", 0, 10**9, width=110, **ui.kept("resample_seed"))
    portfolios = labelled(analysis, *analysis.portfolios)
    key = session.key("resample", list(portfolios), *portfolios.values(), resamples, block, seed)
    run = partial(
        nts.resample_risk,
        analysis.window.returns,
        analysis.model.benchmark,
        portfolios.pop(PORTFOLIO),
        scenarios=portfolios,
        resamples=resamples,
        block=block,
        seed=seed,
        volatility=settings.volatility,
        alpha=settings.alpha,
        theta=settings.theta,
        relative=session.workspace.relative,
        **analysis.levels,
    )
    results = job_results(session, "resample", key, "Resample", lambda: {"": run})
    return results[""] if results else None


def answer(analysis: nts.Analysis, result: Resampling) -> None:
    interval, risk, period = result.interval(), analysis.current_risk, analysis.period
    count, span = len(analysis.window.returns), interval_text(interval)
    in_money = ""
    if analysis.value:
        in_money = f" of log returns, or {interval_money(analysis, interval)},"
    ui.lead(
        f"The {measure_name(analysis)} of {wording.portfolio_name(analysis)} is {risk.cocvar:.1%}, but the data "
        f"cannot rule out anything from {span}.",
        f"That is a 90% interval{in_money} from {len(result.cocvar):,} draws. The window's {count:,} {period}s hold "
        f"only about {wording.tail_count(analysis)} of those that CoCVaR describes. {interval_caveat(analysis)}",
    )


def two_errors(session: Session, result: Resampling) -> None:
    analysis, simulated = session.analysis, {}
    # Cash has nothing to simulate, and a simulation would leave options out.
    if analysis.model.volatility(analysis.model.exposure(analysis.current)) and not analysis.options_of():
        work = partial(nts.simulation_runs, analysis.model, analysis.current, (10_000, 100_000), 20, **analysis.levels)
        simulated = dict(compute(session.key("noise", analysis.current), "Simulating", work).items())
    ui.heading("Two kinds of error" if simulated else "The error in the data")
    data = "Few crashes<br>on record"
    boxes = {f"Simulation,<br>{size:,} draws": runs for size, runs in simulated.items()} | {
        data: result.cocvar[PORTFOLIO]
    }
    figure = estimate_boxes(boxes, analysis.current_risk.cocvar, analysis.period, data, "Estimate")
    ui.chart(figure.update_layout(height=330), "boxes")
    both = "More draws shrink simulation error, and the exact method has none. Only more history shrinks the other."
    ui.caption(both if simulated else "Only more history shrinks it.")


def compare(session: Session, finer: Resampling | None) -> None:
    analysis, names = session.analysis, list(session.analysis.portfolios)
    ui.heading("Is the improvement real?")
    with ui.row():
        name = st.selectbox("Compare", names, names.index(WORKING), **ui.kept("compared"))
        baseline = st.selectbox("with", names, names.index(CURRENT), **ui.kept("baseline"))
    if analysis.portfolios[name].equals(analysis.portfolios[baseline]):
        ui.caption("These are the same portfolio. Change some weights or save a scenario to compare them.")
        return
    result = finer or uncertainty(session, labelled(analysis, name, baseline))
    difference = result.difference(label_of(analysis, name), label_of(analysis, baseline))
    change, low, high = 100 * difference.loc["cocvar", ["estimate", "low", "high"]]
    verdict = "It is reliably safer" if high < 0 else "It is reliably riskier" if low > 0 else "It could be chance"
    st.markdown(
        f"**{verdict}:** CoCVaR changes by {change:+.2f} points, with a 90% interval of {low:+.2f} to {high:+.2f}."
    )
    ui.caption(
        "Both are valued in the same draws, so the error they share cancels. Weights optimised on this very window "
        "are still flattered; the cross-validated figure on the Optimise page allows for that."
    )
    ui.table(Table.of("Difference", difference.rename(MEASURES), "Change in", INTERVAL), "difference")


with shell.page("uncertainty") as session:
    analysis, period = session.analysis, session.analysis.period
    opening, (left, right), comparison = st.container(), st.columns(2), ui.card()
    numbers = st.expander("The intervals in numbers")
    with st.expander("Draw more, or with other settings"):
        finer = finer_run(session)
    with opening:
        result = finer or uncertainty(session, labelled(analysis))
        answer(analysis, result)
    parts = {measure: result.contributions(measure=measure) for measure in MEASURES}
    order = parts["cocvar"]["estimate"].sort_values(ascending=False).index
    with right, ui.card(gap=None, height="stretch"):
        held = order[analysis.current[order].to_numpy() != 0]
        ui.heading("The largest marginal contributions", ui.HELP["mct"])
        ui.chart(
            interval_chart(parts["cocvar"].loc[held[:12]].rename(analysis.label), f"MCT-CoCVaR, 1 {period}"), "parts"
        )
    with left, ui.card(gap=None, height="stretch"):
        two_errors(session, result)
    with comparison:
        compare(session, finer)
    with numbers:
        ui.table(Table.of("Intervals", result.interval().rename(MEASURES), f"Loss, 1 {period}", INTERVAL), "intervals")
        for column, (measure, title) in zip(st.columns(2), MEASURES.items(), strict=True):
            with column:
                table = parts[measure].loc[order].rename(analysis.label)
                ui.table(Table.of(title, table, f"MCT-{title}", INTERVAL), f"mct_{measure}", 7)
