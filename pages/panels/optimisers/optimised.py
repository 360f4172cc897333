"""What Optimise, Frontier and Risk budgeting all say about a portfolio that an optimiser chose."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.analysis.proposals import revalued
from nts_core.common import Array, Progress
from nts_core.errors import name_some
from nts_core.report.tables.trade_tables import limit_status
from nts_core.report.text.interval_wording import FAIR_HELP
from nts_core.validation.cross_validation import Fair
from nts_core.workspace.workspace import WORKING
from pages.runtime.foreground import HEAVY_ASSETS, compute
from pages.state import proposals
from pages.state.cross_validation import fair_figures
from pages.state.session import Session
from pages.widgets import figures_row, ui

Path: TypeAlias = nts.Frontier | nts.Budget
LABELS = {"cocvar": "CoCVaR", "covar": "CoVaR"}


def arguments(analysis: nts.Analysis) -> dict[str, Any]:
    return analysis.levels | analysis.choice_arguments


def rerun_arguments(other: nts.Analysis, progress: Progress | None) -> dict[str, Any]:
    """For a run on other days. It only measures optimism, so a search for whole holdings gets little time."""
    return arguments(other) | {"progress": progress, "time_limit": 1.0}


def is_heavy(analysis: nts.Analysis) -> bool:
    policy = analysis.workspace.policy
    return len(analysis.names) > HEAVY_ASSETS or any((policy.max_holdings, policy.min_position, policy.min_trade))


def traced(session: Session, key: str, label: str, trace: Callable[..., Any]) -> Any:
    """A frontier or a budgeting path, with any options revalued in full at each row."""
    analysis = session.analysis
    if not analysis.options_of(WORKING):  # as it is, so that a crowded server can hand it to a worker
        return compute(key, label, trace, is_heavy(analysis))
    return compute(key, label, lambda progress: revalued(analysis, trace(progress=progress)), is_heavy(analysis))


class FairPath:
    """Cross-validated figures along a path of portfolios: the optimism ``found`` at the rows ``sampled``, interpolated.

    A first row that is not sampled is the start, which no optimiser chose.
    """

    def __init__(self, analysis: nts.Analysis, path: Path, sampled: Sequence[int], found: list[Fair]) -> None:
        self._analysis, self._path, self._sampled, self._found = analysis, path, list(sampled), found
        columns = {}
        for name in ("cocvar", "covar", "expected_return"):
            fitted = path.table[name].to_numpy()
            columns[name] = fitted + self._spread([getattr(each, name) for each in found] - fitted[self._sampled])
        self.table = pd.DataFrame(columns, path.table.index)

    def _spread(self, optimism: Array) -> Array:
        start = [0] if self._sampled[0] else []
        # Optimism grows with the change in fitted risk, most of which may come in a path's first few rows.
        risks = self._path.table["cocvar"].to_numpy()
        way = np.cumsum(np.abs(np.diff(risks, prepend=risks[0])) + 1e-15)
        return np.interp(way, way[start + self._sampled], [*start, *optimism])

    def at(self, row: int) -> Fair:
        model, risk = self._analysis.choice_model, self._analysis.risk_of(self._path.weights.iloc[row].rename(None))
        extra = np.array(
            [each.volatility - model.volatility(model.exposure(each.fitted.weights)) for each in self._found]
        )
        volatility = model.volatility(model.exposure(risk.weights)) + self._spread(extra)[row]
        return Fair(volatility=volatility, fitted=risk, notes=self._found[0].notes, **self.table.iloc[row])


def fair_along(
    session: Session,
    key: str,
    path: Path,
    sampled: Sequence[int],
    choose: Callable[[nts.Analysis, Progress | None], pd.DataFrame],
) -> FairPath | None:
    """``choose`` makes the rows ``sampled`` of the path again from other days. None if that cannot be done."""

    def rows(weights: pd.DataFrame) -> list[pd.Series]:
        return [pd.Series(row, weights.columns) for row in weights.to_numpy()]

    found = fair_figures(
        session, key, lambda other, progress: rows(choose(other, progress)), rows(path.weights.iloc[list(sampled)])
    )
    return None if found is None else FairPath(session.analysis, path, sampled, found)


def figures(
    session: Session, before: nts.TailRisk, after: nts.TailRisk, fair: Fair | None, whose: str, measure: str
) -> None:
    """The row of figures, led by the cross-validated one."""
    analysis, first = session.analysis, ""
    if fair is not None:
        label, old, new = (
            f"Cross-validated {LABELS[measure]}",
            getattr(before, measure),
            getattr(fair, measure),
        )
        first = figures_row.card(analysis, label, old, new, measure, FAIR_HELP)
        whose = " ".join(
            [
                whose,
                f"Return on unseen days, a noisy figure: {fair.expected_return * analysis.per_year:z.1%}.",
                *fair.notes,
            ]
        )
    figures_row.before_and_after(analysis, before, after, whose, (measure, "expected_return", "tracking_error"), first)


def adopt_button(session: Session, weights: pd.Series, fair: Fair | None, label: str) -> None:
    def adopt() -> None:
        session.adopt(weights)
        proposals.remember(session, fair)

    done = "This is now the working portfolio. Undo is on the What-if page."
    st.button(label, "adopt", type="primary", icon=":material/check:", on_click=ui.guarded(adopt, done=done))


def typed_notice(session: Session, weights: pd.Series) -> None:
    """Say which typed weights ``weights`` override, and offer to lock them."""
    analysis = session.analysis
    typed = {name: analysis.working[name] for name in session.typed if name in analysis.names}
    moved = [name for name, weight in typed.items() if abs(weights.get(name, 0.0) - weight) > 5e-5]
    if not moved:
        return
    listed = name_some((f"{analysis.label(n)} from {typed[n]:.1%} to {weights.get(n, 0.0):z.1%}" for n in moved), 4)
    locked = tuple(dict.fromkeys([*session.workspace.locked, *typed]))
    with st.container(horizontal=True, vertical_alignment="center"):
        ui.warn([f"This overrides weights that you typed: {listed}."])
        meaning = "Locks them, as on the What-if page, and optimises the rest."
        st.button("Keep what I typed", help=meaning, on_click=ui.guarded(session.edit, locked=locked))


def binding_limits(analysis: nts.Analysis, weights: pd.Series, where: str) -> None:
    if analysis.workspace.policy != nts.Policy() and len((status := limit_status(analysis, weights)).frame):
        ui.heading(f"Limits that bind {where}")
        ui.table(status, "binding", 5)
