"""The editable weights table.

st.data_editor keeps typed values on top of its data, which hides pro-rata changes and undo, and resetting it drops
whatever is being typed. Here the browser numbers its edits and resends each until the server acknowledges it.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

import nts_core as nts
from nts_core.report.figures import theme
from pages.runtime.components import mount
from pages.state import reconnect
from pages.state.session import Session
from pages.widgets import ui

_NAME, _APPLIED = "weights_table", "weights_table_applied"


def draw(session: Session) -> None:
    analysis, space = session.analysis, session.workspace
    shares = (risk.shares.to_numpy()[: len(analysis.names)] for risk in (analysis.current_risk, analysis.risk))
    columns = np.column_stack([analysis.current, analysis.working, *shares])
    every, pins = analysis.names.tolist(), {*space.locked, *space.removed, nts.CASH}
    pinned = np.array([name in pins for name in every])
    # By the current holdings, so that rows stay put while they are edited. Cash is first, and shorts count by size.
    order = np.lexsort((-np.abs(columns[:, 2]), [name != nts.CASH for name in every]))
    order = order[(columns[:, :2].any(axis=1) | pinned)[order]]
    names = [every[at] for at in order.tolist()]
    data = {
        "names": names,
        "sectors": [space.sectors.get(name, "") for name in names],
        # In whole billionths, which are much quicker to write as JSON than floats.
        "billionths": np.rint(1e9 * columns[order]).astype(int).tolist(),
        "labels": {name: analysis.label(name) for name in analysis.estimated},
        "locked": space.locked,
        "removed": space.removed,
        "applied": _applied()["id"],
        "colours": [theme.CURRENT, theme.COCVAR],
    }
    mount(
        Path(__file__).with_name(_NAME),
        json.dumps(data),  # as text, or Streamlit searches each list for a table
        _key(),
        default={"edits": []},
        on_edits_change=lambda: apply(session, st.session_state[_key()]["edits"]),
    )


def catch_up(session: Session) -> None:
    """Make any edits whose callback the user's next click cut short."""
    before = _applied()["id"]
    apply(session, st.session_state.get(_key(), {}).get("edits"))
    if _applied()["id"] != before:
        st.rerun()  # the sidebar is drawn already


def apply(session: Session, edits: list[dict[str, Any]] | None) -> None:
    applied = _applied()
    for edit in edits or []:
        if edit["id"] > applied["id"]:
            ui.guarded(_apply_one, session, edit["action"], edit["name"], edit["value"])()
            applied["id"] = edit["id"]


def _key() -> str:
    """The browser goes on sending its last edits. A later Streamlit session has applied none, and must ignore them."""
    return f"{_NAME}_{reconnect.token()}"


def _applied() -> dict[str, int]:
    """The last edit made. In a dict, since Streamlit may stop a run at any write to the session state itself."""
    return st.session_state.setdefault(_APPLIED, {"id": 0})


def _apply_one(session: Session, action: str, name: str, value: Any) -> None:
    space = session.workspace
    if name not in session.analysis.names:
        raise nts.NTSError(f"{name} is no longer in the data, so that edit was not made.")
    if action == "lock":
        others = tuple(held for held in space.locked if held != name)
        session.edit(locked=(*others, name) if value else others)
    elif action == "remove":
        session.type_weights({name: 0.0}, removed=tuple(dict.fromkeys([*space.removed, name])))
    else:
        try:
            weight = float(str(value).replace(",", ".").replace("−", "-").removesuffix("%")) / 100
        except ValueError:
            raise nts.NTSError(f'"{value}" is not a weight. Type a percentage for {name}, such as 4.5 or -2.') from None
        session.type_weights({name: weight})
