"""The common limits, beside the result that they shape. The rest open over the page."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import streamlit as st

import nts_core as nts
from nts_core.optimisation.constraints.base import Band
from nts_core.optimisation.constraints.registry import CONSTRAINTS, SectorBand, stated
from nts_core.report.tables.trade_tables import policy_lines
from pages.panels.limits import limit_fields, limits_form, views_form
from pages.runtime.cache import fingerprint
from pages.state.session import Session
from pages.widgets import shell, ui

_OPEN_ON = "limits_dialog_open_on"
_SOURCES = {"shrunk": "Expected returns are shrunk", "views": "Expected returns are your views"}


@contextmanager
def beside(session: Session) -> Iterator[Any]:
    """Draw the limits first, so that they are in reach while the result is worked out, and if there is none.

    The page draws in the wide column, and is handed the narrow one.
    """
    result, side = st.columns([18, 5])
    with side, ui.card(gap="xsmall"):
        _common(session)
    with result, ui.explained():
        yield side


def tabs(session: Session) -> None:
    """Every limit, and the expected returns."""
    limits, views = ui.tabs(["Limits", "Expected returns"], "limits_tab")
    with views if views.open else limits, ui.explained():
        (views_form if views.open else limits_form).draw(session)


def _common(session: Session) -> None:
    analysis, space, policy = session.analysis, session.workspace, session.workspace.policy
    shown = _shown(session)
    key = f"_side_{fingerprint(policy)}"

    def apply() -> None:
        session.change(policy=replace(session.workspace.policy, **limit_fields.typed(shown, key)))

    with st.form(key, border=False), st.container(gap="xsmall"):
        st.markdown("**Limits**")
        for name in shown:
            limit_fields.number(policy, name, key)
        st.form_submit_button("Apply limits", on_click=ui.guarded(apply), width="stretch")
    if not policy.allows_shorts and _closes_shorts(analysis):
        meaning = "Sets the minimum weight and the gross cap to fit the shorts that you hold."
        st.button("Allow shorts", help=meaning, on_click=ui.guarded(_allow_shorts, session), width="stretch")
    if st.button("More limits and views", type="tertiary", icon=":material/tune:"):
        st.session_state[_OPEN_ON] = policy
    # It stays open while views are changed, and closes once new limits are applied.
    if st.session_state.get(_OPEN_ON) is policy:
        st.dialog("Limits and views", width="large", on_dismiss=_close)(shell.fragment(tabs))(session)
    rest = replace(policy, **{name: getattr(nts.Policy, name) for name in shown})
    lines = policy_lines(analysis, rest) + ([_SOURCES[space.return_source]] if space.return_source in _SOURCES else [])
    if lines:
        ui.caption(" · ".join(lines[:6] + [f"and {len(lines) - 6} more"] * (len(lines) > 6)))


def _shown(session: Session) -> list[str]:
    """The common limits and any that is set, bands first. The others stay behind a click."""
    policy = session.workspace.policy
    wanted = {name for name, field in limit_fields.FIELDS.items() if field.common}
    if not session.workspace.sectors:
        wanted.discard("sector_band")
    if policy.allows_shorts:
        wanted.add("gross")
    bands = [constraint.name for constraint in CONSTRAINTS if isinstance(constraint, Band | SectorBand)]
    wanted |= {constraint.name for constraint, _ in stated(policy)}
    return [name for name in dict.fromkeys([*bands, *limit_fields.FIELDS]) if name in wanted]


def _close() -> None:
    st.session_state.pop(_OPEN_ON, None)


def _closes_shorts(analysis: nts.Analysis) -> bool:
    short = analysis.names[analysis.working.to_numpy() < 0]
    return any(name not in (nts.CASH, *analysis.limits.locked, *analysis.limits.bounds) for name in short)


def _allow_shorts(session: Session) -> None:
    policy, weights = session.workspace.policy, session.analysis.working.drop(nts.CASH, errors="ignore")
    largest_short, gross = (math.ceil(100 * size - 1e-6) / 100 for size in (-weights.min(), weights.abs().sum()))
    session.change(policy=replace(policy, minimum=-largest_short, gross=policy.gross or gross))
