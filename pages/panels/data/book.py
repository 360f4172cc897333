"""The holdings as they stand, and the user's answers about those that are not measured."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.analysis.dating import dating_note
from nts_core.analysis.reconciliation import ESTIMATED
from nts_core.holdings.match_suggestions import likely_matches
from nts_core.holdings.security_mapping import LEFT_OUT
from nts_core.market.currencies import CURRENCIES
from nts_core.report.tables.risk_tables import option_table
from nts_core.report.tables.table import Columns, Table
from pages.panels.data import coverage, questions, sources
from pages.state.session import Session
from pages.widgets import navigation, ui

_SAME, _PROXY, _CASH = "is the same as", "has as its proxy", "counts as cash"
_MOST_SUGGESTIONS = 8


def draw(session: Session) -> None:
    analysis, space = session.analysis, session.workspace
    if space.book:
        _as_stated(session)
    if analysis.account.table["status"].isin([ESTIMATED, LEFT_OUT]).any():
        with ui.card():
            ui.heading("Estimated and left out")
            coverage.detail(session, 5)
            _mend(session)
    if not analysis.holds_nothing_loaded:
        with ui.card():
            ui.heading("Current holdings" if space.current is not None else "Equal weights")
            _held(analysis)
    questions.terms(session)
    _answers(session)
    if space.holdings_notes:
        with st.expander(f"How the holdings were read and valued ({len(space.holdings_notes)})"):
            ui.bullets(space.holdings_notes)
    with st.container(horizontal=True, vertical_alignment="center"):
        navigation.link("what_if", "Try other weights")
        if space.current is not None or space.book:
            clear = ui.guarded(lambda: session.load(session.workspace.with_book(None), is_another=True))
            st.button("Back to equal weights", type="tertiary", on_click=clear)


def _held(analysis: nts.Analysis) -> None:
    held = analysis.current[analysis.current != 0].sort_values(ascending=False, key=abs)
    frame = pd.DataFrame({"sector": analysis.sectors[held.index], "weight": held})
    if analysis.value:
        frame["value"] = held * analysis.value
    if valuation := analysis.workspace.valuation:
        frame["units"] = valuation.units.reindex(held.index)
    frame = frame.join(analysis.quotes[["price", "currency", "date"]]).dropna(axis=1, how="all")
    columns: Columns = {
        "sector": ("Sector", "text"),
        "weight": ("Weight", "percent"),
        "value": (f"Value, {analysis.currency}" if analysis.currency else "Value", "whole"),
        "units": ("Units", "decimal"),
        "price": ("Last price", "decimal"),
        "currency": ("In", "text"),
        "date": ("On", "date"),
    }
    ui.table(Table.of("Holdings", frame.rename(analysis.label), "Holding", columns), "holdings", 8)
    if analysis.current_risk.options:
        ui.caption("A future is shown at its notional, against cash. Options' premiums count as cash:")
        ui.table(option_table(analysis), "options", 6)


def _answer(session: Session, **changes: Any) -> None:
    session.renew(replace(session.workspace, answers=replace(session.workspace.answers, **changes)))


def _as_stated(session: Session) -> None:
    space = session.workspace
    with ui.row():
        ui.bound(
            ui.date_input,
            "The holdings' date",
            "book_date",
            space.pricing.book_date,
            lambda day: _answer(session, date=day),
            value=None,
            min_value=sources.EARLIEST,
            max_value=sources.LATEST,
            width=170,
            help="Holdings dated before the last prices are brought forward to them.",
        )
        if space.answers.fund_value:
            options = {"value": None, "format": "%.0f", "width": 220}
            worth = space.answers.fund_value
            ui.bound(
                st.number_input,
                "The fund's value then",
                "worth",
                worth,
                lambda new: _answer(session, fund_value=new),
                **options,
            )
        if space.answers.currency:
            ui.bound(
                st.selectbox,
                "The file's money is in",
                "file_currency",
                space.answers.currency,
                lambda code: _answer(session, currency=code),
                options=CURRENCIES,
                width=170,
            )
        if dating_note(space):
            stated = space.answers.as_stated
            ui.bound(st.toggle, "Keep as stated", "as_stated", stated, lambda on: _answer(session, as_stated=on))


def _settle(session: Session, holding: str, how: str | None, ticker: str | None = None) -> None:
    """Record one answer, or with no ``how`` forget it."""
    space = session.workspace
    if how in (_SAME, _PROXY) and ticker is None:
        raise nts.NTSError(f"Choose a ticker for {holding}.")
    own = space.valuation.account["ticker"].get(holding, holding) if space.valuation else holding
    young = own in session.analysis.window.coverage.index and holding not in space.answers.proxies
    proxies = {name: proxy for name, proxy in space.settings.proxies.items() if name not in (holding, own)}
    answers = space.answers
    if how == _PROXY and young and ticker:
        if ticker == own:
            raise nts.NTSError(f"{own} cannot be its own proxy. Choose another ticker.")
        # It has prices of its own, which the proxy only extends.
        proxies[own] = ticker
    elif space.book is None and how is not None:
        raise nts.NTSError("These weights came without the file that stated them. Load the holdings again first.")
    else:
        given = {"ticker": ticker if how == _SAME else None, "proxy": ticker if how == _PROXY else None}
        answers = answers.with_answer(holding, cash=how == _CASH, **given)
    session.renew(replace(space, answers=answers, settings=replace(space.settings, proxies=proxies)))


def _suggest(session: Session) -> None:
    space, largest_first = session.workspace, session.analysis.account.table.index
    book, valuation, prices = space.book, space.valuation, space.data.prices
    if book is None or valuation is None:
        return
    likely = space.pricing.kept("likely", (), lambda: likely_matches(book, valuation, prices.columns, history=prices))
    best = {name: likely[name][0] for name in largest_first if likely.get(name)}
    shown = dict(list(best.items())[:_MOST_SUGGESTIONS])
    if not shown:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Likely matches:", width="content")
        for holding, match in shown.items():
            accept = ui.guarded(
                _settle, session, holding, _SAME, match.ticker, done=f"{holding} is now {match.ticker}."
            )
            label, reason = (
                ui.escape_markdown(f"{holding} is {match.ticker}"),
                ui.escape_markdown(f"Why: {match.reason}."),
            )
            st.button(label, f"same_{holding}", help=reason, on_click=accept)
        if len(shown) > 1:
            tickers = {**space.answers.tickers, **{holding: match.ticker for holding, match in shown.items()}}
            st.button(
                f"Accept all {len(shown)}", type="tertiary", on_click=ui.guarded(_answer, session, tickers=tickers)
            )


def _mend(session: Session) -> None:
    space, table = session.workspace, session.analysis.account.table
    if not space.settings.estimate and session.analysis.window.left_out:
        st.button("Estimate those that lack prices", on_click=ui.guarded(session.change_settings, estimate=True))
    _suggest(session)
    with st.form("mend", border=False), ui.row():
        holding = st.selectbox("Holding", table.index[table["status"].isin([ESTIMATED, LEFT_OUT])], width=200)
        how = st.selectbox("Answer", [_SAME, _PROXY, _CASH], width=190)
        ticker = st.selectbox(
            "Loaded ticker", space.data.prices.columns, None, placeholder="Choose, unless it is cash", width=220
        )
        pressed = st.form_submit_button("Remember this")
    if pressed:
        with ui.explained():
            _settle(session, holding, how, ticker)
            st.rerun()


def _answers(session: Session) -> None:
    answers = session.workspace.answers
    said = {name: f"{name} {_SAME} {ticker}" for name, ticker in answers.tickers.items()}
    proxies = {**answers.proxies, **session.workspace.settings.proxies}
    said |= {name: f"{name} {_PROXY} {ticker}" for name, ticker in proxies.items()}
    said |= {name: f"{name} {_CASH}" for name in answers.cash}
    if said:
        ui.caption("Your answers, which later holdings files reuse. Press one to forget it.")
        with ui.row():
            for name, text in said.items():
                forget = ui.guarded(_settle, session, name, None)
                st.button(
                    ui.escape_markdown(text),
                    f"forget_{name}",
                    on_click=forget,
                    icon=":material/close:",
                    type="tertiary",
                )
