"""The fitted parameters, and how well they describe each series."""

import streamlit as st
from scipy.special import ndtr

from nts_core.model.subordinator import ALPHA_RANGE, THETA_RANGE
from nts_core.report.figures import model as figures
from nts_core.report.model_tables import parameter_table
from nts_core.report.tables import Table
from pages.widgets import shell, ui

MOST_IN_MAP = 35
GLOSSARY = """
- **α and θ** set how heavy the tails are, for all series at once; lower θ is heavier. They are fitted to the benchmark.
  They trade off against each other, so either may end on a bound without harm.
- **β** is a series' skew: below zero, large falls are likelier than large rises.
- **ρ** is the correlation of the shocks. Skews fitted one at a time can demand an impossible ρ; they are then moved
  as little as will do, and the table shows β before and after.
- **Shrinking** happens only when series are duplicates or outnumber the dates. It keeps each link to the benchmark.
- **KS distance** is the largest gap between the fitted and the observed distribution. Its **p-value** is optimistic,
  because the same data chose the parameters.
"""

with shell.page("model_fit") as desk:
    analysis, settings = desk.analysis, desk.workspace.settings
    model, period = analysis.model, analysis.period
    chance = float(model.benchmark_law.cdf(-4))
    ui.lead(
        f"The model expects {model.benchmark} to fall four standard deviations once in {1 / chance:,.0f} {period}s; "
        f"a normal curve says once in {1 / ndtr(-4):,.0f}.",
        f"It happened in {(analysis.fit.residuals[model.benchmark] < -4).sum()} of the window's "
        f"{len(analysis.window.returns):,}. "
        f"Fitted tails: α = {model.alpha:.3f}, θ = {model.theta:.4f}."
        + (" Returns are scaled by their volatility forecast first." if settings.volatility else ""),
    )
    with ui.row():
        name = st.selectbox("Series", model.names, width=220, **ui.kept("series"))
        for field, symbol, (low, high) in (("alpha", "α", ALPHA_RANGE), ("theta", "θ", THETA_RANGE)):
            ui.bound(
                st.number_input,
                f"Fix {symbol}",
                field,
                getattr(settings, field),
                lambda new, field=field: desk.change_settings(**{field: new}),
                value=None,
                step=0.01,
                format="%.4f",
                placeholder="Estimated",
                help=f"From {low:g} to {high:g}. Clear it to estimate it again.",
                width=190,
            )
    law, residuals = model.marginal(name), analysis.fit.residuals[name]
    left, right = st.columns(2)
    with left, ui.card(gap=None):
        ui.heading("How likely each move is")
        ui.chart(figures.density_chart(law, residuals), "density")
    with right, ui.card(gap=None):
        ui.heading("QQ plot: nearer the line is better")
        ui.chart(figures.qq_chart(law, residuals), "qq")

    with ui.card():
        ui.heading("Notes on this fit")
        ui.bullets(analysis.fit_notes or ["Nothing had to be adjusted."])
        with st.expander("What the parameters and notes mean"):
            st.markdown(GLOSSARY)
        ui.table(parameter_table(analysis), "parameters")
    with ui.card():
        ui.heading("Correlation of the shocks, ρ")
        shown = model.names
        if len(shown) > MOST_IN_MAP:
            shown = list(
                dict.fromkeys(
                    [model.benchmark, name, *analysis.risk.shares[model.assets].nlargest(MOST_IN_MAP - 5).index]
                )
            )
            ui.caption("The benchmark, the chosen series and the largest contributors. The download has them all.")
        ui.chart(figures.correlation_map(model.rho.loc[shown, shown]), "rho")
        ui.download(
            lambda: Table.of("Correlations", model.rho, " ", {n: (n, "number") for n in model.names}), "correlations"
        )
