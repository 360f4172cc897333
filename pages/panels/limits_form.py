"""The form in which a mandate's limits are typed, in percent."""

from collections.abc import Mapping, Sequence

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.errors import name_some
from nts_core.report.tables import Table
from nts_core.report.trade_tables import policy_lines
from nts_core.workspace.analysis import NO_SECTOR
from pages.runtime.cache import fingerprint
from pages.state.desk import Desk
from pages.widgets import ui

Ranges = Mapping[str, tuple[float, float]]
_FIELDS = {
    "minimum": ("Least in each asset, %", "0", None),
    "maximum": ("Most in each asset, %", "100", None),
    "turnover": ("Turnover cap, %", "None", "The most that may be bought, and so sold, from the current holdings."),
    "tracking_error": ("Tracking-error cap, %", "None", "Annualised."),
    "return_floor": ("Return floor, %", "None", "Expected return, annualised."),
}
_RANGE = {"Least": ui.percent_column("Least"), "Most": ui.percent_column("Most")}


def draw(desk: Desk) -> None:
    analysis, space, policy = desk.analysis, desk.workspace, desk.workspace.policy
    # A new key for new inputs, because an editor keeps its edits on top of whatever data it is given.
    key = fingerprint(policy, analysis.sectors.to_dict())
    with st.form(f"limits_{key}", border=False):
        typed: dict[str, float] = {}
        for column, (name, (label, blank, meaning)) in zip(
            st.columns(5, vertical_alignment="bottom"), _FIELDS.items(), strict=True
        ):
            now = getattr(policy, name)
            shown = None if now == getattr(nts.Policy(), name) else 100 * now
            points = column.number_input(
                label, value=shown, step=1.0, placeholder=blank, help=meaning, key=f"{name}_{key}"
            )
            typed |= {} if points is None else {name: points / 100}
        actions = st.container(horizontal=True)
        left, right = st.columns(2)
        with left:
            st.markdown(
                "**By holding**", help="In place of the bounds above. Cash stays as it is unless it is bounded here."
            )
            names = list(dict.fromkeys([*analysis.names, nts.CASH, *policy.bounds]))
            frame = _frame("Holding", names, policy.bounds)
            frame["Sector"] = pd.array([space.sectors.get(name) for name in names], dtype="str")
            holdings = st.data_editor(
                frame,
                hide_index=True,
                disabled=["Holding"],
                column_config=_RANGE,
                height=385,
                placeholder="",
                key=f"bounds_{key}",
            )
        with right:
            st.markdown("**By sector**", help="Sectors come with a holdings file, or can be typed beside each holding.")
            known = sorted({*analysis.sectors.drop(nts.CASH, errors="ignore"), *policy.sector_bounds} - {NO_SECTOR})
            sectors = st.data_editor(
                _frame("Sector", known, policy.sector_bounds),
                hide_index=True,
                disabled=["Sector"],
                column_config=_RANGE,
                height="content",
                placeholder="",
                key=f"sectors_{key}",
            )
            st.markdown("**By any other group**", help="Separate the tickers with commas.")
            frame = _frame(
                "Group", [g.name for g in policy.groups], {g.name: (g.minimum, g.maximum) for g in policy.groups}
            )
            frame.insert(1, "Tickers", pd.array([", ".join(group.members) for group in policy.groups], dtype="str"))
            groups = st.data_editor(
                frame, hide_index=True, num_rows="dynamic", column_config=_RANGE, placeholder="", key=f"groups_{key}"
            )
        applied = actions.form_submit_button("Apply limits", type="primary")
        actions.form_submit_button("Clear all", on_click=ui.guarded(desk.change, policy=nts.Policy()))
    if applied:
        with actions, ui.explained():
            usual = typed.get("minimum", 0.0), typed.get("maximum", 1.0)
            bounds = _ranges(holdings[holdings["Holding"] != nts.CASH], usual) | _ranges(
                holdings[holdings["Holding"] == nts.CASH]
            )
            new = nts.Policy(bounds=bounds, sector_bounds=_ranges(sectors), groups=_groups(groups, names), **typed)
            labels = {**space.sectors, **dict(zip(names, holdings["Sector"].fillna("").str.strip(), strict=True))}
            desk.change(policy=new, sectors={name: sector for name, sector in labels.items() if sector})
            st.rerun()
    ui.download(lambda: Table("Limits", pd.DataFrame({"Limit": policy_lines(analysis)}, dtype=str)), "limits")


def _frame(heading: str, names: Sequence[str], ranges: Ranges) -> pd.DataFrame:
    frame = 100 * pd.DataFrame(
        [ranges.get(name, (None, None)) for name in names], columns=["Least", "Most"], dtype=float
    )
    frame.insert(0, heading, pd.array(names, dtype="str"))
    return frame


def _ranges(frame: pd.DataFrame, usual: tuple[float, float] = (0.0, 1.0)) -> dict[str, tuple[float, float]]:
    """The rows with a bound typed; the other side of such a row is the usual one, as far as it fits."""
    ranges = {}
    for name, low, high in zip(frame.iloc[:, 0], frame["Least"] / 100, frame["Most"] / 100, strict=True):
        if pd.notna(low) or pd.notna(high):
            ranges[name] = (min(usual[0], high) if pd.isna(low) else low, max(usual[1], low) if pd.isna(high) else high)
    return ranges


def _groups(frame: pd.DataFrame, names: Sequence[str]) -> tuple[nts.GroupLimit, ...]:
    frame = frame.dropna(how="all")
    if frame[["Group", "Tickers"]].isna().any(axis=None) or frame["Group"].duplicated().any():
        raise nts.NTSError("Each group needs a name of its own and its tickers. Fill the row in, or delete it.")
    spelled, ranges, groups = {name.upper(): name for name in names}, _ranges(frame), []
    for label, tickers in zip(frame["Group"], frame["Tickers"], strict=True):
        members = [part.strip() for part in tickers.split(",") if part.strip()]
        if unknown := [member for member in members if member.upper() not in spelled]:
            raise nts.NTSError(
                f"The group {label} names {name_some(unknown)}, which is not loaded. Check the spelling and commas."
            )
        groups.append(
            nts.GroupLimit(label, [spelled[member.upper()] for member in members], *ranges.get(label, (0.0, 1.0)))
        )
    return tuple(groups)
