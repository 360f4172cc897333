"""Prices and holdings arriving through the pages."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.market.sources.presets import universes
from nts_core.workspace.starting import new_workspace
from tests.fake_yahoo import FakeYahoo, made_up_prices
from tests.market.made_up import late_market
from tests.pages.driving import analysis, click, errors, open_app, visit, widget
from tests.support import price_csv
from tests.workspace.awkward import THEN, awkward, by_hand, loaded


def with_source(source):
    app = open_app("data")
    app.segmented_control(key="source").set_value(source).run()
    return app


def drop(app, *files):
    app.file_uploader[0].set_value([(name, content, "text/csv") for name, content in files]).run()
    assert not app.exception
    return app


def upload(frame):
    return drop(open_app("data"), ("p.csv", frame.to_csv().encode()))


def press(app, start):
    next(button for button in app.button if button.label.replace("\\", "").startswith(start)).click().run()
    assert not app.exception
    assert not errors(app)


def answer(app, holding, how, ticker):
    for label, value in (("Holding", holding), ("Answer", how), ("Loaded ticker", ticker)):
        widget(app.selectbox, label).set_value(value)
    press(app, "Remember this")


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
    assert analysis(app).workspace.settings.volatility == "adaptive"
    assert any("WBA" in each.value for each in visit(app, "overview").main.markdown)


def test_a_spike_shows_beside_the_headline_until_it_is_mended(prices):
    prices.iloc[150, 1] *= 100
    app = upload(prices)
    click(app, "Use these prices")
    assert "Unresolved data faults" in visit(app, "overview").warning[0].value
    click(visit(app, "data"), "Remove 1 price")
    assert not analysis(app).grave_warnings
    clean = nts.fit(np.log(prices.drop(prices.index[150])).diff().dropna(), "M", volatility="adaptive").model
    assert analysis(app).risk.cocvar == pytest.approx(nts.tail_risk(clean).cocvar, rel=1e-6)


@pytest.mark.parametrize(("choice", "shape"), [("Drop it", (299, 2)), ("Move the window", (199, 3))])
def test_a_late_listing_is_the_users_choice(prices, choice, shape):
    prices.iloc[:100, 2] = None
    app = upload(prices)
    click(app, "Use these prices")
    assert "Left out for not covering the window: B" in analysis(app).warnings[0]
    press(app, choice)
    assert (analysis(app).window.returns.shape, analysis(app).window.left_out) == (shape, ())


def test_an_ambiguous_file_is_asked_about(prices):
    prices = prices.iloc[[0, 13, 26, 39]].set_axis(["01/02/2024", "03/04/2024", "05/06/2024", "07/08/2024"])
    app = upload(prices)
    assert app.info
    question = widget(app.radio, "Your answer")
    question.set_value(question.options[0].replace("\\", "")).run()
    click(app, "Use these prices")
    assert "Too few quarters" in errors(app)
    assert analysis(app).workspace.data.kind == "sample"


def test_a_constant_series_stops_nothing(prices):
    app = upload(prices.assign(B=5.0))
    press(app, "Use these prices")
    assert (analysis(app).model.assets.tolist(), analysis(app).window.cash_like) == (["A"], ("B",))


def test_pasted_holdings_and_a_failed_load_that_keeps_them():
    app = with_source("Paste holdings")
    app.text_area[0].set_value("aapl 600\nko 200\nzzz 100\ncash 200").run()
    question = widget(app.radio, "Your answer")
    question.set_value(next(option for option in question.options if "value" in option.lower())).run()
    press(app, "Use these holdings")
    held = {"AAPL": 0.6, "KO": 0.2, nts.CASH: 0.2}
    assert analysis(app).workspace.current.to_dict() == pytest.approx(held)
    assert "zzz" in app.warning[0].value.lower()
    app.segmented_control(key="source").set_value("Files").run()
    assert "damaged" in errors(drop(app, ("w.nts", nts.save_workspace(analysis(app).workspace)[:-40])))
    assert analysis(app).workspace.current.to_dict() == pytest.approx(held)


def test_prices_holdings_and_a_workspace_are_told_apart(prices):
    files = ("b.csv", prices[["A", "B", "M"]][:250].to_csv().encode()), ("a.csv", b"Ticker,Shares\nA,10\nB,30")
    app = drop(open_app("data"), *files)
    press(app, "Use these files")
    assert analysis(app).model.benchmark == "M"
    assert analysis(app).value == pytest.approx(prices.iloc[249] @ [0, 10, 30])
    saved = ("c.nts", nts.save_workspace(analysis(app).workspace))
    app = drop(open_app("holdings"), ("newer.csv", prices[240:].to_csv().encode()), saved)
    press(app, "Open this workspace")
    assert analysis(app).value == pytest.approx(prices.iloc[-1] @ [0, 10, 30])


def test_added_prices_keep_the_portfolio_and_unrelated_ones_start_another(prices):
    space = replace(new_workspace(prices.set_axis(pd.to_datetime(prices.index)), "M"), working={"A": 1}, name="Fund")
    app = open_app("data", space)
    entry = app.session_state["session"].filing.id
    press(
        drop(
            app,
            ("gold.csv", (prices[["A"]] ** 0.5 + prices[["B"]].to_numpy()).set_axis(["GLD"], axis=1).to_csv().encode()),
        ),
        "Add to",
    )
    assert (analysis(app).names.tolist(), analysis(app).working["A"]) == (["A", "B", "GLD"], 1)
    assert app.session_state["session"].filing.id == entry
    press(drop(app, ("other.csv", price_csv(["X", "Y", "Z"]))), "Use these prices")
    assert (app.session_state["session"].filing.id != entry, analysis(app).workspace.name) == (True, "")


def test_holdings_alone_fetch_their_prices_benchmark_and_rates(tmp_path):
    with FakeYahoo(tmp_path) as yahoo:
        yahoo.add("^GSPC"), yahoo.add("BRK-B", last=400.0), yahoo.add("SAP.DE", currency="EUR", last=100.0)
        yahoo.add("EURUSD=X", 1.1 + 0 * made_up_prices("EURUSD=X"))
        yahoo.add("GBPUSD=X", 1.25 + 0 * made_up_prices("GBPUSD=X"))
        app = drop(open_app("data"), ("h.csv", b"Ticker,Shares\nBRK.B,10\nSAP.DE,20"))
        press(app, "Fetch 2 tickers")
        assert (analysis(app).model.benchmark, analysis(app).value) == ("^GSPC", pytest.approx(6200))
        app.session_state["data_view_Prices"] = "Currencies"
        app.run().selectbox(key="base_currency").set_value("GBP")
        app.session_state["data_view_Prices"] = "Currencies"
        app.run()
    assert (analysis(app).currency, analysis(app).value) == ("GBP", pytest.approx(6200 / 1.25))


def test_holdings_are_matched_proxied_counted_as_cash_and_kept_as_stated():
    app = open_app("holdings", new_workspace(loaded(), "SPX", awkward()))
    press(app, "FISV is FI")
    assert analysis(app).account.left_out == 0
    press(app, "FISV is the same as FI")
    answer(app, "FISV", "has as its proxy", "KO")
    answer(app, "NEW", "has as its proxy", "XOM")
    assert analysis(app).window.estimates[["proxy", "observed"]].to_numpy().tolist() == [["XOM", 149], ["KO", 0]]
    answer(app, "NEW", "counts as cash", None)
    assert analysis(app).estimated == ("FISV",)
    app.toggle(key="as_stated").set_value(True).run()
    assert analysis(app).value == pytest.approx(by_hand(THEN).sum())


def test_a_thinly_funded_book_is_asked_for_the_funds_value():
    app = drop(open_app("data"), ("h.csv", b"Ticker,Market Value\nKO,500000\nXOM,-490000"))
    press(app, "Use these holdings")
    assert analysis(app).holds_nothing_loaded
    widget(app.number_input, "The fund's value").set_value(1e6)
    press(app, "Use this value")
    assert analysis(app).workspace.current.to_dict() == pytest.approx({"KO": 0.5, "XOM": -0.49, nts.CASH: 0.99})


@pytest.mark.parametrize(("button", "period"), [("Line up the closes", "day"), ("Measure by week", "week")])
def test_closing_times_have_their_remedies(button, period):
    app = open_app("data", new_workspace(late_market(), "IDX"))
    assert "close at different times" in app.warning[0].value
    press(app, button)
    assert (analysis(app).grave_warnings, analysis(app).period) == ((), period)


def test_mixed_currencies_are_a_warning_beside_the_figures(tmp_path):
    with FakeYahoo(tmp_path) as yahoo:
        yahoo.add("^DJI")
        yahoo.add("RWE.DE", currency="EUR")
        app = open_app(source="yahoo", benchmark="^DJI", tickers="RWE.DE", start="2020-01-02", end="2020-12-31")
    for page in ("overview", "data", "export"):
        shown = visit(app, page).main
        assert any("mixed currencies" in each.value for each in (*shown.warning, *shown.markdown)), page


@pytest.mark.parametrize("starts_another", [False, True])
def test_another_funds_holdings_are_asked_about_and_can_be_undone(starts_another):
    data = nts.read_prices(("p.csv", price_csv(["M", "A", "B", "C", "D"])))
    first = new_workspace(data, "M", nts.read_book("A 60%, B 40%"))
    app = open_app("holdings", replace(first, name="First", policy=nts.Policy(maximum=0.7)))
    drop(app, ("other.csv", b"Ticker,Weight\nC,50%\nD,50%"))
    question = app.main.radio[0]
    assert question.value == "Another portfolio"
    question.set_value(question.options[starts_another]).run()
    press(app, "Use these holdings")
    space = analysis(app).workspace
    assert space.data.prices.equals(data.prices)
    assert analysis(app).current["C"] == 0.5
    assert (space.name == "First", space.policy.maximum == 0.7) == (not starts_another, not starts_another)
    press(app, "Undo the last load")
    assert (analysis(app).workspace.name, analysis(app).current["A"]) == ("First", 0.6)
