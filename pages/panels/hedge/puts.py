"""What would a put cost? A future, a put, a put spread and a collar for one target, and the best mix of strikes."""

import math
from typing import Any

import streamlit as st

import nts_core as nts
from nts_core.analysis import contracts, protection
from nts_core.analysis.contracts import currency_caution
from nts_core.analysis.protection import FUTURE, Protection, Shop
from nts_core.holdings.contract_terms import option_root, standard_multiplier
from nts_core.holdings.listed_options import estimated_volatility
from nts_core.market.chains import Chain, download_chain
from nts_core.readers.chains import read_chain
from nts_core.report.figures.portfolio import payoff_chart
from nts_core.report.tables.shock_tables import protection_table
from nts_core.report.text.wording import rough
from nts_core.workspace.workspace import WORKING
from pages.runtime.foreground import compute
from pages.state.session import Session
from pages.widgets import navigation, ui

_ESTIMATE, _FILE, _YAHOO = "An estimate", "A file", "Yahoo Finance"
_NO_MIX, _CHEAPEST, _BUDGET = "No mix", "Cheapest for the target", "Most for a budget"
_USUAL_YEARS = 0.25


def draw(session: Session, opening: Any) -> None:
    analysis = session.analysis
    with ui.row():
        start = math.ceil(750 * analysis.risk.cocvar) / 10
        label = f"Target CoCVaR, % for 1 {analysis.period}"
        target = st.number_input(label, value=start, step=0.25, width=185, **ui.kept("put_target")) / 100
        expiry_place = st.container(width=140)
        mix = st.selectbox("Mix of strikes", (_NO_MIX, _CHEAPEST, _BUDGET), width=210, **ui.kept("put_mix"))
        budget = None
        if mix == _BUDGET:
            budget = (
                st.number_input("Budget, % of value", 0.01, 50.0, 1.0, 0.25, width=150, **ui.kept("put_budget")) / 100
            )
        with st.popover("Quotes", icon=":material/tune:"):
            chain, multiplier = _quotes(session)
    if chain is None or multiplier is None:
        with opening:
            ui.lead("Give option quotes and their multiplier, under Quotes, to price a put.")
        return
    with opening:
        if caution := currency_caution(analysis, analysis.window.benchmark):
            raise nts.NTSError(caution)
        quotes = protection.usable_quotes(analysis, chain)
    years = quotes[quotes["right"] == "put"].groupby("expiry")["years"].first()
    nearest = int((years - _USUAL_YEARS).abs().argmin())
    expiry = expiry_place.selectbox("Expiry", years.index, nearest, **ui.kept(f"put_expiry_{years.index[nearest]}"))
    shop = Shop(analysis, quotes, expiry, multiplier)
    key = session.key("protection", analysis.working, analysis.value, quotes.to_json(), expiry, multiplier, target)
    hedges = list(compute(key, "Pricing the hedges", lambda _: shop.compare(target)))
    if mix != _NO_MIX:
        with ui.explained():
            aim = None if budget else target
            hedges.append(compute(f"{key}{budget}", "Finding the best mix", lambda _: shop.best_mix(aim, budget)))
    with opening:
        _say(analysis, shop, hedges, target, chain)
    ui.table(protection_table(analysis, shop.table(hedges, target), chain.estimated), "protection")
    left, right = st.columns([5, 3])
    with left:
        ui.chart(payoff_chart(shop.payoffs(hedges), analysis.window.benchmark), "payoffs")
        ui.warn(filter(None, [shop.payoff_caution]))
    with right:
        _choose(session, hedges)


