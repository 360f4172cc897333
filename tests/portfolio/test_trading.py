from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nts_core as nts
from nts_core.portfolio.editing import largest_weight, weight_curve
from tests.support import random_model, random_weights

START = pd.Series({"A0": 0.4, "A1": 0.3, "A2": 0.2, nts.CASH: 0.1})


@pytest.mark.parametrize(
    ("changes", "locked", "expected"),
    [
        ({"A0": 0.65}, (), [0.65, 0.15, 0.1, 0.1]),
        ({"A0": 0.5}, ("A1",), [0.5, 0.3, 0.1, 0.1]),
        ({"A0": 0.95}, (), [0.95, 0, 0, 0.05]),
        ({"A0": 0.1}, ("A1", "A2"), [0.1, 0.3, 0.2, 0.4]),
        ({nts.CASH: 0.55}, (), [0.2, 0.15, 0.1, 0.55]),
        ({"A3": 0.45}, (), [0.2, 0.15, 0.1, 0.1, 0.45]),
        ({"A0": -0.1}, (), [-0.1, 0.6, 0.4, 0.1]),
        ({nts.CASH: -0.35}, (), [0.6, 0.45, 0.3, -0.35]),
        (pd.Series({"A0": 0.5}), "A1", [0.5, 0.3, 0.1, 0.1]),
    ],
)
def test_others_absorb_pro_rata(changes, locked, expected):
    assert nts.set_weights(START, changes, locked).tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "locked", "message"),
    [
        ({"A0": 0.8}, ("A1",), "makes 110%"),
        ({"A0": 0.1}, ("A0",), "A0 is locked"),
        ({"A0": -40}, (), "between -1000% and 1000%, not -4000%"),
        ({"A0": 0.1}, ("A1", "A2", nts.CASH), "other 30%"),
    ],
)
def test_impossible_edits_are_explained(changes, locked, message):
    with pytest.raises(nts.NTSError, match=message):
        nts.set_weights(START, changes, locked)


def test_the_curve_is_the_risk_of_each_edit():
    model = random_model(0)
    for weight, row in weight_curve(model, START, "A0", locked=["A2"], points=17).iterrows():
        assert row["cocvar"] == pytest.approx(
            nts.tail_risk(model, nts.set_weights(START, {"A0": weight}, ["A2"])).cocvar
        )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("limited", [False, True])
def test_best_trades_equal_trying_every_pair(seed, limited):
    model = random_model(seed, 7)
    w, current = random_weights(model, seed), random_weights(model, seed + 9)
    limits = nts.Limits()
    if limited:
        limits = nts.Limits(
            locked={"A0": w["A0"]},
            groups=[nts.GroupLimit("G", ["A1", "A2"], maximum=w[["A1", "A2"]].sum() + 0.01)],
            turnover=(w - current).abs().sum() / 2 + 0.01,
            tracking_error=1.02 * model.volatility(model.active(model.exposure(w))),
            return_floor=model.mu[1:] @ w - 2e-5,
        )
    tried = []
    for sell, buy in permutations(w.index, 2):
        moved = w.copy()
        moved[[sell, buy]] += np.array([-1, 1]) * min(0.08, w[sell])
        if "broken" not in set(nts.check_limits(model, moved, limits, current=current)["state"]):
            tried.append((nts.tail_risk(model, moved).cocvar, sell, buy))
    expected = [trade for trade in sorted(tried)[:5] if trade[0] < nts.tail_risk(model, w).cocvar]
    found = nts.best_trades(model, w, 0.08, limits=limits, current=current)
    assert list(zip(found["sell"], found["buy"], strict=True)) == [trade[1:] for trade in expected]
    assert found["cocvar"].tolist() == pytest.approx([trade[0] for trade in expected])


def test_trade_list_by_hand():
    target = pd.Series({"A0": 0.1, "A1": 0.3, "A2": 0.5, nts.CASH: 0.1})
    trades = nts.trade_list(START, target, 10_000, pd.Series({"A0": 70.0, "A2": 130.0}), cost=0.01)
    assert trades.table["shares"].to_dict() == {"A0": -43, "A2": 22}
    assert trades.cost == pytest.approx(0.01 * (3010 + 2860))
    assert trades.cash_left == pytest.approx(1000 + 3010 - 2860 - 58.7)
    assert trades.turnover == pytest.approx(0.3)


