"""An overlay that cuts the crash risk and leaves the holdings alone."""

from typing import Any

import streamlit as st

from nts_core.portfolio.hedging import hedge_curve, market_split
from nts_core.report.figures.portfolio import hedge_chart, split_chart
from nts_core.report.text.hedge_wording import hedge_detail, hedge_sentence, split_sentence
from nts_core.report.text.wording import portfolio_name
from nts_core.workspace.workspace import WORKING
from pages.panels.hedge import hedge_tools, puts
from pages.state.session import Session
from pages.widgets import fields, figures_row, past_check, shell, ui


def linear(session: Session, opening: Any) -> None:
    analysis = session.analysis
    model = analysis.choice_model
    request, found = hedge_tools.ask(session), None
    with opening, ui.explained():
        found = hedge_tools.solve(analysis, request)
        ui.lead(hedge_sentence(analysis, found), hedge_detail(analysis, found))

    splits = {"As it is": market_split(model, analysis.working, **analysis.levels)}
    left, right = st.columns([11, 9])
    if found is not None and found.sizes.any():
        splits["With this hedge"] = market_split(model, found.weights, **analysis.levels)
        with left, ui.card(gap=None, height="stretch"):
            ui.heading("CoCVaR against the hedge's size")
            curve = hedge_curve(model, analysis.working, found.sizes, **analysis.levels)
            chosen = found.sizes.abs().sum(), found.risk.cocvar
            ui.chart(hedge_chart(curve, chosen, request.target, analysis.period), "hedge_curve")
    with right if len(splits) > 1 else st.container(), ui.card(gap=None, height="stretch"):
        ui.heading("What an index hedge can remove")
        ui.chart(split_chart(splits), "split")
        st.markdown(ui.escape_markdown(split_sentence(analysis, splits["As it is"])))

    if found is not None and found.sizes.any():
        hedge_tools.adopt_button(session, found, request.actions)
        whose = f"With this hedge, against {portfolio_name(analysis, WORKING)} without it."
        figures_row.before_and_after(analysis, found.unhedged, found.risk, whose)
        past_check.draw(session, found.weights)

    ranking, contracts, costs = ui.tabs(["Candidates, ranked", "Contracts", "Cash and short rates"], "hedge_tab")
    if ranking.open:
        with ranking, ui.explained():
            hedge_tools.ranking(session, request.target)
    elif contracts.open:
        with contracts, ui.explained():
            hedge_tools.contracts(analysis, found)
    else:
        with costs:
            fields.carry(session)


with shell.page("hedge") as session:
    opening = st.container()
    ways = {"Sell futures or funds": linear, "What would a put cost?": puts.draw}
    for tab, draw in zip(ui.tabs(list(ways), "hedge_kind"), ways.values(), strict=True):
        if tab.open:
            with tab:
                draw(session, opening)
