from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.portfolio.editing import weight_curve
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
    ],
)
def test_others_absorb_pro_rata(changes, locked, expected):
    assert nts.set_weights(START, changes, locked).tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "locked", "message"),
    [
        ({"A0": 0.8}, ("A1",), "makes 110%"),
        ({"A0": 0.1}, ("A0",), "A0 is locked"),
        ({"A0": -0.1}, (), "between 0% and 100%"),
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
