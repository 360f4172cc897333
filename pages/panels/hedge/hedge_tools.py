"""The Hedge page's controls, its ranking of candidates, and its count of contracts."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.analysis.contracts import listed_future
from nts_core.analysis.optimiser_inputs import series_returns
from nts_core.analysis.proposals import around_options
from nts_core.holdings.contract_terms import FUTURES, is_fund_or_future, series_multiplier
from nts_core.portfolio.hedging import Hedge, hedge, market_split, rank_hedges, sized_hedge
from nts_core.report.tables.table import Columns, Table
from nts_core.report.text.wording import money
from pages.runtime.foreground import HEAVY_ASSETS, compute
from pages.state.session import Session
from pages.widgets import fields, navigation, ui

_LEAST, _TARGET, _SIZE = "Least risk", "A target", "My own size"
_INSTRUMENTS = "hedge_instruments"


class Request(NamedTuple):
    """With neither a target nor sizes, it asks for the least risk. ``actions`` is the row that holds the controls."""

    instruments: list[str]
    target: float | None
    sizes: dict[str, float] | None
    actions: Any


def ask(session: Session) -> Request:
    analysis, state = session.analysis, st.session_state
    loaded = analysis.model.names.tolist()
    if _INSTRUMENTS not in state or not set(state[_INSTRUMENTS]) <= set(loaded):
        state[_INSTRUMENTS] = loaded[:1]
    target, sizes = None, None
    with (row := ui.row()):
        instruments = st.multiselect(
            "Hedge with", loaded, format_func=analysis.label, max_selections=8, width=230, **ui.kept(_INSTRUMENTS)
        )
        aim = st.segmented_control(
            "Size it for", (_LEAST, _TARGET, _SIZE), default=_LEAST, required=True, **ui.kept("hedge_aim")
        )
        if aim == _TARGET:
            split = market_split(analysis.choice_model, analysis.working, **analysis.levels)
            start = session.workspace.risk_limit or math.ceil(1e3 * (split.specific + split.market / 2)) / 1e3
            label = f"Target CoCVaR, % for 1 {analysis.period}"
            target = st.number_input(label, value=100 * start, step=0.25, width=190, **ui.kept("hedge_target")) / 100
        elif aim == _SIZE:
            options: dict[str, Any] = {"value": -25.0, "step": 5.0, "width": 170, "help": "Negative for a short."}
            sizes = {
                name: st.number_input(
                    f"{ui.escape_markdown(name)}, % of value", **options, **ui.kept(f"hedge_size_{name}")
                )
                for name in instruments
            }
    return Request(instruments, target, sizes, row)


def _pricing(analysis: nts.Analysis) -> dict[str, Any]:
    space = analysis.workspace
    expected = series_returns(space, analysis.window.returns, analysis.per_year)
    return {"expected_returns": expected, "short_cost": space.short_cost / analysis.per_year, **analysis.levels}


def solve(analysis: nts.Analysis, request: Request) -> Hedge:
    def find(model: nts.NTSModel) -> Hedge:
        if request.sizes is None:
            return hedge(model, analysis.working, request.instruments, request.target, **_pricing(analysis))
        sizes = {name: fields.fraction(f"The size of {name}", size, -500, 500) for name, size in request.sizes.items()}
        return sized_hedge(model, analysis.working, sizes, **_pricing(analysis))

    found = around_options(analysis, find)
    return (
        replace(found, risk=analysis.risk_of(found.weights), unhedged=analysis.risk) if analysis.risk.options else found
    )


def adopt_button(session: Session, found: Hedge, row: Any) -> None:
    """The instruments are locked, so that later edits and the optimisers leave the hedge as it is."""
    shown = session.analysis

    def adopt() -> None:
        space, used = session.workspace, found.sizes.index[found.sizes != 0].tolist()
        if not session.analysis.working.equals(shown.working):
            return  # a second click, which would lay the hedge on twice
        removed = tuple(name for name in space.removed if name not in used)
        session.edit(working=found.weights, locked=tuple(dict.fromkeys([*space.locked, *used])), removed=removed)
        if st.session_state["hedge_aim"] == _SIZE:  # or the page would offer the same size again
            st.session_state["hedge_aim"] = _LEAST

    done = "The hedge is now in the working portfolio, and locked. Undo is on the What-if page."
    row.button("Adopt this hedge", type="primary", icon=":material/check:", on_click=ui.guarded(adopt, done=done))


def ranking(session: Session, target: float | None) -> None:
    analysis, pricing = session.analysis, _pricing(session.analysis)
    model, working = analysis.choice_model, analysis.working
    chosen = {model.benchmark, *session.workspace.policy.hedges_only}
    meaning = "The benchmark, funds and futures are always tried. Shorting one company adds that company's own risk."
    everything = st.toggle("Also try single stocks", help=meaning, **ui.kept("hedge_with_stocks"))
    candidates = [name for name in model.names.tolist() if everything or name in chosen or is_fund_or_future(name)]
    table = compute(
        session.key("hedges", working, candidates, target, *pricing.values()),
        "Trying each candidate",
        lambda progress: rank_hedges(model, working, candidates, target, progress=progress, **pricing),
        heavy=len(candidates) > HEAVY_ASSETS,
    )
    cost = table["return_given_up"] * analysis.per_year
    frame = table.assign(cost=cost, ratio=(table["removed"] / cost).where(cost > 0))
    columns: Columns = {
        "size": ("Size (− is short)", "percent"),
        "cocvar": ("CoCVaR with it", "percent"),
        "removed": ("CoCVaR removed", "percent"),
        "cost": ("Return given up, a year", "percent"),
        "ratio": ("Removed per point given up", "decimal"),
    }
    if target is not None:
        frame["met"], columns = np.where(table["reached"], "Yes", "No"), {**columns, "met": ("Meets target", "text")}
    ui.caption(
        f"Each alone, sized for {'its least risk' if target is None else 'the target'}; the best is first. Those that "
        "give up no return lead, but past means are noisy: a series that happened to fall looks free to short."
    )
    ui.table(Table.of("Hedges", frame.rename(index=analysis.label), "Instrument", columns), "hedges", 7)
    with st.container(horizontal=True, vertical_alignment="center"):
        best = table.index[0]
        choose = ui.guarded(st.session_state.update, {_INSTRUMENTS: [best]})
        st.button(
            f"Hedge with {ui.escape_markdown(best)}", on_click=choose, disabled=st.session_state[_INSTRUMENTS] == [best]
        )
        navigation.link("data", "Load bonds, gold or a sector fund")


def contracts(analysis: nts.Analysis, found: Hedge | None) -> None:
    """The contracts for this hedge, together with any in the same instruments that was adopted before."""
    if found is not None:
        adopted = (analysis.working - analysis.current)[analysis.names.isin(analysis.workspace.locked)]
        found = replace(found, sizes=found.sizes + adopted.reindex(found.sizes.index, fill_value=0.0))
    if found is None or not found.sizes.any():
        ui.caption("There is no hedge to count.")
        return
    if not analysis.value:
        ui.caption("Enter the portfolio's value in the sidebar to count contracts.")
        return
    in_base = f", {analysis.currency}" if analysis.currency else ""
    for name, size in found.sizes[found.sizes != 0].items():
        price, dated = _last_price(analysis, name)
        with ui.row():
            price = st.number_input(
                f"Price of {ui.escape_markdown(name)}{in_base}",
                value=price,
                help=ui.escape_markdown(dated),
                placeholder="Type it",
                width=190,
                **ui.kept(f"contract_price_{name}_{price}"),
            )
            multiplier = st.number_input(
                "Multiplier",
                value=_usual_multiplier(analysis, name),
                placeholder="Type it",
                help="What a contract gains when its price rises by one: 50 for an E-mini S&P 500, 1 for shares.",
                format="%g",
                step=1.0,
                width=150,
                **ui.kept(f"multiplier_{name}"),
            )
            if price is not None and multiplier is not None:
                exact = found.contracts(name, analysis.value, price, multiplier)
                count = round(exact)
                covered = (
                    f"{money(abs(count) * price * multiplier, analysis.currency)}, or {abs(size * count / exact):.1%}"
                )
                st.markdown(
                    f"**{'Sell' if size < 0 else 'Buy'} {abs(count):,} contract{'s' * (abs(count) != 1)}** "
                    f"({abs(exact):,.2f} exactly): {ui.escape_markdown(covered)} of the portfolio."
                )
    ui.caption("From the current holdings, an adopted hedge included. Margin and basis risk are left out.")


def _usual_multiplier(analysis: nts.Analysis, name: str) -> float | None:
    """That of an index's smallest future, or the one that orders use; None if it is not known."""
    root = listed_future(analysis, name)
    multiplier = FUTURES[root].multiplier if root else analysis.quotes["multiplier"].get(name, series_multiplier(name))
    return None if math.isnan(multiplier) else float(multiplier)


def _last_price(analysis: nts.Analysis, name: str) -> tuple[float | None, str]:
    """The newest real price in the base currency, and where it is from."""
    quote = analysis.quotes.reindex([name]).iloc[0]
    if not (price := quote["price"] * quote["rate"]) > 0:
        return None, "No real price is loaded for it."
    day = "" if pd.isna(quote["date"]) else f", {quote['date']:%Y-%m-%d}"
    return float(price), f"From {quote['basis']}{day}."
