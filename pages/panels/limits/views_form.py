"""Choosing the expected returns that the optimisers use."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from nts_core.analysis.optimiser_inputs import series_returns
from nts_core.common import CASH
from nts_core.report.tables.table import Columns, Table
from pages.runtime.cache import fingerprint
from pages.state.session import Session
from pages.widgets import fields, ui

_SOURCES = {"sample": "The window's means", "shrunk": "Shrunk toward their average", "views": "My own views"}
_COLUMNS: Columns = {"sample": ("The window's mean, annualised", "percent"), "used": ("In use, annualised", "percent")}


def draw(session: Session) -> None:
    analysis, space = session.analysis, session.workspace
    ui.caption(
        "Past means are very noisy. These steer the optimisers and the return figures; they do not change the "
        "tail risk."
    )
    options = {"options": list(_SOURCES), "format_func": _SOURCES.get, "horizontal": True}
    ui.bound(
        st.radio,
        "Expected returns are",
        "return_source",
        space.return_source,
        lambda new: session.change(return_source=new),
        **options,
    )
    if space.return_source == "shrunk":
        ui.bound(
            st.slider,
            "Shrink by",
            "shrinkage",
            round(100 * space.shrinkage),
            lambda new: session.change(shrinkage=new / 100),
            min_value=0,
            max_value=100,
            format="%d%%",
            width=400,
        )
    fields.carry(session)
    sources = {"sample": replace(space, return_source="sample"), "used": space}
    returns = {name: series_returns(each, analysis.window.returns, analysis.per_year) for name, each in sources.items()}
    frame = analysis.per_year * pd.DataFrame(returns).drop(CASH)
    table = Table.of("Expected returns", frame.rename(index=analysis.label), "Holding", _COLUMNS)
    if space.return_source != "views":
        ui.table(table, "expected_returns")
        return
    shown = (
        table.in_percent()
        .iloc[:, :2]
        .assign(view=100 * pd.Series(space.views, dtype=float).reindex(frame.index).to_numpy())
    )
    config = {
        shown.columns[1]: ui.percent_column(shown.columns[1]),
        "view": ui.percent_column("Your view, annualised", -100.0, 500.0),
    }
    key = fingerprint(shown.iloc[:, 1:])
    with st.form(f"views_{key}", border=False):
        edited = st.data_editor(
            shown,
            hide_index=True,
            disabled=list(shown.columns[:2]),
            column_config=config,
            height=300,
            placeholder="",
            key=f"view_{key}",
        )
        if st.form_submit_button("Apply views", type="primary"):
            elsewhere = {name: view for name, view in space.views.items() if name not in frame.index}
            session.change(views=elsewhere | (edited["view"].set_axis(frame.index).dropna() / 100).to_dict())
            st.rerun()
    ui.caption("A holding without a view keeps the window's mean.")
    ui.download(table, "expected_returns")
