"""What the optimisers are told, and how limits and orders are reported."""

import io
from dataclasses import replace

import pandas as pd
import pytest

import nts_core as nts
from nts_core.report.figures.portfolio import largest_changes
from nts_core.report.tables.trade_tables import holding_by_holding, limit_status, policy_lines, trade_table
from tests.support import price_csv


def having(analysis, **fields):
    return nts.Analysis(replace(analysis.workspace, **fields), analysis.window, analysis.fit)


def optimum(analysis):
    return nts.optimise(analysis.model, **analysis.choice_arguments).weights.loc[lambda w: w.abs() > 1e-9]


def test_a_scenario_that_holds_the_benchmark_does_not_make_it_buyable(sample):
    capped = having(sample, policy=nts.Policy(tracking_error=0.06))
    with_scenario = having(capped, scenarios={"Index": pd.Series({"SP500": 0.5, nts.CASH: 0.5})})
    assert optimum(with_scenario).to_dict() == pytest.approx(optimum(capped).to_dict())
    assert "SP500" not in optimum(capped)
    assert optimum(having(sample, policy=nts.Policy(tracking_error=0.06, buy_benchmark=True)))["SP500"] > 0.3


def test_what_is_not_for_buying_may_be_kept_but_not_added_to(sample):
    favourite = optimum(sample).idxmax()
    held = having(sample, current=pd.Series({favourite: 0.1, "AMD": 0.5, "KO": 0.4}))
    assert optimum(having(held, policy=nts.Policy(hedges_only=[favourite])))[favourite] == pytest.approx(0.1)
    assert set(optimum(having(held, policy=nts.Policy(held_only=True))).index) <= {favourite, "AMD", "KO"}


def test_no_lock_is_reported_that_the_user_did_not_set(sample):
    scenario = pd.Series({"KO": 0.7, "SP500": 0.2, nts.CASH: 0.1})
    for working in (None, pd.Series({"KO": 1.0, "SP500": -0.3, nts.CASH: 0.3})):
        analysis = having(sample, scenarios={"Cash": scenario}, working=working, locked=("NOT LOADED",))
        for weights in analysis.portfolios.values():
            assert limit_status(analysis, weights).frame.empty
        assert policy_lines(analysis) == []
    assert "Lock on" not in nts.html_report(analysis, "Cash")


def test_limits_are_reported_in_their_own_units(sample):
    policy = nts.Policy(tracking_error=0.01, max_holdings=5)
    analysis = having(sample, policy=policy, removed=("AMD",))
    table = limit_status(analysis, analysis.working).frame.set_index("Limit")
    assert table.at["Tracking-error cap", "Bound"] == pytest.approx(0.01)
    assert table.at["Removal of AMD", "State"] == "broken"
    assert any(name.endswith("20 held, 5 allowed") for name in table.index)


def test_cash_earns_its_rate_and_shorts_pay_their_cost(sample):
    plain = having(sample, current=pd.Series({"KO": 1.4, "XOM": -0.3, nts.CASH: -0.1}))
    priced = having(plain, cash_rate=0.05, short_cost=0.02)
    before, after = plain.figures(plain.risk), priced.figures(priced.risk)
    assert after["expected_return"] - before["expected_return"] == pytest.approx(-0.1 * 0.05 - 0.3 * 0.02)
    assert after["cocvar"] == before["cocvar"]
    assert priced.choice_arguments["short_cost"] == pytest.approx(0.02 / 252)


def test_against_the_benchmark_its_return_is_taken_off(sample):
    relative = having(sample, relative=True)
    lead = (sample.returns_of(sample.working) - sample.window.returns["SP500"]).mean() * 252
    assert relative.figures(relative.risk)["expected_return"] == pytest.approx(lead)


def test_the_parts_of_two_portfolios_sum_to_their_risks(sample):
    other = sample.risk_of(pd.Series({"KO": 1.2, "SP500": -0.2}))
    table = holding_by_holding(sample, ("a", sample.risk), ("b", other)).frame
    assert table["Holding"].tolist()[:2] == ["KO", "SP500"]
    assert table["Change in part"].sum() == pytest.approx(other.cocvar - sample.risk.cocvar)


def test_the_chart_of_changes_shows_small_exits_beside_large_purchases():
    before = pd.Series(0.01, [f"Old {n}" for n in range(100)])
    after = pd.Series(0.05, [f"New {n}" for n in range(20)])
    shown = largest_changes(("a", before, "red"), ("b", after, "blue"), str).data[0].y
    assert [name[:3] for name in shown] == ["New"] * 5 + ["Old"] * 5


def test_orders_give_the_newest_price_its_date_and_its_currency():
    prices = pd.read_csv(io.BytesIO(price_csv(["SPY", "KO", "BP.L"])), index_col=0).assign(**{"GBPUSD=X": 1.25})
    prices.iloc[:200, 1] = None
    book = nts.read_book("Ticker,Shares\nKO,10000\nBP.L,800000\n")
    data = nts.read_prices(("p.csv", prices.to_csv().encode()))
    space = nts.new_workspace(data, "SPY", book, currency="USD", currencies={"BP.L": "GBp"}, end=prices.index[-20])
    table, _ = trade_table(nts.analyse(replace(space, working=pd.Series({"KO": 1.0}))))
    orders, pence = table.frame.set_index("Holding"), prices["BP.L"].iloc[-1]
    assert orders.loc["BP.L", ["Shares", "In", "Price date"]].tolist() == [-800_000, "GBp", data.prices.index[-1]]
    assert orders.loc["BP.L", ["Price", "Value, USD"]].tolist() == pytest.approx([pence, -8000 * 1.25 * pence])
    assert orders["Risk"].to_dict() == {"BP.L": "", "KO": "(est.)"}
