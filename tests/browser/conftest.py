import os

import pytest
from playwright.sync_api import expect

from tests import browser_tools


@pytest.fixture(scope="module")
def browser():
    if not browser_tools.find_chromium():
        reason = "Chromium is not installed, so the browser tests cannot run; install it or set NTS_CHROMIUM"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    expect.set_options(timeout=30_000)
    with browser_tools.chromium() as running:
        yield running


@pytest.fixture(scope="module")
def address(browser):
    with browser_tools.server() as (url, _):
        yield url


@pytest.fixture
def new_user(browser):
    """Opens an address in a browser context of its own. A script error or an outside request fails the test."""
    contexts, faults = [], []

    def open_at(url, cookies=()):
        contexts.append(context := browser.new_context(viewport={"width": 1280, "height": 720}))
        context.set_default_timeout(60_000)
        context.add_cookies(list(cookies))
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.startswith("http") and "//127.0.0.1:" not in r.url and faults.append(r.url))
        page.goto(url)
        if url.startswith("http"):
            browser_tools.settle(page)
        return page

    yield open_at
    for context in contexts:
        context.close()
    assert faults == []
