"""The benchmark, the window and the prices in it."""

import streamlit as st

from nts_core.analysis.window_checks import wider_window
from nts_core.report.figures.model import price_chart
from nts_core.report.tables.table import Columns, Table
from pages.panels.data import quality, sources
from pages.state.session import Session
from pages.widgets import ui

_CLOSES = {"As they are": None, "Lined up with the benchmark's": "aligned", "Measure by week": "weekly"}
_MOST_NOTES = 100
_COVERAGE: Columns = {
    "first": ("First price", "date"),
    "last": ("Last price", "date"),
    "share": ("Share of the window", "percent"),
    "status": ("Status", "text"),
    "reason": ("Because it", "text"),
}


def draw(session: Session) -> None:
    analysis, window = session.analysis, session.analysis.window
    left, right = st.columns([2, 3])
    with left:
        _choices(session)
    with right, ui.card(height="stretch"):
        priced = window.prices.columns[1:][window.prices.iloc[:, 1:].notna().any()]
        largest = analysis.current[priced].abs().nlargest(5).index.tolist()
        kept = ui.kept(f"charted_{session.key()}")
        picked = st.multiselect("Prices to chart", priced, largest, analysis.label, max_selections=20, **kept)
        # The chart starts each line at 100, which for a young holding is its first real price.
        shown = window.prices[[window.benchmark, *picked]]
        ui.chart(price_chart(shown.rename(columns=analysis.label), window.benchmark), "prices")
    quality.lesser(session)
    notes = analysis.data_notes
    with st.expander(f"What was done to the data ({len(notes)})"):
        ui.bullets(notes[:_MOST_NOTES] or ["Nothing: the prices are used as they came."])
        if len(notes) > _MOST_NOTES:
            ui.caption("The report's appendix lists the rest.")
    with st.expander("Coverage by ticker"):
        status = dict.fromkeys(window.left_out, "left out") | dict.fromkeys(analysis.estimated, "estimated")
        status |= dict.fromkeys(window.cash_like, "cash")
        table = window.coverage.assign(status=[status.get(name, "measured") for name in window.coverage.index])
        ui.table(Table.of("Coverage", table.sort_values("share", kind="stable"), "Ticker", _COVERAGE), "coverage")


def widen_button(session: Session) -> None:
    if wider := wider_window(session.workspace.data.prices, session.analysis.window):
        label = f"{'Start' if 'start' in wider else 'End'} it on {next(iter(wider.values()))}"
        st.button(
            label,
            type="tertiary",
            icon=":material/date_range:",
            on_click=ui.guarded(lambda: session.change_settings(**wider)),
        )


def _choices(session: Session) -> None:
    data, settings, dates = session.workspace.data, session.workspace.settings, session.analysis.window.prices.index
    tickers, key, span = data.prices.columns, session.key(), (sources.EARLIEST, sources.LATEST)
    with st.form(f"window_{key}", height="stretch"):
        benchmark = st.selectbox("Benchmark", tickers, tickers.get_loc(settings.benchmark), key=f"benchmark_{key}")
        with ui.row():
            start = ui.date_input("First date", settings.start or dates[0], *span, key=f"start_{key}")
            end = ui.date_input("Last date", settings.end or dates[-1], *span, key=f"end_{key}")
        already = [name for name in settings.left_out if name in tickers]
        left_out = st.multiselect("Tickers to leave out", tickers, already, placeholder="None", key=f"left_out_{key}")
        closes = st.selectbox(
            "Closing times",
            list(_CLOSES),
            list(_CLOSES.values()).index(settings.closes),
            key=f"closes_{key}",
            help="A market that closes before the benchmark's answers part of its move a day late, and so looks safer.",
        )
        ui.caption(f"Prices are loaded from {data.prices.index[0]:%Y-%m-%d} to {data.prices.index[-1]:%Y-%m-%d}.")
        if st.form_submit_button("Apply", type="primary"):
            with ui.explained():
                chosen = {"left_out": tuple(left_out), "closes": _CLOSES[closes]}
                session.change_settings(benchmark=benchmark, start=start, end=end, **chosen)
                st.rerun()
