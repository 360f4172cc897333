"""The figures of docs/performance.md, in one run. Name any of ``SECTIONS`` to run only those."""

import multiprocessing
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import nts_core as nts
from benchmarks import adaptive, books, in_browser, intervals, optimisers
from benchmarks.common import (
    BENCHMARKS,
    DOW,
    SAMPLE,
    WIDE,
    available,
    machine,
    paper_window,
    prices,
    print_table,
    seconds,
)
from tests.support import MARKET_DATA, ROOT

Row = tuple[str, str]
MAIN = DOW if available(DOW) else SAMPLE


def _fit(returns: pd.DataFrame) -> nts.Fit:
    fit = nts.fit(returns, returns.columns[0])
    _ = fit.table  # computed on first use, and part of the work
    return fit


def core() -> Iterator[Row]:
    returns = paper_window(MAIN)
    model = _fit(returns).model
    weights = nts.tail_risk(model).weights
    exact = seconds(lambda: nts.tail_risk(model, weights), 1000)
    simulated = seconds(lambda: nts.simulate_risk(model, weights), 30)
    measured = (
        f"{1e3 * exact:.2f} ms, {simulated / exact:.0f} times faster than 100,000 draws ({1e3 * simulated:.0f} ms)"
    )
    yield f"CoVaR, CoCVaR and all contributions, {len(weights)} stocks", measured
    yield (
        f"Fit, {returns.shape[1]} series × {len(returns):,} days",
        f"{seconds(lambda: _fit(returns), 7):.2f} s",
    )
    yield "200 budgeting steps", f"{seconds(lambda: nts.budget_risk(model), 5):.2f} s"
    yield "The box-plot figure, 16.6 million draws", f"{seconds(lambda: nts.simulation_runs(model)):.1f} s"


def rival() -> Iterator[Row]:
    model = _fit(paper_window(MAIN)).model
    frontier, ours = nts.efficient_frontier(model), seconds(lambda: nts.efficient_frontier(model), 7)
    yield "51-point frontier", f"{ours:.3f} s, largest gap {frontier.table['gap'].max():.0e}"
    python = ROOT / ".venv-skfolio/bin/python"
    if not python.exists():
        yield "Against skfolio", "not measured: run `make bench`, which installs it"
        return
    days = model.sample(100_000, seed=0)
    distress = days[days[model.benchmark] <= -nts.tail_risk(model).benchmark_var]
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(given, days=distress[model.assets], mu=model.mu[model.assets], targets=frontier.table["target"])
        subprocess.run([python, "-P", Path(__file__).with_name("skfolio_frontier.py"), given, found], check=True)
        theirs = dict(np.load(found))
    true = np.array([nts.tail_risk(model, pd.Series(w / w.sum(), model.assets)).cocvar for w in theirs["weights"]])
    excess = true / frontier.table["cocvar"].to_numpy() - 1
    measured = f"{theirs['seconds']:.1f} s, so ours is {theirs['seconds'] / ours:.0f} times faster"
    yield f"The same frontier by skfolio {theirs['version']}, on {len(distress):,} distress days", measured
    measured = (
        f"ours {frontier.table['cocvar'].iloc[0]:.4%}, skfolio's {true[0]:.4%} ({excess[0]:+.2%}; worst "
        f"point {excess.max():+.2%})"
    )
    yield "True CoCVaR of the least-risk portfolio", measured


def wide() -> Iterator[Row]:
    if not available(WIDE):
        yield "487 stocks", f"not measured: {WIDE} is absent"
        return
    # A process of its own, so that the peak memory is this work's alone.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield from pool.submit(_wide_rows).result()


def _wide_rows() -> list[Row]:
    threadpool_limits(1)
    returns = paper_window(WIDE)
    model = _fit(returns).model
    sectors = nts.read_holdings(MARKET_DATA / "files/holdings_ishares_IVV.csv", model.assets).sectors
    shares = sectors.value_counts() / len(model.assets)
    groups = [
        nts.GroupLimit(name, sectors.index[sectors == name], max(share - 0.03, 0), share + 0.03)
        for name, share in shares.items()
    ]
    limits = nts.Limits(groups=groups, turnover=0.3)
    work: list[tuple[str, Callable[[], object]]] = [
        ("fit", lambda: _fit(returns)),
        ("frontier", lambda: nts.efficient_frontier(model)),
        (
            f"frontier, {len(groups)} sectors within 3 points and 30% turnover",
            lambda: nts.efficient_frontier(model, limits=limits),
        ),
        ("200 budgeting steps", lambda: nts.budget_risk(model)),
    ]
    rows = [(f"{len(model.assets)} stocks: {name}", f"{seconds(call):.2f} s") for name, call in work]
    status = Path("/proc/self/status")
    peak = (
        f"{int(status.read_text().split('VmHWM:')[1].split()[0]) / 1024:.0f} MB" if status.exists() else "not measured"
    )
    return [*rows, (f"{len(model.assets)} stocks: peak memory, reading the file included", peak)]


def growth() -> Iterator[Row]:
    model = _fit(paper_window(MAIN)).model
    short, long = (seconds(partial(_fit, model.sample(days, seed=0)), 3) for days in (1_000, 10_000))
    yield "Fit, ten times the days (simulated)", f"{long / short:.1f} times the time"
    timings, peaks = [], []
    for size in (100_000, 1_000_000):
        timings.append(seconds(partial(nts.simulate_risk, model, size=size), 7))
        tracemalloc.start()
        nts.simulate_risk(model, size=size)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    measured = f"{timings[1] / timings[0]:.1f} times the time; memory {peaks[0]:.1f} MB, then {peaks[1]:.1f} MB"
    yield "Monte Carlo, ten times the draws", measured
    small, large = (_wide_file(tickers) for tickers in (100, 1000))
    quick, slow = (seconds(partial(nts.read_prices, ("made-up.csv", content)), 3) for content in (small, large))
    measured = f"{slow / quick:.1f} times the time; {len(large) / 1e6:.0f} MB in {slow:.1f} s"
    yield "Reading a wide CSV, ten times the tickers (simulated)", measured


def _wide_file(tickers: int) -> bytes:
    walks = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, (5000, tickers)).cumsum(axis=0))
    table = pd.DataFrame(walks, pd.bdate_range("2001-01-01", periods=len(walks))).add_prefix("T")
    return table.to_csv(index_label="Date", float_format="%.4f").encode()


def long() -> Iterator[Row]:
    history, benchmark = nts.log_returns(prices(MAIN).prices.dropna(axis=1)), BENCHMARKS[MAIN]
    for volatility in (None, "ewma", "garch"):
        took = seconds(partial(nts.backtest, history, benchmark, volatility=volatility))
        yield (
            f"Backtest, {history.shape[1] - 1} stocks × {len(history) - 1000:,} days, volatility={volatility}",
            f"{took:.1f} s",
        )


SECTIONS: dict[str, Callable[[], Iterator[Row]]] = {
    "core": core,
    "rival": rival,
    "adaptive": adaptive.rows,
    "intervals": intervals.speed,
    "wide": wide,
    "books": books.rows,
    "mandates": optimisers.wide,
    "thousand": optimisers.thousand,
    "proofs": optimisers.proofs,
    "growth": growth,
    "long": long,
    "browser": in_browser.browser,
}


def main(chosen: list[str]) -> None:
    threadpool_limits(1)
    print(f"{machine()}; one BLAS thread; {MAIN}\n")
    print_table(("Work", "Measured"), (row for name in chosen or SECTIONS for row in SECTIONS[name]()))


if __name__ == "__main__":
    main(sys.argv[1:])
