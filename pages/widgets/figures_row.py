"""A portfolio's figures before and after a change, and what can be done with the new one."""

from collections.abc import Sequence
from html import escape

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.analysis.results.measures import exposure
from nts_core.report.text.wording import EXPOSURE_HELP, LOG_NOTE, exposure_text, points_between, rough
from nts_core.validation.cross_validation import Fair
from pages.state import proposals
from pages.state.session import Session
from pages.widgets import ui

_ALL = ("cocvar", "covar", "expected_return", "volatility", "tracking_error")


def before_and_after(
    analysis: nts.Analysis,
    before: nts.TailRisk,
    after: nts.TailRisk,
    whose: str,
    shown: Sequence[str] = _ALL,
    first: str = "",
) -> None:
    """A card for each figure ``shown`` and one for the exposure, after the ``card`` ``first``.

    They are one element, because a row of st.metric is a large part of the time that an edit takes to redraw.
    """
    old, new, period = analysis.figures(before), analysis.figures(after), analysis.period
    relative, fitted = analysis.workspace.relative, "Fitted " if first else ""
    if not first and (fair := analysis.cross_validated(after)):
        new |= {"cocvar": fair.cocvar, "covar": fair.covar}
        whose += f" CoCVaR and CoVaR are cross-validated; CoCVaR is {after.cocvar:.2%} as fitted."
    labels = {
        "cocvar": f"{fitted}CoCVaR, 1 {period}",
        "covar": f"{fitted}CoVaR, 1 {period}",
        "expected_return": f"Exp. {'lead' if relative else 'return'}, a year",
        "volatility": "Volatility, a year",
        "tracking_error": "Tracking error, a year",
    }
    cards = [first] + [
        card(analysis, labels[name], old[name], new[name], name, ui.HELP.get(name, ""), after)
        for name in shown
        if not (relative and name == "volatility")  # which is then the tracking error
    ]
    net, gross, beta, delta = exposure(analysis, after)
    cards.append(_card("Beta", f"{beta:z.2f}", [escape(exposure_text(net, gross, delta))], EXPOSURE_HELP))
    notes = [whose, f"Losses are shortfalls from {analysis.model.benchmark}." if relative else ""]
    note = escape(" ".join([*notes, LOG_NOTE if analysis.value else ""]))
    st.html(f'<div class="figures">{"".join(cards)}</div><p class="figures-note">{note}</p>')


def card(
    analysis: nts.Analysis,
    label: str,
    old: float,
    new: float,
    figure: str,
    meaning: str,
    risk: nts.TailRisk | None = None,
) -> str:
    """One of the figures of ``Analysis.figures``, with its change in points and, for a loss of ``risk``, its money."""
    change = points_between(old, new)
    tone = "better" if (change > 0) == (figure == "expected_return") else "worse"
    lines = [f'<i class="{tone}">{change:+.2f}</i> from {old:z.2%}' if change else "no change"]
    if risk and figure in ("cocvar", "covar") and (amount := analysis.money(risk, figure, new)) is not None:
        lines.append(escape(rough(amount, analysis.currency)))
    return _card(label, f"{new:z.2%}", lines, meaning)


def _card(label: str, value: str, lines: list[str], meaning: str) -> str:
    title = f' title="{escape(meaning)}"' if meaning else ""
    below = "".join(f"<small>{line}</small>" for line in lines)
    return f'<div{title}><span>{escape(label)}</span><b data-testid="stMetricValue">{value}</b>{below}</div>'


def scenario_saver(session: Session, weights: pd.Series, key: str, fair: Fair | None = None) -> None:
    with st.form(f"{key}_form", clear_on_submit=True, border=False, width=340):
        with ui.row():
            name = st.text_input("Scenario name", placeholder="Scenario name", label_visibility="collapsed")
            pressed = st.form_submit_button("Save scenario")
        if pressed:
            with ui.explained():
                session.use(session.workspace.with_scenario(name, weights))
                proposals.remember(session, fair)
                ui.say("Scenario saved.")
                st.rerun()
