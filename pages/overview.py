"""The answer, and the picture behind it."""

from dataclasses import replace

import streamlit as st

import nts_core as nts
from nts_core.portfolio.limits import percent
from nts_core.report import wording
from nts_core.report.figures import risk as figures
from pages.state.desk import analyse
from pages.widgets import navigation, shell, ui

with shell.page("overview", warnings="all") as desk:
    analysis, space = desk.analysis, desk.workspace
    risk, normal, period, benchmark = analysis.risk, analysis.gaussian, analysis.period, analysis.model.benchmark
    equal = "Equal weights, until you load your holdings. " if space.current is None and not analysis.edited else ""
    ui.lead(wording.headline(analysis), f"{equal}{wording.rarity(analysis)} Losses are log returns.")

    own, own_normal = (nts.plain_risk(analysis.model, analysis.working, risk.eta, gaussian=g) for g in (False, True))
    distress = f"{benchmark} is in distress when it loses at least this, as in {percent(risk.zeta)} of {period}s."
    unconditional = (
        f"The mean loss in the portfolio's worst {percent(risk.eta)} of all {period}s. Plain VaR is {own.var:.2%}."
    )
    cards = (
        ("CoCVaR", risk.cocvar, normal.cocvar, ui.HELP["cocvar"], analysis.value),
        ("CoVaR", risk.covar, normal.covar, ui.HELP["covar"], analysis.value),
        ("Plain CVaR", own.cvar, own_normal.cvar, unconditional, analysis.value),
        ("Benchmark VaR", risk.benchmark_var, normal.benchmark_var, ui.plain(distress), None),
    )
    for column, (name, loss, gaussian, meaning, value) in zip(st.columns(4), cards, strict=True):
        with column, ui.card(gap=None, height="stretch"):
            st.metric(f"{name}, 1 {period}", f"{loss:.2%}", help=meaning)
            amount = f"{wording.rough_money(loss, value)} · " if value else ""
            st.caption(f"{amount}Gaussian: {gaussian:.2%}")

    both_views = st.empty()
    left, right = st.columns([3, 2])
    with left, ui.card(gap=None):
        ui.heading(f"Each {period} in the window")
        ui.chart(figures.joint_days(analysis).update_layout(height=340), "days")
    with right, ui.card(gap=None):
        ui.heading("Who carries the risk")
        ui.chart(figures.weight_against_share(risk, 8, height=340), "top")
    with ui.row():
        navigation.link("what_if", "Try other weights")
        navigation.link("holdings", "Load your holdings")
        navigation.link("uncertainty", "How sure is this?")
        navigation.link("backtest", "Has it held in the past?")

    # Last, because it needs a second fit.
    filtered = space.settings.volatility is not None
    other = analyse(replace(space, settings=replace(space.settings, volatility=None if filtered else "adaptive"))).risk
    whole, latest = (other, risk) if filtered else (risk, other)
    both_views.markdown(
        f"CoCVaR is **{whole.cocvar:.2%} over the window**, calm and crisis alike, and **{latest.cocvar:.2%} as of the "
        f"last {period}**, {analysis.window.prices.index[-1]:%Y-%m-%d}, at that {period}'s volatility. Switch "
        "in the sidebar."
    )
