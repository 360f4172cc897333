"""Every model's forecasts on four markets and five kinds of portfolio, against filtered historical simulation."""

from functools import cache

import numpy as np
import pandas as pd

import nts_core as nts
from benchmarks.common import DOW, WIDE, available, prices, print_table
from nts_core.validation.forecasts import CONTENDERS, FHS

# By file: the benchmark, and the days in a window.
MARKETS = {DOW: ("DJIA", 1000), WIDE: ("SPX", 1000), "dax.csv": ("DAX", 500), "etfs.csv.gz": ("SPY", 1000)}
KINDS = ("Equal", "Five", "Single", "Hedged", "Long-short")
MOST_ASSETS, EACH_KIND = 30, 12
LEVELS = (0.05, 0.1)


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


@cache
def _totals(name: str, contender: str, level: float, horizon: int) -> pd.DataFrame:
    """By kind of portfolio: the breaches, those due, and the summed score. Markets pool by adding these."""
    returns, (benchmark, window) = market(name), MARKETS[name]
    method, volatility = CONTENDERS[contender]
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


def _pooled(names: list[str], contender: str, level: float, horizon: int) -> pd.DataFrame:
    return sum(_totals(name, contender, level, horizon) for name in names)


def _cells(names: list[str], contender: str, level: float, horizon: int = 1) -> list[str]:
    ours, rival = (_pooled(names, each, level, horizon) for each in (contender, FHS))
    pairs = zip(ours["breaches"] / ours["due"], ours["score"] / rival["score"], strict=True)
    return [f"{breaches:.2f}, {score:.2f}" for breaches, score in pairs]


def _markets() -> list[str]:
    names = [name for name in MARKETS if available(name)]
    print(f"Breaches over those due, and the score over the rival's. Markets: {', '.join(names) or 'none at hand'}.\n")
    return names


def scorecard() -> None:
    if not (names := _markets()):
        return
    for level in LEVELS:
        print_table((f"η = ζ = {level:.0%}", *KINDS), ((each, *_cells(names, each, level)) for each in CONTENDERS))
    rows = ((name, *_cells([name], "Adaptive", LEVELS[0])) for name in names)
    print_table((f"Adaptive, {LEVELS[0]:.0%}", *KINDS), rows)


def horizons() -> None:
    if not (names := _markets()):
        return
    cases = [("Adaptive", horizon) for horizon in (5, 10, 21)] + [(FHS, 10)]
    rows = (
        (contender, horizon, f"{level:.0%}", *_cells(names, contender, level, horizon))
        for level in reversed(LEVELS)
        for contender, horizon in cases
    )
    print_table(("Model", "Days", "Levels", *KINDS), rows)
