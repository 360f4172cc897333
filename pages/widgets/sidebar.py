"""What every figure on every page rests on."""

import streamlit as st

from nts_core.errors import counted
from nts_core.model.volatility import VOLATILITY_MODELS
from nts_core.portfolio.limits import percent
from nts_core.report.wording import volatility_name
from pages.state.desk import Desk
from pages.widgets import ui

_LEVELS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5)


def draw(desk: Desk) -> None:
    analysis, space = desk.analysis, desk.workspace
    dates = analysis.window.prices.index
    change = analysis.risk.cocvar - analysis.current_risk.cocvar
    st.metric(
        f"Working CoCVaR, 1 {analysis.period}",
        f"{analysis.risk.cocvar:.2%}",
        f"{100 * change:+z.2f}" if analysis.edited else None,
        "blue" if change < 0 else "orange",
        help=ui.HELP["cocvar"],
        delta_arrow="off",
        delta_description="from current holdings" if analysis.edited else None,
    )
    source = "Sample data, demo only" if space.data.kind == "sample" else space.data.source
    lines = [
        f"**{ui.plain(source)}**",
        f"{counted(len(analysis.model.assets), 'asset')} against {ui.plain(analysis.model.benchmark)}",
        f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, {analysis.window.frequency}",
    ]
    if any(flag.serious for flag in analysis.window.flags):
        lines.append(":orange[**Unresolved data faults:** see Data]")
    st.markdown("  \n".join(lines))
    for column, (name, label, meaning) in zip(
        st.columns(2),
        (
            ("zeta", "Distress ζ", "The benchmark is in distress in this worst share of its periods."),
            ("eta", "Tail η", "The measures describe the portfolio's worst share of those periods."),
        ),
        strict=True,
    ):
        level = getattr(space, name)
        options = {"options": sorted({*_LEVELS, level}), "format_func": percent, "help": meaning}
        ui.bound(column.selectbox, label, name, level, lambda new, name=name: desk.change(**{name: new}), **options)
    models = {volatility_name(model, analysis.period): model for model in VOLATILITY_MODELS}
    ui.bound(
        st.radio,
        "Measure risk",
        "volatility",
        volatility_name(space.settings.volatility, analysis.period),
        lambda label: desk.change_settings(volatility=models[label]),
        options=list(models),
        help="Over the window is the paper's model: calm and wild spells count alike. The others follow current "
        "volatility. The Backtest page compares them.",
    )
    ui.bound(
        st.number_input,
        "Portfolio value",
        "value",
        space.value,
        lambda value: desk.change(value=value),
        value=None,
        step=100_000.0,
        format="%.0f",
        placeholder="To see losses in money",
    )
    if analysis.warnings:
        with st.popover(f"Caveats ({len(analysis.warnings)})", icon=":material/warning:", width="stretch"):
            ui.bullets(analysis.warnings)
