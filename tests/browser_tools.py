"""A local server and a Chromium to drive it, for the browser tests and the benchmarks."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Nothing but the local server may be reached.
_FLAGS = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


def find_chromium():
    names = (os.environ.get("NTS_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS) as browser,
    ):
        yield browser


@contextmanager
def server(command=None, cwd=ROOT, data=None, port=None, flags=()):
    """Start the dashboard on a loopback port; yield its address and its process.

    Portfolios are saved in the folder ``data``, or else in a temporary one, and never in the user's.
    """
    if port is None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
    scratch = tempfile.TemporaryDirectory(prefix="nts-", ignore_cleanup_errors=True)
    command = command or [sys.executable, "-m", "pages.startup.launch"]
    process = subprocess.Popen(
        [*command, f"--server.port={port}", "--server.headless=true", *flags],
        cwd=cwd,
        env=os.environ | {"NTS_DATA_DIR": str(data or scratch.name), "NTS_SAVE": "1"},
        stdout=subprocess.DEVNULL,
    )
    try:
        for _ in range(600):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            if process.poll() is not None:
                raise RuntimeError("the server stopped before it listened")
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}", process
    finally:
        process.kill()
        process.wait()
        scratch.cleanup()


def settle(page):
    """Wait until the page has its opening line or a message, and the script has stayed idle for a moment."""
    page.locator("[data-testid=stMain] :is(h2, [data-testid=stAlert])").first.wait_for(timeout=60_000)
    page.evaluate("window.busyAt = performance.now()")
    page.wait_for_function(
        """() => {
          const idle = document.querySelector("[data-testid=stApp]").dataset.testScriptState === "notRunning";
          if (!idle || document.querySelector("[data-testid=stSkeleton]")) window.busyAt = performance.now();
          return performance.now() - window.busyAt > 400;
        }""",
        timeout=120_000,
    )


def go_to(page, section, title):
    """Follow the top navigation, as a user does."""
    if section:
        page.get_by_test_id("stTopNavSection").filter(has_text=section, visible=True).click()
    page.locator("[data-testid^=stTopNav]").get_by_text(title, exact=True).filter(visible=True).first.click()
    page.wait_for_function("title => document.title.startsWith(title)", arg=title)
    settle(page)


def press(page, name):
    page.get_by_role("button", name=name).first.click()
    settle(page)


def fill(page, label, text):
    box = page.get_by_label(label, exact=True)
    box.fill(text)
    box.press("Enter")


def upload(page, name, content):
    page.locator("input[type=file]").set_input_files(
        {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    )


def open_source(page, source):
    page.get_by_role("radio", name=source).click()
    settle(page)


def opening_line(page):
    return page.locator("[data-testid=stMain] h2").first.inner_text()


def sidebar_risk(page):
    return page.locator("[data-testid=stSidebar] [data-testid=stMetricValue]").inner_text()
