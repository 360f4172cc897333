"""Tables of out-of-sample results."""

from collections.abc import Mapping

import pandas as pd

from nts_core.report.tables import Columns, Table
from nts_core.validation.backtesting import Backtest
from nts_core.validation.strategies import StrategyComparison

_EVENTS = {"covar": "CoVaR", "covar_given_distress": "CoVaR, given distress", "benchmark_var": "Benchmark VaR"}


def coverage_table(results: Mapping[str, Backtest]) -> Table:
    rows = [
        {
            "model": name,
            "event": label,
            **result.tests.loc[event],
            "ratio": result.loss_ratio if event == "covar" else None,
        }
        for event, label in _EVENTS.items()
        for name, result in results.items()
    ]
    columns: Columns = {
        "event": ("Forecast", "text"),
        "model": ("Model", "text"),
        "breaches": ("Breaches", "whole"),
        "expected": ("Expected", "decimal"),
        "coverage_p": ("Coverage p", "number"),
        "independence_p": ("Independence p", "number"),
        "ratio": ("Loss over forecast", "decimal"),
    }
    return Table.of("Backtest", pd.DataFrame(rows), None, columns)


def forecast_table(result: Backtest) -> Table:
    columns: Columns = {
        "benchmark_var": ("Benchmark VaR", "percent"),
        "covar": ("CoVaR", "percent"),
        "cocvar": ("CoCVaR", "percent"),
        "benchmark_return": ("Benchmark return", "percent"),
        "portfolio_return": ("Portfolio return", "percent"),
        "distress": ("Distress", "text"),
        "breach": ("Breach", "text"),
    }
    return Table.of("Forecasts", result.forecasts, "Date", columns)


def strategy_table(result: StrategyComparison, period: str) -> Table:
    columns: Columns = {
        "distress_loss": (f"Mean loss on distress {period}s", "percent"),
        "annual_growth": ("Growth, a year", "percent"),
        "volatility": ("Volatility, a year", "percent"),
        "max_drawdown": ("Worst drawdown", "percent"),
        "turnover": ("Turnover, a year", "percent"),
    }
    return Table.of("Strategies", result.table, "Rule", columns)
