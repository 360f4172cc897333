"""Quick hands, slow networks and second thoughts."""

import sys

from playwright.sync_api import expect

from tests.browser_tools import go_to, opening_line, server, settle, sidebar_risk, upload
from tests.support import price_csv

# Every fit but the sample's first, the simulation, the report and the price reader go on until they are cancelled.
ENDLESS = """
import time, nts_core, nts_core.analysis.fit_inputs as basis, nts_core.analysis.history
from streamlit.web.cli import main

def endless(*_, progress, **__):
    while True:
        time.sleep(0.05)
        progress(0.5)

fit = basis.fit_window
basis.fit_window = lambda w, s, progress: endless(progress=progress) if s.volatility else fit(w, s, progress)
nts_core.simulation_runs = endless
nts_core.analysis.history.timeline = endless
nts_core.read_prices = lambda *_, **__: time.sleep(600)
main()
"""


def test_keys_that_outrun_the_answers_do_not_lock_the_page(new_user, address):
    page, held, holding = new_user("about:blank"), [], False

    def slow_network(browser_side):
        server_side = browser_side.connect_to_server()
        server_side.on_message(lambda message: held.append(message) if holding else browser_side.send(message))
        sockets.append(browser_side)

    sockets = []
    page.route_web_socket("**/_stcore/stream", slow_network)
    page.goto(f"{address}/learn")
    settle(page)
    first, theta = opening_line(page), page.get_by_role("slider", name="θ")
    theta.press("End")
    settle(page)
    # The browser asks for the first chart again while it has that, and drops it on hearing the answer before.
    holding = True
    for key in ("Home", "ArrowRight", "ArrowRight"):
        before = len(held)
        theta.press(key)
        while (count := len(held)) == before or page.wait_for_timeout(400) or len(held) > count:
            page.wait_for_timeout(50)
    holding = False
    for message in held:
        sockets[0].send(message)
    expect(page.locator("[data-testid=stMain] h2")).to_have_text(first)
    theta.press("End")
    expect(page.locator("[data-testid=stMain] h2")).not_to_have_text(first)
    expect(page.get_by_text("ForwardMsg")).to_have_count(0)


def test_work_that_the_page_waits_for_can_be_cancelled(new_user):
    with server([sys.executable, "-c", ENDLESS, "run", "app.py"]) as (url, _):
        page = new_user(f"{url}/learn")
        risk, cancel = sidebar_risk(page), page.get_by_role("button", name="Cancel", exact=True)
        page.get_by_test_id("stSidebar").get_by_text("Tomorrow", exact=True).click()
        cancel.click()
        settle(page)
        expect(page.get_by_role("radio", name="Tomorrow")).not_to_be_checked()
        assert sidebar_risk(page) == risk

        page.get_by_role("tab", name="Why simulation is noisy").click()
        cancel.click()
        expect(page.get_by_text("Simulating: cancelled.")).to_be_visible()
        page.get_by_role("button", name="Start it again").click()
        expect(page.get_by_role("progressbar")).to_be_visible()

        go_to(page, "Decide", "Trades and report")
        downloads = []
        page.on("download", lambda download: downloads.append(download))
        page.get_by_role("button", name="HTML report").click()
        expect(page.get_by_text("Preparing the report")).to_be_visible()
        cancel.click()
        settle(page)
        expect(page.get_by_role("progressbar")).to_have_count(0)
        assert not downloads

        go_to(page, "The paper", "Pick tickers and dates")
        upload(page, "prices.csv", price_csv(["M", "A"], 200))
        expect(page.get_by_text("s so far")).to_be_visible()
        cancel.click()
        expect(page.get_by_text("Reading: cancelled.")).to_be_visible()
