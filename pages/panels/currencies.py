"""The base currency, each ticker's own, and the exchange rates between them."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from nts_core.data.currencies import CURRENCIES, SUBUNITS, major
from nts_core.errors import name_some
from nts_core.report.tables import Columns, Table
from pages.panels import sources
from pages.state.desk import Desk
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


def draw(desk: Desk) -> None:
    space, settings = desk.workspace, desk.workspace.settings
    left, right = st.columns([2, 3])
    with left, ui.card(height="stretch"):
        ui.bound(
            st.selectbox,
            f"Base currency: {space.pricing.base or 'not known'}",
            "base_currency",
            settings.currency or _AUTOMATIC,
            lambda code: _choose_base(desk, None if code == _AUTOMATIC else code),
            options=[_AUTOMATIC, *CURRENCIES],
            help="Of returns, values and orders. Automatic is the holdings file's, or else the benchmark's.",
        )
        ui.bound(
            st.toggle,
            "Include exchange-rate risk",
            "convert",
            settings.convert,
            lambda on: _change(desk, convert=on),
            help="When off, each return stays in its own currency, as if hedged. Money is converted either way.",
        )
        if space.pricing.rate_names:
            shown = next(label for label, timing in _TIMING.items() if timing is settings.opening_rates)
            ui.bound(
                st.selectbox,
                "Daily exchange rates are those of",
                "opening_rates",
                shown,
                lambda label: desk.change_settings(opening_rates=_TIMING[label]),
                options=list(_TIMING),
                help="Yahoo's rate dated D, in a series such as GBPUSD=X, is that of the start of D.",
            )
        if space.pricing.lacking_rates or (space.pricing.foreign and space.data.kind != "yahoo"):
            with ui.row():
                rate_buttons(desk, "tab")
            ui.caption("Or drop a file of rates above, with columns named as GBPUSD or EUR/CHF.")
    with right, ui.card(height="stretch"):
        ui.table(Table.of("Currencies", _table(desk), "Ticker", _COLUMNS), "currencies", 5)
        _set_units(desk)


def _choose_base(desk: Desk, code: str | None) -> None:
    _change(desk, currency=code, convert=True)


def _change(desk: Desk, **settings: Any) -> None:
    """Prices from Yahoo get the rates that they now need. Other prices wait for the user to ask."""
    space = replace(desk.workspace, settings=replace(desk.workspace.settings, **settings))
    desk.use(sources.with_needed_rates(space) if space.data.kind == "yahoo" else space)


def rate_buttons(desk: Desk, key: str) -> None:
    space = desk.workspace
    lacking = space.pricing.lacking_rates
    label = f"Fetch {name_some(lacking, 3)} rates from Yahoo Finance" if lacking else "Fetch rates from Yahoo Finance"
    if st.button(label, f"fetch_rates_{key}", icon=":material/currency_exchange:"):
        desk.renew(sources.with_needed_rates(space, again=True))
        st.rerun()
    if lacking and space.pricing.foreign and space.data.kind != "yahoo":
        base = space.pricing.base
        same = ui.guarded(desk.change_settings, currencies=dict.fromkeys(space.pricing.units, base))
        st.button(f"All the prices are in {base} already", f"one_currency_{key}", on_click=same)


def _table(desk: Desk) -> pd.DataFrame:
    """Foreign tickers first."""
    space, pricing = desk.workspace, desk.workspace.pricing
    rates = pricing.rates(pricing.base)
    origins = {
        "you": space.settings.currencies,
        "the prices": space.data.currencies,
        "the holdings": pricing.stated_units,
    }
    latest = {unit: rates.latest(unit) for unit in set(pricing.units.values())}
    rows = {}
    for name in sorted(
        space.data.prices.columns.drop(pricing.rate_names), key=lambda name: name not in pricing.foreign
    ):
        unit = pricing.units.get(name, "")
        known = next((origin for origin, names in origins.items() if name in names), "a guess" if unit else "")
        by = " and ".join(rates.sources.get(major(unit)[0], ("no rate",))) if unit else ""
        rows[name] = unit or "unknown", known, latest.get(unit), by
    return pd.DataFrame.from_dict(rows, "index", columns=list(_COLUMNS)).astype({"rate": float})


def _set_units(desk: Desk) -> None:
    space = desk.workspace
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
        _change(desk, currencies={} if undone else {**space.settings.currencies, **dict.fromkeys(names, unit)})
        st.rerun()
