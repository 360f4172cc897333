"""The best portfolio for a goal, within the limits."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.analysis.proposals import best_portfolio, cut_risk
from nts_core.common import Progress
from nts_core.errors import counted
from nts_core.optimisation.frontier import turnover_curve
from nts_core.optimisation.optimiser import MAX_GAP
from nts_core.report.figures import theme
from nts_core.report.figures.portfolio import largest_changes, turnover_chart
from nts_core.report.tables.risk_tables import figure_columns
from nts_core.report.tables.table import Table
from nts_core.report.tables.trade_tables import holding_by_holding, limit_status
from nts_core.report.text.interval_wording import fair_sentence
from nts_core.report.text.wording import portfolio_name
from pages.panels.limits import limits_panel
from pages.panels.optimisers import goal_form, optimised
from pages.runtime.foreground import compute
from pages.state.cross_validation import fair_figure, shared_folds
from pages.state.session import Session
from pages.widgets import figures_row, past_check, shell, ui

FIRST_TRADES = 0.05


def against_turnover(session: Session, best: nts.Optimum) -> None:
    analysis, key = session.analysis, session.choice_key("turnover")
    work = partial(turnover_curve, analysis.choice_model, 21, **optimised.arguments(analysis))
    curve = optimised.traced(session, key, "Tracing risk against turnover", work)
    table, traded = curve.table, curve.table["turnover"]

    def choose(other: nts.Analysis, progress: Progress | None) -> pd.DataFrame:
        most = table["target"].iloc[-1]
        return turnover_curve(other.choice_model, 6, most=most, **optimised.rerun_arguments(other, progress)).weights

    fair = optimised.fair_along(session, key, curve, range(0, 21, 4), choose)
    risks = (curve if fair is None else fair).table["cocvar"]
    if traded.iloc[0] < FIRST_TRADES < traded.iloc[-1]:
        now = analysis.current_risk.cocvar
        ui.caption(
            f"{'As fitted' if fair is None else 'Cross-validated'}, the first {FIRST_TRADES:.0%} of turnover takes "
            f"CoCVaR from {now:.2%} to {np.interp(FIRST_TRADES, traded, risks):.2%}, and all {traded.iloc[-1]:.0%} "
            f"to {risks.iloc[-1]:.2%}."
        )
    ui.warn(note for note in curve.notes if note not in best.notes)
    fair_line = None if fair is None else risks.set_axis(traded)
    ui.chart(turnover_chart(table, fair_line, (best.turnover, best.risk.cocvar), analysis.period), "turnover_curve")
    columns = {**figure_columns(analysis.period), "fair": ("Cross-validated CoCVaR", "percent")}
    shown = table[["turnover", "cocvar", "covar"]].assign(**({} if fair is None else {"fair": risks}))
    ui.download(Table.of("Risk against turnover", shown, None, columns), "turnover")


def solve(session: Session, options: dict[str, Any]) -> tuple[nts.Optimum, nts.Fair | None]:
    analysis, key = session.analysis, session.choice_key("optimise", *options.values())
    heavy = optimised.is_heavy(analysis)
    if options["goal"] == goal_form.CUT:
        folds = shared_folds(session)
        return compute(key, "Optimising", lambda progress: cut_risk(analysis, options["cut"], folds, progress), heavy)

    def choose(other: nts.Analysis, progress: Progress | None) -> pd.Series:
        return best_portfolio(other, **options, **optimised.rerun_arguments(other, progress)).weights

    best = compute(key, "Optimising", lambda progress: best_portfolio(analysis, **options, progress=progress), heavy)
    return best, fair_figure(session, key, choose, best.weights)


with shell.page("optimise") as session, limits_panel.beside(session):
    analysis = session.analysis
    opening, before = st.container(), analysis.current_risk
    label, options, row = goal_form.ask(session)
    with opening:
        best, fair = solve(session, options)
        if fair is None:
            change = f"from {before.cocvar:.2%} for {portfolio_name(analysis)} to {best.risk.cocvar:.2%}"
            ui.lead(f"{label}. As fitted, CoCVaR goes {change}.", fair_sentence(analysis, fair))
        else:
            ui.lead(f"{label}. {fair_sentence(analysis, fair)}")
        if fair is not None and fair.cocvar > options.get("cap", np.inf) + 5e-5:
            ui.caption(
                f"It is within {options['cap']:.2%} only as fitted. “Cut my risk” aims at the cross-validated one."
            )
        ui.warn(best.notes)
        optimised.typed_notice(session, best.weights)
    with row:
        optimised.adopt_button(session, best.weights, fair, "Adopt these weights")
        figures_row.scenario_saver(session, best.weights, "optimum", fair)

    count = int((best.weights.drop(nts.CASH, errors="ignore").abs() > 1e-6).sum())
    whose = (
        f"The optimised portfolio, against {portfolio_name(analysis)}: {counted(count, 'holding')}, "
        f"{best.turnover:.1%} turnover."
    )
    optimised.figures(session, before, best.risk, fair, whose, "covar" if options["goal"] == "min_covar" else "cocvar")

    past_check.draw(session, best.weights)
    changes, turnover, holdings, binding = ui.tabs(
        ["Largest changes", "Risk against turnover", "Holding by holding", "Limits that bind"], "optimise_tab"
    )
    if changes.open:
        with changes:
            sides = ("Current", analysis.current, theme.CURRENT), ("Optimised", best.weights, theme.OPTIMAL)
            ui.chart(largest_changes(*sides, analysis.label, height=310), "weights")
    elif turnover.open:
        with turnover, ui.explained():
            against_turnover(session, best)
    elif holdings.open:
        with holdings:
            ui.table(holding_by_holding(analysis, ("now", before), ("optimised", best.risk)), "optimised", 8)
    else:
        with binding:
            if len((status := limit_status(analysis, best.weights)).frame):
                ui.table(status, "binding", 8)
            else:
                ui.caption("No limit of yours holds these weights back.")
    if best.gap <= MAX_GAP:
        ui.caption("On the fitted days, these weights are proven optimal to one part in a million.")
