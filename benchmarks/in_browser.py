"""What a user waits for in Chromium."""

import compileall
import statistics
import time
from collections.abc import Iterator
from typing import Any

import nts_core as nts
from benchmarks.common import BENCHMARKS, DOW, WIDE, available, prices
from nts_core.holdings.book import Position
from nts_core.market.sources.sample import PAPER_END, PAPER_START
from tests import browser_tools as tools

# From the key press until the frame after the headline, the figures and the table have all changed.
_TIME_AN_EDIT = """(box, value) => new Promise((resolve) => {
  const main = document.querySelector("[data-testid=stMain]");
  const metrics = () => main.querySelectorAll("[data-testid=stMetricValue]");
  const parts = () => [main.querySelector("h2"), metrics()[2], box.closest("tr").cells[3]];
  const before = parts().map((part) => part.textContent);
  box.value = value;
  box.dispatchEvent(new Event("input"));
  const start = performance.now();
  box.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
  const check = () => {
    const idle = document.querySelector("[data-testid=stApp]").dataset.testScriptState === "notRunning";
    const done = idle && parts().every((part, i) => part.textContent !== before[i]);
    requestAnimationFrame(done ? () => resolve(performance.now() - start) : check);
  };
  check();
})"""
_FIGURE_SHOWN = "document.querySelector('[data-testid=stMain] [data-testid=stMetricValue]')"
_CHART_DRAWN = "document.querySelector('.js-plotly-plot .trace')"
_ALL_DRAWN = """() => document.querySelector("[data-testid=stApp]").dataset.testScriptState === "notRunning"
  && !document.querySelector("[data-testid=stSkeleton]")
  && [...document.querySelectorAll(".stPlotlyChart")].every((c) => !c.offsetParent || c.querySelector(".trace"))"""


def browser() -> Iterator[tuple[str, str]]:
    if not tools.find_chromium():
        yield "In Chromium", "not measured: Chromium is not installed"
        return
    for package in ("nts_core", "pages"):  # as an install or an earlier start leaves them
        compileall.compile_dir(tools.ROOT / package, quiet=1)
    with tools.chromium() as chromium:
        timings = []
        for _ in range(5):
            start = time.perf_counter()
            with tools.server() as (url, _):
                listened = time.perf_counter() - start
                timings.append([listened + after for after in (0, *first_visit(chromium, url))])
        listening, figure, whole = map(statistics.median, zip(*timings, strict=True))
        yield "From the command until the server listens", f"{listening:.1f} s"
        yield "Chromium: from the command to the Overview", f"first figure {figure:.1f} s, every chart {whole:.1f} s"
        for name in (DOW, WIDE):
            if available(name):
                yield _edits(
                    chromium, nts.Workspace(prices(name), nts.Settings(BENCHMARKS[name], PAPER_START, PAPER_END))
                )
        if available(DOW):
            yield _edits(chromium, _with_options())


def _with_options() -> nts.Workspace:
    """The Dow's stocks, with a collar on each of 25."""
    data = prices(DOW)
    last = data.prices.iloc[-1].drop(BENCHMARKS[DOW])
    rows = [Position(name, quantity=10_000, price=price) for name, price in last.items()]
    for name, price in last[:25].items():
        for right, strike, count in (("P", 0.95, 50), ("C", 1.05, -50)):
            symbol = f"{name} 06/21/2024 {round(strike * price)} {right}"
            rows.append(Position(symbol, quantity=count, price=0.03 * price, kind="option"))
    book = nts.Book(tuple(rows), data.prices.index[-1].date())
    return nts.new_workspace(data, BENCHMARKS[DOW], book, start=data.prices.index[-1001].date())


def first_visit(chromium: Any, url: str) -> list[float]:
    start, timings = time.perf_counter(), []
    page = chromium.new_page(viewport={"width": 1280, "height": 720})
    page.goto(url, wait_until="commit")
    for condition in (_FIGURE_SHOWN, _CHART_DRAWN, _ALL_DRAWN):
        page.wait_for_function(condition, timeout=120_000)
        timings.append(time.perf_counter() - start)
    page.close()
    return [timings[0], timings[-1]]


def _edits(chromium: Any, workspace: nts.Workspace) -> tuple[str, str]:
    with tools.server() as (url, _):
        page = chromium.new_page(viewport={"width": 1280, "height": 720})
        page.goto(f"{url}/data")
        tools.settle(page)
        tools.upload(page, "bench.nts", nts.save_workspace(workspace))
        tools.press(page, "Open this workspace")
        tools.go_to(page, "", "What-if")
        timings = []
        for edit in range(20):
            timings.append(page.locator("input.weight").nth(1).evaluate(_TIME_AN_EDIT, str(10 + 2 * edit)))
            page.wait_for_timeout(300)
        page.close()
    analysis = nts.analyse(workspace)
    return (
        f"Chromium: a weight edit redrawn, {len(analysis.model.assets)} stocks, {len(analysis.options_of())} options",
        f"{statistics.median(timings):.0f} ms; slowest of 20, {max(timings):.0f} ms",
    )
