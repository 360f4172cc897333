"""Which crash hurts most: CoCVaR with each chosen series in distress."""

import streamlit as st

from nts_core.analysis import drivers
from nts_core.report.tables.shock_tables import crash_table
from pages.runtime.foreground import compute
from pages.state.session import Session
from pages.widgets import ui


def draw(session: Session) -> None:
    analysis = session.analysis
    loaded = session.workspace.data.prices.columns.tolist()
    usual = drivers.usual_drivers(analysis, loaded)
    tickers = st.multiselect("Series in distress", loaded, usual, max_selections=8, **ui.kept(f"drivers_{usual}"))
    if not tickers:
        return
    key = session.key("crashes", analysis.working, analysis.value, tickers)
    found = compute(key, "Refitting", lambda progress: drivers.crash_table(analysis, tickers, progress), heavy=True)
    ui.table(crash_table(analysis, found), "crashes", 16)
    ui.caption(
        "The model is fitted again with each series in the benchmark's place. That is less reliable for bonds, with "
        "which stocks sometimes rise and sometimes fall, so doubt a row whose breaches are far from those expected."
        + (" The backtests leave the options out." if analysis.options_note else "")
    )
