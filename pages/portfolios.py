"""The user's saved portfolios: open, copy, rename, delete, and bring to the newest prices."""

import streamlit as st

from nts_core.errors import counted
from nts_core.workspace.storage.database import StoreError
from nts_core.workspace.storage.store import DRAFT_DAYS, MOST_DRAFTS, saving_is_on
from nts_core.workspace.workspace import sample_workspace
from pages.panels.portfolios import all_at_once, backups, saved_list
from pages.state import saving
from pages.state.session import Filing
from pages.widgets import navigation, shell, ui

MOST_CARDS = 4

with shell.page("portfolios", warnings="none") as session:

    def start_new() -> None:
        session.start_over(sample_workspace())
        session.filing = Filing(workspace=session.workspace)

    def name_open_one() -> None:
        saving.name_session(session, st.session_state["new_name"])

    if not saving_is_on():
        ui.lead(
            "Saving is turned off on this server.",
            "Your work lasts through a refresh, but not a restart. To keep it, download a workspace file.",
        )
        navigation.link("export", "Download a workspace file")
        st.stop()
    try:
        entries = saving.entries()
    except StoreError:
        ui.lead("Your saved portfolios cannot be read just now.")
        navigation.link("export", "Download the open portfolio as a workspace file")
        raise

    named, name = sum(bool(entry.name) for entry in entries), session.workspace.name
    counts = [counted(n, noun) for n, noun in ((named, "named portfolio"), (len(entries) - named, "draft")) if n]
    ui.lead(
        f"You have {' and '.join(counts)}." if entries else "Nothing is saved yet: your first change will be.",
        f"Every change is saved as you make it. Work without a name is a draft; your last {MOST_DRAFTS} drafts are "
        f"kept, each for {DRAFT_DAYS} days after its last use. Named portfolios stay until you delete them.",
    )
    with ui.row():
        if not name:
            with st.form("name_form", clear_on_submit=True, border=False, width=470), ui.row():
                st.text_input("Name the open portfolio", key="new_name", max_chars=saving.LONGEST_NAME)
                st.form_submit_button("Keep it", type="primary", on_click=ui.guarded(name_open_one, done="Saved."))
        done = "A new portfolio, on the sample. Load yours under Prices and holdings."
        st.button("Start a new one", icon=":material/add:", on_click=ui.guarded(start_new, done=done))
        backups.draw(bool(entries))
        saved_list.whereabouts(session)

    # By name, so that cards stay put while they are used; drafts last, newest first.
    entries.sort(key=lambda entry: (not entry.name, entry.name.casefold(), -entry.saved_at))
    picked = all_at_once.draw(session, entries) if entries else None
    if len(entries) > MOST_CARDS:
        shown = [picked] if picked else [entry for entry in entries if entry.id == session.filing.id]
        ui.caption("Those that need attention come first. Tick a row to open, rename, copy or delete it.")
    else:
        shown = entries
    for entry in shown:
        saved_list.row(session, entry)
