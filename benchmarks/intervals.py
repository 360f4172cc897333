"""The figures of docs/uncertainty.md. Name sections to run only those: coverage, fairness."""

import sys

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import nts_core as nts
from benchmarks import markets
from benchmarks.common import print_table

HISTORIES = 200
_LONG = {f"A{i}": 1 / 6 for i in range(6)}
BOOKS = {
    "other": {"A0": 0.6, "A1": 0.3, "A2": 0.1},
    "hedged": _LONG | {"M": -1.0, nts.CASH: 1.0},
    "long-short": {f"A{i}": (-1) ** i / 3 for i in range(6)} | {nts.CASH: 1.0},
}
CASES = {
    "The paper's, on its own market": (None, markets.steady(6)),
    "The paper's, with milder tails": (None, markets.steady(6, 1.0, 0.5)),
    "Adaptive, on its own recursion": ("adaptive", markets.clustered(6, "adaptive")),
    "Adaptive, on a GARCH market": ("adaptive", markets.clustered(6)),
    "Adaptive, on the paper's market": ("adaptive", markets.steady(6)),
}
FIGURES = ("CoVaR", "CoCVaR", "Hedged", "Long-short", "One MCT", "A difference")


def _misses(volatility: str | None, market: markets.Market, seed: int) -> np.ndarray:
    """For each figure: -1 if the truth is below its interval, 1 if above, and else 0."""
    returns, truth = market(seed)
    found = nts.resample_risk(returns, "M", scenarios=BOOKS, resamples=100, seed=seed, volatility=volatility)
    equal, true = nts.tail_risk(truth), {name: nts.tail_risk(truth, book).cocvar for name, book in BOOKS.items()}
    tables = [found.interval(), *(found.interval(name)[1:] for name in ("hedged", "long-short"))]
    table = pd.concat([*tables, found.contributions()[:1], found.difference("other", "portfolio")[1:]])
    change = true["other"] - equal.cocvar
    values = np.array([equal.covar, equal.cocvar, true["hedged"], true["long-short"], equal.mct_cocvar.iloc[0], change])
    return np.select([values < table["low"], values > table["high"]], [-1, 1], 0)


def coverage() -> None:
    """How often the 90% intervals hold the truth, and in brackets how often the truth is above them."""

    def row(name: str) -> tuple[str, ...]:
        misses = np.array([_misses(*CASES[name], seed) for seed in range(HISTORIES)])
        return name, *(f"{np.mean(column == 0):.1%} ({np.mean(column == 1):.1%})" for column in misses.T)

    print_table((f"Model and market, {HISTORIES} histories", *FIGURES), map(row, CASES))


def main(chosen: list[str] | None = None) -> None:
    threadpool_limits(1)
    sections = {section.__name__: section for section in (coverage,)}
    for name in chosen or sections:
        sections[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