@pytest.mark.parametrize("seed", range(20))
def test_trades_never_overdraw_or_oversell(seed):
    model, rng = random_model(seed), np.random.default_rng(seed)
    current, target = random_weights(model, seed), {"A0": 0.7, "A1": 0.3}
    prices = pd.Series(rng.uniform(5, 900, 5), model.assets[1:])
    trades = nts.trade_list(current, target, 50_000, prices, 0.005)
    assert trades.cash_left > -1e-8
    assert (trades.table["traded"] >= -50_000 * trades.table["current"] - 1e-8).all()
    assert pd.isna(trades.table.at["A0", "shares"])
    assert "No share count for A0" in trades.notes[-1]


def test_the_trade_list_of_a_book_with_a_short():
    current, target = {"AAPL": 0.6, "KO": 0.6, "XOM": -0.2}, {"AAPL": 0.5, "KO": 0.75, "XOM": -0.25}
    trades = nts.trade_list(current, target, 1e6, {"AAPL": 200, "KO": 50, "XOM": 100})
    # Sales bring 150,000 less 150; each share of KO takes 50.05.
    assert trades.table["shares"].to_dict() == {"AAPL": -500, "XOM": -500, "KO": 2994}
    assert trades.table["action"].tolist() == ["sell", "short", "buy"]


def test_a_position_that_crosses_zero_is_closed_and_then_opened():
    current, target = {"A": 0.3, "B": -0.2, nts.CASH: 0.9}, {"A": -0.1, "B": 0.4, nts.CASH: 0.7}
    trades = nts.trade_list(current, target, 1000, {"A": 10, "B": 20}, cost=0)
    assert list(trades.orders[["action", "shares"]].itertuples(name=None)) == [
        ("A", "sell", -30),
        ("A", "short", -10),
        ("B", "cover", 10),
        ("B", "buy", 20),
    ]
    assert trades.table["action"].tolist() == ["sell and short", "cover and buy"]
    assert trades.table.loc["B", ["current", "target", "shares"]].tolist() == [-0.2, 0.4, 30]


def test_borrowed_cash_pays_for_purchases():
    trades = nts.trade_list({"A": 1.0}, {"A": 1.5, nts.CASH: -0.5}, 1000, {"A": 10}, cost=0)
    assert (trades.table.at["A", "shares"], trades.cash_left, trades.notes) == (50, -500, ())


def test_orders_are_priced_in_their_own_currency_and_valued_in_the_base():
    target, prices = {"BP.L": 0.5, "SAP": 0.5}, {"BP.L": 400, "SAP": 100}
    trades = nts.trade_list({nts.CASH: 1}, target, 10_000, prices, 0, rates={"BP.L": 0.0125})
    assert trades.table.loc["BP.L", ["price", "shares", "traded"]].tolist() == [400, 1000, 5000]
    assert trades.notes == ("No share count for SAP: there is no exchange rate.",)


@pytest.mark.parametrize(
    "slip",
    [
        lambda: nts.set_weights([0.5, 0.5], {"A": 0.1}),
        lambda: nts.set_weights({"A": 50, "B": 50}, {"A": 0.1}),
        lambda: nts.set_weights(START, [("A0", 0.1)]),
        lambda: nts.set_weights(START, {"A0": "much"}),
        lambda: nts.set_weights(START, {"A0": 0.1}, 5),
        lambda: nts.set_weights(pd.Series([0.5, 0.5], ["A", "A"]), {"B": 0.1}),
        lambda: nts.trade_list([1.0], START),
        lambda: nts.trade_list({"A": 1.0, "B": np.nan}, START),
        lambda: nts.trade_list(START, {"A0": 1.0}, 1000, [10.0]),
        lambda: nts.trade_list(START, {"A0": 1.0}, 1000, {"A0": 1e-300}),
        lambda: nts.Policy(sector_bounds=[("Tech", 0, 1)]),
        lambda: nts.Policy(held_only="no"),
    ],
)
def test_slips_get_a_message(slip):
    with pytest.raises(nts.NTSError):
        slip()


