"""What ``.plot()`` draws for each result of the library, and what a notebook shows of it."""

from html import escape

import pandas as pd
import plotly.graph_objects as go

from nts_core.display import figure_of, html_of
from nts_core.model.fitting import Fit
from nts_core.optimisation.budgeting import Budget
from nts_core.optimisation.frontier import Frontier
from nts_core.optimisation.objectives import Optimum
from nts_core.portfolio.hedging import Hedge
from nts_core.report.figures import model, portfolio, risk, theme, validation
from nts_core.risk.factors import FactorRisk
from nts_core.risk.measures import TailRisk
from nts_core.risk.shocks.stress_tests import Stress
from nts_core.validation.backtesting import Backtest
from nts_core.validation.confidence_intervals import Resampling

_PERIOD = "period"
_MOST_ROWS = 40


def _frontier(result: Frontier) -> go.Figure:
    table = result.table[result.table["distinct"]]
    line = theme.line(table["cocvar"], table["expected_return"], "Efficient frontier", theme.OPTIMAL)
    up = theme.axis("Expected return, 1 period", ".3~%")
    return theme.figure([line], theme.percent_axis("CoCVaR, 1 period"), up, 380)


def _resampling(result: Resampling) -> go.Figure:
    draws = {name: values.to_numpy() for name, values in result.cocvar.items()}
    return risk.estimate_boxes(draws, result.interval().at["cocvar", "estimate"], _PERIOD, None, "Estimate")


figure_of.register(TailRisk, risk.weight_against_share)
figure_of.register(Frontier, _frontier)
figure_of.register(Resampling, _resampling)
figure_of.register(Budget, lambda result: portfolio.budget_risks(result, None, _PERIOD))
figure_of.register(Optimum, lambda result: risk.weight_against_share(result.risk))
figure_of.register(Hedge, lambda result: risk.weight_against_share(result.risk))
figure_of.register(Stress, lambda result: risk.contribution_bars(result.contributions, "Expected loss", 15))
figure_of.register(FactorRisk, lambda result: risk.contribution_bars(result.contributions, "Part of CoCVaR", 15))
figure_of.register(Backtest, lambda result: validation.breach_timeline(result, _PERIOD))
figure_of.register(Fit, lambda result: model.correlation_map(result.model.rho))


def _html(sentence: str, table: pd.DataFrame | pd.Series) -> str:
    frame = pd.DataFrame(table)
    return f"<p><b>{escape(sentence)}</b></p>{frame.to_html(max_rows=_MOST_ROWS, float_format='{:.4g}'.format)}"


def _measures(result: TailRisk) -> str:
    return f"CoCVaR {result.cocvar:.2%}, CoVaR {result.covar:.2%}"


html_of.register(TailRisk, lambda result: _html(_measures(result), result.table))
html_of.register(Frontier, lambda result: _html("Efficient frontier", result.table))
html_of.register(Resampling, lambda result: _html("90% confidence intervals", result.interval()))
html_of.register(Budget, lambda result: _html(f"Risk budgeting on {result.measure}", result.table))
html_of.register(Optimum, lambda result: _html(_measures(result.risk), result.risk.table.query("weight != 0")))
html_of.register(Hedge, lambda result: _html(_measures(result.risk), result.sizes.rename("size")))
html_of.register(
    Stress, lambda result: _html(f"Expected loss {result.expected_loss:.2%}", result.quantiles.rename("loss"))
)
html_of.register(Backtest, lambda result: _html(result.verdict, result.tests))
html_of.register(Fit, lambda result: _html(f"α {result.model.alpha:.4g}, θ {result.model.theta:.4g}", result.table))
html_of.register(
    FactorRisk,
    lambda result: _html(
        f"CoCVaR {result.cocvar:.2%}; factors explain {result.explained:.0%} of the variance",
        pd.DataFrame({"contribution": result.contributions}).assign(exposure=result.exposures),
    ),
)
