"""One place that takes price files, holdings and a saved workspace together, and tells them apart."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import streamlit as st

import nts_core as nts
from nts_core.analysis.reconciliation import share_text
from nts_core.errors import counted
from nts_core.holdings.book import Book
from nts_core.market.combining import combine_prices
from nts_core.market.default_benchmark import guess_benchmark
from nts_core.market.exchange_rates import last_close, rate_series
from nts_core.readers import read_book, sort_files
from nts_core.readers.file_detection import SortedFiles
from nts_core.workspace import starting
from nts_core.workspace.pricing import same_fund
from pages.panels.data import sources
from pages.runtime.foreground import begin, wait_for
from pages.state.session import Session
from pages.widgets import ui
from pages.widgets.asking import read_with_questions

Value = TypeVar("Value")
Files = list[tuple[str, bytes]]
_ROUND, _KEPT = "intake_round", "intake_kept"
_WELL_COVERED = 0.95
_VALUES = {
    "Work it out": None,
    "Prices": "prices",
    "Simple returns, 0.01 is 1%": "simple",
    "Simple returns in percent": "simple_percent",
    "Log returns, 0.01 is 1%": "log",
    "Log returns in percent": "log_percent",
}


@dataclass(frozen=True)
class _Dropped:
    data: nts.PriceData | None = None
    book: Book | None = None
    saved: nts.Workspace | None = None


def drop_zone(session: Session) -> None:
    """The uploader and, once it has files, what they hold and the button that uses them."""
    uploads = st.file_uploader(
        "Drop your holdings, price files or a saved workspace here, together or in any order",
        accept_multiple_files=True,
        key=f"files_{st.session_state.get(_ROUND, 0)}",
        help="CSV, text, Excel, Parquet, gzip or zip. Prices may be wide, long or one ticker a file, and may include "
        "exchange rates. Holdings may be weights, values or share counts, as a broker or a fund exports them.",
    )
    if not uploads:
        _forget()
        return
    identity = [upload.file_id for upload in uploads]
    with ui.explained():
        found = _slow("sorted", identity, lambda: _sorted([(each.name, each.getvalue()) for each in uploads]))
        summary, options = st.container(), st.expander("How the files are read")
        with options:
            prices, holdings = _roles(found.prices, found.holdings, str(identity))
            declared = _declared() if prices else {}
            if prices or holdings:
                st.toggle("Let me point at the table and columns", key="point_at_columns")
        with summary:
            chosen = _one_portfolio(holdings, str(identity))
            dropped = None if chosen is None else _read(identity, prices, chosen, found.workspaces, declared)
            if dropped:
                _offer(session, dropped)
        if dropped:
            with options:
                _details(dropped)


def paste(session: Session) -> None:
    assets = session.analysis.model.assets
    example = "\n".join(f"{name} {weight}%" for name, weight in zip(assets, (50, 45), strict=False))
    text = st.text_area(
        "Weights, values or share counts, one holding a line",
        placeholder=f"{example}\nCash 5%",
        height=100,
        **ui.kept(f"pasted_{st.session_state.get(_ROUND, 0)}"),
    )
    dropped = _read(text, [], [("pasted text", text.encode())], [], {}) if text.strip() else None
    if dropped:
        _offer(session, dropped)
    else:
        st.button("Read them")  # leaving the text box is what sends it


def _sorted(files: Files) -> SortedFiles:
    """A workspace may be larger than the readers allow other files to be."""
    saved = [file for file in files if file[0].lower().endswith(".nts")]
    others = [file for file in files if file not in saved]
    found = sort_files(others) if others else SortedFiles([], [], [])
    return replace(found, workspaces=[*saved, *found.workspaces])


def _once(name: str, identity: object, make: Callable[[], Value]) -> Value:
    kept = st.session_state.setdefault(_KEPT, {})
    if name not in kept or kept[name][0] != identity:
        kept[name] = identity, make()
    return kept[name][1]


def _slow(name: str, identity: object, make: Callable[[], Value]) -> Value:
    begun = _once(name, identity, lambda: begin(make))
    wait_for(begun, "Reading")
    return begun.result()


def _forget() -> None:
    for key in (_KEPT, "prices_reading", "holdings_reading"):
        st.session_state.pop(key, None)


def _roles(prices: Files, holdings: Files, key: str) -> tuple[Files, Files]:
    """The files as they were sorted, unless the user says otherwise."""
    everything = dict([*prices, *holdings])
    if not everything:
        return [], []
    first = [name for name, _ in holdings]
    chosen = st.multiselect("Files of holdings; the rest are prices", list(everything), first, key=f"roles_{key}")
    as_prices = [name for name in everything if name not in chosen or (name in first and name in dict(prices))]
    return [(name, everything[name]) for name in as_prices], [(name, everything[name]) for name in chosen]


def _declared() -> dict[str, Any]:
    with ui.row():
        values = _VALUES[st.selectbox("The numbers in price files are", list(_VALUES), key="file_values")]
        column = st.text_input("Price column", placeholder="Adjusted close, else close", key="file_column").strip()
    return {name: value for name, value in (("values", values), ("column", column)) if value}


def _read(identity: object, prices: Files, holdings: Files, saved: Files, declared: dict[str, Any]) -> _Dropped | None:
    """None while a file has a question or an error."""
    if len(saved) > 1:
        raise nts.NTSError("Only one workspace can be open at a time. Remove the others.")
    space = _slow("saved", identity, lambda: nts.open_workspace(saved[0][1])) if saved else None
    data = book = None
    if prices:
        data = _ask("prices", (identity, declared), prices, lambda **given: nts.read_prices(prices, **declared | given))
    if holdings:
        book = _ask("holdings", identity, holdings, lambda **given: read_book(holdings, **given))
    return None if (prices and not data) or (holdings and not book) else _Dropped(data, book, space)


def _ask(
    kind: Literal["prices", "holdings"], identity: object, files: Files, read: Callable[..., Value]
) -> Value | None:
    """The preview for pointing at columns appears once a reader is stuck, or when the user asks for it."""
    identity = identity, [name for name, _ in files]
    stuck = _once(f"{kind}_stuck", identity, list[bool])
    shown = files if stuck or st.session_state.get("point_at_columns") else ()
    result = read_with_questions(kind, identity, read, files=shown, holds=kind)
    if result is None and not shown:
        stuck.append(True)
        st.rerun()
    return result


def _details(dropped: _Dropped) -> None:
    if data := dropped.data:
        last = data.prices.iloc[-3:, :12]
        st.dataframe(last.set_axis(last.index.strftime("%Y-%m-%d")).rename_axis(None))
    ui.bullets([*(data.notes[:30] if data else ()), *(dropped.book.notes if dropped.book else ())])


def _describe(dropped: _Dropped) -> list[str]:
    lines = []
    if saved := dropped.saved:
        lines.append(f"Workspace: {saved.name or 'unnamed'}, with prices from {saved.data.source}.")
    if data := dropped.data:
        dates = data.prices.index
        span = f"{len(dates):,} {data.frequency} dates, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
        lines.append(f"Prices: {data.prices.shape[1]:,} series, {span}.")
    if book := dropped.book:
        dated = f", dated {book.date}" if book.date else ""
        lines.append(f"Holdings: {counted(len(book.positions), 'row')} of {book.name or book.source}{dated}.")
    return lines


def _offer(session: Session, dropped: _Dropped) -> None:
    ui.bullets(_describe(dropped))
    base, book = dropped.saved or session.workspace, dropped.book
    another = bool(book and not dropped.saved and _is_another(base, book))
    if another:
        base = _once("another", base, lambda: starting.another(session.workspace))
    if dropped.saved:
        used = _offer_workspace(session, base, dropped)
    elif dropped.data:
        used = _offer_prices(session, base, dropped.data, book, another)
    else:
        used = _offer_book(session, _once("with_book", (base, book), lambda: _with(base, book)), another)
    if used:
        st.session_state[_ROUND] = st.session_state.get(_ROUND, 0) + 1
        _forget()
        st.rerun()


def _is_another(space: nts.Workspace, book: Book) -> bool:
    """Ask, if there are holdings to lose. The likelier answer is chosen to begin with."""
    if space.book is None and space.current is None:
        return False
    update = f"An update of {space.name or 'the open portfolio'}"
    answer = st.radio(
        "These holdings are",
        [update, "Another portfolio"],
        0 if same_fund(space.book, book) else 1,
        ui.escape_markdown,
        f"whose_{id(book)}",
        captions=["It keeps its limits, scenarios and history.", "It is saved apart, and starts with no limits."],
        horizontal=True,
    )
    return answer != update


def _one_portfolio(holdings: Files, key: str) -> Files | None:
    """Several files are added up only when the user says that they belong together. None until then."""
    if len(holdings) < 2:
        return holdings
    choices = {"Add them up: they are accounts of one portfolio": holdings}
    choices |= {f"Use only {file[0]}": [file] for file in holdings}
    question = f"There are {len(holdings)} files of holdings. What should be done?"
    answer = st.radio(question, list(choices), None, ui.escape_markdown, f"together_{key}")
    return choices[answer] if answer else None


def _with(space: nts.Workspace, book: Book | None) -> nts.Workspace:
    """A new book comes after any new prices, so that it is not taken to be as old as the last ones."""
    return starting.with_starting_bands(space.with_book(book)) if book else space


def _offer_workspace(session: Session, space: nts.Workspace, dropped: _Dropped) -> bool:
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button("Open this workspace", type="primary")
        ui.caption("It opens as a portfolio of its own.")
    if pressed:
        space = _added(space, dropped.data) if dropped.data else space
        sources.take_up(session, _with(space, dropped.book), "Workspace opened.", another=True)
    return pressed


def _added(space: nts.Workspace, data: nts.PriceData) -> nts.Workspace:
    if space.settings.benchmark in data.prices and last_close(data) > space.pricing.last_close:
        return starting.bring_to_newest(space, data)
    return replace(space, data=combine_prices(space.data, data))


def _offer_prices(
    session: Session, space: nts.Workspace, data: nts.PriceData, book: Book | None, another: bool
) -> bool:
    columns, own = data.prices.columns, space.data.kind != "sample"
    # Exchange rates alone, or a single series, make no market of their own.
    whole = len(columns) > 1 and (len(rate_series(data)) < len(columns) or not own)
    if not (whole or own):
        st.info("This is one series. Add more files: the model needs a benchmark and at least one asset.")
    with ui.row():
        if whole:
            stated = book or space.book
            held = [row.identifier for row in stated.positions] if stated else []
            known = own and space.settings.benchmark in columns
            guess = (
                space.settings.benchmark if known else _once("guess", (data, held), lambda: guess_benchmark(data, held))
            )
            key = f"file_benchmark_{id(data)}_{guess}"
            benchmark = st.selectbox("Benchmark in these files", columns, columns.get_loc(guess), key=key, width=220)
        use = whole and st.button("Use these files" if book else "Use these prices", type="primary")
        add = (own or not whole) and st.button(
            "Add to the loaded prices",
            type="secondary" if whole else "primary",
            help="For newer prices, more series or exchange rates. The holdings and edits stay.",
        )
    if use:
        loaded = _with(starting.with_renewed_prices(space, data, benchmark), book)
        sources.take_up(session, loaded, f"Loaded {data.source}.", another)
    elif add:
        sources.take_up(session, _with(_added(space, data), book), f"Added {data.source}.", another)
    return use or add


def _offer_book(session: Session, space: nts.Workspace, another: bool) -> bool:
    covered = 1 - space.valuation.coverage["left out"] if space.valuation else 0.0
    loaded = "The sample's prices" if space.data.kind == "sample" else "The loaded prices"
    enough = covered >= _WELL_COVERED
    more = "" if enough else " Drop your price files here too, now or later, or fetch prices."
    ui.caption(f"{loaded} cover {share_text(covered)} of it.{more}")
    with ui.row():
        if st.button("Use these holdings", type="primary" if enough else "secondary"):
            sources.take_up(session, space, "Holdings loaded.", another)
            return True
        return sources.fetch_for_book(session, space, "fetch_new_book", not enough, another)
