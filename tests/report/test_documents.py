import csv
import html
import io
import re
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import nts_core as nts
from nts_core.report.tables import risk_tables, trade_tables
from nts_core.report.text import wording
from tests.support import price_csv
from tests.workspace.meeting import FORMULA, SCRIPT, meeting


@pytest.fixture(scope="module")
def analysis():
    return nts.analyse(meeting())


def test_html_is_self_contained_and_keeps_text_as_text(analysis):
    page = nts.html_report(analysis, SCRIPT, appendix=True)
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


@pytest.mark.parametrize("write", [nts.html_report, nts.excel_report])
@pytest.mark.parametrize("kind", [KeyboardInterrupt, nts.NTSError])
def test_a_report_tells_its_progress_and_can_be_cancelled(analysis, write, kind):
    shares = []

    def stop_late(share):
        shares.append(share)
        if share > 0.5:
            raise kind("stop")

    with pytest.raises(kind, match="stop"):
        write(analysis, progress=stop_late)
    assert shares == sorted(shares)
    assert len(set(shares)) > 4


@pytest.mark.parametrize(("level", "count"), [(0.001, "0.001"), (0.05, "2.5"), (0.5, "250")])
def test_the_count_of_tail_days_is_readable_at_any_level(sample, level, count):
    at_level = replace(sample, workspace=replace(sample.workspace, eta=level, zeta=level))
    assert f"1,000 days hold only about {count} of them" in wording.rarity(at_level)


def test_csv_text_cannot_run_and_numbers_stay_numbers(analysis):
    table = risk_tables.weights_table("Weights", {FORMULA: -analysis.working})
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


def words(page):
    return html.unescape(re.sub(r"<script.*?</script>|<[^>]+>", " ", page[page.index("<body>") :], flags=re.DOTALL))


def test_the_report_leads_with_what_is_held_and_sets_the_proposal_against_it(analysis):
    text = words(nts.html_report(replace(analysis, workspace=replace(analysis.workspace, name="Test fund"))))
    held, proposed = (f"{risk.cocvar:.2%}" for risk in (analysis.current_risk, analysis.risk))
    opening = text[: text.index("Risk over time")]
    assert all(
        fact in opening
        for fact in ("Test fund", "As of 2001-07-06", "current portfolio", held, "90% confidence interval")
    )
    assert held != proposed and proposed not in opening
    assert f"working portfolio would take CoCVaR from {held} to {proposed}" in text
    assert "KS distance" not in text


def test_the_promise_rests_on_the_fair_figure(analysis):
    fair = nts.Fair(0.1, 0.1234, 0.01, 0.0, analysis.risk)
    assert "to 12.34% on days the optimiser did not see" in words(nts.html_report(analysis, fair=fair))


def test_the_papers_model_comes_with_its_caution(sample, analysis):
    assert "lags when markets turn" in words(nts.html_report(sample))
    assert "lags when markets turn" not in words(nts.html_report(analysis))


def test_money_stands_beside_its_log_return():
    assert wording.outcome(0.0601, amount=17.382e9, currency="USD") == "6.01% (17.38 bn USD)"
    assert wording.outcome(0.0601, amount=None) == "6.01%"


def test_the_workbook_charts_its_own_tables(analysis):
    book = openpyxl.load_workbook(io.BytesIO(nts.excel_report(analysis)))
    drawn = {
        series.val.numRef.f.split("!")[0].strip("'") for chart in book["Charts"]._charts for series in chart.series
    }
    assert {"Risk over time", "Contributions", "Sectors", "Holding by holding"} <= drawn <= set(book.sheetnames)
    assert book["Risk over time"]["A2"].is_date


@pytest.mark.parametrize("write", [nts.html_report, nts.excel_report])
def test_bad_arguments_are_explained(analysis, write):
    for arguments, message in (([analysis.workspace], "must be an Analysis"), ([analysis, "x"], "no scenario named x")):
        with pytest.raises(nts.NTSError, match=message):
            write(*arguments)


@pytest.mark.parametrize("weights", [{nts.CASH: 1.0}, {"A": -0.5, nts.CASH: 1.5}, {"M": 1.0}])
def test_the_shortest_history_and_the_oddest_books_still_get_a_report(weights):
    data = nts.read_prices(("p.csv", price_csv(["M", "A"], 61)))
    odd = nts.analyse(nts.Workspace(data, nts.Settings("M"), current=pd.Series(weights), value=1e6))
    text = words(nts.html_report(odd, appendix=True))
    assert "too short for a backtest" in text
    assert not re.search(r"\b(nan|inf)\b", text)
    assert "Charts" in openpyxl.load_workbook(io.BytesIO(nts.excel_report(odd))).sheetnames


def test_a_short_breaks_no_limit_unless_limits_are_set():
    data = nts.read_prices(("p.csv", price_csv(["M", "A", "B"], 100)))
    space = nts.Workspace(data, nts.Settings("M"), working=pd.Series({"A": 1.2, "B": -0.2}))
    assert "break" not in words(nts.html_report(nts.analyse(space), appendix=True))
    limited = nts.analyse(replace(space, policy=nts.Policy(minimum=-0.1, maximum=2)))
    assert "The proposal breaks the minimum for B" in words(nts.html_report(limited))
