"""The editable weights table.

st.data_editor keeps typed values on top of its data, which hides pro-rata changes and undo, and resetting it drops
whatever is being typed. Here the browser numbers its edits and resends each until the server acknowledges it.
"""

from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

import nts_core as nts
from nts_core.report.figures import theme
from pages.state.desk import Desk
from pages.widgets import ui
from pages.widgets.components import mount

_NAME, _APPLIED = "weights_table", "weights_table_applied"


def draw(desk: Desk) -> None:
    analysis, space = desk.analysis, desk.workspace
    columns = np.column_stack([analysis.current, analysis.working, analysis.current_risk.shares, analysis.risk.shares])
    locked, removed = set(space.locked), set(space.removed)
    names, sectors = analysis.names.tolist(), analysis.sectors.tolist()
    # By the current holdings, so that rows stay put while they are edited.
    order = np.lexsort((-columns[:, 2], analysis.names != nts.CASH))
    rows = [
        [names[i], sectors[i], *columns[i].round(8).tolist(), names[i] in locked, names[i] in removed]
        for i in order
        if columns[i, :2].any() or names[i] in locked or names[i] == nts.CASH
    ]
    data = {"rows": rows, "applied": st.session_state.get(_APPLIED, 0), "colours": [theme.CURRENT, theme.COCVAR]}
    mount(
        Path(__file__).with_name(_NAME),
        data,
        default={"edits": []},
        on_edits_change=lambda: apply(desk, st.session_state[_NAME]["edits"]),
    )


def apply(desk: Desk, edits: list[dict[str, Any]]) -> None:
    for edit in edits or []:
        if edit["id"] > st.session_state.get(_APPLIED, 0):
            st.session_state[_APPLIED] = edit["id"]
            ui.guarded(_apply_one, desk, edit["action"], edit["name"], edit["value"])()


def _apply_one(desk: Desk, action: str, name: str, value: Any) -> None:
    space = desk.workspace
    if name not in desk.analysis.names:
        raise nts.NTSError(f"{name} is no longer in the data, so that edit was not made.")
    if action == "lock":
        others = tuple(held for held in space.locked if held != name)
        desk.edit(locked=(*others, name) if value else others)
    elif action == "remove":
        desk.type_weights({name: 0.0}, removed=tuple(dict.fromkeys([*space.removed, name])))
    else:
        try:
            weight = float(str(value).replace(",", ".").removesuffix("%")) / 100
        except ValueError:
            raise nts.NTSError(f'"{value}" is not a weight. Type a percentage for {name}, such as 4.5.') from None
        desk.type_weights({name: weight})
