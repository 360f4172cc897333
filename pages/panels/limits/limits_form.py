"""The form in which a mandate's limits are typed, in percent."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.analysis.analysis import NO_SECTOR
from nts_core.common import MOST_WEIGHT
from nts_core.errors import name_some
from nts_core.report.tables.table import Table
from nts_core.report.tables.trade_tables import policy_lines
from pages.panels.limits import limit_fields
from pages.runtime.cache import fingerprint
from pages.state.session import Session
from pages.widgets import ui

Range = tuple[float, float]
_UNBOUNDED = (-MOST_WEIGHT, MOST_WEIGHT)
_RANGE = {name: ui.percent_column(name, -100 * MOST_WEIGHT, 100 * MOST_WEIGHT) for name in ("Minimum", "Maximum")}
_RANGE["Today"] = ui.percent_column("Today", -100 * MOST_WEIGHT, 100 * MOST_WEIGHT)
_PER_ROW = 5
_EDITOR: dict[str, Any] = {"hide_index": True, "column_config": _RANGE, "placeholder": ""}


def draw(session: Session) -> None:
    analysis, space, policy = session.analysis, session.workspace, session.workspace.policy
    # A new key for new inputs, because an editor keeps its edits on top of whatever data it is given.
    key = fingerprint(policy, analysis.sectors.to_dict())
    names = list(dict.fromkeys([*analysis.names, analysis.model.benchmark, nts.CASH, *policy.bounds]))
    with st.form(f"limits_{key}", border=False):
        _numbers(policy, key)
        buying = _what_may_be_bought(analysis, key)
        actions = st.container(horizontal=True)
        left, right = st.columns(2)
        with left:
            meaning = (
                "In place of the minimum and maximum above; bands still hold. "
                "Cash moves only if it is bounded here, and below zero it is borrowed."
            )
            st.markdown("**By holding**", help=meaning)
            frame = _frame("Holding", [analysis.label(name) for name in names], [policy.bounds.get(n) for n in names])
            frame.insert(1, "Today", 100 * analysis.current.reindex(names, fill_value=0.0).to_numpy())
            frame["Sector"] = pd.array([space.sectors.get(name) for name in names], dtype="str")
            holdings = st.data_editor(frame, disabled=["Holding", "Today"], height=385, key=f"bounds_{key}", **_EDITOR)
        with right:
            sectors, groups = _group_editors(analysis, key)
        applied = actions.form_submit_button("Apply limits", type="primary")
        cleared = actions.form_submit_button("Clear all")
    with actions, ui.explained():
        if cleared:
            session.change(policy=nts.Policy())
            st.rerun()
        if applied:
            numbers, holdings = limit_fields.typed(limit_fields.FIELDS, key), holdings.assign(Holding=names)
            is_cash = holdings["Holding"] == nts.CASH
            new = nts.Policy(
                bounds=_ranges(holdings[~is_cash], (numbers["minimum"], numbers["maximum"]))
                | _ranges(holdings[is_cash], (0.0, 1.0)),
                sector_bounds=_ranges(sectors),
                groups=_groups(groups, names),
                **numbers,
                **buying,
            )
            labels = {**space.sectors, **dict(zip(names, holdings["Sector"].fillna("").str.strip(), strict=True))}
            session.change(policy=new, sectors={name: sector for name, sector in labels.items() if sector})
            st.rerun()
    ui.download(lambda: Table("Limits", pd.DataFrame({"Limit": policy_lines(analysis)}, dtype=str)), "limits")


def _numbers(policy: nts.Policy, key: str) -> None:
    names = list(limit_fields.FIELDS)
    for first in range(0, len(names), _PER_ROW):
        for name, column in zip(names[first:], st.columns(_PER_ROW), strict=False):
            with column:
                limit_fields.number(policy, name, key)


def _what_may_be_bought(analysis: nts.Analysis, key: str) -> dict[str, Any]:
    policy = analysis.workspace.policy
    with ui.row(gap="medium"):
        hedges = st.multiselect(
            "For hedging only",
            list(dict.fromkeys([*analysis.model.assets, *policy.hedges_only])),
            policy.hedges_only,
            analysis.label,
            f"hedges_{key}",
            help="Loaded series that the optimisers may keep or cut, but never add to.",
            placeholder="None",
            width=300,
        )
        label = f"{ui.escape_markdown(analysis.model.benchmark)} may be bought"
        return {
            "hedges_only": tuple(hedges),
            "buy_benchmark": st.checkbox(label, policy.buy_benchmark, f"benchmark_{key}"),
            "held_only": st.checkbox("Buy nothing that is not held already", policy.held_only, f"held_{key}"),
        }


def _group_editors(analysis: nts.Analysis, key: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    policy = analysis.workspace.policy
    st.markdown(
        "**By sector**", help="Net weights. Sectors come with a holdings file, or are typed beside each holding."
    )
    known = sorted({*analysis.sectors.drop(nts.CASH, errors="ignore"), *policy.sector_bounds} - {NO_SECTOR})
    frame = _frame("Sector", known, [policy.sector_bounds.get(name) for name in known])
    today = analysis.current.groupby(analysis.sectors).sum()
    frame.insert(1, "Today", 100 * today.reindex(known, fill_value=0.0).to_numpy())
    sectors = st.data_editor(frame, disabled=["Sector", "Today"], height="content", key=f"sectors_{key}", **_EDITOR)
    st.markdown("**By any other group**", help="Separate the tickers with commas.")
    frame = _frame("Group", [g.name for g in policy.groups], [(g.minimum, g.maximum) for g in policy.groups])
    frame.insert(1, "Tickers", pd.array([", ".join(group.members) for group in policy.groups], dtype="str"))
    return sectors, st.data_editor(frame, num_rows="dynamic", key=f"groups_{key}", **_EDITOR)


def _frame(heading: str, names: Sequence[str], ranges: Sequence[Range | None]) -> pd.DataFrame:
    bounds = pd.DataFrame([pair or _UNBOUNDED for pair in ranges], columns=["Minimum", "Maximum"], dtype=float)
    frame = 100 * bounds.where(bounds.abs() < MOST_WEIGHT)
    frame.insert(0, heading, pd.array(names, dtype="str"))
    return frame


def _ranges(frame: pd.DataFrame, usual: Range = _UNBOUNDED) -> dict[str, Range]:
    """The rows with a bound typed; the other side of such a row is the usual one, as far as it fits."""
    ranges = {}
    for name, low, high in zip(frame.iloc[:, 0], frame["Minimum"] / 100, frame["Maximum"] / 100, strict=True):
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
            nts.GroupLimit(label, [spelled[member.upper()] for member in members], *ranges.get(label, _UNBOUNDED))
        )
    return tuple(groups)
