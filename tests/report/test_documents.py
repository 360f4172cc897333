import csv
import io
import re
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import nts_core as nts
from nts_core.report import tables, trade_tables
from tests.workspace.meeting import FORMULA, SCRIPT, meeting


@pytest.fixture(scope="module")
def analysis():
    return nts.analyse(meeting())


def test_html_is_self_contained_and_keeps_text_as_text(analysis):
    page = nts.html_report(analysis, SCRIPT)
    body = page[page.index("<body>") :]
    assert SCRIPT not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt;" in body
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=.?http", body)
    for fact in (
        f"{analysis.risk.cocvar:.2%}",
        "made-up.csv",
        "2001-01-08 to 2001-07-06",
        nts.__version__,
        "Spiked",
        "GONE",
    ):
        assert fact in body


def test_excel_has_real_numbers_and_no_formulas(analysis):
    book = openpyxl.load_workbook(io.BytesIO(nts.excel_report(analysis)))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value in (FORMULA, SCRIPT)} == {"s"}
    assert not [cell for cell in cells if cell.data_type == "f"]
    working = book["Portfolios"]["B3"]
    assert (working.value, working.number_format) == (pytest.approx(analysis.risk.cocvar), "0.00%")
    summary = dict(book["Summary"].iter_rows(values_only=True))
    assert (summary["Portfolio tail level η"], summary["Tail parameter α"]) == (0.025, 1.2)
    assert {"Source", "Window", "Data notes", "Version"} < set(summary)


def test_csv_text_cannot_run_and_numbers_stay_numbers(analysis):
    table = tables.weights_table("Weights", {FORMULA: -analysis.working})
    rows = list(csv.reader(table.csv().decode("utf-8-sig").splitlines()))
    assert rows[:2] == [["Holding", "'=1+1 (%)"], ["'=1+1", "-30"]]


def test_share_counts_come_only_from_real_prices_and_say_which(analysis, sample):
    frame = trade_tables.trade_table(analysis, FORMULA)[0].frame.set_index("Holding")
    assert frame.loc["Plain", ["Price", "Price from"]].tolist() == [12.5, "the holdings file"]
    assert "made-up.csv" in frame.at[FORMULA, "Price from"]
    table, trades = trade_tables.trade_table(
        replace(sample, workspace=replace(sample.workspace, working=pd.Series({"KO": 1.0}), value=1e6))
    )
    assert "Shares" not in table.frame
    assert "no real last price" in trades.notes[-1]


def test_weekly_data_is_never_called_daily():
    prices = nts.load_sample().prices.resample("W-FRI").last().iloc[-300:, :4]
    weekly = nts.analyse(nts.Workspace(nts.read_prices(("w.csv", prices.to_csv().encode())), nts.Settings("SP500")))
    body = nts.html_report(weekly).split("<body>")[-1]
    assert weekly.per_year == 52
    assert "1 week" in body
    assert "1 day" not in body
