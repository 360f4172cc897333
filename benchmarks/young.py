"""Young holdings: the error in CoCVaR from estimating them, from dropping them, and from moving the window to them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import nts_core as nts
from benchmarks.common import BENCHMARKS, DOW, SAMPLE, WIDE, available, prices, print_table

HOLDINGS, YOUNG, DAYS_KEPT, WINDOW, BOOKS = 10, 3, 250, 1000, 40
WAYS = ("Estimated", "Dropped", "Window moved")


def errors(data: nts.PriceData, benchmark: str, volatility: str | None, books: int, seed: int = 0) -> pd.DataFrame:
    """For random books and windows, each way's CoCVaR over that from the full history, less 1."""
    rng, history = np.random.default_rng(seed), data.prices.dropna(subset=benchmark)
    rows = []
    for _ in range(books):
        end = rng.integers(WINDOW + 1, len(history) + 1)
        span = history.iloc[end - WINDOW - 1 : end].dropna(axis=1)
        held = rng.choice(span.columns.drop(benchmark), HOLDINGS, replace=False).tolist()
        whole = span[[benchmark, *held]]
        cut = whole.copy()
        cut.iloc[: -DAYS_KEPT - 1, 1 : YOUNG + 1] = np.nan
        weights = pd.Series(rng.dirichlet(np.full(HOLDINGS, 2.0)), held)
        settings = nts.Settings(benchmark, volatility=volatility)
        ways = [
            (whole, settings),
            (cut, settings),
            (cut, replace(settings, estimate=False)),
            (cut.dropna(), settings),
        ]
        spaces = (nts.Workspace(replace(data, prices=table, flags=()), how, current=weights) for table, how in ways)
        truth, *others = (nts.analyse(space).risk.cocvar for space in spaces)
        rows.append(np.array(others) / truth - 1)
    return pd.DataFrame(rows, columns=WAYS)


def _rows() -> Iterator[tuple[str, ...]]:
    for name in filter(available, (SAMPLE, DOW, WIDE)):
        for label, volatility in (("The paper's", None), ("Adaptive", "adaptive")):
            found = errors(prices(name), BENCHMARKS[name], volatility, BOOKS)
            yield name, label, *(f"{found[way].abs().mean():.1%} ({found[way].mean():+.1%})" for way in WAYS)


def main() -> None:
    print(
        f"Mean absolute error of CoCVaR against the full history (and its bias), over {BOOKS} random books of "
        f"{HOLDINGS} stocks and windows of {WINDOW:,} days, with {YOUNG} of the stocks cut to {DAYS_KEPT} days.\n"
    )
    print_table(("Market", "Model", *WAYS), _rows())
