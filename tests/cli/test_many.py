"""The morning job over a folder of workspaces, or over all saved portfolios."""

import json
from dataclasses import replace

import openpyxl
import pytest

import nts_core as nts
from nts_core.cli import main
from nts_core.workspace.starting import new_workspace
from tests.pages.driving import made_up, open_app
from tests.support import price_csv

NAMES = ["M", "A", "B"]


@pytest.fixture
def folder(tmp_path):
    whole = nts.read_prices(("p.csv", price_csv(NAMES)))
    older = replace(whole, prices=whole.prices[:-5])
    book = nts.read_book(("h.csv", b"Ticker,Weight\nA,60%\nB,40%"))
    for name, limit in (("calm", 0.5), ("=broken", 0.001)):
        space = replace(new_workspace(older, "M", book), risk_limit=limit)
        (tmp_path / f"{name}.nts").write_bytes(nts.save_workspace(space))
    (tmp_path / "prices.csv").write_bytes(price_csv(NAMES))
    return tmp_path


def test_a_folder_is_brought_to_newer_prices_with_the_gravest_code_first(folder, capsys):
    code = main(["report", str(folder), str(folder / "prices.csv"), "--json", "--out", str(folder / "all.xlsx")])
    lines = json.loads(capsys.readouterr().out)
    assert (code, [(line["name"], line["exit_code"]) for line in lines]) == (3, [("=broken", 3), ("calm", 0)])
    assert lines[1]["as_of"] == f"{nts.read_prices(folder / 'prices.csv').prices.index[-1]:%Y-%m-%d}"
    cell = openpyxl.load_workbook(folder / "all.xlsx").active["A2"]
    assert (cell.value.lstrip("'"), cell.data_type) == ("=broken", "s")


def test_a_damaged_workspace_stops_no_other(folder, capsys):
    (folder / "torn.nts").write_bytes(b"PK")
    assert main(["report", str(folder), "--json"]) != 0
    lines = {line["name"]: line for line in json.loads(capsys.readouterr().out)}
    assert lines["torn"]["problem"]
    assert lines["calm"]["cocvar"] > 0


def test_all_saved_portfolios(capsys):
    app = open_app("overview", made_up(NAMES, name="Fund"), "a" * 32)
    assert main(["report", "--all", "--json"]) == 0
    (line,) = json.loads(capsys.readouterr().out)
    assert line["cocvar"] == pytest.approx(app.session_state["session"].analysis.current_risk.cocvar)
