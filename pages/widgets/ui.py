"""Widgets with the project's habits: users' text stays text, units show, tables download, errors are messages."""

import re
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from nts_core import NTSError
from nts_core.report.tables.risk_tables import DECIMALS, Table
from pages.runtime.foreground import CancelledError, cancelled
from pages.state import notices
from pages.state.notices import say

HELP = {
    "cocvar": "The mean loss in the portfolio's worst share η of the periods in which the benchmark is in distress.",
    "covar": "The loss that is exceeded with chance η when the benchmark is in distress.",
    "mct": "Marginal contribution: how fast the risk rises as a holding's weight does. At 15%, one more point of "
    "weight adds about 0.15 points of risk.",
}
_MARKUP = re.compile(r"[\\`*_\[\]<>#|~$&]|:(?=\S)|^[-+=]|(?<=^\d)[.)]|(?<=^\d\d)[.)]")
# Streamlit turns these into links, emoji and arrows even when they are escaped; a word joiner stops it.
_REWRITTEN = re.compile(r"(:(?=//|[\w/+-]+:)|www(?=\.)|@|-(?=[->])|[<>~](?=[-=]))", re.IGNORECASE)
_PAGE, _NEW_PAGE, _UNFINISHED = "page", "page_is_new", "unfinished_changes"


def escape_markdown(text: object) -> str:
    """Markdown that shows ``text`` as typed."""
    return _MARKUP.sub(r"\\\g<0>", _REWRITTEN.sub("\\1\u2060", " ".join(str(text).split())))


def lead(sentence: str, detail: str = "") -> None:
    """The sentence that opens a page with its result."""
    st.header(escape_markdown(sentence), anchor=False)
    if detail:
        caption(detail)


def caption(text: str) -> None:
    st.caption(escape_markdown(text))


def heading(text: str, help: str | None = None) -> None:
    st.subheader(escape_markdown(text), anchor=False, help=help)


def bullets(lines: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {escape_markdown(line)}" for line in lines))


def error(message: object) -> None:
    st.error(escape_markdown(message), icon=":material/error:")


def warn(lines: Iterable[str]) -> None:
    if text := "  \n".join(map(escape_markdown, lines)):
        st.warning(text, icon=":material/warning:")


@contextmanager
def explained() -> Iterator[None]:
    """Show a user's error in place and carry on with the page."""
    try:
        yield
    except CancelledError as stopped:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(escape_markdown(stopped), icon=":material/stop_circle:")
            st.button("Start it again", key=f"again_{secrets.token_hex(4)}")
    except NTSError as problem:
        error(problem)


def guarded(action: Callable[..., object], *args: Any, done: str = "", **kwargs: Any) -> Callable[[], None]:
    """A widget callback whose error, or else ``done``, is shown on the next draw."""

    def callback() -> None:
        try:
            action(*args, **kwargs)
        except NTSError as problem:
            say(str(problem), failed=True)
        else:
            if done:
                say(done)

    return callback


def show_messages() -> None:
    for message, failed in notices.take():
        if failed:
            error(message)
        else:
            st.toast(escape_markdown(message), icon=":material/check:")


def note_page(name: str) -> bool:
    """Whether the user has just come to this page."""
    st.session_state[_NEW_PAGE] = new = st.session_state.get(_PAGE) != name
    st.session_state[_PAGE] = name
    st.session_state.setdefault(_UNFINISHED, {})
    return new


def bound(
    widget: Callable[..., Any], label: str, key: str, value: object, apply: Callable[..., object], /, **options: Any
) -> None:
    """A widget that shows ``value`` from the session and hands changes to ``apply``. A refused change springs back."""
    # On a new page the widget is a new one, which would otherwise start from its default.
    if st.session_state[_NEW_PAGE] or key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value

    def changed() -> None:
        state = st.session_state.to_dict()  # the one way to read it at which Streamlit cannot stop the run
        state[_UNFINISHED][key] = guarded(apply, state[key])
        finish_changes()

    widget(label, key=key, on_change=changed, **options)


def finish_changes() -> None:
    """Make the changes of bound widgets, in order. The user's next click can stop one, and it is then made again."""
    unfinished = st.session_state[_UNFINISHED]
    if unfinished and cancelled():
        unfinished.clear()
    for key in list(unfinished):
        try:
            unfinished[key]()
        except Exception:
            del unfinished[key]
            raise
        del unfinished[key]


def kept(key: str) -> dict[str, Any]:
    """Arguments that make a widget's choice survive page switches."""
    return {"key": key, "persist_state": "session"}


def tabs(labels: list[str], key: str) -> list[Any]:
    """Tabs of which only the open one needs drawing, and which reopen where they were left."""
    left_at = f"{key}_left_at"
    if key in st.session_state:
        st.session_state[left_at] = st.session_state[key]
    elif left_at in st.session_state:
        st.session_state[key] = st.session_state[left_at]
    return list(st.tabs(labels, key=key, on_change="rerun"))


def chart(figure: go.Figure, key: str, **options: Any) -> None:
    st.plotly_chart(figure, key=key, config={"displaylogo": False, "displayModeBar": False}, **options)


def table(shown: Table, key: str, rows: int = 10, in_full: Table | None = None, selectable: bool = False) -> int | None:
    """``in_full`` is for the download, where that holds more than there is room to show. Returns the selected row."""
    config: dict[str, Any] = {}
    for name, unit in shown.units.items():
        if unit in DECIMALS:
            pattern = f"%.{DECIMALS[unit]}f%%" if "percent" in unit else f"%,.{DECIMALS[unit]}f"
            config[name] = st.column_config.NumberColumn(format=pattern)
        elif unit == "date":
            config[name] = st.column_config.DateColumn(format="YYYY-MM-DD")
    height = 33 * (min(len(shown.frame), rows) + 1) + 3
    selecting: dict[str, Any] = {"on_select": "rerun", "selection_mode": "single-row"} if selectable else {}
    event = st.dataframe(
        shown.in_percent(),
        hide_index=True,
        column_config=config,
        height=height,
        row_height=33,
        placeholder="–",
        key=f"{key}_grid",
        alt=shown.title,
        **selecting,
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        download(in_full or shown, key)
        if len(shown.frame) > rows:  # the table's scroll bar shows only under the pointer
            st.caption(f"{len(shown.frame):,} rows; scroll the table for the rest")
    return next(iter(event["selection"]["rows"]), None) if selectable else None


def download(shown: Table | Callable[[], Table], key: str) -> None:
    content = shown.csv if isinstance(shown, Table) else lambda: shown().csv()
    st.download_button(
        "CSV",
        content,
        f"{key}.csv",
        "text/csv",
        f"{key}_csv",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def percent_column(label: str, low: float = 0.0, high: float = 100.0) -> Any:
    return st.column_config.NumberColumn(label, format="%.2f%%", min_value=low, max_value=high)


row = partial(st.container, horizontal=True, vertical_alignment="bottom")
date_input = partial(st.date_input, format="YYYY-MM-DD")
card = partial(st.container, border=True)
