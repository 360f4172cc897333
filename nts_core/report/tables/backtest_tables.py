"""Tables and sentences of out-of-sample results."""

from collections.abc import Mapping

import pandas as pd

from nts_core.analysis.results.ranking import ranking
from nts_core.errors import counted
from nts_core.model.estimators import ESTIMATORS
from nts_core.report.tables.table import Columns, Table
from nts_core.validation.backtesting import Backtest
from nts_core.validation.forecasts import FHS
from nts_core.validation.picks import LEAST, SAFEST, Picks
from nts_core.validation.ratios import Ratio
from nts_core.validation.strategies import StrategyComparison

_EVENTS = {"covar": "CoVaR", "covar_given_distress": "CoVaR, given distress", "benchmark_var": "Benchmark VaR"}


def backtest_headline(results: Mapping[str, Backtest]) -> str:
    adaptive, paper = (results[ESTIMATORS[key].name] for key in ("adaptive", None))
    return (
        f"Where {adaptive.expected_breaches:.1f} breaches were expected, the adaptive model had "
        f"{adaptive.breaches} and "
        f"the paper's {paper.breaches}."
    )


def record_line(result: Backtest, period: str) -> str:
    """One model's record, for a report."""
    dates = result.forecasts.index
    return (
        f"Tested on {counted(len(dates), period)} that it had not seen ({dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}), "
        f"with these weights held throughout, the model's CoVaR fared as follows. {result.verdict}"
    )


def ranking_table(results: Mapping[str, Backtest]) -> Table:
    columns: Columns = {
        "by_score": ("Rank by score", "whole"),
        "score": ("Score", "decimal"),
        "by_breaches": ("Rank by breaches", "whole"),
        "breaches": ("Breaches", "whole"),
        "ratio": ("Times those expected", "decimal"),
        "verdict": ("Verdict", "text"),
    }
    return Table.of("Ranking", ranking(results), "Model", columns)


def score_note(results: Mapping[str, Backtest], period: str) -> str:
    rival = results[FHS]
    return (
        "A lower score is better: it penalises both breaches and needless caution. Filtered historical simulation, the "
        f"usual method of a bank's risk desk, scores 1. All are scored on the same "
        f"{counted(rival.scored, period if rival.horizon == 1 else 'span')} of distress; small differences "
        "may be chance."
    )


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


def ratio_text(ratio: Ratio, form: str = ".2f") -> str:
    return f"{ratio.estimate:{form}} ({ratio.low:{form}} to {ratio.high:{form}})"


def picks_table(picks: Picks) -> Table:
    rows = {
        pick: {"breaches": ratio_text(picks.breaches(pick)), "delivered": ratio_text(picks.delivered(pick), ".0%")}
        for pick in (SAFEST, LEAST)
    }
    columns: Columns = {
        "breaches": ("Breaches over those expected", "text"),
        "delivered": ("Share of the promised cut delivered", "text"),
    }
    return Table.of("What optimisers pick", pd.DataFrame.from_dict(rows, orient="index"), "Portfolio", columns)


def fifths_table(picks: Picks) -> Table:
    columns: Columns = {"forecast": ("Forecast loss in distress", "percent"), "real": ("Real loss", "percent")}
    return Table.of("Contributions, forecast and real", picks.fifths, "Fifth of the holdings", columns)
