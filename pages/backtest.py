"""How the forecasts, and optimising on them, fared out of sample."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.model.checks import MIN_PERIODS
from nts_core.report import backtest_tables as tables
from nts_core.report.figures import validation as figures
from pages.panels import sources
from pages.state.desk import Desk
from pages.state.long_history import long_history
from pages.widgets import shell, ui
from pages.widgets.job_panel import job_results


def forecasts(desk: Desk, opening: Any, returns: pd.DataFrame, weights: pd.Series, options: dict[str, Any]) -> None:
    analysis, settings = desk.analysis, desk.workspace.settings
    volatility = settings.volatility or "ewma"
    filtered = f"NTS, current volatility ({volatility.upper()})"
    models = {
        "Gaussian": ("gaussian", None),
        "Historical": ("historical", None),
        "NTS, as in the paper": ("nts", None),
        filtered: ("nts", volatility),
    }
    run = partial(nts.backtest, returns, weights=weights, alpha=settings.alpha, theta=settings.theta, **options)
    key = desk.key("backtest", weights, returns.index[0], returns.shape, options)
    results = job_results(
        desk,
        "backtest",
        key,
        "Run the backtest",
        lambda: {name: partial(run, method=method, volatility=scaling) for name, (method, scaling) in models.items()},
    )
    if results is None:
        due = (len(returns) - options["window"]) * options["eta"] * options["zeta"]
        with opening:
            ui.lead(
                f"Over {len(returns) - options['window']:,} {analysis.period}s out of sample, a right model "
                f"would be breached about {due:.1f} times.",
                "A breach is the benchmark in distress and the portfolio losing more than CoVaR. Run the "
                "backtest to count them for four models.",
            )
        return
    paper, latest = results["NTS, as in the paper"], results[filtered]
    with opening:
        ui.lead(
            f"Where {latest.expected_breaches:.1f} breaches were due, the paper's model had {paper.breaches} "
            f"and the current-volatility model {latest.breaches}.",
            "A breach is the benchmark in distress and the portfolio losing more than CoVaR.",
        )
    st.markdown("\n".join(f"- **{name}.** {ui.plain(result.verdict)}" for name, result in results.items()))
    with ui.card():
        shown = st.pills(
            "Timeline",
            list(results),
            default=filtered,
            required=True,
            label_visibility="collapsed",
            **ui.kept(f"timeline_{volatility}"),
        )
        ui.chart(figures.breach_timeline(results[shown], analysis.period), "timeline")
        ui.download(lambda: tables.forecast_table(results[shown]), "forecasts")
    ui.heading("The tests")
    ui.caption(
        "A p-value below 0.05 rejects: coverage asks whether the count fits the level (exact binomial), "
        "independence whether "
        "breaches cluster (Fisher's exact). Loss over forecast compares the losses on breaches with CoCVaR, "
        "and should be near 1."
    )
    ui.table(tables.coverage_table(results), "tests", 12)
    ui.warn(latest.notes[:3])


def strategies(desk: Desk, opening: Any, returns: pd.DataFrame, weights: pd.Series, options: dict[str, Any]) -> None:
    analysis, space = desk.analysis, desk.workspace
    options = options | {
        "volatility": space.settings.volatility,
        "cost": space.cost,
        "periods_per_year": analysis.per_year,
    }
    key = desk.key("strategies", weights, returns.index[0], returns.shape, options)
    results = job_results(
        desk,
        "strategies",
        key,
        "Run the comparison",
        lambda: {"": partial(nts.compare_strategies, returns, weights=weights, **options)},
    )
    how = (
        f"Each rule rebalances at every refit, pays {1e4 * space.cost:g} basis points on what it trades, and "
        "drifts in between. Current weights are the working portfolio; the limits are not applied."
    )
    if results is None:
        with opening:
            ui.lead("Would optimising have helped? Compare least CoCVaR with three plainer rules, out of sample.", how)
        return
    result = results[""]
    best, plain = result.table.loc["Least CoCVaR"], result.table.loc["Current weights"]
    with opening:
        ui.lead(
            f"On distress {analysis.period}s least CoCVaR lost {best['distress_loss']:.2%} against your "
            f"weights' {plain['distress_loss']:.2%}; "
            f"it grew {best['annual_growth']:.1%} a year against {plain['annual_growth']:.1%}.",
            " ".join([how, *result.notes]),
        )
    ui.table(tables.strategy_table(result, analysis.period), "strategies")
    ui.chart(figures.growth_chart(result.growth), "growth")


with shell.page("backtest") as desk:
    period, opening = desk.analysis.period, st.container()
    with ui.row():
        start = st.date_input(
            "History from",
            None,
            sources.EARLIEST,
            "today",
            width=170,
            help="By default, from when every holding has prices.",
            **ui.kept("history_from"),
        )
        with opening:
            returns, weights = long_history(desk, start)
        usual = max(min(1000, len(returns) // 2), MIN_PERIODS)
        window = st.number_input(
            f"Window, {period}s", MIN_PERIODS, None, usual, 50, width=150, **ui.kept(f"backtest_window_{usual}")
        )
        refit = st.number_input(
            f"Refit every, {period}s",
            1,
            None,
            max(desk.analysis.per_year // 2, 1),
            width=150,
            **ui.kept(f"refit_{period}"),
        )
        ui.caption(f"{len(returns):,} returns, {returns.index[0]:%Y-%m-%d} to {returns.index[-1]:%Y-%m-%d}.")
    if len(returns) <= window:
        raise nts.NTSError(
            f"A window of {window:,} leaves none of the {len(returns):,} returns to test on. Shorten it, or "
            "load more history."
        )
    options = {"benchmark": desk.analysis.model.benchmark, "window": window, "refit": refit, **desk.analysis.levels}
    for tab, draw in zip(
        ui.tabs(["Are the forecasts right?", "Does optimising help?"], "backtest_tab"),
        (forecasts, strategies),
        strict=True,
    ):
        if tab.open:
            with tab:
                draw(desk, opening, returns, weights, options)
