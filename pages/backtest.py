"""How the forecasts, and optimising on them, fared out of sample."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.analysis.default_backtest import usual_walk
from nts_core.errors import counted
from nts_core.model.checks import MIN_PERIODS
from nts_core.model.estimators import ESTIMATORS
from nts_core.report.figures import validation as figures
from nts_core.report.tables import backtest_tables as tables
from nts_core.report.text import wording
from nts_core.risk.stress import HORIZONS
from nts_core.validation.forecasts import CONTENDERS
from nts_core.validation.picks import backtest_picks
from nts_core.validation.ratios import ratio_of_sums
from nts_core.workspace.workspace import WORKING
from pages.panels.data import quality
from pages.state.session import Session
from pages.widgets import shell, ui
from pages.widgets.job_panel import job_results

HOW_TO_READ = (
    "A p-value below 0.05 rejects. Coverage asks whether the count fits the level, and independence whether one "
    "breach makes the next more likely. Loss over forecast compares the losses on breaches with CoCVaR, and should be "
    "near 1."
)


def forecasts(session: Session, opening: Any, returns: pd.DataFrame, options: dict[str, Any]) -> None:
    analysis, settings, period = session.analysis, session.workspace.settings, session.analysis.period
    horizon = st.segmented_control(
        "Forecasts over",
        HORIZONS if period == "day" else (1, 2, 3, 4),
        default=1,
        required=True,
        format_func=lambda periods: counted(periods, period),
        label_visibility="collapsed",
        **ui.kept(f"backtest_horizon_{period}"),
    )
    chosen, options = ESTIMATORS[settings.volatility].name, options | {"horizon": horizon}
    tails: dict[str, Any] = {"alpha": settings.alpha, "theta": settings.theta}
    calls = {
        name: partial(nts.backtest, returns, method=how, volatility=kind, **options, **(tails if how == "nts" else {}))
        for name, (how, kind) in CONTENDERS.items()
        if name == chosen or not ESTIMATORS[kind].slow
    }
    key = session.key("backtest", returns.index[0], returns.shape, *options.values())
    results = job_results(session, "backtest", key, "Run the backtest", lambda: calls)
    behind = "falling behind it by" if session.workspace.relative else "losing"
    meaning = (
        f"A breach is {settings.benchmark} in distress and {wording.portfolio_name(analysis, WORKING)} {behind} more "
        f"than CoVaR over {counted(horizon, period)}."
    )
    if results is None:
        tested = max(len(returns) - options["window"] - horizon + 1, 0)
        expected = tested * options["eta"] * options["zeta"]
        with opening:
            ui.lead(
                f"Over {counted(tested, period)} out of sample, a right model has about {expected:.1f} breaches.",
                f"{meaning} Run the backtest to count them for {len(calls)} models.",
            )
        return
    with opening:
        ui.lead(tables.backtest_headline(results), meaning)
    ui.table(tables.ranking_table(results), "ranking")
    ui.caption(tables.score_note(results, period))
    with ui.card():
        shown = st.pills(
            "Timeline",
            list(results),
            default=chosen,
            required=True,
            label_visibility="collapsed",
            **ui.kept(f"timeline_{chosen}"),
        )
        breach = results[shown].forecasts["breach"] * 1.0
        ratio = tables.ratio_text(ratio_of_sums(breach, 0 * breach + options["eta"] * options["zeta"]))
        interval = f"Breaches over those expected, with a 90% confidence interval: {ratio}."
        st.markdown(ui.escape_markdown(f"{results[shown].verdict} {interval}"))
        ui.chart(figures.breach_timeline(results[shown], period), "timeline")
        ui.download(lambda: tables.forecast_table(results[shown]), "forecasts")
    with st.expander("The tests in full"):
        ui.bullets(f"{name}. {result.verdict}" for name, result in results.items())
        ui.caption(HOW_TO_READ + " The spans overlap, and both tests allow for that." * (horizon > 1))
        ui.table(tables.coverage_table(results), "tests", 12)
    ui.warn(results[chosen].notes[:3])


def strategies(session: Session, opening: Any, returns: pd.DataFrame, options: dict[str, Any]) -> None:
    analysis, space = session.analysis, session.workspace
    settings = space.settings
    options = options | {
        "weights": analysis.working,  # growth is of what is held, whichever way risk is measured
        "volatility": settings.volatility,
        "alpha": settings.alpha,
        "theta": settings.theta,
        "cost": space.cost,
        "periods_per_year": analysis.per_year,
    }
    key = session.key("strategies", returns.index[0], returns.shape, *options.values())
    results = job_results(
        session,
        "strategies",
        key,
        "Run the comparison",
        lambda: {"": partial(nts.compare_strategies, returns, **options)},
    )
    how = (
        f"Each rule rebalances at every refit, pays {1e4 * space.cost:g} basis points on what it trades, and drifts in "
        f"between. “Current weights” are those of {wording.portfolio_name(analysis, WORKING)}. The optimised rules are "
        "long only, without your limits" + (", and not against the benchmark." if space.relative else ".")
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
            " ".join([how, *result.notes[:3]]),
        )
    ui.table(tables.strategy_table(result, analysis.period), "strategies")
    ui.chart(figures.growth_chart(result.growth), "growth")


def contributions(session: Session, opening: Any, returns: pd.DataFrame, options: dict[str, Any]) -> None:
    analysis, settings = session.analysis, session.workspace.settings
    options = {name: value for name, value in options.items() if name != "weights"}
    options |= {"volatility": settings.volatility, "alpha": settings.alpha, "theta": settings.theta}
    key = session.fit_key("picks", returns.index[0], returns.shape, *options.values())
    calls = {"": partial(backtest_picks, returns, **options)}
    results = job_results(session, "picks", key, "Run the test", lambda: calls)
    how = (
        f"Before each {analysis.period} of distress, assets are ranked by marginal contribution, and two long "
        "portfolios are picked. Brackets hold 90% confidence intervals, from resampling whole months."
    )
    with opening:
        if results is None:
            ui.lead("Did the holdings that looked safest lose least? Test the contributions out of sample.", how)
            return
        picks = results[""]
        ui.lead(
            f"On {counted(len(picks.days), analysis.period)} of distress, the real differences between holdings were "
            f"{tables.ratio_text(picks.slope)} times those forecast. Below 1, the model exaggerates them.",
            how,
        )
    ui.table(tables.fifths_table(picks), "fifths")
    ui.table(tables.picks_table(picks), "picks")


def walk(session: Session) -> tuple[pd.DataFrame, int, int]:
    """The returns to walk through, the window and the refit interval, with their controls out of the way."""
    analysis = session.analysis
    period, returns = analysis.period, analysis.history.returns
    with ui.row(vertical_alignment="center"):
        with st.popover("Test settings", icon=":material/tune:"):
            first, last = returns.index[0].date(), returns.index[-1].date()
            start = ui.date_input(
                "History from",
                None,
                first,
                last,
                help="By default, all that is loaded.",
                **ui.kept(f"history_{first}_{last}"),
            )
            returns = returns.loc[pd.Timestamp(start or first) :]
            usual, often = usual_walk(len(returns), analysis.per_year)
            window = st.number_input(
                f"Window, {period}s", MIN_PERIODS, None, usual, 50, **ui.kept(f"backtest_window_{usual}")
            )
            refit = st.number_input(f"Refit every, {period}s", 1, None, often, **ui.kept(f"refit_{period}"))
        ui.caption(
            f"{returns.index[0]:%Y-%m-%d} to {last}, refitted every {counted(refit, period)} on the {window:,} before. "
            + f"{analysis.history_note(analysis.working)} {analysis.options_note}"
        )
    quality.warn_of_history([flag for flag in analysis.history.flags if flag.dates[-1] >= returns.index[0]])
    if len(returns) <= window:
        raise nts.NTSError(
            f"A window of {window:,} leaves none of the {len(returns):,} returns to test on. Shorten it, or "
            "load more history."
        )
    return returns, window, refit


with shell.page("backtest") as session:
    analysis, opening = session.analysis, st.container()
    returns, window, refit = walk(session)
    options = {"benchmark": analysis.model.benchmark, "window": window, "refit": refit, **analysis.levels}
    options["weights"] = analysis.exposed(analysis.working)
    tabs = ui.tabs(
        ["Are the forecasts right?", "Are the contributions right?", "Does optimising help?"], "backtest_tab"
    )
    for tab, draw in zip(tabs, (forecasts, contributions, strategies), strict=True):
        if tab.open:
            with tab:
                draw(session, opening, returns, options)
