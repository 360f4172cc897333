"""Every model's forecasts on four markets and five kinds of portfolio, against filtered historical simulation."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import nts_core as nts
from benchmarks.common import DOW, WIDE, available, prices, print_table
from nts_core.portfolio.hedging import net_gross_beta
from nts_core.validation.forecasts import CONTENDERS, FHS
from nts_core.validation.picks import LEAST, SAFEST, Picks, backtest_picks
from nts_core.validation.ratios import Ratio, ratio_of_sums

# By file: the benchmark, and the days in a window.
MARKETS = {DOW: ("DJIA", 1000), WIDE: ("SPX", 1000), "dax.csv": ("DAX", 500), "etfs.csv.gz": ("SPY", 1000)}
KINDS = ("Equal", "Five", "Single", "Hedged", "Long-short")
MOST_ASSETS, EACH_KIND = 30, 12
LEVELS = (0.05, 0.1)
Case = tuple[str, float, int]
"""A contender, both levels, and the horizon."""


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


def _totals(name: str, case: Case) -> pd.DataFrame:
    """By kind of portfolio and date: the breaches, those expected, and the score. Markets pool by adding these."""
    returns, (benchmark, window) = market(name), MARKETS[name]
    contender, level, horizon = case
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
    tables = [
        pd.DataFrame({"breaches": each.forecasts["breach"] * 1.0, "expected": level**2, "score": each.scores}).fillna(
            0.0
        )
        for each in results.values()
    ]
    return pd.concat(tables, keys=[book.split()[0] for book in results]).groupby(level=[0, 1]).sum()


def _text(ratio: Ratio, form: str = ".2f") -> str:
    return f"{ratio.estimate:{form}} ({ratio.low:{form}}–{ratio.high:{form}})"


class _Card:
    """Every case on every market at hand. The cases must include the rival's."""

    def __init__(self, cases: list[Case]) -> None:
        self.names = [name for name in MARKETS if available(name)]
        markets = ", ".join(self.names) or "none at hand"
        print(f"Breaches over those expected, and the score over the rival's. Markets: {markets}.\n", flush=True)
        with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
            self._runs = {run: pool.submit(_totals, *run) for run in product(self.names, cases)}

    def cells(self, case: Case, only: str | None = None, intervals: bool = False) -> list[str]:
        """Pooled over the markets, or for ``only`` one."""
        names = [only] if only else self.names
        ours, rival = (
            pd.concat(self._runs[name, each].result() for name in names) for each in (case, (FHS, *case[1:]))
        )
        cells = []
        for kind in KINDS:
            breaches = ratio_of_sums(ours.loc[kind, "breaches"], ours.loc[kind, "expected"])
            score = ratio_of_sums(ours.loc[kind, "score"], rival.loc[kind, "score"])
            both = (_text(ratio) if intervals else f"{ratio.estimate:.2f}" for ratio in (breaches, score))
            cells.append(", ".join(both))
        return cells


def _picks(name: str, volatility: str | None) -> Picks:
    return backtest_picks(market(name), *MARKETS[name], volatility=volatility)


def picks() -> None:
    """What an optimiser would choose, and the contributions that it acts on."""

    def row(title: str, found: Picks) -> list[str]:
        cells = [(_text(found.breaches(pick)), _text(found.delivered(pick), ".0%")) for pick in (SAFEST, LEAST)]
        return [title, *cells[0], *cells[1], _text(found.slope)]

    if not (names := [name for name in MARKETS if available(name)]):
        return
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        runs = {kind: list(pool.map(_picks, names, [kind] * len(names))) for kind in ("adaptive", None)}
    rows = [row("Adaptive, pooled", Picks.pooled(runs["adaptive"])), *map(row, names, runs["adaptive"])]
    headings = ("Safest fifth: breaches", "Cut delivered", "Least CoCVaR: breaches", "Cut delivered", "Slope")
    print_table(("Model and market", *headings), [*rows, row("The paper's, pooled", Picks.pooled(runs[None]))])
    _own_members()


def _own_members() -> None:
    """The beta of 150 stocks to the index that they make up, every quarter."""
    if not available(WIDE):
        return
    members = nts.log_returns(prices(WIDE).prices.dropna(axis=1).drop(columns="SPX").iloc[:, :150])
    # With 1% of others, as a tracker has, so that the answer is not 1 by construction.
    index = 0.99 * members.mean(axis=1) + 0.01 * market(WIDE).iloc[:, 1:].mean(axis=1)
    returns = members.assign(INDEX=index).dropna()
    ends = range(1000, len(returns), 63)
    models = (nts.fit(returns.iloc[end - 1000 : end], "INDEX", volatility="adaptive").model for end in ends)
    betas = [net_gross_beta(model, None)[2] for model in models]
    print(f"An index's own 150 members have a beta of {min(betas):.3f} to {max(betas):.3f}, on {len(betas)} dates.\n")


def scorecard() -> None:
    card = _Card(list(product(CONTENDERS, LEVELS, [1])))
    if not card.names:
        return
    for level in LEVELS:
        print_table((f"η = ζ = {level:.0%}", *KINDS), ((each, *card.cells((each, level, 1))) for each in CONTENDERS))
    case = "Adaptive", LEVELS[0], 1
    rows = ((name or "Pooled", *card.cells(case, name, intervals=True)) for name in (None, *card.names))
    print_table((f"Adaptive, {LEVELS[0]:.0%}", *KINDS), rows)


def horizons() -> None:
    cases = [(each, level, days) for level in LEVELS[::-1] for each in ("Adaptive", FHS) for days in (5, 10, 21)]
    card = _Card(cases)
    if card.names:
        rows = ((each, days, f"{level:.0%}", *card.cells((each, level, days))) for each, level, days in cases)
        print_table(("Model", "Days", "Levels", *KINDS), rows)
        by_market = ((name, *card.cells(("Adaptive", LEVELS[1], 10), name)) for name in card.names)
        print_table((f"Adaptive, 10 days, {LEVELS[1]:.0%}", *KINDS), by_market)
