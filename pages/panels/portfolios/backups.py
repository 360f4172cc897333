"""Backing up and restoring all of a user's portfolios."""

from functools import partial

import streamlit as st

from nts_core.errors import counted, name_some
from nts_core.workspace.starting import today
from nts_core.workspace.storage.backup import back_up, restore
from nts_core.workspace.storage.store import default_store
from pages.state import identity
from pages.widgets import ui


def draw(has_entries: bool) -> None:
    with st.popover("Back up or restore", type="tertiary", icon=":material/archive:"):
        st.download_button(
            "Back up all",
            partial(back_up, default_store(), identity.owner()),
            f"portfolios-{today()}.zip",
            "application/zip",
            icon=":material/download:",
            disabled=not has_entries,
            on_click="ignore",
        )
        upload = st.file_uploader("Restore a backup. Nothing that is saved is overwritten.", "zip", key="backup")
        if upload:
            st.button("Restore", type="primary", on_click=ui.guarded(_restore, upload.getvalue()))


def _restore(content: bytes) -> None:
    found = restore(default_store(), identity.owner(), content)
    text = f"Restored {counted(len(found.added), 'portfolio')}; {len(found.present)} already here."
    if found.failed:
        text += f" Not restored: {name_some(f'{name} ({cause})' for name, cause in found.failed.items())}"
    ui.say(text, failed=bool(found.failed))
