import io
import json

import openpyxl
import pytest

import nts_core as nts
from nts_core.cli import main
from tests.support import price_csv


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.csv").write_bytes(price_csv(["M", "A", "B"]))
    (tmp_path / "h.csv").write_text("Ticker,Weight\nA,70%\nB,30%\n")
    (tmp_path / "unclear.csv").write_text("Date,M,A\n01/02/2024,10,20\n03/04/2024,11,21\n")
    return tmp_path


def test_json_equals_the_library(capsys, folder):
    assert (
        main(
            [
                "report",
                "p.csv",
                "--benchmark",
                "M",
                "--holdings",
                "h.csv",
                "--start",
                "2001-03-01",
                "--end",
                "2001-12-31",
                "--json",
            ]
        )
        == 0
    )
    printed = json.loads(capsys.readouterr().out)
    returns = nts.log_returns(nts.read_prices("p.csv").prices.loc["2001-03-01":"2001-12-31"])
    risk = nts.tail_risk(nts.fit(returns, "M").model, {"A": 0.7, "B": 0.3})
    assert (printed["covar"], printed["cocvar"]) == pytest.approx((risk.covar, risk.cocvar))
    assert printed["mct_cocvar"] == pytest.approx(risk.mct_cocvar.to_dict())
    assert not (folder / "report.html").exists()


def test_it_writes_html_by_default_and_excel_by_suffix(folder):
    assert main(["report", "p.csv", "--benchmark", "M"]) == 0
    assert main(["report", "p.csv", "--benchmark", "M", "--out", "r.xlsx"]) == 0
    assert "Tail-risk report" in (folder / "report.html").read_text(encoding="utf-8")
    assert "Contributions" in openpyxl.load_workbook("r.xlsx").sheetnames


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("report none.csv --benchmark M", "none.csv"),
        ("report p.csv", "--benchmark"),
        ("report p.csv --benchmark X", "benchmark X"),
        ("report p.csv --benchmark M --start soon", "--start must be a date"),
        ("report p.csv --benchmark M --end 2001-01-20", "Too few days"),
        ("report p.csv --benchmark M --holdings none.csv", "none.csv"),
        ("report p.csv --benchmark M --eta 2", "eta"),
        ("report p.csv --benchmark M --out r.pdf", ".html"),
        ("report p.csv --benchmark M --out no/r.html", "Cannot write"),
        ("report unclear.csv --benchmark M", "--dayfirst or --no-dayfirst"),
        ("reprot", "no command"),
    ],
)
def test_bad_input_is_one_line_and_a_failure(capsys, arguments, words):
    assert main(arguments.split()) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert words in printed.err


def test_any_name_prints_to_a_legacy_stream(monkeypatch, folder):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr("sys.stdout", stream)
    assert main(["report", "p.csv", "--benchmark", "M", "--out", "отчёт.html"]) == 0
    assert (folder / "отчёт.html").exists()
    assert rb"Wrote \u043e" in stream.buffer.getvalue()
    with pytest.raises(SystemExit, match="0"):
        main(["report", "--help"])
