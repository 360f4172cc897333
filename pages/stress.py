"""A chosen fall of the benchmark, the worst ones on record, and longer horizons."""

import streamlit as st

import nts_core as nts
from nts_core.report.figures import risk as figures
from nts_core.report.tables import Columns, Table, figure_columns
from nts_core.report.wording import outcome
from nts_core.risk.measures import money_loss
from nts_core.risk.stress import HORIZONS
from pages.state.long_history import long_history
from pages.widgets import shell, ui

REPLAY: Columns = {
    "start": ("From", "date"),
    "end": ("To", "date"),
    "benchmark": ("Benchmark", "percent"),
    "portfolio": ("Portfolio", "percent"),
}

with shell.page("stress") as desk:
    analysis, value = desk.analysis, desk.analysis.value
    model, weights, period = analysis.model, analysis.working, analysis.period
    spans = {f"{count} {period}{'s' * (count > 1)}": count for count in HORIZONS}
    opening = st.container()
    with ui.row(gap="large"):
        fall = st.slider("The benchmark falls by at least", 1, 30, 5, format="%d%%", **ui.kept("fall")) / 100
        span = st.segmented_control(
            "Over", list(spans), default=next(iter(spans)), required=True, **ui.kept(f"span_{period}")
        )
    left, right = st.columns(2)
    with opening, ui.explained():
        stress = nts.stress_test(model, weights, fall, spans[span])
        ui.lead(
            f"If {model.benchmark} falls {fall:.0%} or more over {span}, expect this portfolio to "
            f"{'lose' if stress.expected_loss >= 0 else 'gain'} {outcome(stress.expected_loss, value)}.",
            f"The model gives such a fall one chance in {1 / stress.probability:,.0f}. Losses are log returns."
            + (
                f" It takes {period}s to be independent, but wild ones cluster, so read it as a low figure."
                if spans[span] > 1
                else ""
            ),
        )
        with left, ui.card(gap=None):
            ui.heading("How bad it could be")
            ui.chart(figures.stress_range(stress, span), "range")
        with right, ui.card(gap=None):
            ui.heading("Where the expected loss comes from")
            ui.chart(figures.contribution_bars(stress.contributions, f"Portfolio loss over {span}"), "parts")

    with ui.card():
        ui.heading("The worst falls on record, replayed with today's weights")
        returns, held = long_history(desk)
        lengths = {f"Worst {period}s": 1} | (
            {"Worst weeks": 7 if analysis.per_year == 365 else 5} if period == "day" else {}
        )
        which = st.segmented_control(
            "Replay",
            list(lengths),
            default=next(iter(lengths)),
            required=True,
            label_visibility="collapsed",
            **ui.kept(f"replay_{period}"),
        )
        ui.caption(f"From {returns.index[0]:%Y-%m-%d} to {returns.index[-1]:%Y-%m-%d}, where every holding has prices.")
        worst = nts.worst_periods(returns, model.benchmark, held, lengths[which])
        left, right = st.columns(2)
        with left:
            ui.chart(figures.replay_bars(worst, model.benchmark), "replay")
        with right:
            ui.table(Table.of("Worst periods", worst, None, REPLAY), "worst")
    with ui.card():
        ui.heading("Longer horizons")
        ui.caption(
            f"These assume independent {period}s. Real crises string bad {period}s together, which this leaves out."
        )
        horizons = nts.horizon_risk(model, weights, **analysis.levels).set_axis(list(spans))
        if value:
            horizons["money"] = [money_loss(loss, value) for loss in horizons["cocvar"]]
        columns: Columns = {
            "benchmark_var": ("Benchmark VaR", "percent"),
            "covar": ("CoVaR", "percent"),
            "cocvar": ("CoCVaR", "percent"),
            "money": figure_columns(period)["money"],
        }
        ui.table(Table.of("Horizons", horizons, "Horizon", columns), "horizons")
