"""Every model's forecasts on four markets and five kinds of portfolio, against filtered historical simulation."""

from functools import cache

import numpy as np
import pandas as pd

import nts_core as nts
from benchmarks.common import DOW, WIDE, prices

# By file: the benchmark, and the days in a window.
MARKETS = {DOW: ("DJIA", 1000), WIDE: ("SPX", 1000), "dax.csv": ("DAX", 500), "etfs.csv.gz": ("SPY", 1000)}
KINDS = ("Equal", "Five", "Single", "Hedged", "Long-short")
MOST_ASSETS, EACH_KIND = 30, 12


@cache
def market(name: str, seed: int = 0) -> pd.DataFrame:
    """The returns of the benchmark and at most 30 series with full histories and no serious fault."""
    data, benchmark = prices(name), MARKETS[name][0]
    faulty = {flag.ticker for flag in data.flags if flag.serious} - {benchmark}
    table = data.prices.dropna(subset=benchmark).dropna(axis=1).drop(columns=list(faulty), errors="ignore")
    assets = table.columns.drop(benchmark)
    chosen = np.random.default_rng(seed).permutation(len(assets))[:MOST_ASSETS]
    return nts.log_returns(table[[benchmark, *assets[np.sort(chosen)]]])


def portfolios(returns: pd.DataFrame, seed: int = 0) -> dict[str, dict[str, float] | None]:
    """Equal weights, and twelve drawn at random of each other kind."""
    benchmark, *assets = returns.columns
    rng = np.random.default_rng(seed)

    def draw(*weights: float) -> dict[str, float]:
        return dict(zip(rng.choice(assets, len(weights), replace=False).tolist(), weights, strict=True))

    books: dict[str, dict[str, float] | None] = {"Equal 0": None}
    for number in range(EACH_KIND):
        books[f"Five {number}"] = draw(*[0.2] * 5)
        books[f"Single {number}"] = draw(1.0)
        books[f"Hedged {number}"] = draw(*[0.2] * 5) | {benchmark: -1.0, nts.CASH: 1.0}
        books[f"Long-short {number}"] = draw(*[0.2] * 5, *[-0.2] * 5) | {nts.CASH: 1.0}
    return books


def totals(name: str, method: str, volatility: str | None, level: float, horizon: int = 1) -> pd.DataFrame:
    """By kind of portfolio: the breaches, those due, and the summed score. Markets pool by adding these."""
    returns, (benchmark, window) = market(name), MARKETS[name]
    results = nts.backtest_portfolios(
        returns,
        benchmark,
        portfolios(returns),
        window,
        126,
        volatility,
        method=method,
        eta=level,
        zeta=level,
        horizon=horizon,
    )
    rows = [(each.breaches, each.expected_breaches, each.score * each.scored) for each in results.values()]
    table = pd.DataFrame(rows, [book.split()[0] for book in results], ["breaches", "due", "score"])
    return table.groupby(level=0).sum().loc[list(KINDS)]
