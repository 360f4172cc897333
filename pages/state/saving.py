"""Saving the open portfolio as it changes, and what can be done with the portfolios that are saved."""

from contextlib import suppress
from dataclasses import replace

import streamlit as st

import nts_core as nts
from nts_core.analysis.summary import summarise
from nts_core.workspace.storage.database import StoreError
from nts_core.workspace.storage.store import LONGEST_NAME, ConflictError, Entry, default_store, free_name, saving_is_on
from pages.state import identity, notices
from pages.state.session import Filing, Session, analyse

_FAILED = "failed_save"


def entries() -> list[Entry]:
    return default_store().entries(identity.owner()) if saving_is_on() else []


def entries_or_complain() -> list[Entry]:
    try:
        return entries()
    except StoreError as problem:
        notices.say(str(problem), failed=True)
        return []


def opened(id: str) -> Session:
    workspace, revision = default_store().load(identity.owner(), id)
    session = Session(analyse(workspace), filing=Filing(id, revision, workspace))
    _mark_used(id)
    return session


def _mark_used(id: str) -> None:
    with suppress(StoreError):  # a full disk must not keep a portfolio from being read
        default_store().mark_used(identity.owner(), id)


def status(session: Session) -> str:
    """A few words for the sidebar."""
    if not saving_is_on():
        return "saving is off"
    if session.unsaved:
        return "not saved"
    return "saved" if session.filing.revision else "unchanged"


def keep(session: Session, retry: bool = False) -> str:
    """Save any change. Returns why the work is unsaved, if it is; a failure is tried again at the next change."""
    if not session.unsaved or not saving_is_on():
        return ""
    tried, reason = st.session_state.get(_FAILED, (None, ""))
    if tried is session.workspace and not retry:
        return reason
    try:
        try:
            _save(session)
        except ConflictError as conflict:
            _save_apart(session, conflict)
    except nts.NTSError as problem:
        st.session_state[_FAILED] = session.workspace, str(problem)
        return str(problem)
    return ""


def _save(session: Session) -> None:
    filing, space = session.filing, session.workspace
    revision = default_store().save(identity.owner(), filing.id, filing.revision, space, summarise(session.analysis))
    session.filing = replace(filing, revision=revision, workspace=space)


def _save_apart(session: Session, conflict: ConflictError) -> None:
    """Another tab got there first, so this tab's work becomes an entry of its own."""
    notice, name = "", session.workspace.name
    if session.filing.revision:
        if name and name in _names():
            session.change(name=_free_name(name, "second tab"))
        saved_as = f"as {session.workspace.name}" if name else "as a draft"
        notice = f"{conflict} So this tab's work is now saved apart, {saved_as}, and nothing was overwritten."
    session.filing = Filing(notice=notice)
    _save(session)


def catch_up(session: Session, quietly: bool = False) -> None:
    """Take in what another tab has saved, unless this one has changes of its own."""
    filing = session.filing
    if filing.revision and not session.unsaved and saving_is_on():
        with suppress(nts.NTSError):  # this tab then keeps what it has, and a later save says why
            if default_store().revision(identity.owner(), filing.id) > filing.revision:
                _put_on(session, filing.id)
                if not quietly:
                    notices.say("Brought up to date with your changes in another tab.")


def _put_on(session: Session, id: str) -> None:
    workspace, revision = default_store().load(identity.owner(), id)
    session.renew(workspace)
    session.filing = Filing(id, revision, workspace)


def open_entry(session: Session, entry: Entry) -> None:
    if entry.id != session.filing.id:
        _put_on(session, entry.id)
    _mark_used(entry.id)


def name_session(session: Session, name: str) -> None:
    session.change(name=_checked(name, session.workspace.name))


def rename(session: Session, entry: Entry, name: str) -> None:
    if entry.id == session.filing.id:
        name_session(session, name)
    else:
        _save_as(entry, _checked(name, entry.name), entry.id, entry.revision)


def copy(entry: Entry) -> None:
    _save_as(entry, _free_name(entry.name or "Draft", "copy"), Filing().id, 0)


def _save_as(entry: Entry, name: str, id: str, revision: int) -> None:
    workspace, found = default_store().load(identity.owner(), entry.id)
    if found != entry.revision:
        raise ConflictError("That portfolio has just been changed in another tab. Look at it, and try again.")
    default_store().save(identity.owner(), id, revision, replace(workspace, name=name), entry.summary)


def delete(session: Session, entry: Entry) -> None:
    default_store().delete(identity.owner(), entry.id, entry.revision)
    if entry.id == session.filing.id:
        session.filing = Filing(workspace=session.workspace)


def _names() -> set[str]:
    return {entry.name for entry in entries()}


def _checked(name: str, present: str) -> str:
    name = " ".join(name.split())
    if not 0 < len(name) <= LONGEST_NAME:
        raise nts.NTSError(f"Give the portfolio a name of 1 to {LONGEST_NAME} characters.")
    if name != present and name in _names():
        raise nts.NTSError(f"You already have a portfolio named {name}. Choose another name.")
    return name


def _free_name(name: str, mark: str) -> str:
    return free_name(name, mark, _names())
