"""A chosen fall of the benchmark, named crises, the worst falls on record, and longer horizons."""

import math
from functools import partial

import streamlit as st

import nts_core as nts
from nts_core.analysis import history
from nts_core.errors import counted
from nts_core.model.estimators import estimator_for
from nts_core.report.figures import risk as figures
from nts_core.report.figures.history import crises_chart, replay_bars
from nts_core.report.tables.history_tables import crises_table, replay_columns
from nts_core.report.tables.risk_tables import figure_columns
from nts_core.report.tables.table import Columns, Table
from nts_core.report.text import wording
from nts_core.report.text.history_wording import crises_sentence
from nts_core.risk.money import share_lost
from nts_core.risk.stress import HORIZONS
from nts_core.workspace.workspace import WORKING
from pages.panels.data import quality
from pages.runtime.foreground import FITS, compute
from pages.state.session import Session
from pages.widgets import shell, ui

_REMOTE = 1e-5


def horizon_note(analysis: nts.Analysis) -> str:
    period = analysis.period
    if analysis.model.runs is not None:
        return (
            f"Longer spans keep the tails that the benchmark's past spans had, since wild {period}s run together. "
            "In backtests they held at 10% levels, but at 5% long portfolios breached them about twice as often as due."
        )
    return f"This model takes {period}s to be independent, but wild ones run together, so read longer spans as low."


def chosen_fall(analysis: nts.Analysis, fall: float, periods: int) -> tuple[nts.Stress, str, str]:
    """The stress, the sentence that gives it, and its small print."""
    stress = nts.stress_test(analysis.model, analysis.working, fall, periods)
    verbs = ("beat it by", "trail it by") if analysis.workspace.relative else ("gain", "lose")
    amount = analysis.value * share_lost(analysis.working, stress.contributions) if analysis.value else None
    sentence = (
        f"If {analysis.model.benchmark} falls {fall:.0%} or more over {counted(periods, analysis.period)}, expect "
        f"{wording.portfolio_name(analysis, WORKING)} to {verbs[stress.expected_loss >= 0]} "
        f"{wording.outcome(stress.expected_loss, amount=amount, currency=analysis.currency)}."
    )
    odds = float(f"{1 / stress.probability:.2g}")
    source = "From today's conditions, the model" if estimator_for(analysis.fit.volatility).current else "The model"
    doubt = ", which is rarer than the data can confirm" if odds > len(analysis.window.returns) else ""
    detail = f"{source} gives such a fall about one chance in {odds:,.10g}{doubt}. Losses are log returns."
    return stress, sentence, detail + f" {horizon_note(analysis)}" * (periods > 1)


def first_fall(model: nts.NTSModel) -> int:
    """5%, or less in a market so calm that the model all but rules that out."""
    remote = model.mu.iloc[0] + model.sigma.iloc[0] * model.benchmark_law.quantile(_REMOTE)
    return min(max(int(-100 * math.expm1(remote)), 1), 5)


def about_the_history(analysis: nts.Analysis) -> None:
    window = analysis.history
    dates = window.prices.index
    ui.caption(f"From {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. {analysis.history_note(analysis.working)}")
    held = {window.benchmark, *analysis.working.index[analysis.working != 0]}
    quality.warn_of_history([flag for flag in window.flags if flag.ticker in held])


def crises(session: Session) -> None:
    analysis = session.analysis
    heavy, work = session.is_wide, partial(history.crisis_conditions, analysis)
    known = compute(session.key("crises"), "Fitting each crisis", lambda progress: work(progress), heavy, FITS)
    table = history.crises(analysis, analysis.working, known)
    st.markdown(ui.escape_markdown(crises_sentence(analysis, table, WORKING)))
    if len(table):
        height, (left, right) = 110 + 30 * len(table), st.columns(2)
        with left:
            ui.heading("Replayed with today's weights")
            ui.chart(replay_bars(analysis, table, height), "crises_replayed")
        with right:
            meaning = "The adaptive model as it stood at the crisis's wildest close, applied to today's weights."
            ui.heading("CoCVaR in those conditions", meaning)
            ui.chart(crises_chart(analysis, table, analysis.risk.cocvar, height), "crises_conditions")
        ui.table(crises_table(analysis, table), "crises", len(table))
    about_the_history(analysis)


def worst_falls(analysis: nts.Analysis) -> None:
    period = analysis.period
    lengths = {f"Worst {period}s": 1}
    if period == "day":
        lengths["Worst weeks"] = 7 if analysis.per_year == 365 else 5
    options = {"default": next(iter(lengths)), "label_visibility": "collapsed", **ui.kept(f"replay_{period}")}
    which = st.segmented_control("Replay", list(lengths), required=True, **options)
    worst = history.worst_falls(analysis, analysis.working, lengths[which])
    left, right = st.columns([4, 5])
    with left:
        ui.chart(replay_bars(analysis, worst), "replay")
    with right:
        ui.table(Table.of("Worst periods", worst, None, replay_columns(analysis, worst)), "worst")
    about_the_history(analysis)


def horizons(analysis: nts.Analysis) -> None:
    table = nts.horizon_risk(analysis.model, analysis.working, **analysis.levels)
    if value := analysis.value:
        table["money"] = [analysis.money(analysis.risk, loss=loss) for loss in table["cocvar"]]
    columns: Columns = {
        "benchmark_var": ("Benchmark VaR", "percent"),
        "covar": ("CoVaR", "percent"),
        "cocvar": ("CoCVaR", "percent"),
        "money": figure_columns(analysis.period)["money"],
    }
    ui.table(Table.of("Horizons", table.rename(lambda n: counted(n, analysis.period)), "Horizon", columns), "horizons")
    ui.caption(f"{horizon_note(analysis)} {wording.LOG_NOTE if value else ''}")


with shell.page("stress") as session:
    analysis, period = session.analysis, session.analysis.period
    spans = {counted(count, period): count for count in HORIZONS}
    opening = st.container()
    with ui.row(gap="large"):
        usual = first_fall(analysis.model)
        fall = st.slider("The benchmark falls by at least", 1, 30, usual, format="%d%%", **ui.kept("fall")) / 100
        span = st.segmented_control(
            "Over", list(spans), default=next(iter(spans)), required=True, **ui.kept(f"span_{period}")
        )
    left, right = st.columns(2)
    with opening, ui.explained():
        stress, sentence, detail = chosen_fall(analysis, fall, spans[span])
        ui.lead(sentence, detail)
        title = f"{'Shortfall' if analysis.workspace.relative else 'Loss'} over {span}"
        with left, ui.card(gap=None):
            ui.heading("How bad it could be")
            ui.chart(figures.stress_range(stress, title), "range")
        with right, ui.card(gap=None):
            ui.heading("Where the expected loss comes from")
            ui.chart(figures.contribution_bars(stress.contributions.rename(analysis.label), title), "parts")

    with ui.card(), ui.explained():
        named, worst, longer = ui.tabs(["Past crises", "The worst falls on record", "Longer horizons"], "stress_tabs")
        if worst.open:
            with worst:
                worst_falls(analysis)
        elif longer.open:
            with longer:
                horizons(analysis)
        else:
            with named:
                crises(session)
