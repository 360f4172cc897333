"""The speed of whole books: with options, under a shock, many at once, and as a report."""

import io
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
import pandas as pd

import nts_core as nts
from benchmarks.common import BENCHMARKS, WIDE, available, paper_window, prices, seconds
from nts_core.analysis.batch import Review, Source, review_all
from tests.support import MARKET_DATA


def rows() -> Iterator[tuple[str, str]]:
    if not available(WIDE):
        yield "Whole books", f"not measured: {WIDE} is absent"
        return
    model = nts.fit(paper_window(WIDE), BENCHMARKS[WIDE], volatility="adaptive").model
    yield from _options(model)
    shock = partial(nts.shock_test, model, None, {BENCHMARKS[WIDE]: -0.1, "AAPL": -0.15})
    yield f"A shock, {len(model.assets)} stocks", f"{1e3 * seconds(shock, 9):.0f} ms"
    yield _many()
    yield _report()


def _options(model: nts.NTSModel) -> Iterator[tuple[str, str]]:
    legs = [("put", 0.9, 0.01), ("put", 0.95, 0.01), ("call", 1.05, -0.01), ("call", 1.1, -0.01)]
    options = [nts.Option(name, kind, at, 0.25, 0.3, size) for name in model.assets[:50] for kind, at, size in legs]
    equal = pd.Series(1 / len(model.assets), model.assets)
    first = seconds(lambda: nts.tail_risk(model, equal, options=options))
    edits = (nts.set_weights(equal, {"AAPL": points / 100}) for points in count(1))
    edit = seconds(lambda: nts.tail_risk(model, next(edits), options=options), 9)
    yield f"{len(equal)} stocks and {len(options)} options", f"{first:.2f} s; a weight edit {1e3 * edit:.0f} ms"


def _many() -> tuple[str, str]:
    data, rng = prices(WIDE), np.random.default_rng(0)
    whole = data.prices[-1100:].dropna(axis=1)
    sources = []
    for number in range(100):
        names = rng.choice(whole.columns.drop(BENCHMARKS[WIDE]), 50, replace=False).tolist()
        older = replace(data, prices=whole[[BENCHMARKS[WIDE], *names]][:-5], flags=())
        book = nts.read_book(io.BytesIO(("Ticker,Weight\n" + "".join(f"{name},2%\n" for name in names)).encode()))
        saved = nts.save_workspace(nts.new_workspace(older, BENCHMARKS[WIDE], book, volatility="adaptive"))
        sources.append(Source(f"Fund {number}", partial(nts.open_workspace, saved)))
    done: list[Review] = []
    took = seconds(lambda: done.extend(review_all(sources, replace(data, prices=whole[-10:], flags=()))))
    return f"{sum(each.refreshed for each in done)} portfolios of 50, refreshed and measured", f"{took:.0f} s"


def _report() -> tuple[str, str]:
    book = nts.read_book(MARKET_DATA / "files/holdings_ishares_IVV.csv")
    start = prices(WIDE).prices.index[-1001].date()
    analysis = nts.analyse(nts.new_workspace(prices(WIDE), BENCHMARKS[WIDE], book, start=start, volatility=None))
    return "A first report on IVV, under the paper's model", f"{seconds(lambda: nts.html_report(analysis)):.1f} s"
