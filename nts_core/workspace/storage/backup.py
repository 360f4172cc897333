"""All of one user's saved portfolios as a zip of workspace files, and back. Restoring overwrites nothing."""

import io
import json
import re
import secrets
import zipfile
import zlib
from dataclasses import replace
from typing import NamedTuple

from nts_core.errors import NTSError
from nts_core.workspace.storage.store import MOST_DRAFTS, MOST_NAMED, Store, free_name
from nts_core.workspace.storage.summary import Summary
from nts_core.workspace.storage.workspace_file import dump_choices, dump_data, open_workspace, save_workspace
from nts_core.workspace.workspace import Workspace

_INDEX = "portfolios.json"
_MOST_BYTES = 300_000_000  # for one member: the largest workspace, with room to spare
_NO_BACKUP = "This file is damaged, or is not a backup of portfolios. Choose the zip that Back up all gave."


class Restored(NamedTuple):
    added: list[str]
    present: list[str]
    """Those that were saved already, just as the backup has them."""
    failed: dict[str, str]


def back_up(store: Store, owner: str) -> bytes:
    """Each member but the index is an ordinary workspace file. A portfolio that cannot be read fails the whole."""
    buffer = io.BytesIO()
    index = {}
    with zipfile.ZipFile(buffer, "w") as archive:
        for number, entry in enumerate(store.entries(owner), 1):
            stem = re.sub(r"[^\w-]+", "-", entry.name).strip("-") or "draft"
            member = f"{number:03d}-{stem}.nts"
            try:
                archive.writestr(member, save_workspace(store.load(owner, entry.id)[0]))
            except NTSError as error:
                raise NTSError(f"{entry.name or 'A draft'} cannot be backed up. {error}") from None
            index[member] = entry.summary.to_json()
        archive.writestr(_INDEX, json.dumps(index))
    return buffer.getvalue()


def restore(store: Store, owner: str, content: bytes) -> Restored:
    """Add the backup's portfolios. One whose name is taken by different work gets a new name."""
    found = Restored([], [], {})
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            index = dict(json.loads(_member(archive, _INDEX)))
            for member, summary in list(index.items())[: MOST_NAMED + MOST_DRAFTS]:
                try:
                    _add(store, owner, open_workspace(_member(archive, member)), Summary.from_json(summary), found)
                except (NTSError, zipfile.BadZipFile, zlib.error, KeyError) as error:
                    found.failed[member] = str(error)
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError, RuntimeError, EOFError):
        raise NTSError(_NO_BACKUP) from None
    return found


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    if archive.getinfo(name).file_size > _MOST_BYTES:
        raise NTSError("It unpacks to more than any workspace holds.")
    return archive.read(name)


def _add(store: Store, owner: str, workspace: Workspace, summary: Summary, found: Restored) -> None:
    entries = store.entries(owner)
    name = workspace.name
    if any(entry.name == name and _is_same(store, owner, entry.id, workspace) for entry in entries):
        found.present.append(name or "Draft")
        return
    names = {entry.name for entry in entries}
    # A restored draft gets a name, or it could push a newer draft out.
    if not name or name in names:
        workspace = replace(workspace, name=free_name(name or "Draft", "restored", names))
    store.save(owner, secrets.token_hex(6), 0, workspace, summary)
    found.added.append(workspace.name)


def _is_same(store: Store, owner: str, id: str, workspace: Workspace) -> bool:
    try:
        saved = store.load(owner, id)[0]
    except NTSError:
        return False
    return dump_choices(saved) == dump_choices(workspace) and dump_data(saved.data) == dump_data(workspace.data)
