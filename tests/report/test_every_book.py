"""Every writer, on every kind of book, over a history that covers a named crisis."""

import io
import json
import re
from dataclasses import replace

import openpyxl
import pytest

import nts_core as nts
from nts_core.analysis.results.findings import Findings
from nts_core.report.writers.excel import write_excel
from nts_core.report.writers.html import write_html
from nts_core.report.writers.json_report import json_report
from nts_core.workspace.workspace import WORKING
from tests.report.test_documents import words

LONG_SHORT = {"KO": 0.9, "XOM": -0.9, nts.CASH: 1.0}
BOOKS = {
    "relative": ({"KO": 0.5, "XOM": 0.5}, True, False),
    "weekly": ({"KO": 0.5, "XOM": 0.5}, False, True),
    "long and short": (LONG_SHORT, False, False),
    "long and short, weekly and relative": (LONG_SHORT, True, True),
    "one holding": ({"KO": 1.0}, False, False),
    "the benchmark against itself": ({"SP500": 1.0}, True, False),
}


def refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


@pytest.mark.parametrize(("weights", "relative", "weekly"), BOOKS.values(), ids=BOOKS)
def test_every_writer_gives_the_books_figures(weights, relative, weekly):
    prices = nts.load_sample().prices[["SP500", "KO", "XOM"]]
    prices = prices.loc["2018":"2020"].resample("W-FRI").last() if weekly else prices.loc["2019-09":"2020-05"]
    data = nts.read_prices(("p.csv", prices.to_csv().encode()))
    space = nts.Workspace(data, nts.Settings("SP500", volatility="adaptive"), current=weights, value=1e6)
    space = replace(space, relative=relative, working={"XOM": 1.0}, sectors={"KO": "Food", "XOM": "Oil"})
    found = Findings(nts.analyse(space), WORKING)
    cocvar = found.analysis.current_risk.cocvar

    text = words(write_html(found, appendix=True))
    assert "March 2020 pandemic" in text
    assert f"{cocvar:z.2%}".replace("-", "−") in text
    assert not re.search(r"\b(nan|inf)\b", text)

    book = openpyxl.load_workbook(io.BytesIO(write_excel(found)))
    assert book["Portfolios"]["B2"].value == pytest.approx(cocvar)
    drawn = {series.val.numRef.f for chart in book["Charts"]._charts for series in chart.series}
    assert len([cells for cells in drawn if "Crises" in cells]) == 2

    assert json.loads(json_report(found.analysis), parse_constant=refuse)["cocvar"] == cocvar
