"""Prices and holdings arriving through the pages."""

import io

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.data.presets import universes
from tests.fake_yahoo import FakeYahoo
from tests.pages.driving import analysis, click, errors, open_app, visit, widget
from tests.support import price_csv


def with_source(source):
    app = open_app("data")
    app.segmented_control(key="source").set_value(source).run()
    return app


def upload(frame):
    app = with_source("Files")
    app.file_uploader(key="price_files").set_value([("p.csv", frame.to_csv().encode(), "text/csv")]).run()
    return app


@pytest.fixture
def prices():
    return pd.read_csv(io.BytesIO(price_csv(["M", "A", "B"])), index_col=0)


def test_the_papers_preset_loads_without_its_delisted_ticker(tmp_path):
    preset = next(iter(universes().values()))
    with FakeYahoo(tmp_path) as yahoo:
        for symbol in {preset.benchmark, *preset.tickers} - {"WBA"}:
            yahoo.add(symbol)
        app = with_source("Yahoo Finance")
        yahoo.fail("offline")
        click(app, "Download")
        assert errors(app)
        assert analysis(app).workspace.data.kind == "sample"
        yahoo.recover()
        click(app, "Download")
        assert (analysis(app).model.benchmark, len(analysis(app).model.assets)) == ("^DJI", 29)
        assert "WBA" in app.warning[0].value
        asked = len(yahoo.requests)
        click(app, "Refresh")
        assert len(yahoo.requests) >= asked + 30
    assert "WBA" in visit(app, "overview").warning[0].value


def test_a_spike_shows_beside_the_headline_until_it_is_mended(prices):
    prices.iloc[150, 1] *= 100
    app = upload(prices)
    click(app, "Use these prices")
    assert "Unresolved data faults" in visit(app, "overview").warning[0].value
    click(visit(app, "data"), "Remove 1 price")
    assert not visit(app, "overview").warning
    clean = nts.fit(np.log(prices.drop(prices.index[150])).diff().dropna(), "M").model
    assert analysis(app).risk.cocvar == pytest.approx(nts.tail_risk(clean).cocvar, rel=1e-6)


@pytest.mark.parametrize(("choice", "shape"), [("Drop it", (299, 2)), ("Move the window", (199, 3))])
def test_a_late_listing_is_the_users_choice(prices, choice, shape):
    prices.iloc[:100, 2] = None
    app = upload(prices)
    click(app, "Use these prices")
    assert "Left out for not covering the window: B" in analysis(app).warnings[0]
    next(button for button in app.button if button.label.startswith(choice)).click().run()
    assert (analysis(app).window.returns.shape, analysis(app).warnings) == (shape, ())


def test_an_ambiguous_file_is_asked_about(prices):
    prices = prices.iloc[[0, 13, 26, 39]].set_axis(["01/02/2024", "03/04/2024", "05/06/2024", "07/08/2024"])
    app = upload(prices)
    assert app.info
    question = widget(app.radio, "Your answer")
    question.set_value(question.options[0].replace("\\", "")).run()
    click(app, "Use these prices")
    assert "Too few days" in errors(app)
    assert analysis(app).workspace.data.kind == "sample"


def test_a_constant_series_can_be_left_out(prices):
    app = upload(prices.assign(B=5.0))
    click(app, "Use these prices")
    assert "B is constant" in errors(app)
    widget(app.multiselect, "Leave out").set_value(["B"]).run()
    click(app, "Use these prices")
    assert analysis(app).model.assets.tolist() == ["A"]


def test_pasted_holdings_and_a_failed_load_that_keeps_them():
    app = open_app("holdings")
    app.text_area(key="pasted").set_value("aapl 600\nko 200\nzzz 100\ncash 200").run()
    question = widget(app.radio, "Your answer")
    question.set_value(next(option for option in question.options if "value" in option.lower())).run()
    click(app, "Use these holdings")
    held = {"AAPL": 0.6, "KO": 0.2, nts.CASH: 0.2}
    assert analysis(app).workspace.current.to_dict() == pytest.approx(held)
    assert "zzz" in app.warning[0].value.lower()
    app.text_area(key="pasted").set_value("NOPE 100%").run()
    assert errors(app)
    visit(app, "data").segmented_control(key="source").set_value("Workspace").run()
    app.file_uploader(key="workspace_file").set_value(("w.nts", b"PK broken", "application/zip")).run()
    click(app, "Open this workspace")
    assert "damaged" in errors(app)
    assert analysis(app).workspace.current.to_dict() == pytest.approx(held)


def test_mixed_currencies_are_a_warning_beside_the_figures(tmp_path):
    with FakeYahoo(tmp_path) as yahoo:
        yahoo.add("^DJI")
        yahoo.add("RWE.DE", currency="EUR")
        app = open_app(source="yahoo", benchmark="^DJI", tickers="RWE.DE", start="2020-01-02", end="2020-12-31")
    for page in ("overview", "data", "export"):
        assert "mixed currencies" in visit(app, page).warning[0].value, page
