"""One book with every awkward trait at once, against figures worked out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.analysis import history, protection
from nts_core.analysis.compliance import broken_limits
from nts_core.analysis.contracts import reweighted, typed_contract, with_bond, with_future, with_option_trades
from nts_core.analysis.proposals import best_portfolio
from nts_core.analysis.results.limit_status import touched_limits
from nts_core.analysis.results.order_sheet import order_sheet
from nts_core.analysis.shocks import apply_shock
from nts_core.analysis.summary import summarise
from nts_core.portfolio.hedging import sized_hedge
from nts_core.report.text.hedge_wording import hedge_detail
from nts_core.report.text.shock_wording import shock_warnings
from nts_core.risk.crises import CRISES
from nts_core.workspace.workspace import WORKING
from pages.state.session import Session
from tests.pages.driving import analysis as analysis_of
from tests.pages.driving import click, open_app, widget

DATES = pd.bdate_range("2019-06-03", "2021-03-31")
DAY = pd.Timestamp("2021-01-15")
PANDEMIC = "March 2020 pandemic"
FIRST, LAST = pd.to_datetime(CRISES[PANDEMIC])
MARKET, *OWN, EURO = 0.007 * np.random.default_rng(4).standard_t(6, (7, len(DATES)))
MARKET -= 0.015 * ((DATES > FIRST) & (DATES <= LAST))
LEVELS = {"SPX": 4000, "AAA": 100, "BBB": 50, "NEW": 20, "SAP.DE": 100, "^GDAXI": 14_000, "EURUSD": 1.2}
PATHS = np.exp(np.cumsum([MARKET, *(MARKET + own for own in OWN), EURO / 2], axis=1)).T
PRICES = pd.DataFrame(PATHS / PATHS[DATES.get_loc(DAY)] * list(LEVELS.values()), DATES, list(LEVELS))
PRICES.loc[:"2020-08-01", "NEW"] = np.nan
PUT = "SPX 03/19/2021 3800 P"
STOCKS = """AAA,Stock,20000,100,USD,2000000
BBB,Stock,-10000,50,USD,-500000
NEW,Stock,25000,20,USD,500000
SAP.DE,Stock,5000,100,EUR,500000
USD Cash,Cash,,,USD,1000000
EUR Cash,Cash,,,EUR,250000
"""
FUTURES = "/ESH1,Future,-6,4000,USD,0\n/FDAXH1,Future,-2,14000,EUR,0\n"
PUTS = f"{PUT},Option,8,80,USD,64000\n"


def loaded(prices):
    return nts.read_prices(("p.csv", prices.to_csv(index_label="Date").encode()))


def statement(rows):
    text = f"Positions as of {DAY:%Y-%m-%d}\nSymbol,Type,Quantity,Price,Currency,Market Value\n{rows}"
    return nts.read_book(("b.csv", text.encode()), currency="local")


def analysed(rows=STOCKS + FUTURES + PUTS, prices=PRICES, **settings):
    settings = {"volatility": "adaptive", "currency": "USD"} | settings
    return nts.analyse(nts.new_workspace(loaded(prices.loc[:DAY]), "SPX", statement(rows), **settings))


@pytest.fixture(scope="module")
def book():
    return analysed()


def changed(analysis, **fields):
    return nts.analyse(nts.open_workspace(nts.save_workspace(replace(analysis.workspace, **fields))))


def with_typed(analysis, symbol, count):
    row = typed_contract(analysis, symbol, count)
    if row.kind == "future":
        return changed(analysis, working=with_future(analysis, row))
    return changed(analysis, option_trades={WORKING: with_option_trades(analysis, [row])})


def orders(analysis, name=WORKING):
    """Shares and contracts by ticker, and money for currencies."""
    table = order_sheet(analysis, name).trades.table
    return table["shares"].astype(float).fillna(table["traded"]).to_dict() if len(table) else {}


def test_the_value_and_the_count(book):
    assert book.value == pytest.approx(3_064_000 + 1.2 * 750_000)
    assert summarise(book).holdings == 6
    assert summarise(analysed("SPX,Stock,100,4000,USD,400000\nAAA,Stock,2000,100,USD,200000\n")).holdings == 2


@pytest.mark.parametrize(
    ("symbol", "count", "name", "notional"),
    [
        ("/ESH1", 1, "/ESH1", 200_000),
        ("/ESH21", 3, "/ESH1", 600_000),
        ("ESH1", 8, "/ESH1", 1_600_000),
        ("/FDAXH1", 1, "/FDAXH1", 420_000),
        ("/MESM1", -7, "/MES", 140_000),
        ("/FDXSM1", -9, "/FDXS", 151_200),
    ],
)
def test_a_typed_future_is_the_only_order_and_moves_no_cash(book, symbol, count, name, notional):
    after = with_typed(book, symbol, count)
    assert orders(after) == {name: count}
    assert order_sheet(after).trades.cash_left == pytest.approx(1_000_000 - 0.001 * notional)


def test_a_fraction_of_a_contract_is_named(book):
    half = changed(book, working=reweighted(book, {"/ESH1": book.current["/ESH1"] * 5.6 / 6}, ()))
    assert "Whole contracts miss the target by 2.0% of the value in /ESH1." in order_sheet(half).trades.notes


def test_closing_a_future_by_its_weight_trades_nothing_else(book):
    assert orders(changed(book, working=reweighted(book, {"/FDAXH1": 0, "/ESH1": 0}, ()))) == {"/FDAXH1": 2, "/ESH1": 6}


def test_neither_a_long_future_nor_foreign_cash_absorbs_an_edit():
    long = analysed(STOCKS + "/FDAXH1,Future,2,14000,EUR,0\n/ESH1,Future,-6,4000,USD,0\n")
    assert set(orders(changed(long, working=reweighted(long, {"AAA": 0.4}, ())))) == {"AAA", "NEW", "SAP.DE"}
    assert set(orders(changed(long, working=reweighted(long, {"/FDAXH1": 0}, ())))) == {"/FDAXH1"}


def test_a_drafted_future_is_the_same_order_in_another_base_currency(book):
    drafted = with_typed(with_typed(with_typed(book, "/ESH1", -2), "/FDAXH1", 1), "/MESH1", -5)
    in_euros = changed(drafted, settings=replace(drafted.workspace.settings, currency="EUR"))
    assert orders(in_euros) == {"/ESH1": -2, "/FDAXH1": 1, "/MES": -5}


def test_a_draft_that_outlives_a_foreign_future_does_not_buy_its_notional(book):
    drafted = replace(book.workspace, working=reweighted(book, {"AAA": 0.5}, ()))
    later = nts.analyse(nts.bring_to_newest(drafted, loaded(PRICES)))
    assert later.working["(cash) EUR"] == pytest.approx(1.2 * 250_000 / book.value)


def test_a_foreign_hedge_orders_its_currency_and_says_so():
    in_euros = analysed(currency="EUR")
    size = -10 * 5 * 4000 / 1.2 / in_euros.value
    hedge = sized_hedge(in_euros.model, in_euros.working, {"SPX": size})
    assert "includes selling USD for 5.0% of the value" in hedge_detail(in_euros, hedge)
    assert orders(changed(in_euros, working=hedge.weights)) == pytest.approx(
        {"/MES": -10, "(cash) USD": -200_000 / 1.2}
    )


def test_the_hedge_page_counts_a_held_future_by_its_multiplier(book):
    app = open_app("hedge", book.workspace)
    app.session_state["hedge_aim"] = "My own size"
    widget(app.multiselect, "Hedge with").set_value(["/ESH1"])
    app.session_state["hedge_tab"] = "Contracts"
    app.run()
    assert widget(app.number_input, "Multiplier").value == 50


@pytest.mark.parametrize("strike", [100, 25])
def test_a_held_option_is_sold_at_its_value_after_a_split(strike):
    before = analysed(STOCKS + "AAA 06/18/2021 100 P,Option,50,6,USD,30000\n")
    after = nts.analyse(nts.bring_to_newest(before.workspace, loaded(PRICES.assign(AAA=PRICES["AAA"] / 4))))
    sold = with_typed(after, f"AAA 06/18/2021 {strike} P", -200)
    worth = after.workspace.valuation.account.at["AAA 06/18/2021 100 P", "value"]
    assert order_sheet(sold).rows["traded"].to_dict() == pytest.approx({"AAA 2021-06-18 25 put": -worth})
    assert sold.options_of(WORKING) == ()


def test_two_spellings_of_one_option_cancel(book):
    bought = with_typed(book, "SPX 06/18/2021 3400 P", 5)
    assert with_option_trades(bought, [typed_contract(bought, "SPX210618P03400000", -5)]) is None


@pytest.mark.parametrize("held", [8, 5, 0])
def test_a_scenario_does_not_repeat_what_a_new_statement_has_done(book, held):
    plan = with_typed(with_typed(book, PUT, -8), "/MESH1", -30)
    done = f"/MESH1,Future,-30,4000,USD,0\nCash,Cash,,,USD,{8000 * (8 - held)}\n"
    left = f"SPX210319P03800000,Option,{held},80,USD,{8000 * held}\n" if held else ""
    space = plan.workspace.with_scenario("Plan", plan.working).with_book(statement(STOCKS + FUTURES + done + left))
    after = nts.analyse(space)
    assert orders(after, "Plan") == ({"SPX210319P03800000": -held} if held else {})
    assert after.options_of("Plan") == ()


def test_a_replay_settles_a_put_on_the_day_that_it_expires():
    stock = "AAA,Stock,40000,100,USD,4000000\n"
    analysis = analysed(stock + "SPX 01/22/2021 3900 P,Option,10,9,USD,9000\n")
    growth = PRICES / PRICES.loc[FIRST]
    paid = 1000 * max(3900 - 4000 * growth.at[FIRST + pd.Timedelta(days=7), "SPX"], 0)
    by_hand = (4e6 * (growth.at[LAST, "AAA"] - 1) + paid - 9000) / 4_009_000
    assert paid > 0
    assert history.crises(analysis, known={}).at[PANDEMIC, "portfolio"] == pytest.approx(by_hand)


def test_a_shock_pays_a_put_only_for_the_days_that_it_lives():
    analysis = analysed("SPX,Stock,1000,4000,USD,4000000\nSPX 01/22/2021 3900 P,Option,10,9,USD,9000\n")
    month = apply_shock(analysis, nts.Shock({"SPX": -0.2}, 20))
    paid = 1000 * (3900 - 4000 * 0.8 ** (5 / 20))
    assert month.loss() * analysis.value == pytest.approx(800_000 + 9000 - paid)
    assert "Expiring within 20 days" in shock_warnings(analysis, month)[0]
    assert shock_warnings(analysis, apply_shock(analysis, nts.Shock({"SPX": -0.2}, 5))) == []


def test_weekly_figures_name_an_option_that_expires_sooner():
    rows = "AAA,Stock,40000,100,USD,4000000\nSPX 01/19/2021 3900 P,Option,10,4,USD,4000\n"
    assert "Expiring within 1 week" in " ".join(analysed(rows, closes="weekly").warnings)
    assert "Expiring" not in " ".join(analysed(rows).warnings)


def test_a_replay_of_a_young_stock_with_a_proxy_has_nothing_random_in_it():
    found = []
    for name in ("NEW", "YOUNG"):
        prices = PRICES.rename(columns={"NEW": name})
        analysis = analysed(f"{name},Stock,1000,20,USD,20000\n", prices, proxies={name: "BBB"})
        found.append(history.crises(analysis, known={}).at[PANDEMIC, "portfolio"])
    returns = np.log(PRICES.loc[:DAY]).diff()
    known = returns.dropna()
    slopes = np.linalg.lstsq(known[["SPX", "BBB"]], known["NEW"])[0]
    by_hand = np.expm1(np.log(PRICES.loc[LAST] / PRICES.loc[FIRST])[["SPX", "BBB"]] @ slopes)
    assert found[0] == pytest.approx(found[1])
    assert found[0] == pytest.approx(by_hand, abs=0.015)  # the product's slopes are weighted, and have a prior


def test_a_foreign_future_replays_as_its_index_in_its_own_currency():
    analysis = analysed("USD Cash,Cash,,,USD,1000000\n/FDAXH1,Future,-2,14000,EUR,0\n")
    growth = PRICES.loc[LAST] / PRICES.loc[FIRST]
    by_hand = -0.84 * (growth["^GDAXI"] - 1) * growth["EURUSD"]
    assert history.crises(analysis, known={}).at[PANDEMIC, "portfolio"] == pytest.approx(by_hand)


def test_undo_after_a_change_of_base_currency_orders_no_currency(book):
    session = Session(book)
    session.type_weights({"/FDAXH1": 0})
    session.type_weights({"AAA": 0.4})
    session.change_settings(currency="EUR")
    session.undo()
    assert orders(session.analysis) == {"/FDAXH1": 2}


@pytest.mark.parametrize(("symbol", "count"), [("/FDAXH1", 2), ("/FDXSM1", -9)])
def test_a_drafted_future_survives_switching_exchange_rate_risk_off_and_on(book, symbol, count):
    drafted = with_typed(book, symbol, count)
    session = Session(drafted)
    session.change_settings(convert=False)
    session.change_settings(convert=True)
    assert orders(session.analysis) == orders(drafted)


def test_an_optimiser_trades_a_held_future_only_if_it_has_bounds():
    long = analysed(STOCKS + "/ESH1,Future,6,4000,USD,0\n")
    for bounds in ({}, {"/ESH1": (0.0, 0.2)}):
        limited = changed(long, policy=nts.Policy(band=0.15, minimum=-1, bounds=bounds))
        assert ("/ESH1" in orders(changed(limited, working=best_portfolio(limited).weights))) == bool(bounds)


def test_a_typed_future_absorbs_no_later_edit(book):
    app = open_app("what_if", book.workspace)
    app.session_state["tool"] = "Contracts"
    app.run()
    widget(app.text_input, "Option or future").set_value("/MESM1")
    widget(app.number_input, "Contracts").set_value(30)
    app.session_state["tool"] = "Contracts"
    click(app, "Trade")
    app.session_state["session"].type_weights({"AAA": 0.7})
    assert orders(analysis_of(app))["/MES"] == 30


@pytest.mark.parametrize(("planned", "held", "left"), [(-3, 0, 0), (-3, 20, -3), (5, 10, 3), (5, 2, 5)])
def test_a_new_statement_neither_enlarges_nor_reverses_a_planned_trade(book, planned, held, left):
    plan = with_typed(book, PUT, planned)
    puts = f"{PUT},Option,{held},80,USD,{8000 * held}\n" if held else ""
    space = plan.workspace.with_scenario("Plan", plan.working).with_book(statement(STOCKS + FUTURES + puts))
    assert nts.analyse(space).option_trades("Plan")["quantity"].sum() == left


def test_a_scenario_keeps_its_hedge_when_a_statement_rolls_it(book):
    space = book.workspace.with_scenario("Plan", reweighted(book, {"/ESH1": book.current["/ESH1"] / 2}, ()))
    rolled = space.with_book(statement(STOCKS + FUTURES.replace("H1", "M1") + PUTS))
    assert orders(nts.analyse(rolled), "Plan") == {"/ESM1": 3}


def test_an_order_in_a_yield_says_what_its_amount_is_of():
    prices = PRICES.assign(DGS10=2 + np.cumsum(OWN[0]))
    text = "Positions as of 2021-01-15\nSymbol,Description,Quantity,Price,Market Value\nAAA,,10000,100,1000000\n"
    text += "91282CAE1,US TREASURY NOTE 2% 03/31/2026,500000,100,500000\n"
    answers = nts.BookAnswers(proxies={"91282CAE1": "DGS10"})
    space = nts.new_workspace(loaded(prices.loc[:DAY]), "SPX", nts.read_book(("b.csv", text.encode())), answers)
    analysis = nts.analyse(space)
    bought = changed(analysis, working=with_bond(analysis, "DGS10", 100_000, 3))
    assert "DGS10 is a yield, and cannot be bought" in " ".join(order_sheet(bought).trades.notes)


def shop_of(analysis):
    quotes = protection.usable_quotes(analysis, protection.estimated_chain(analysis, 0.2, 0.06))
    return protection.Shop(analysis, quotes, quotes["expiry"].max(), 100)


def test_the_future_for_a_target_is_the_smallest_that_meets_it_in_another_currency():
    in_euros = analysed(STOCKS + PUTS, currency="EUR")
    target = 0.8 * in_euros.risk.cocvar
    count = shop_of(in_euros).future(target).count
    enough, too_few = (with_typed(in_euros, "/MESM1", each).risk.cocvar for each in (count, count + 1))
    assert enough <= target < too_few


def test_puts_are_priced_though_no_future_reaches_the_target(book):
    shop = shop_of(book)
    table = shop.table(shop.compare(0.001), 0.001)
    assert not table.at["Future", "met"]
    assert table.at["Put", "premium"] > 0
    assert PUT in shop.payoff_caution


def test_a_held_future_still_breaks_a_limit():
    geared = analysed(STOCKS + "/ESH1,Future,16,4000,USD,0\n")
    limited = changed(geared, policy=nts.Policy(maximum=0.6, minimum=-0.5))
    assert broken_limits(limited) == ["the maximum for /ESH1"]
    assert touched_limits(limited, limited.working).at["the maximum for /ESH1", "state"] == "broken"
