"""The fitted parameters, and how well they describe each series."""

import streamlit as st
from scipy.special import ndtr

from nts_core.analysis.results import fit_views
from nts_core.model.estimators import ESTIMATORS
from nts_core.model.subordinator import ALPHA_RANGE, THETA_RANGE
from nts_core.report.figures import model as figures
from nts_core.report.tables.model_tables import parameter_table
from nts_core.report.tables.table import Table
from pages.widgets import shell, sidebar, ui

MOST_IN_MAP = 35
GLOSSARY = """
- **α and θ** set how heavy the tails are, for all series at once; lower θ is heavier. They are fitted to the benchmark.
  They trade off against each other, so either may end on a bound without harm. The adaptive model holds α at 1.
- **β** is a series' skew: below zero, large falls are likelier than large rises. In the adaptive model it is the
  benchmark's, times the series' correlation with it.
- **Coupling** is the share of a stock's own risk that grows when the market is wild. The paper takes it to be all.
- **The mean** plays no part in the adaptive model's risk. The optimisers still use the window's.
- **ρ** is the correlation of the shocks. Skews fitted one at a time can demand an impossible ρ; they are then moved
  as little as will do, and the table shows β before and after.
- **Shrinking** happens only when series are duplicates or outnumber the dates. It keeps each link to the benchmark.
- **KS distance** is the largest gap between the fitted and the observed distribution. Its **p-value** is optimistic,
  because the same data chose the parameters.
"""

with shell.page("model_fit") as session:
    analysis, settings = session.analysis, session.workspace.settings
    model, period, estimator = analysis.fit.model, analysis.period, ESTIMATORS[settings.volatility]
    chance = max(float(model.benchmark_law.cdf(-4)), 1e-12)
    ui.lead(
        f"The model expects {model.benchmark} to fall four standard deviations once in {1 / chance:,.0f} {period}s; "
        f"a normal curve says once in {1 / ndtr(-4):,.0f}.",
        f"It happened in {(analysis.fit.residuals[model.benchmark] < -4).sum()} of the window's "
        f"{len(analysis.window.returns):,}"
        + (f", each measured by the volatility forecast for that {period}. " if estimator.current else ". ")
        + f"Tails: α = {model.alpha:.3f}, θ = {model.theta:.4f}."
        + (f" Coupling: {model.coupling:.0%} of a stock's own risk grows with the market's." * (model.coupling < 1)),
    )
    with ui.row():
        name = st.selectbox("Series", model.names, format_func=analysis.label, width=200, **ui.kept("series"))
        kinds = {kind.label(period): key for key, kind in ESTIMATORS.items()}
        ui.bound(
            st.selectbox,
            "Model",
            "estimator",
            estimator.label(period),
            lambda label: sidebar.choose_model(session, kinds[label]),
            options=list(kinds),
            help="EWMA and GARCH are the paper's fit on returns scaled by those volatility forecasts.",
            width=290,
        )
        for field, symbol, (low, high) in (("alpha", "α", ALPHA_RANGE), ("theta", "θ", THETA_RANGE)):
            ui.bound(
                st.number_input,
                f"Fix {symbol}",
                field,
                getattr(settings, field),
                lambda new, field=field: session.change_settings(**{field: new}),
                value=None,
                step=0.01,
                format="%.4f",
                placeholder="Automatic",
                help=f"From {low:g} to {high:g}. Clear it to leave it to the model.",
                width=150,
            )
    law, residuals = model.marginal(name), analysis.fit.residuals[name]
    if name in analysis.estimated:
        ui.caption(f"Part of {name}'s history is estimated, so these charts show less about it than they seem to.")
    left, right = st.columns(2)
    with left, ui.card(gap=None):
        ui.heading("How likely each move is")
        ui.chart(figures.density_chart(fit_views.densities(law, residuals)), "density")
    with right, ui.card(gap=None):
        ui.heading("QQ plot: nearer the line is better")
        ui.chart(figures.qq_chart(fit_views.qq_points(law, residuals)), "qq")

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
        rho = model.rho.loc[shown, shown].rename(index=analysis.label)
        ui.chart(figures.correlation_map(rho), "rho")
        ui.download(
            lambda: Table.of("Correlations", model.rho, " ", {n: (n, "number") for n in model.names}), "correlations"
        )
