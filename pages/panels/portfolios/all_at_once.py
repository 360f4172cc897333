"""Every saved portfolio in one table, and one action that brings them all to newer prices."""

from collections.abc import Sequence
from contextlib import suppress

import streamlit as st

import nts_core as nts
from nts_core.analysis.batch import review_all, saved_source
from nts_core.analysis.shocks import apply_shock
from nts_core.common import Progress
from nts_core.errors import counted
from nts_core.report.tables.review_tables import Line, by_attention, review_table
from nts_core.workspace.storage.store import Entry, default_store
from pages.runtime.cache import fingerprint
from pages.runtime.foreground import compute, progress_bar
from pages.state import identity, saving
from pages.state.session import Session
from pages.widgets import ui

_PROBLEMS = "refresh_problems"
_FALLS = {"Its benchmark −10%": 0.10, "Its benchmark −20%": 0.20}


def draw(session: Session, entries: Sequence[Entry]) -> Entry | None:
    """Returns the portfolio whose row is selected."""
    with ui.row():
        shocks = [*_FALLS, *session.workspace.shocks]
        shock = st.selectbox(
            "Loss in a shock", shocks, None, placeholder="Choose one", width=220, **ui.kept("all_shock")
        )
        with st.popover("Bring all to newer prices", icon=":material/update:"):
            _refreshing(session, entries)
    problems = st.session_state.get(_PROBLEMS, {})
    lines = [Line(each.name or "Draft", each.summary, problems.get((each.id, each.revision), "")) for each in entries]
    losses = _losses(session, entries, shock) if shock else None
    full = review_table(lines, losses, full=True)
    picked = ui.table(review_table(lines, losses), "saved_portfolios", 10, full, selectable=True)
    order = by_attention(lines)
    return entries[order[picked]] if picked is not None and picked < len(order) else None


def _losses(session: Session, entries: Sequence[Entry], name: str) -> dict[int, float]:
    """A portfolio that lacks one of the shock's series gets no figure."""
    owner, own = identity.owner(), session.workspace.shocks.get(name)

    def work(progress: Progress) -> list[dict[int, float]]:
        losses = {}
        for at, entry in enumerate(entries):
            progress(at / len(entries))
            with suppress(nts.NTSError):
                analysis = nts.analyse(default_store().load(owner, entry.id)[0])
                shock = own or nts.Shock({analysis.window.benchmark: -_FALLS[name]})
                if not analysis.holds_nothing_loaded:
                    losses[at] = apply_shock(analysis, shock).loss()
        return [losses]

    key = fingerprint("all shocked", owner, name, repr(own), [(entry.id, entry.revision) for entry in entries])
    return compute(key, "Shocking each portfolio", work, heavy=True)[0]


def _refreshing(session: Session, entries: Sequence[Entry]) -> None:
    from_yahoo = [entry for entry in entries if entry.summary.kind == "yahoo"]
    meaning = "For the portfolios whose prices came from there. Each ticker is fetched once."
    if st.button("From Yahoo Finance", help=meaning, disabled=not from_yahoo):
        _refresh(session, from_yahoo, None)
    uploads = st.file_uploader("Or from price files, of which each takes its own series", accept_multiple_files=True)
    if uploads and st.button("Use these prices"):
        with ui.explained():
            prices = nts.read_prices([(upload.name, upload.getvalue()) for upload in uploads])
            _refresh(session, [entry for entry in entries if entry.summary.kind != "sample"], prices)


def _refresh(session: Session, entries: Sequence[Entry], prices: nts.PriceData | None) -> None:
    store, owner = default_store(), identity.owner()
    sources = [saved_source(store, owner, entry) for entry in entries]
    problems = {}
    with progress_bar("Bringing each to newer prices") as report:
        reviews = review_all(sources, prices, download=prices is None, progress=report)
        for entry, review in zip(entries, reviews, strict=True):
            try:
                if not (review.refreshed and review.analysis and review.summary):
                    raise nts.NTSError(review.failure or review.refresh_failure)
                store.save(owner, entry.id, entry.revision, review.analysis.workspace, review.summary, used=False)
            except nts.NTSError as problem:
                problems[entry.id, entry.revision] = f"Not refreshed. {problem}"
    st.session_state[_PROBLEMS] = problems
    saving.catch_up(session, quietly=True)
    failed = f" {len(problems)} could not be: see the table." if problems else ""
    ui.say(
        f"{counted(len(entries) - len(problems), 'portfolio')} brought to newer prices.{failed}", failed=bool(problems)
    )
    st.rerun()
