from playwright.sync_api import expect

import nts_core as nts
from pages.widgets.navigation import SECTIONS
from tests.browser_tools import fill, go_to, open_source, opening_line, press, server, settle, sidebar_risk, upload
from tests.support import price_csv


def test_a_deep_link_into_a_fresh_server_then_every_page(new_user, sample):
    with server() as (url, _):
        page = new_user(f"{url}/contributions")
        assert "of its CoCVaR" in opening_line(page)
        expect(page.get_by_text("Page not found")).to_have_count(0)
        lines = set()
        for section, titles in SECTIONS.items():
            for title in titles.values():
                go_to(page, section, title)
                lines.add(opening_line(page))
                assert page.locator("[data-testid=stAlert], [data-testid=stException]").all_inner_texts() == [], title
                assert sidebar_risk(page) == f"{sample.risk.cocvar:.2%}"
                assert page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth"), title
        assert len(lines) == sum(map(len, SECTIONS.values()))


def test_the_first_figure_is_on_the_screen_before_plotly_is_fetched(new_user, address):
    page = new_user("about:blank")
    page.add_init_script(
        """const watch = () => document.querySelector("[data-testid=stMain] [data-testid=stMetricValue]")
          ? (window.figureAt = performance.now()) : requestAnimationFrame(watch);
        watch();"""
    )
    page.goto(address)
    page.wait_for_selector(".js-plotly-plot .trace")
    fetched = page.evaluate("performance.getEntriesByType('resource').map((file) => [file.name, file.startTime])")
    assert page.evaluate("window.figureAt") < min(at for name, at in fetched if "plotly" in name.lower())


def test_clicking_the_frontier_adopts_that_point(new_user, address, sample):
    page = new_user(f"{address}/frontier")
    box = page.locator(".st-key-frontier .trace:has(.js-line):has(.point) .point").last.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=4)
    page.wait_for_selector(".hovertext")
    page.mouse.down()
    page.mouse.up()
    alone = f"{nts.tail_risk(sample.model, {sample.expected.idxmax(): 1}).cocvar:.2%}"
    expect(page.get_by_test_id("stMain").get_by_test_id("stMetricValue").filter(has_text=alone)).to_be_visible()
    press(page, "Adopt this point")
    cross_validated = page.get_by_test_id("stMain").get_by_test_id("stMetricValue").first.inner_text()
    assert sidebar_risk(page) == cross_validated != alone
    go_to(page, "", "What-if")
    expect(page.get_by_label(f"Weight of {sample.expected.idxmax()}", exact=True)).to_have_value("100.00")


def test_choices_survive_page_switches(new_user, address):
    page = new_user(f"{address}/budgeting")
    press(page, "Step ten")
    go_to(page, "", "Stress")
    fill(page, "Over, days", "10")
    settle(page)
    go_to(page, "The paper", "Risk budgeting")
    assert opening_line(page).startswith("After 10 of 200")
    go_to(page, "", "Stress")
    assert "over 10 days" in opening_line(page)


def test_a_refresh_keeps_the_work_and_a_pasted_address_shares_only_the_view(new_user, address):
    page = new_user(f"{address}/what_if?eta=0.01")
    untouched = sidebar_risk(page)
    fill(page, "Weight of AMD", "40")
    settle(page)
    go_to(page, "", "Overview")
    edited = sidebar_risk(page)
    page.reload()
    settle(page)
    assert sidebar_risk(page) == edited != untouched
    assert sidebar_risk(new_user(page.url)) == untouched
    assert sidebar_risk(new_user(address)) != untouched


def test_headers_appear_as_typed(new_user, address):
    names = ["<b>x</b>", "![x](y)", ":red[$a$]", "www.a.b :smile: a->b", "**c**%{y}"]
    page = new_user(f"{address}/data")
    open_source(page, "Files")
    upload(page, "<i>p.csv", price_csv(names))
    press(page, "Use these prices")
    assert f"against {names[0]}:" in opening_line(page)
    for section, title in (("", "Overview"), ("", "What-if"), ("The paper", "MCT table")):
        go_to(page, section, title)
        main = page.get_by_test_id("stMain")
        expect(main.locator("[data-testid=stMarkdownContainer] :is(img, a, .katex), h2 :is(img, b, a)")).to_have_count(
            0
        )
        for name in names[1:]:
            expect(main.get_by_text(name, exact=True).first).to_be_visible()
    assert sum(name in opening_line(page).replace("\u2060", "") for name in names) == 3


def test_each_lesson_draws_and_keeps_its_controls(new_user, address):
    page, lines = new_user(f"{address}/learn"), []
    page.get_by_role("slider", name="θ").press("End")
    for tab in (tabs := page.get_by_role("tab").all()):
        tab.click()
        settle(page)
        lines.append(opening_line(page))
        expect(page.locator(".js-plotly-plot").filter(visible=True)).to_have_count(1)
    assert len(set(lines)) == 6
    tabs[0].click()
    expect(page.locator("[data-testid=stMain] h2")).to_have_text(lines[0])


def test_a_long_job_shows_progress_cancels_and_finishes(new_user, address):
    page = new_user(f"{address}/backtest")
    page.get_by_role("button", name="Run the backtest").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("button", name="Run the backtest")).to_be_visible()
    press(page, "Test settings")
    fill(page, "Refit every, days", "2000")
    page.keyboard.press("Escape")
    page.get_by_role("tab", name="Does optimising help?").click()
    page.get_by_role("button", name="Run the comparison").click()
    expect(page.get_by_text("survivorship bias")).to_be_visible(timeout=120_000)
