"""A saved portfolio's row, with what can be done to it, and the note on where it is all kept."""

from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from functools import partial
from urllib.parse import urlsplit

import streamlit as st

from nts_core.errors import counted, name_some
from nts_core.model.estimators import estimator_for
from nts_core.optimisation.constraints.limits import percent
from nts_core.report.text import wording
from nts_core.workspace.starting import bring_to_newest
from nts_core.workspace.storage.store import Entry, default_store
from nts_core.workspace.storage.summary import Summary
from pages.runtime.foreground import progress_bar
from pages.state import identity, saving
from pages.state.session import Filing, Session
from pages.widgets import ui

_NEWER_PRICES = {"sample": "The sample has no newer prices.", "file": "Opens it, and asks for newer price files."}


def row(session: Session, entry: Entry) -> None:
    summary, is_open = entry.summary, entry.id == session.filing.id
    with ui.card(key=f"saved_{entry.id}"):
        about, figures, actions = st.columns([5, 5, 3], vertical_alignment="center")
        badge = " :blue-badge[Open now]" if is_open else ""
        badge += " :gray-badge[Sample data]" if summary.kind == "sample" else ""
        about.markdown(
            f"**{ui.escape_markdown(entry.name or 'Draft')}**{badge}  \n"
            f"{_small(_holdings(summary))}  \n{_small(_dates(entry))}"
        )
        figures.markdown(_figures(summary))
        with actions, st.container(horizontal=True, horizontal_alignment="right"):
            if not is_open:
                done = f"Opened {entry.name or 'the draft'}."
                st.button("Open", f"open_{entry.id}", on_click=ui.guarded(saving.open_entry, session, entry, done=done))
            more = st.popover("More", key=_menu(entry), on_change="rerun")
            if more.open:
                with more:
                    _actions(session, entry)


def _small(text: str) -> str:
    return f":small[{ui.escape_markdown(text)}]"


def _menu(entry: Entry) -> str:
    return f"more_{entry.id}"


def _holdings(summary: Summary) -> str:
    held = counted(summary.holdings, "holding") + (", equally weighted," if summary.equal_weights else "")
    value = f" · {wording.rough(summary.value, summary.currency)}" if summary.value else ""
    return f"{held} against {summary.benchmark}{value}"


def _dates(entry: Entry) -> str:
    behind_utc = st.context.timezone_offset
    zone = timezone(timedelta(minutes=-behind_utc)) if isinstance(behind_utc, int) else None
    saved = f"Saved {datetime.fromtimestamp(entry.saved_at, zone):%Y-%m-%d %H:%M}"
    books = list(entry.summary.books)
    return f"{saved} · book{'s' * (len(books) > 1)} of {name_some(books[::-1], 2)}" if books else saved


def _figures(summary: Summary) -> str:
    if summary.cocvar is None:
        return "The holdings cannot be measured yet."
    loss = f"{summary.cocvar:.2%}"
    if summary.money is not None:
        loss = f"{loss} ({wording.rough(summary.money, summary.currency)})"
    over = summary.risk_limit is not None and summary.cocvar > summary.risk_limit
    limit = f" :orange-badge[Over its {percent(summary.risk_limit or 0)} limit]" if over else ""
    basis = [
        f"Current holdings{' against the benchmark' * summary.relative}, 1 {summary.period}, at {summary.as_of}",
        f"{estimator_for(summary.volatility).name} model, 1 in {1 / (summary.eta * summary.zeta):,.0f}"
        + ("" if summary.proposal is None else f" · working portfolio {summary.proposal:.2%}"),
    ]
    return "  \n".join([f"CoCVaR **{ui.escape_markdown(loss)}**{limit}", *map(_small, basis)])


def _actions(session: Session, entry: Entry) -> None:
    def then_shut(action: Callable[..., object], *args: object, done: str = "") -> Callable[[], None]:
        def callback() -> None:
            ui.guarded(action, *args, done=done)()
            st.session_state[_menu(entry)] = False

        return callback

    box, kind = f"name_{entry.id}_{entry.revision}", entry.summary.kind
    with st.form(f"rename_{entry.id}", border=False, width=400), ui.row():
        st.text_input("Name", entry.name, saving.LONGEST_NAME, box)
        rename = then_shut(lambda: saving.rename(session, entry, st.session_state[box]), done="Renamed.")
        st.form_submit_button("Rename", on_click=rename)
    with ui.row():
        st.button(
            "Copy",
            f"copy_{entry.id}",
            icon=":material/content_copy:",
            on_click=then_shut(saving.copy, entry, done="Copied."),
        )
        newest = partial(st.button, "Bring to the newest prices", f"newest_{entry.id}", icon=":material/update:")
        if kind == "yahoo":
            newest(on_click=then_shut(_bring_to_newest, session, entry))
        elif newest(disabled=kind == "sample", help=_NEWER_PRICES[kind]):
            saving.open_entry(session, entry)
            ui.say("These prices came from files. Add the newer ones here.")
            st.switch_page("pages/holdings.py")
    if books := entry.summary.books:
        listed = (f"{day} ({counted(positions, 'position')})" for day, positions in reversed(books.items()))
        ui.caption(f"Books on record: {name_some(listed, 12)}.")
    with st.container(horizontal=True, vertical_alignment="center"):
        sure = st.checkbox("I no longer need it", key=f"sure_{entry.id}")
        stays = " It stays on the screen, and is saved again only if you change it." * (entry.id == session.filing.id)
        delete = then_shut(saving.delete, session, entry, done=f"Deleted.{stays}")
        st.button("Delete", f"delete_{entry.id}", icon=":material/delete:", disabled=not sure, on_click=delete)


def _bring_to_newest(session: Session, entry: Entry) -> None:
    saving.open_entry(session, entry)
    with progress_bar("Downloading prices") as report:
        newest = bring_to_newest(session.workspace, progress=report)
    session.renew(newest)
    ui.say(f"{entry.name or 'The draft'} is open, with prices to {session.analysis.window.returns.index[-1]:%Y-%m-%d}.")


def whereabouts(session: Session) -> None:
    """What is written where, and how to reach it from another browser."""
    host = urlsplit(str(st.context.url or "")).hostname or ""
    with st.popover("Where is this kept?", type="tertiary", icon=":material/info:"):
        # A visitor from another machine has no use for the server's paths.
        place = f"in {default_store().database.path}" if host in ("127.0.0.1", "localhost") else "on the server's disk"
        ui.caption(f"Holdings, limits, scenarios and prices are written, unencrypted, {place}.")
        if identity.signed_in_as():
            ui.caption("They are filed under your sign-in, so you find them in any browser.")
            return
        ui.caption(
            "They are filed under a key, which the browser keeps in a cookie. Note it down: it finds them again "
            "in another browser, or after cookies are cleared. Anyone who has it can open them."
        )
        st.expander("Show the key").code(identity.secret(), language=None)
        with st.form("key_form", clear_on_submit=True, border=False), ui.row():
            st.text_input("Switch to a key that you noted down", key="noted_key", type="password")
            st.form_submit_button(
                "Switch", on_click=ui.guarded(_switch_key, session, done="This browser has that key.")
            )
    if host.endswith(".streamlit.app"):
        ui.warn(["This host may wipe its disk at any time. Download a workspace file of whatever you want to keep."])


def _switch_key(session: Session) -> None:
    before = identity.owner()
    identity.choose(st.session_state["noted_key"])
    if identity.owner() != before:
        session.filing = Filing(workspace=session.filing.workspace)
