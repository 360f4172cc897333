"""Prices from the sample and from Yahoo Finance, and how any new prices or book are taken up."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

import streamlit as st

import nts_core as nts
from nts_core.errors import counted
from nts_core.holdings.security_mapping import LEFT_OUT
from nts_core.market.combining import combine_prices, with_actions_since
from nts_core.market.default_benchmark import home_index
from nts_core.market.prices import check_order
from nts_core.market.sources.presets import benchmarks, universes
from nts_core.market.sources.sample import PAPER_END, PAPER_START, SAMPLE_BENCHMARK, SAMPLE_NOTICE
from nts_core.market.sources.yahoo import parse_tickers, with_rates
from nts_core.workspace import starting
from pages.runtime.foreground import progress_bar
from pages.state.session import Session
from pages.widgets import ui

EARLIEST, LATEST = date(1700, 1, 1), date(2200, 1, 1)
_HISTORY = timedelta(days=3653)
_WORSE_COVER = 0.05


def take_up(session: Session, new: nts.Workspace, message: str, another: bool = False) -> None:
    """Open the workspace: as the same portfolio, or as another that leaves the saved one as it was."""
    old = session.workspace
    other_prices = new.data is not old.data and new.book is old.book and not _suits(old, new)
    if other_prices and not another:
        new = replace(new, name="")
    session.load(new, another or other_prices)
    ui.say(message)


def _suits(old: nts.Workspace, new: nts.Workspace) -> bool:
    """Whether the new prices are the same portfolio's: they cover nearly all that the old ones did."""
    if new.data.kind == "sample":
        return False
    if old.valuation and new.valuation:
        return new.valuation.coverage[LEFT_OUT] <= old.valuation.coverage[LEFT_OUT] + _WORSE_COVER
    names = old.data.prices.columns if old.current is None else old.current.index.drop(nts.CASH, errors="ignore")
    return bool(names.isin(new.data.prices.columns).mean() >= 1 - _WORSE_COVER)


def _loaded(data: nts.PriceData) -> str:
    return f"Loaded {data.prices.shape[1]:,} series from {data.source}."


def sample(session: Session) -> None:
    ui.caption(SAMPLE_NOTICE)
    if st.button("Use the sample"):
        data = nts.load_sample()
        take_up(session, starting.with_prices(session.workspace, data, SAMPLE_BENCHMARK), _loaded(data))
        st.rerun()


def _benchmark_box(label: str, first: str, key: str, **options: Any) -> str:
    names = {symbol: f"{symbol}: {text}" for text, symbol in benchmarks().items()}
    symbols = list(dict.fromkeys([first, *names, *(preset.benchmark for preset in universes().values())]))
    box: dict[str, Any] = {
        "format_func": lambda symbol: names.get(symbol, symbol),
        "accept_new_options": True,
        **ui.kept(key),
    }
    return st.selectbox(label, symbols, **box | options) or ""


def yahoo(session: Session) -> None:
    presets, state, space = universes(), st.session_state, session.workspace
    first = next(iter(presets))

    def fill() -> None:
        preset = presets[state.get("preset", first)]
        state["tickers"], state["yahoo_benchmark"] = " ".join(preset.tickers), preset.benchmark

    if "tickers" not in state:
        fill()
    with ui.row():
        chosen = st.selectbox("Preset", list(presets), on_change=fill, **ui.kept("preset"))
        benchmark = _benchmark_box("Benchmark", presets[first].benchmark, "yahoo_benchmark")
        start = ui.date_input("From", PAPER_START, EARLIEST, "today", width=130, **ui.kept("yahoo_start"))
        end = ui.date_input("To", PAPER_END, EARLIEST, "today", width=130, **ui.kept("yahoo_end"))
    typed = st.text_area("Tickers", help=ui.escape_markdown(presets[chosen].note), height=72, **ui.kept("tickers"))
    with st.container(horizontal=True, vertical_alignment="center"):
        download = st.button("Download", type="primary")
        add = st.button("Add to the loaded prices", help="Fetch these tickers for the dates already loaded.")
        earlier = st.checkbox("Also fetch the ten years before, for the backtest", True, **ui.kept("yahoo_history"))
    if download:
        check_order(start, end)
        data, symbol = _download(space, benchmark, parse_tickers(typed), start - earlier * _HISTORY, end)
        take_up(session, starting.with_renewed_prices(space, data, symbol, start=start, end=end), _loaded(data))
        st.rerun()
    if add:
        add_tickers(session, parse_tickers(typed))
        st.rerun()


