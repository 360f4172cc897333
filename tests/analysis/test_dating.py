"""The answer has a date, and only what is held decides it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.analysis import history
from nts_core.analysis.results.order_sheet import order_sheet
from nts_core.cli import main
from nts_core.messages import code_of

PRICES = nts.load_sample().prices.loc["2017":"2020-02-27", ["SP500", "AAPL", "JPM", "KO", "PG"]]
BOOK = "AAPL 50%, JPM 50%"


def read(frame):
    return nts.read_prices(("p.csv", frame.rename_axis("Date").to_csv().encode()))


def analysed(frame, book=BOOK, **settings):
    space = nts.new_workspace(read(frame), "SP500", nts.read_book(book), **{"volatility": "adaptive"} | settings)
    return nts.analyse(space)


def blank(name, rows):
    frame = PRICES.copy()
    frame.iloc[rows, frame.columns.get_loc(name)] = np.nan
    return frame


def codes(warnings):
    return [code_of(text) for text in warnings]


@pytest.mark.parametrize("volatility", [None, "adaptive"])
@pytest.mark.parametrize("rows", [slice(-4, None), slice(-1, None), slice(500, 507), slice(0, 2), slice(0, None, 30)])
def test_a_series_that_is_not_held_changes_no_figure(rows, volatility):
    gappy, whole = (analysed(frame, volatility=volatility) for frame in (blank("KO", rows), PRICES.drop(columns="KO")))
    assert gappy.risk.cocvar == pytest.approx(whole.risk.cocvar, rel=1e-9)
    assert gappy.warnings == whole.warnings and "KO" in gappy.names


@pytest.mark.parametrize("days", [1, 2, 4, 30])
def test_a_late_holding_costs_the_others_no_day_and_is_named(days):
    analysis = analysed(blank("JPM", slice(-days, None)))
    assert analysis.window.returns.index.equals(PRICES.index[1:])
    assert any("stopped for JPM" in text for text in analysis.grave_warnings)


def test_a_week_without_prices_is_not_one_day():
    analysis = analysed(blank("JPM", slice(500, 507)))
    assert (len(analysis.window.returns), analysis.estimated) == (len(PRICES) - 1, ("JPM",))


def test_a_late_benchmark_is_a_grave_warning():
    assert "SP500 has none for then" in analysed(blank("SP500", slice(-3, None))).grave_warnings[0]


def test_filled_weekends_and_holidays_change_nothing():
    assert analysed(PRICES.asfreq("D").ffill()).risk.cocvar == pytest.approx(analysed(PRICES).risk.cocvar)


def test_a_fund_that_is_priced_weekly_and_carried_forward_is_estimated():
    analysis = analysed(PRICES.assign(JPM=PRICES["JPM"].iloc[::5]).ffill())
    assert analysis.estimated == ("JPM",)
    assert analysis.risk.cocvar == pytest.approx(analysed(PRICES).risk.cocvar, rel=0.15)


def test_weekly_prices_after_daily_ones_are_a_grave_warning():
    space = analysed(PRICES.iloc[:-60]).workspace
    renewed = nts.analyse(nts.bring_to_newest(space, read(PRICES.iloc[-101::5])))
    assert "uneven-dates" in codes(renewed.grave_warnings)
    assert PRICES.index[:-60].isin(renewed.window.prices.index).all()


def test_ten_prices_need_a_proxy():
    young = blank("JPM", slice(0, -10))
    assert "needs a proxy" in analysed(young).account.table.at["JPM", "reason"]
    assert analysed(young).grave_warnings and analysed(young, proxies={"JPM": "KO"}).estimated == ("JPM",)


def test_crises_cover_their_own_days_or_are_left_out():
    prices = nts.load_sample().prices.loc["2014":, PRICES.columns]
    daily, weekly, monthly = (
        history.crises(analysed(frame, **more), known={})["portfolio"]
        for frame, more in ((prices, {}), (prices, {"closes": "weekly"}), (prices.resample("BME").last(), {}))
    )
    pd.testing.assert_series_equal(weekly, daily)
    assert "March 2020 pandemic" in daily and "March 2020 pandemic" not in monthly


def test_a_us_fund_among_german_shares_is_in_dollars():
    frame = PRICES.set_axis(["IVV", "SAP.DE", "ALV.DE", "BAS.DE", "BMW.DE"], axis=1)
    assert nts.new_workspace(read(frame), "IVV").pricing.units["IVV"] == "USD"
    guessed = nts.analyse(nts.new_workspace(read(frame), "IVV"))
    assert "guessed-currency" in codes(guessed.warnings)


def test_a_yield_is_never_a_price():
    rate = pd.Series(2 + np.random.default_rng(0).normal(0, 0.04, len(PRICES)).cumsum(), PRICES.index)
    analysis = analysed(PRICES.assign(DGS10=rate), "Ticker,Weight\nAAPL,60%\nDGS10,40%")
    np.testing.assert_allclose(analysis.window.returns["DGS10"], -0.0818 * rate.diff()[1:], rtol=1e-3)
    assert "yield" in codes(analysis.warnings)
    assert "DGS10" not in analysed(PRICES.assign(DGS10=rate)).names


def test_a_typed_value_is_the_funds_and_leaves_the_positions_alone():
    space = replace(analysed(PRICES, "Ticker,Market Value\nAAPL,1000000\nJPM,-400000").workspace, value=2e6)
    assert space.current.to_dict() == pytest.approx({"AAPL": 0.5, "JPM": -0.2, nts.CASH: 0.7})
    partly = nts.analyse(replace(analysed(PRICES, "AAPL 50%, JPM 20%, PRIVATE 30%").workspace, value=1e6))
    assert (partly.account.table["value"].sum(), partly.value) == pytest.approx((1e6, 7e5))


@pytest.mark.parametrize("heading", ["", "As of 2019-01-03\n"])
def test_selling_all_sells_the_shares_held(heading):
    then = PRICES.loc["2019-01-03"]
    text = f"{heading}Ticker,Shares,Price\nAAPL,1000,{then['AAPL']}\nKO,10.5,{then['KO']}"
    analysis = analysed(PRICES, text)
    space = replace(analysis.workspace, answers=nts.BookAnswers(as_stated=True), working={"PG": 1.0})
    assert order_sheet(nts.analyse(space)).rows["shares"][["AAPL", "KO"]].tolist() == [-1000, -10.5]


def test_coins_trade_in_fractions():
    orders = nts.trade_list({"KO": 0.7, "BTC-USD": 0.3}, {"KO": 1.0}, 50_000, {"KO": 60, "BTC-USD": 68_000}).orders
    assert orders["shares"].to_dict() == {"BTC-USD": pytest.approx(-15 / 68, abs=1e-6), "KO": 249}


def test_a_split_that_is_mended_or_might_be_one_reaches_the_share_count():
    raw = PRICES.copy()
    raw.loc[:"2019-09-03", "AAPL"] *= 4
    text = "As of 2019-06-28\nTicker,Shares\nAAPL,1000\nKO,1000"
    right = 4000 * PRICES["AAPL"].iloc[-1] + 1000 * PRICES["KO"].iloc[-1]
    for remedies in ((), [flag.key for flag in read(raw).flags]):
        assert analysed(raw, text, remedies=remedies).value == pytest.approx(right)
    raw.loc[:"2019-09-03", "AAPL"] *= 1.5 / 4
    assert "may be a split" in analysed(raw, text).grave_warnings[0]


def test_the_morning_job(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    old = analysed(PRICES.iloc[:-1], "Ticker,Shares\nAAPL,100\nJPM,100\nPG,1").workspace
    nts.save_workspace(old, "fund.nts")

    def run(frame, *more):
        frame.rename_axis("Date").to_csv("today.csv")
        code = main(["report", "fund.nts", "today.csv", "--out", "r.json", *more])
        return code, "".join(capsys.readouterr())

    code, said = run(PRICES.iloc[-1:].drop(columns=["KO", "PG"]))
    assert code == 0 and "As of 2020-02-27" in said and "stopped for PG" in said
    assert run(PRICES.iloc[-1:], "--risk-limit", "0.01")[0] == 3
    assert run(PRICES.iloc[-3:-1])[0] == run(PRICES.iloc[-1:], "--max-age", "2")[0] == 4
    (tmp_path / "h.csv").write_text("Ticker,Value\nAAPL,100\nJPM,100\n\nNet assets,500")
    assert run(PRICES.iloc[-1:], "--holdings", "h.csv")[0] == 4
    assert run(PRICES.iloc[-1:], "--holdings", "h.csv", "--value", "500")[0] == 0
    assert run(PRICES.iloc[-1:], "--holdings", "h.csv", "--reconciled")[0] == 0
