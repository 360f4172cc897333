"""Work outlives the server, the browser and a host that does things its own way."""

import re
import sys

import pytest
from playwright.sync_api import expect

from tests.browser_tools import fill, go_to, opening_line, press, server, settle, sidebar_risk

# Community Cloud overrides these options, and its proxy is reported to keep cookies from the app.
WITHOUT_COOKIES = (
    "from streamlit.runtime.context import ContextProxy; ContextProxy.cookies = {};"
    "from streamlit.web.cli import main; main()"
)
CLOUD = [sys.executable, "-c", WITHOUT_COOKIES, "run", "app.py", "--runner.fastReruns=true", "--server.runOnSave=true"]


def weight(page, ticker):
    return page.get_by_label(f"Weight of {ticker}", exact=True)


def lasting_cookies(page):
    """What a browser still has after it is closed."""
    return [cookie for cookie in page.context.cookies() if cookie["expires"] > 0]


def test_work_survives_a_kill_and_is_its_owners_alone(new_user, tmp_path, sample):
    untouched = f"{sample.risk.cocvar:.2%}"
    with server(data=tmp_path) as (url, process):
        page = new_user(f"{url}/what_if?source=sample")
        assert list(tmp_path.iterdir()) == []
        fill(page, "Weight of AMD", "40")
        expect(page.locator("[data-testid=stSidebar] [data-testid=stMetricValue]")).not_to_have_text(untouched)
        process.kill()
        edited, address, cookies = sidebar_risk(page), page.url, lasting_cookies(page)
    with server(data=tmp_path, port=int(url.rpartition(":")[2])):
        page.wait_for_event("load")  # the tab that was left open finds its way back
        settle(page)
        expect(weight(page, "AMD")).to_have_value("40.00")

        morning = new_user(url, cookies)
        assert sidebar_risk(morning) == edited
        go_to(morning, "", "Saved portfolios")
        assert opening_line(morning) == "You have 1 draft."

        stranger = new_user(address)
        assert sidebar_risk(stranger) == untouched
        go_to(stranger, "", "Saved portfolios")
        assert opening_line(stranger).startswith("Nothing is saved")


@pytest.mark.parametrize("scope", ["page", "table"])
def test_a_tab_left_open_replays_nothing_into_a_restarted_server(new_user, tmp_path, scope):
    page, held, sockets, holding = new_user("about:blank"), [], [], False

    def slow_network(browser_side):
        sockets.append(server_side := browser_side.connect_to_server())
        server_side.on_message(lambda message: held.append(message) if holding else browser_side.send(message))

    def wait_for_a_run():
        before = len(held)
        while (count := len(held)) == before or page.wait_for_timeout(1500) or len(held) > count:
            page.wait_for_timeout(50)

    page.route_web_socket("**/_stcore/stream", slow_network)
    with server(data=tmp_path) as (url, _):
        page.goto(f"{url}/what_if?source=sample")
        fill(page, "Weight of AMD", "40")
        expect(weight(page, "KO")).to_have_value("3.16")
        page.get_by_test_id("stSidebar").get_by_text("Tomorrow", exact=True).click()
        expect(page).to_have_url(re.compile("adaptive"))
        settle(page)
    # The tab never hears that its session is a new one, and so goes on sending what its controls last held.
    holding = True
    with server(data=tmp_path, port=int(url.rpartition(":")[2])):
        wait_for_a_run()
        if scope == "page":
            page.get_by_role("tab", name="Add or cash").click()
        else:
            fill(page, "Weight of KO", "9")
        page.wait_for_timeout(3000)
        morning = new_user(f"{url}/portfolios", lasting_cookies(page))
        assert opening_line(morning) == "You have 1 draft."


@pytest.mark.parametrize("fitted", ["just now", "earlier"])
def test_a_half_typed_weight_outlives_a_change_of_model(new_user, address, fitted):
    page = new_user(f"{address}/what_if")
    weight(page, "KO").fill("24")
    # The click is answered while the user is already typing, so it must not take the focus.
    page.get_by_role("radio", name="Tomorrow").dispatch_event("click")
    expect(page).to_have_url(re.compile("adaptive"))
    settle(page)
    expect(weight(page, "KO")).to_be_focused(timeout=1000)
    expect(weight(page, "PEP")).to_have_value("5.00")
    page.keyboard.press("Enter")
    expect(weight(page, "PEP")).to_have_value("4.00")


def test_no_edit_is_lost_under_community_clouds_conditions(new_user):
    typed = {"AMD": "11", "KO": "12", "GE": "13", "PG": "14", "XOM": "15"}
    with server(CLOUD) as (url, _):
        page = new_user(f"{url}/what_if")
        # The edits arrive while the new model is still being fitted.
        page.get_by_test_id("stSidebar").get_by_text("Tomorrow", exact=True).click()
        for ticker, points in typed.items():
            fill(page, f"Weight of {ticker}", points)
        expect(weight(page, "PEP")).to_have_value("2.33")  # the other 15 share the 35% that is left
        settle(page)
        edited = sidebar_risk(page)
        page.reload()
        for found in (page, new_user(f"{url}/what_if", lasting_cookies(page))):
            for ticker, points in typed.items():
                expect(weight(found, ticker)).to_have_value(f"{points}.00")
            expect(found.get_by_role("radio", name="Tomorrow")).to_be_checked()
            assert sidebar_risk(found) == edited
        press(page, "Undo")
        expect(weight(page, "XOM")).not_to_have_value("15.00")


def test_an_edit_that_never_arrives_is_sent_again(new_user, address):
    page, dropped = new_user("about:blank"), []

    def lossy(socket):
        server_side = socket.connect_to_server()

        def forward(message):
            if b'"action"' in message and not dropped:
                dropped.append(message)
            else:
                server_side.send(message)

        socket.on_message(forward)

    page.route_web_socket("**/_stcore/stream", lossy)
    page.goto(f"{address}/what_if")
    settle(page)
    fill(page, "Weight of AMD", "24")
    expect(weight(page, "KO")).to_have_value("4.00")
    assert dropped