def _download(
    space: nts.Workspace, benchmark: str, tickers: list[str], start: date, end: date, refresh: bool = False
) -> tuple[nts.PriceData, str]:
    if not tickers or len(parse_tickers(benchmark)) != 1:
        raise nts.NTSError("Give one benchmark and at least one ticker, such as ^GSPC and AAPL.")
    settings = nts.Settings(benchmark, currency=space.settings.currency)
    with progress_bar("Downloading prices") as report:
        return starting.download_for(settings, tickers, start, end, space.book, refresh=refresh, progress=report)


def add_tickers(session: Session, tickers: list[str]) -> None:
    space = session.workspace
    first, last = space.data.prices.index[0].date(), space.pricing.last_close.date()
    with progress_bar("Downloading prices") as report:
        added = nts.download_prices(tickers, first, last, progress=report)
    session.renew(with_needed_rates(replace(space, data=combine_prices(space.data, added))))
    ui.say(f"Added {counted(added.prices.shape[1], 'ticker')}.")


def with_needed_rates(space: nts.Workspace, again: bool = False) -> nts.Workspace:
    """With Yahoo's rates for the currencies that lack one; with ``again``, for all of them."""
    if not (again or space.pricing.lacking_rates):
        return space
    with progress_bar("Downloading exchange rates") as report:
        return replace(space, data=with_rates(space.data, space.pricing.currencies, progress=report))


def fetch_for_book(session: Session, space: nts.Workspace, key: str, primary: bool, another: bool = False) -> bool:
    """One button that gets prices for the book of ``space``, and a benchmark. True once it has."""
    if not (symbols := starting.symbols_for(space)):
        return False
    pressed = st.button(
        f"Fetch {counted(len(symbols), 'ticker')} from Yahoo Finance",
        key,
        type="primary" if primary else "secondary",
        icon=":material/cloud_download:",
        help="Sends Yahoo the tickers but no amounts, and loads up to 20 years of prices in place of these.",
    )
    guess = space.settings.benchmark if space.data.kind == "yahoo" else home_index(symbols)
    benchmark = _benchmark_box("Against", guess, f"{key}_{guess}", width=220, label_visibility="collapsed")
    if pressed:
        data, symbol = _download(space, benchmark, symbols, starting.today() - starting.LONG_HISTORY, starting.today())
        move = starting.with_renewed_prices if space.book is session.workspace.book else starting.with_prices
        take_up(session, move(space, data, symbol), _loaded(data), another)
    return pressed


def download_age(session: Session) -> None:
    """How old the Yahoo prices in use are, with ways to fetch them again."""
    space, data = session.workspace, session.workspace.data
    if data.fetched_at is None or data.kind != "yahoo":
        return
    hours = (datetime.now(UTC) - data.fetched_at) / timedelta(hours=1)
    age = f"{60 * hours:.0f} min" if hours < 1 else f"{hours:.0f} h" if hours < 48 else f"{hours / 24:.0f} days"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"Downloaded {age} ago, {data.fetched_at:%Y-%m-%d %H:%M} UTC.", width="content")
        again = st.button("Refresh", icon=":material/refresh:", help="Download the same dates again.")
        newest = st.button("Bring to the newest prices", icon=":material/update:")
    if again:
        first, last = data.prices.index[0].date(), space.pricing.last_close.date()
        tickers, last = starting.asked_for(data), max(last, space.settings.end or last)
        data = with_actions_since(data, _download(space, space.settings.benchmark, tickers, first, last, True)[0])
        session.renew(replace(starting.before_newer(space, data), data=data))
    elif newest:
        with progress_bar("Downloading prices") as report:
            renewed = starting.bring_to_newest(space, progress=report, refresh=True)
        session.renew(renewed)
    if again or newest:
        ui.say(f"The prices run to {session.workspace.pricing.last_close:%Y-%m-%d}.")
        st.rerun()
