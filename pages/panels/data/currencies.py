"""The base currency, each ticker's own, and the exchange rates between them."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from nts_core.errors import name_some
from nts_core.market.currencies import CURRENCIES, SUBUNITS, major
from nts_core.market.exchange_rates import rate_on
from nts_core.report.tables.table import Columns, Table
from pages.panels.data import sources
from pages.state.session import Session
from pages.widgets import ui

_AUTOMATIC = "Automatic"
_UNITS = {"GBp": "pence", "ZAc": "cents", "ILA": "agorot", "KWF": "fils", "USX": "cents"}
_TIMING = {"As Yahoo dates them, if named so": None, "The close of their date": False, "The start of their date": True}
_COLUMNS: Columns = {
    "unit": ("Priced in", "text"),
    "known": ("Known from", "text"),
    "rate": ("Last rate", "number"),
    "by": ("Converted by", "text"),
}


def draw(session: Session) -> None:
    space, settings = session.workspace, session.workspace.settings
    left, right = st.columns([2, 3])
    with left, ui.card(height="stretch"):
        ui.bound(
            st.selectbox,
            f"Base currency: {space.pricing.base or 'not known'}",
            "base_currency",
            settings.currency or _AUTOMATIC,
            lambda code: _choose_base(session, None if code == _AUTOMATIC else code),
            options=[_AUTOMATIC, *CURRENCIES],
            help="Of returns, values and orders. Automatic is the holdings file's, or else the benchmark's.",
        )
        ui.bound(
            st.toggle,
            "Include exchange-rate risk",
            "convert",
            settings.convert,
            lambda on: _change(session, convert=on),
            help="When off, each return stays in its own currency, as if hedged. Money is converted either way.",
        )
        if space.pricing.rate_names:
            shown = next(label for label, timing in _TIMING.items() if timing is settings.opening_rates)
            ui.bound(
                st.selectbox,
                "Daily exchange rates are those of",
                "opening_rates",
                shown,
                lambda label: session.change_settings(opening_rates=_TIMING[label]),
                options=list(_TIMING),
                help="Yahoo's rate dated D, in a series such as GBPUSD=X, is that of the start of D.",
            )
        if space.pricing.lacking_rates or (space.pricing.foreign and space.data.kind != "yahoo"):
            with ui.row():
                rate_buttons(session, "tab")
            ui.caption("Or drop a file of rates above, with columns named as GBPUSD or EUR/CHF.")
    with right, ui.card(height="stretch"):
        ui.table(Table.of("Currencies", _table(session), "Ticker", _COLUMNS), "currencies", 5)
        _set_units(session)


def _choose_base(session: Session, code: str | None) -> None:
    _change(session, currency=code, convert=True)


def _change(session: Session, **settings: Any) -> None:
    """Prices from Yahoo get the rates that they now need. Other prices wait for the user to ask."""
    space = replace(session.workspace, settings=replace(session.workspace.settings, **settings))
    session.use(sources.with_needed_rates(space) if space.data.kind == "yahoo" else space)


def rate_buttons(session: Session, key: str) -> None:
    space = session.workspace
    lacking = space.pricing.lacking_rates
    label = f"Fetch {name_some(lacking, 3)} rates from Yahoo Finance" if lacking else "Fetch rates from Yahoo Finance"
    if st.button(label, f"fetch_rates_{key}", icon=":material/currency_exchange:"):
        session.renew(sources.with_needed_rates(space, again=True))
        st.rerun()
    if lacking and space.pricing.foreign and space.data.kind != "yahoo":
        base = space.pricing.base
        same = ui.guarded(session.change_settings, currencies=dict.fromkeys(space.pricing.units, base))
        st.button(f"All the prices are in {base} already", f"one_currency_{key}", on_click=same)


def _table(session: Session) -> pd.DataFrame:
    """Foreign tickers first."""
    space, pricing = session.workspace, session.workspace.pricing
    rates = pricing.rates(pricing.base)
    origins = {
        "you": space.settings.currencies,
        "the prices": space.data.currencies,
        "the holdings": pricing.stated_units,
    }
    latest = {unit: rate_on(rates.table, rates.base or major(unit)[0], unit) for unit in set(pricing.units.values())}
    rows = {}
    for name in sorted(
        space.data.prices.columns.drop(pricing.rate_names), key=lambda name: name not in pricing.foreign
    ):
        unit = pricing.units.get(name, "")
        known = next((origin for origin, names in origins.items() if name in names), "a guess" if unit else "")
        by = " and ".join(rates.sources.get(major(unit)[0], ("no rate",))) if unit else ""
        rows[name] = unit or "unknown", known, latest.get(unit), by
    return pd.DataFrame.from_dict(rows, "index", columns=list(_COLUMNS)).astype({"rate": float})


def _set_units(session: Session) -> None:
    space = session.workspace
    with st.form("units", clear_on_submit=True, border=False), ui.row():
        tickers = space.data.prices.columns.drop(space.pricing.rate_names)
        names = st.multiselect("These tickers", tickers, placeholder="Choose tickers")
        unit = st.selectbox(
            "are priced in",
            [*CURRENCIES[:3], *_UNITS, *CURRENCIES[3:]],
            format_func=lambda code: f"{code} ({SUBUNITS[code][0]} {_UNITS[code]})" if code in _UNITS else code,
            width=170,
        )
        chosen = st.form_submit_button("Set")
        undone = bool(space.settings.currencies) and st.form_submit_button("Undo mine", type="tertiary")
    if (chosen and names) or undone:
        _change(session, currencies={} if undone else {**space.settings.currencies, **dict.fromkeys(names, unit)})
        st.rerun()