def _quotes(session: Session) -> tuple[Chain | None, float | None]:
    analysis, benchmark = session.analysis, session.analysis.window.benchmark
    sources = (_ESTIMATE, _FILE, _YAHOO)
    source = st.segmented_control("From", sources, default=_ESTIMATE, required=True, **ui.kept("chain_source"))
    usual = standard_multiplier("option", option_root(benchmark)) if analysis.currency in ("", "USD") else None
    multiplier = st.number_input("Multiplier", 0.01, value=usual, format="%g", **ui.kept(f"put_multiplier_{benchmark}"))
    if source == _FILE:
        meaning = "A row for each contract, with Expiry, Strike, Kind, Bid and Ask; or its symbol, Bid and Ask."
        upload = st.file_uploader(f"Options on {ui.escape_markdown(benchmark)}", key="chain_file", help=meaning)
        if upload is None:
            return None, multiplier
        content = upload.name, upload.getvalue()
        return compute(f"chain {upload.file_id}", "Reading", lambda _: read_chain(content)), multiplier
    if source == _YAHOO:
        key = f"chain_of_{benchmark}"
        if st.button("Fetch the chain"):
            st.session_state[key] = download_chain(benchmark, contracts.trading_day(analysis))
        return st.session_state.get(key), multiplier
    own_prices = analysis.workspace.pricing.repaired([benchmark])[benchmark]
    recent = round(100 * estimated_volatility(own_prices))
    volatility = st.number_input("Volatility at the money, %", 1, 300, recent, **ui.kept(f"put_volatility_{recent}"))
    skew = st.number_input("Skew: points more for a strike 10% lower", -50, 50, 6, **ui.kept("put_skew"))
    return protection.estimated_chain(analysis, volatility / 100, skew / 100), multiplier


def _say(analysis: nts.Analysis, shop: Shop, hedges: list[Protection], target: float, chain: Chain) -> None:
    now = analysis.risk.cocvar
    put = next((each for each in hedges if each.name == "Put"), None)
    sentence = f"CoCVaR is {now:.2%}. The chain has no put about 5% below the price for this expiry."
    if now <= target:
        sentence = f"CoCVaR is {now:.2%}, so the target of {target:.2%} needs no hedge."
    elif put:
        money = f" ({rough(put.premium * analysis.value, analysis.currency)})" if analysis.value else ""
        sentence = (
            f"Puts to {shop.expiry} take CoCVaR from {now:.2%} to {put.cocvar:.2%}, for "
            f"{'an estimated ' if chain.estimated else ''}{put.premium:.2%} of the value{money}."
        )
    ui.lead(
        sentence,
        f"Premiums are from {chain.source}. Strikes are about 95% of the price; the spread sells 85%, and the collar "
        "105%. A year's cost assumes that each expires worthless. The model flatters protective puts a little.",
    )


def _choose(session: Session, hedges: list[Protection]) -> None:
    analysis = session.analysis
    offered = {each.name: each for each in hedges if each.legs or each.future}
    if not offered:
        return
    chosen = offered[st.radio("Hedge", list(offered), min(1, len(offered) - 1), horizontal=True, key="put_choice")]
    ui.bullets(
        f"{'Buy' if (row.quantity or 0) > 0 else 'Sell'} {abs(row.quantity or 0):,.0f} {row.label}"
        for row in chosen.contracts
    )
    if not analysis.value:
        ui.caption("Enter the portfolio's value in the sidebar to count contracts and adopt a hedge.")
        return

    def adopt() -> None:
        if session.analysis is not analysis:
            return  # a second click, which would lay the hedge on twice
        if chosen.name == FUTURE:
            name = analysis.window.benchmark
            locked = tuple(dict.fromkeys([*session.workspace.locked, name]))
            session.adopt(contracts.with_notional(analysis, name, chosen.future), locked=locked)
        else:
            session.edit(
                option_trades=session.trades_with(contracts.with_option_trades(analysis, list(chosen.contracts)))
            )
        st.session_state["put_target"] = math.ceil(1e4 * session.analysis.risk.cocvar) / 100

    done = "The hedge is now in the working portfolio. Undo is on the What-if page."
    st.button(
        "Adopt this hedge", "adopt_put", type="primary", icon=":material/check:", on_click=ui.guarded(adopt, done=done)
    )
    if WORKING in session.workspace.option_trades:
        navigation.link("export", "See the orders")