def test_weights_may_be_a_dict_and_are_left_unchanged():
    weights = START.copy()
    assert nts.set_weights(START.to_dict(), {"A0": 0.65}).equals(nts.set_weights(weights, {"A0": 0.65}))
    assert weights.equals(START)


def test_the_curve_of_a_short():
    model, book = random_model(0), pd.Series({"A0": 0.8, "A1": 0.5, "A2": -0.2, "A3": -0.1})
    curve = weight_curve(model, book, "A2", least=-0.5, most=2.0, points=9)
    assert curve.index[[0, -1]].tolist() == pytest.approx([-0.5, 1.1])
    for weight, cocvar in curve["cocvar"].items():
        assert cocvar == pytest.approx(nts.tail_risk(model, nts.set_weights(book, {"A2": weight})).cocvar)


NAMES = ["A", "B", "C", "D", "E"]
PROPERTY = settings(max_examples=60, deadline=None, derandomize=True, database=None)
BOOKS = st.lists(st.just(0) | st.integers(-60, 90), min_size=5, max_size=5).map(
    lambda points: pd.Series([*points, 100 - sum(points)], [*NAMES, nts.CASH]) / 100
)


@PROPERTY
@given(BOOKS, st.integers(-100, 150), st.sets(st.sampled_from([*NAMES[1:], nts.CASH]), max_size=2))
def test_an_edit_moves_only_unlocked_longs_and_cash(book, points, locked):
    longs = [name for name in NAMES[1:] if book[name] > 0 and name not in locked]
    too_large = points / 100 > largest_weight(book, "A", locked) + 1e-9
    nobody_buys = not longs and nts.CASH in locked and points / 100 < book["A"]
    if too_large or nobody_buys:
        with pytest.raises(nts.NTSError):
            nts.set_weights(book, {"A": points / 100}, locked)
        return
    edited = nts.set_weights(book, {"A": points / 100}, locked)
    assert (edited["A"], edited.sum()) == pytest.approx((points / 100, 1))
    still = [*(name for name in NAMES[1:] if name not in longs), *locked]
    assert edited[still].equals(book[still])
    assert edited[nts.CASH] >= 0 or book[nts.CASH] < 0
    if edited[longs].sum() > 1e-9:
        assert np.ptp(edited[longs] / book[longs]) < 1e-12
        assert nts.set_weights(edited, {"A": book["A"]}, locked).tolist() == pytest.approx(book.tolist(), abs=1e-12)


@PROPERTY
@given(BOOKS, BOOKS, st.integers(0, 99), st.sampled_from([0.0, 0.002]))
def test_filling_the_orders_leads_to_the_target(current, target, seed, cost):
    rng, value = np.random.default_rng(seed), 1e7
    prices, rates = pd.Series(rng.uniform(5, 900, 5), NAMES), pd.Series(rng.choice([1, 1.1, 0.0125], 5), NAMES)
    trades = nts.trade_list(current, target, value, prices, cost, rates)
    each = prices * rates
    held, cash = current[NAMES] * value / each, current[nts.CASH] * value
    for name, action, shares in trades.orders[["action", "shares"]].itertuples():
        assert shares >= 0 if action in ("buy", "cover") else shares <= 0
        before, held[name] = held[name], held[name] + shares
        side = 1 if action in ("buy", "sell") else -1
        # Only the fraction of a share that could not be closed may lie on the other side.
        assert min(side * before, side * held[name]) > (-1e-5 if action in ("sell", "cover") else -1)
        cash -= shares * each[name] + cost * abs(shares) * each[name]
    assert cash == pytest.approx(trades.cash_left, abs=1e-4)
    assert (held * each - value * target[NAMES]).abs().sum() <= trades.cost + 4 * each.sum()
    assert cash >= value * target[nts.CASH] - trades.cost - 2 * each.sum()
    assert (held[target[NAMES] == 0].abs() < 1).all()
    assert trades.table["shares"].to_dict() == trades.orders["shares"].groupby(level=0).sum().to_dict()
