"""A whole reweighting meeting, as a manager runs it."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

import nts_core as nts
from tests.browser_tools import fill, go_to, opening_line, press, settle, sidebar_risk, upload
from tests.support import price_csv

HOLDINGS = b"""Account summary

Symbol,Quantity,Price,Market Value
AAPL,2000,150,300000
AMD,2500,80,200000
JPM,1000,130,130000
KO,2000,60,120000
XOM,1000,100,100000
WMT,800,125,100000
Cash,,,50000
Total,,,1000000
"""


def download(page, label, path):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    started.value.save_as(path)
    return Path(path)


def weight(page, name):
    return page.get_by_label(f"Weight of {name}", exact=True)


def test_the_meeting(new_user, address, sample, tmp_path):
    page = new_user(f"{address}/holdings")
    upload(page, "broker.csv", HOLDINGS)
    press(page, "Use these holdings")
    assert "worth 1 m" in opening_line(page)

    go_to(page, "", "What-if")
    expect(page.get_by_role("textbox", name="Portfolio value")).to_have_value("1,000,000")
    for name, points in (("AAPL", "20"), ("AMD", "10"), ("KO", "25")):  # without waiting for the page
        fill(page, f"Weight of {name}", points)
    settle(page)
    typed = {"AAPL": 0.2, "AMD": 0.1, "KO": 0.25, nts.CASH: 0.05, "JPM": 0.4 * 13 / 33, "XOM": 4 / 33, "WMT": 4 / 33}
    assert {name: weight(page, name).input_value() for name in typed} == {n: f"{100 * w:.2f}" for n, w in typed.items()}
    assert sidebar_risk(page) == f"{nts.tail_risk(sample.model, typed).cocvar:.2%}"
    press(page, "Undo")
    expect(weight(page, "KO")).not_to_have_value("25.00")
    press(page, "Redo")
    fill(page, "Weight of XOM", "lots")
    expect(page.get_by_text('"lots" is not a weight')).to_be_visible()
    expect(weight(page, "XOM")).to_have_value("12.12")
    page.get_by_label("Lock AAPL").check()
    settle(page)

    go_to(page, "Decide", "Optimise")
    expect(page.get_by_text("This overrides weights that you typed: AMD from 10.0%")).to_be_visible()
    for band in ("Holding band, %", "Growth cap, times", "Sector band, %"):
        expect(page.get_by_label(band, exact=True)).not_to_have_value("")
        page.get_by_label(band, exact=True).fill("")
    page.get_by_label("Maximum weight, %").fill("22")
    page.get_by_label("Turnover cap, %", exact=True).fill("40")
    press(page, "Apply limits")
    press(page, "Adopt these weights")
    current = nts.read_holdings(("broker.csv", HOLDINGS)).weights
    best = nts.optimise(
        sample.model, current=current, limits=nts.Limits(maximum=0.22, turnover=0.4, locked={"AAPL": 0.2})
    )
    cross_validated, fitted = page.get_by_test_id("stMain").get_by_test_id("stMetricValue").all_inner_texts()[:2]
    assert (sidebar_risk(page), fitted) == (cross_validated, f"{best.risk.cocvar:.2%}")
    page.get_by_label("Scenario name").fill("<script>=1+1")
    press(page, "Save scenario")
    go_to(page, "Decide", "Trades and report")
    summary = opening_line(page)
    saved = download(page, "Save workspace", tmp_path / "meeting.nts")

    colleague = new_user(f"{address}/data")
    assert sidebar_risk(colleague) == f"{sample.risk.cocvar:.2%}"
    upload(colleague, "meeting.nts", saved.read_bytes())
    press(colleague, "Open this workspace")
    go_to(colleague, "Decide", "Trades and report")
    assert opening_line(colleague) == summary

    book = openpyxl.load_workbook(download(colleague, "Excel workbook", tmp_path / "report.xlsx"))
    portfolios = {row[0]: row[1] for row in book["Portfolios"].iter_rows(min_row=2, values_only=True)}
    assert f"{portfolios['<script>=1+1']:.2%}" == cross_validated
    assert {row[0]: row[5] for row in book["Trades"].iter_rows(values_only=True)}["AAPL"] == -667
    assert "AAPL,Sell,30,20,-10,-667" in download(colleague, "CSV", tmp_path / "trades.csv").read_text()

    fill(colleague, "Name on the report", "Growth fund")
    colleague.get_by_text("Add the appendix").click()
    settle(colleague)
    report = new_user(download(colleague, "HTML report", tmp_path / "report.html").as_uri())
    expect(report.locator(".js-plotly-plot").first).to_be_visible()
    expect(report.get_by_text("Growth fund").first).to_be_visible()
    expect(report.get_by_role("cell", name="<script>=1+1").first).to_be_visible()
    expect(report.locator("body")).to_contain_text(f"{best.risk.cocvar:.2%}")
    expect(report.locator(".lead")).to_contain_text("the current portfolio")


def test_a_sector_bound_typed_into_its_table(new_user, address):
    page = new_user(f"{address}/budgeting")
    press(page, "Step ten")
    assert opening_line(page).startswith("After 10 of 200 steps")
    press(page, "More limits and views")
    page.get_by_role("tab", name="Expected returns").click()
    page.get_by_text("Shrunk toward their average").click()
    expect(page.get_by_text("Shrink by")).to_be_visible()
    settle(page)
    page.get_by_role("tab", name="Limits").click()
    settle(page)
    grid = page.get_by_role("dialog").get_by_test_id("stDataFrame").nth(1)
    grid.click(position={"x": grid.bounding_box()["width"] - 30, "y": 50})
    settle(page)
    page.keyboard.press("Enter")
    page.locator("#portal input").fill("7")
    page.keyboard.press("Enter")
    settle(page)
    page.get_by_role("dialog").get_by_role("button", name="Apply limits").click()
    expect(page.get_by_text("Consumer Discretionary: at most 7%")).to_be_visible()
    go_to(page, "", "What-if")
    press(page, "Bring it within the limits")
    expect(page.get_by_text("The working portfolio breaks")).to_have_count(0)
    assert sum(float(weight(page, name).input_value()) for name in ("BBY", "HD")) == pytest.approx(7, abs=0.011)


def test_a_130_30_book_is_edited_hedged_and_traded(new_user, address, tmp_path):
    history = price_csv(["SPX", "AAA", "BBB", "CCC", "DDD", "EEE"], 600)
    data = nts.read_prices(("prices.csv", history))
    last, value = data.prices.iloc[-1], 5e7
    held = (pd.Series({"AAA": 0.5, "BBB": 0.45, "CCC": 0.35, "DDD": -0.2, "EEE": -0.1}) * value / last).dropna().round()
    value = held @ last[held.index]

    page = new_user(f"{address}/data")
    upload(page, "prices.csv", history)
    press(page, "Use these prices")
    upload(page, "book.csv", held.rename("Shares").to_csv(index_label="Ticker").encode())
    press(page, "Use these holdings")
    go_to(page, "", "What-if")
    expect(page.get_by_text("net 100%, gross 160%")).to_be_visible()
    fill(page, "Weight of DDD", "-25")
    expect(page.get_by_text("net 100%, gross 170%")).to_be_visible()
    expect(weight(page, "EEE")).to_have_value("-10.00")

    model = nts.fit(nts.log_returns(data.prices), "SPX", volatility="adaptive").model
    edited = nts.set_weights(held * last[held.index] / value, {"DDD": -0.25})
    split = nts.market_split(model, edited)
    target = round(split.specific + split.market / 2, 4)
    go_to(page, "Decide", "Hedge")
    page.get_by_role("radio", name="A target").click()
    fill(page, "Target CoCVaR, % for 1 day", f"{100 * target:.2f}")
    settle(page)
    press(page, "Adopt this hedge")
    assert sidebar_risk(page) == f"{target:.2%}"

    go_to(page, "Decide", "Trades and report")
    fill(page, "Cost, basis points", "0")
    settle(page)
    orders = pd.read_csv(io.BytesIO(download(page, "CSV", tmp_path / "orders.csv").read_bytes()), index_col="Holding")
    assert orders["Order"].to_dict() == {"/MES": "Short", "DDD": "Short", "AAA": "Buy", "BBB": "Buy", "CCC": "Buy"}
    assert set(orders["Price date"]) == {f"{data.prices.index[-1]:%Y-%m-%d}"}
    units = orders["Shares"] * np.where(orders.index == "/MES", 5, 1)
    reached = held.add(units.rename({"/MES": "SPX"}), fill_value=0) * last / value
    reached[nts.CASH] = 1 - reached.sum()
    wanted = nts.hedge(model, edited, ["SPX"], target).weights
    assert reached.to_dict() == pytest.approx(wanted.to_dict(), abs=4 * last.max() / value)
    assert nts.tail_risk(model, reached).cocvar == pytest.approx(target, abs=2e-6)
