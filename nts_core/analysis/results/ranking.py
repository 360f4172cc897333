"""Backtests of several models, ranked."""

import math
from collections.abc import Mapping

import pandas as pd

from nts_core.validation.backtesting import Backtest
from nts_core.validation.coverage_tests import clustered, coverage_finding
from nts_core.validation.forecasts import FHS


def ranking(results: Mapping[str, Backtest]) -> pd.DataFrame:
    """The best score first. ``results`` must include filtered historical simulation, which sets the scale."""
    rows = {
        name: {
            "score": result.score / (results[FHS].score or math.nan),
            "breaches": result.breaches,
            "ratio": result.breaches / result.expected_breaches,
            "miss": abs(math.log((result.breaches + 0.5) / (result.expected_breaches + 0.5))),
            "verdict": short_verdict(result),
        }
        for name, result in results.items()
    }
    frame = pd.DataFrame.from_dict(rows, orient="index").sort_values(["score", "miss"])
    return frame.assign(by_score=frame["score"].rank(method="min"), by_breaches=frame["miss"].rank(method="min"))


def short_verdict(result: Backtest) -> str:
    finding = coverage_finding(result.tests, result.horizon)
    return f"{finding}; clustered" if clustered(result.tests) else finding
