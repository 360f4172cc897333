"""Where the prices come from, which of them are used, and what looks wrong with them."""

import streamlit as st

from nts_core.errors import counted
from nts_core.report.figures.model import price_chart
from nts_core.report.tables import Columns, Table
from pages.panels import quality, sources
from pages.widgets import shell, ui

SOURCES = {"Sample": sources.sample, "Yahoo Finance": sources.yahoo, "Files": sources.files, "Workspace": sources.saved}
COVERAGE: Columns = {
    "first": ("First price", "date"),
    "last": ("Last price", "date"),
    "share": ("Share of the window", "percent"),
    "reason": ("Left out because", "text"),
}

with shell.page("data", warnings="none") as desk:
    analysis, data, settings = desk.analysis, desk.workspace.data, desk.workspace.settings
    window, dates = analysis.window, analysis.window.prices.index
    ui.lead(
        f"{counted(len(analysis.model.assets), 'asset')} against {window.benchmark}: {len(window.returns):,} "
        f"{window.frequency} "
        f"returns from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}.",
        f"Source: {data.source}.",
    )
    with st.container():
        quality.draw(desk)

    left, right = st.columns([3, 2])
    with left, ui.card(height="stretch"), ui.explained():
        ui.heading("Load prices")
        source = st.segmented_control(
            "Source", list(SOURCES), default="Sample", required=True, label_visibility="collapsed", **ui.kept("source")
        )
        sources.download_age(desk)
        SOURCES[source](desk)

    tickers, key = data.prices.columns, desk.key()
    with right, st.form(f"window_{key}", height="stretch"):
        ui.heading("Benchmark and window")
        benchmark = st.selectbox("Benchmark", tickers, tickers.get_loc(window.benchmark), key=f"benchmark_{key}")
        with ui.row():
            start = st.date_input(
                "First date", settings.start or dates[0], sources.EARLIEST, sources.LATEST, key=f"start_{key}"
            )
            end = st.date_input(
                "Last date", settings.end or dates[-1], sources.EARLIEST, sources.LATEST, key=f"end_{key}"
            )
        already = [name for name in settings.left_out if name in tickers]
        left_out = st.multiselect("Tickers to leave out", tickers, already, placeholder="None", key=f"left_out_{key}")
        ui.caption(f"Prices are loaded from {data.prices.index[0]:%Y-%m-%d} to {data.prices.index[-1]:%Y-%m-%d}.")
        if st.form_submit_button("Apply", type="primary"):
            with ui.explained():
                desk.change_settings(benchmark=benchmark, start=start, end=end, left_out=tuple(left_out))
                st.rerun()

    with ui.card():
        assets = analysis.model.assets
        picked = st.multiselect("Prices to chart", assets, assets[:5], max_selections=20, **ui.kept(f"charted_{key}"))
        ui.chart(price_chart(window.prices[[window.benchmark, *picked]], window.benchmark), "prices")
    with st.expander(f"What was done to the data ({len(analysis.data_notes)})", expanded=data.kind != "sample"):
        ui.bullets(analysis.data_notes[:100] or ["Nothing: the prices are used as they came."])
        if len(analysis.data_notes) > 100:
            ui.caption("The report lists the rest.")
    with st.expander("Coverage by ticker", expanded=bool(window.left_out)):
        ui.table(
            Table.of("Coverage", window.coverage.sort_values("share", kind="stable"), "Ticker", COVERAGE), "coverage"
        )
