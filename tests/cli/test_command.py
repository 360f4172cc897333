import io
import json
from dataclasses import replace
from datetime import date

import openpyxl
import pandas as pd
import pytest

import nts_core as nts
from nts_core.cli import main
from nts_core.workspace import starting
from tests.fake_yahoo import FakeYahoo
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
        ("report none.nts", "none.nts"),
        ("report a.nts b.nts", "one workspace"),
        ("report --saved Nobody", "Nobody"),
        ("report p.csv --benchmark M --refresh", "for a workspace"),
        ("report p.csv --benchmark M --as-stated", "--holdings too"),
        ("report p.csv --benchmark M --holdings h.csv --map A", "joined by ="),
        ("report p.csv --benchmark M --holdings h.csv --map Z=A", "no holding Z"),
        ("report p.csv --benchmark M --holdings h.csv --proxy A=Z", "Z, which has no prices"),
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


def figures(capsys, arguments, code=0):
    assert main(["report", *arguments.split(), "--json"]) == code
    return json.loads(capsys.readouterr().out)


def save(path, rows=slice(None), **fields):
    data = nts.read_prices(("old.csv", nts.read_prices("p.csv").prices[rows].to_csv().encode()))
    space = replace(nts.new_workspace(data, "M", nts.read_book("h.csv"), volatility="adaptive"), **fields)
    nts.save_workspace(space, path)
    return nts.analyse(space)


def test_a_workspace_keeps_its_choices_unless_a_flag_overrides_them(capsys):
    saved = save("w.nts", eta=0.1, working=pd.Series({"B": 1.0}))
    printed = figures(capsys, "w.nts")
    assert (printed["eta"], printed["volatility"], printed["weights"]) == (0.1, "adaptive", {"A": 0.7, "B": 0.3})
    assert printed["cocvar"] == saved.current_risk.cocvar
    assert figures(capsys, "w.nts --eta 0.05 --volatility paper")["cocvar"] == pytest.approx(
        figures(capsys, "p.csv --benchmark M --holdings h.csv")["cocvar"]
    )


def test_newer_prices_move_the_report_and_leave_the_workspace(capsys, folder):
    save("w.nts", slice(250))
    before = (folder / "w.nts").read_bytes()
    fresh = figures(capsys, "p.csv --benchmark M --holdings h.csv --volatility adaptive")
    moved = figures(capsys, "w.nts p.csv")
    assert figures(capsys, "w.nts")["end"] < moved["end"] == fresh["end"]
    assert moved["cocvar"] == pytest.approx(fresh["cocvar"])
    assert (folder / "w.nts").read_bytes() == before
    assert main(["report", "w.nts", "--refresh"]) == 2
    assert "did not come from Yahoo" in capsys.readouterr().err


def test_refresh_downloads_the_newer_days_and_knows_a_stale_feed(capsys, tmp_path, monkeypatch):
    with FakeYahoo(tmp_path / "cache") as yahoo:
        for symbol in ("SPY", "KO"):
            yahoo.add(symbol)
        data = nts.download_prices(["SPY", "KO"], "2020-01-02", "2020-12-31")
        nts.save_workspace(nts.new_workspace(data, "SPY"), "w.nts")
        monkeypatch.setattr(starting, "today", lambda: date(2025, 1, 2))
        assert figures(capsys, "w.nts")["end"] == "2020-12-31" < figures(capsys, "w.nts --refresh")["end"]
        monkeypatch.setattr(starting, "today", lambda: date(2025, 2, 18))
        assert main(["report", "w.nts", "--refresh"]) == 4
        said = capsys.readouterr()
        assert "As of 2024-12-31" in said.out and "stale: the last are of 2024-12-31" in said.err
        assert main(["report", "w.nts", "--refresh", "--max-age", "40"]) == 0


def test_a_broken_limit_has_its_own_exit_code_and_the_report_is_still_written(capsys, folder):
    risk = save("w.nts").current_risk.cocvar
    assert figures(capsys, f"w.nts --risk-limit {1.01 * risk}")["broken_limits"] == []
    assert "risk limit" in figures(capsys, f"w.nts --risk-limit {0.99 * risk}", 3)["broken_limits"][0]
    save("w.nts", policy=nts.Policy(maximum=0.6))
    assert main(["report", "w.nts"]) == 3
    assert "the maximum for A" in capsys.readouterr().err
    assert (folder / "report.html").exists()


def test_a_draft_and_its_locks_break_no_limit(capsys):
    save("w.nts", policy=nts.Policy(maximum=0.8), working=pd.Series({"A": 0.9, nts.CASH: 0.1}), locked=("A",))
    assert figures(capsys, "w.nts")["broken_limits"] == []


@pytest.mark.parametrize(("flags", "said"), [([], True), (["--volatility", "adaptive"], False)])
def test_the_papers_model_comes_with_its_caution(capsys, flags, said):
    assert main(["report", "p.csv", "--benchmark", "M", "--out", "r.json", *flags]) == 0
    assert ("lags when markets turn" in capsys.readouterr().out) == said


def test_a_hedged_book_asks_for_the_funds_value(capsys, folder):
    (folder / "ls.csv").write_text("Ticker,Market Value\nA,510000\nB,-500000\n")
    assert main(["report", "p.csv", "--benchmark", "M", "--holdings", "ls.csv"]) == 2
    assert "--value" in capsys.readouterr().err
    printed = figures(capsys, "p.csv --benchmark M --holdings ls.csv --value 1000000")
    assert (printed["weights"], printed["value"]) == (pytest.approx({"A": 0.51, "B": -0.5, nts.CASH: 0.99}), 1e6)


def test_unmatched_holdings_are_mapped_estimated_or_counted_as_cash(capsys, folder):
    (folder / "old.csv").write_text("Ticker,Weight\nA,40%\nOLD,30%\nNEW,20%\nFUND,10%\n")
    printed = figures(capsys, "p.csv --benchmark M --holdings old.csv --map OLD=B --proxy NEW=A --cash FUND")
    assert printed["weights"] == pytest.approx({"A": 0.4, "B": 0.3, "NEW": 0.2, nts.CASH: 0.1})
    assert (printed["estimated"], printed["coverage"]["estimated"]) == (["NEW"], pytest.approx(0.2))


def test_a_dated_book_is_brought_forward_unless_kept_as_stated(capsys):
    arguments = "p.csv --benchmark M --holdings h.csv --holdings-date 2001-06-01"
    prices = nts.read_prices("p.csv").prices[["A", "B"]]
    grown = prices.iloc[-1] / prices.loc["2001-06-01"] * [0.7, 0.3]
    assert figures(capsys, arguments)["weights"] == pytest.approx((grown / grown.sum()).to_dict())
    assert figures(capsys, f"{arguments} --as-stated")["weights"] == pytest.approx({"A": 0.7, "B": 0.3})
