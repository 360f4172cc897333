"""The ways in for prices: the sample, Yahoo Finance, files and saved workspaces."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

import streamlit as st

import nts_core as nts
from nts_core.data.files import MAX_FILE_BYTES
from nts_core.data.presets import benchmarks, universes
from nts_core.data.prices import check_order
from nts_core.data.sample import PAPER_END, PAPER_START, SAMPLE_NOTICE
from nts_core.data.yahoo import download_with_benchmark, parse_tickers
from nts_core.errors import counted
from nts_core.workspace.state import sample_workspace
from pages.runtime.foreground import progress_bar
from pages.state.desk import Desk, data_key
from pages.widgets import ui
from pages.widgets.asking import read_with_questions

UPLOAD_MB = MAX_FILE_BYTES // 2**20
EARLIEST, LATEST = date(1700, 1, 1), date(2200, 1, 1)
_HISTORY = timedelta(days=3653)
_VALUES = {
    "Work it out": None,
    "Prices": "prices",
    "Simple returns, 0.01 is 1%": "simple",
    "Simple returns in percent": "simple_percent",
    "Log returns, 0.01 is 1%": "log",
    "Log returns in percent": "log_percent",
}


def _load(desk: Desk, data: nts.PriceData, settings: nts.Settings, **fields: Any) -> None:
    """New prices; holdings, limits and scenarios stay."""
    desk.change(data=data, settings=replace(settings, volatility=desk.workspace.settings.volatility), **fields)
    check = " See the warnings at the top of the page." if desk.analysis.warnings else ""
    ui.say(f"Loaded {counted(len(desk.analysis.model.assets), 'asset')} from {data.source}.{check}")
    st.rerun()


def sample(desk: Desk) -> None:
    ui.caption(SAMPLE_NOTICE)
    if st.button("Use the sample"):
        fresh = sample_workspace()
        _load(desk, fresh.data, fresh.settings, sectors={**fresh.sectors, **desk.workspace.sectors})


def yahoo(desk: Desk) -> None:
    presets, indices, state = universes(), benchmarks(), st.session_state

    def fill() -> None:
        preset = presets[state.get("preset", next(iter(presets)))]
        state["tickers"], state["yahoo_benchmark"] = " ".join(preset.tickers), preset.benchmark

    if "tickers" not in state:
        fill()
    left, right = st.columns(2)
    chosen = left.selectbox("Preset", list(presets), on_change=fill, **ui.kept("preset"))
    names = {symbol: f"{symbol}: {label}" for label, symbol in indices.items()}
    options = list(dict.fromkeys([*names, *(preset.benchmark for preset in presets.values())]))
    benchmark = right.selectbox(
        "Benchmark",
        options,
        format_func=lambda symbol: names.get(symbol, symbol),
        accept_new_options=True,
        **ui.kept("yahoo_benchmark"),
    )
    typed = st.text_area("Tickers", help=ui.plain(presets[chosen].note), height=96, **ui.kept("tickers"))
    with ui.row():
        start = st.date_input("From", PAPER_START, EARLIEST, "today", **ui.kept("yahoo_start"))
        end = st.date_input("To", PAPER_END, EARLIEST, "today", **ui.kept("yahoo_end"))
        pressed = st.button("Download", type="primary")
    earlier = st.checkbox("Also fetch the ten years before, for the backtest", True, **ui.kept("yahoo_history"))
    if pressed:
        check_order(start, end)
        data, symbol = _download(benchmark or "", parse_tickers(typed), start - earlier * _HISTORY, end)
        _load(desk, data, nts.Settings(symbol, start, end))


def _download(
    benchmark: str, tickers: list[str], start: date, end: date, refresh: bool = False
) -> tuple[nts.PriceData, str]:
    if not tickers or len(parse_tickers(benchmark)) != 1:
        raise nts.NTSError("Give one benchmark and at least one ticker, such as ^GSPC and AAPL.")
    with progress_bar("Downloading prices") as report:
        return download_with_benchmark(benchmark, tickers, start, end, refresh=refresh, progress=report)


def download_age(desk: Desk) -> None:
    """How old the Yahoo prices in use are, with a way to fetch them again."""
    data, settings = desk.workspace.data, desk.workspace.settings
    if data.fetched_at is None:
        return
    hours = (datetime.now(UTC) - data.fetched_at) / timedelta(hours=1)
    age = f"{60 * hours:.0f} min" if hours < 1 else f"{hours:.0f} h" if hours < 48 else f"{hours / 24:.0f} days"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"Downloaded {age} ago, {data.fetched_at:%Y-%m-%d %H:%M} UTC.", width="content")
        pressed = st.button("Refresh", icon=":material/refresh:")
    if pressed:
        first, last = data.prices.index[[0, -1]].date
        tickers = [*data.prices.columns, *data.failures]
        _load(desk, _download(settings.benchmark, tickers, first, max(last, settings.end or last), True)[0], settings)


def files(desk: Desk) -> None:
    uploads = st.file_uploader(
        "Price files: CSV, TSV, gzip or Excel; wide, long, or one ticker a file",
        accept_multiple_files=True,
        max_upload_size=UPLOAD_MB,
        key="price_files",
    )
    if not uploads:
        return
    with ui.row():
        values = _VALUES[st.selectbox("The numbers are", list(_VALUES), key="file_values")]
        column = st.text_input("Price column", placeholder="Adjusted close, else close", key="file_column").strip()
    declared: dict[str, Any] = {name: value for name, value in (("values", values), ("column", column)) if value}
    data = read_with_questions(
        "prices",
        ([upload.file_id for upload in uploads], declared),
        lambda **answers: nts.read_prices(
            [(upload.name, upload.getvalue()) for upload in uploads], **declared | answers
        ),
    )
    if data is None or data is desk.workspace.data:
        return
    prices, key = data.prices, data_key(data)
    ui.caption(
        f"{prices.shape[1]} series, {len(prices):,} {data.frequency} dates, {prices.index[0]:%Y-%m-%d} to "
        f"{prices.index[-1]:%Y-%m-%d}."
    )
    st.dataframe(prices.iloc[-3:, :12].set_axis(prices.index[-3:].strftime("%Y-%m-%d")).rename_axis(None))
    with st.expander(f"How it was read ({len(data.notes)})"):
        ui.bullets(data.notes[:30] or ["As it stands."])
    if prices.shape[1] < 2:
        st.info("This is one series. Add more files: the model needs a benchmark and at least one asset.")
        return
    with ui.row():
        benchmark = st.selectbox("Benchmark in these files", prices.columns, key=f"file_benchmark_{key}")
        left_out = st.multiselect("Leave out", prices.columns.drop(benchmark), key=f"file_left_out_{key}")
    if st.button("Use these prices", type="primary"):
        # The paper's 1,000 returns: a longer default would leave out every later listing.
        dated = prices[benchmark].dropna().index
        _load(desk, data, nts.Settings(benchmark, dated[-1001:][0].date(), dated[-1].date(), tuple(left_out)))


def workspace_upload() -> nts.Workspace | None:
    """The uploaded workspace, once the user confirms it."""
    upload = st.file_uploader("A saved workspace (.nts)", key="workspace_file")
    if upload and st.button("Open this workspace", type="primary"):
        with ui.explained():
            return nts.open_workspace(upload.getvalue())
    return None


def saved(desk: Desk) -> None:
    ui.caption("Opening one replaces the prices, holdings, limits and scenarios. Save on the Trades and report page.")
    if workspace := workspace_upload():
        desk.start_over(workspace)
        ui.say("Workspace opened.")
        st.rerun()
