"""What a user waits for in Chromium."""

import statistics
import time
from collections.abc import Iterator
from typing import Any

import nts_core as nts
from benchmarks.common import BENCHMARKS, DOW, WIDE, available, prices
from nts_core.data.sample import PAPER_END, PAPER_START
from tests import browser_tools as tools

# From the key press until the frame after the headline, the figures and the table have all changed.
_TIME_AN_EDIT = """(box, value) => new Promise((resolve) => {
  const main = document.querySelector("[data-testid=stMain]");
  const metrics = () => main.querySelectorAll("[data-testid=stMetricValue]");
  const parts = () => [main.querySelector("h2"), metrics()[4], box.closest("tr").cells[3]];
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


def browser() -> Iterator[tuple[str, str, str]]:
    if not tools.find_chromium():
        yield "In Chromium", "not measured: Chromium is not installed", ""
        return
    with tools.chromium() as chromium:
        results, charts = [], []
        for _ in range(3):
            with tools.server() as (url, _):
                page = chromium.new_page(viewport={"width": 1280, "height": 720})
                start = time.perf_counter()
                page.goto(url, wait_until="commit")
                page.wait_for_function("document.querySelector('[data-testid=stMain] [data-testid=stMetricValue]')")
                results.append(time.perf_counter() - start)
                page.wait_for_function("document.querySelectorAll('.js-plotly-plot .main-svg .trace').length > 4")
                charts.append(time.perf_counter() - start)
                page.close()
        measured = f"{statistics.median(results):.1f} s; its charts at {statistics.median(charts):.1f} s"
        yield "Chromium: first result from a fresh server", measured, "4 s"
        for name, target in ((DOW, "300 ms"), (WIDE, "600 ms")):
            if available(name):
                yield _edits(chromium, name, target)


def _edits(chromium: Any, name: str, target: str) -> tuple[str, str, str]:
    workspace = nts.Workspace(prices(name), nts.Settings(BENCHMARKS[name], PAPER_START, PAPER_END))
    with tools.server() as (url, _):
        page = chromium.new_page(viewport={"width": 1280, "height": 720})
        page.goto(f"{url}/data")
        tools.settle(page)
        tools.upload(page, "bench.nts", nts.save_workspace(workspace))
        tools.press(page, "Open this workspace")
        tools.go_to(page, "", "What-if")
        timings = []
        for edit in range(20):
            timings.append(page.locator("input.weight").first.evaluate(_TIME_AN_EDIT, str(10 + 2 * edit)))
            page.wait_for_timeout(300)
        page.close()
    assets = len(nts.analyse(workspace).model.assets)
    return (
        f"Chromium: a weight edit redrawn, {assets} stocks",
        f"{statistics.median(timings):.0f} ms; slowest of 20, {max(timings):.0f} ms",
        target,
    )
