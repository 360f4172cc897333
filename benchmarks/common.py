"""Data and printing that the benchmarks share."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache

import pandas as pd

import nts_core as nts
from nts_core.market.sources.sample import PAPER_END, PAPER_START
from tests.support import MARKET_DATA

DOW, WIDE, SAMPLE = "djia30.csv", "sp500_wide.csv.gz", "the sample"
BENCHMARKS = {DOW: "DJIA", WIDE: "SPX", SAMPLE: "SP500"}


def available(name: str) -> bool:
    return name == SAMPLE or (MARKET_DATA / name).exists()


@cache
def prices(name: str) -> nts.PriceData:
    return nts.load_sample() if name == SAMPLE else nts.read_prices(MARKET_DATA / name)


def paper_window(name: str) -> pd.DataFrame:
    return nts.select_window(prices(name), BENCHMARKS[name], start=PAPER_START, end=PAPER_END).returns


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median of ``repeats`` timings."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return statistics.median(timings)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row at a time as each is measured."""
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def machine() -> str:
    return f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}"
