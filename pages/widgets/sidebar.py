"""What every figure on every page rests on. It is drawn on every edit, so it is kept short."""

from dataclasses import replace

import streamlit as st

from nts_core.analysis.results.measures import leading_cocvar
from nts_core.errors import counted
from nts_core.model.estimators import ESTIMATORS
from nts_core.optimisation.constraints.limits import percent
from nts_core.report.text.wording import points_between
from pages.state import saving
from pages.state.session import Session
from pages.widgets import fields, navigation, ui

_LEVELS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5)
_LEVEL_LABELS = {
    "zeta": ("Distress ζ", "The benchmark is in distress in this worst share of its periods."),
    "eta": ("Tail η", "The measures describe the portfolio's worst share of those periods."),
}


def draw(session: Session) -> None:
    analysis, space = session.analysis, session.workspace
    _basis(session)
    for column, (name, (label, meaning)) in zip(st.columns(2), _LEVEL_LABELS.items(), strict=True):
        level = getattr(space, name)
        options = {"options": sorted({*_LEVELS, level}), "format_func": percent, "help": meaning}
        ui.bound(column.selectbox, label, name, level, lambda new, name=name: session.change(**{name: new}), **options)
    _model_choice(session)
    ui.bound(
        st.toggle,
        "Against the benchmark",
        "relative",
        space.relative,
        lambda on: session.change(relative=on),
        help="Measure and optimise the return less the benchmark's: how far the portfolio falls behind in a crash.",
    )
    value = space.valuation.nav if space.valuation and space.valuation.nav else space.value
    ui.bound(
        st.text_input,
        f"Portfolio value, {analysis.currency}" if analysis.currency else "Portfolio value",
        "value",
        "" if value is None else f"{value:,.0f}",
        lambda typed: session.change(value=fields.amount("The portfolio value", typed)),
        help="What the whole fund is worth. Shares and amounts that you loaded keep their size, and the rest is cash.",
        placeholder="Such as 2,500,000 or 2.5m",
    )
    if analysis.warnings:
        with st.popover(f"Caveats ({len(analysis.warnings)})", icon=":material/warning:", width="stretch"):
            ui.bullets(analysis.warnings)


def figure(session: Session) -> None:
    analysis, space = session.analysis, session.workspace
    cocvar = leading_cocvar(analysis, analysis.risk)
    change = points_between(analysis.current_risk.cocvar, cocvar)
    basis = "from current" + (", cross-validated" if cocvar != analysis.risk.cocvar else " holdings")
    st.metric(
        f"{'Working' if analysis.edited else 'Current'} {'relative ' * space.relative}CoCVaR, 1 {analysis.period}",
        None if analysis.holds_nothing_loaded else f"{cocvar:.2%}",
        f"{change:+z.2f}" if analysis.edited else None,
        "blue" if change < 0 else "orange",
        help=ui.HELP["cocvar"],
        delta_arrow="off",
        delta_description=basis if analysis.edited else None,
    )


def _basis(session: Session) -> None:
    analysis, space = session.analysis, session.workspace
    dates = analysis.window.prices.index
    source = "Sample data, demo only" if space.data.kind == "sample" else space.data.source
    lines = [
        f"**{ui.escape_markdown(space.name or 'Unnamed portfolio')}** :small[:gray[{saving.status(session)}]]",
        ui.escape_markdown(source),
        f"{counted(len(analysis.model.assets), 'asset')} against {ui.escape_markdown(analysis.model.benchmark)}",
        f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, {analysis.window.frequency}",
    ]
    if any(flag.serious for flag in analysis.window.flags):
        lines.append(":orange[**Unresolved data faults:** see Prices and holdings]")
    st.markdown("  \n".join(lines))
    navigation.link("holdings", "Load prices or holdings")


def choose_model(session: Session, volatility: str | None) -> None:
    space = session.workspace
    session.change(settings=replace(space.settings, volatility=volatility), model_chosen=True)


def _model_choice(session: Session) -> None:
    """The main models, and a rarer one while it is in use. Model fit offers those."""
    chosen, period = session.workspace.settings.volatility, session.analysis.period
    offered = sorted((key for key, kind in ESTIMATORS.items() if kind.main or key == chosen), key=lambda key: not key)
    models = {ESTIMATORS[key].label(period): key for key in offered}
    ui.bound(
        st.radio,
        "Risk for",
        "volatility",
        ESTIMATORS[chosen].label(period),
        lambda label: choose_model(session, models[label]),
        options=list(models),
        help="The adaptive model forecasts the next period from current volatility and correlation. The paper's counts "
        "calm and wild spells alike. Model fit has EWMA and GARCH too, and Backtest compares them.",
    )
