"""Losses in money, against what the positions really lose on simulated returns."""

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.risk.money import share_lost, tail_share_lost, unconditional_share_lost

BOOKS = [{"MSFT": 2, nts.CASH: -1}, {"AAPL": 1.5, "XOM": -1.5, nts.CASH: 1}, {"KO": 0.5, "JPM": 0.5}]


@pytest.fixture(scope="module")
def week():
    prices = nts.load_sample().prices.loc["2019":"2022", ["SP500", "MSFT", "AAPL", "XOM", "KO", "JPM"]]
    model = nts.fit(nts.log_returns(prices), "SP500").model.over(5)
    return model, model.sample(800_000, 1)


def worst(draws, weights):
    """The mean loss in money, and in logs, on the twentieth of the draws with the largest log loss."""
    held = pd.Series(weights).drop(nts.CASH, errors="ignore")
    logs = -(draws[held.index] @ held)
    tail = logs >= logs.quantile(0.95)
    return -(np.expm1(draws.loc[tail, held.index]) @ held).mean(), logs[tail].mean()


@pytest.mark.parametrize("weights", BOOKS)
def test_cocvar_and_cvar_in_money_agree_with_simulation(week, weights):
    model, draws = week
    risk = nts.tail_risk(model, weights)
    money, logs = worst(draws[draws["SP500"] <= draws["SP500"].quantile(0.05)], weights)
    assert tail_share_lost(risk) / risk.cocvar == pytest.approx(money / logs, rel=0.015)
    money, logs = worst(draws, weights)
    assert unconditional_share_lost(model, pd.Series(weights, dtype=float), logs) == pytest.approx(money, rel=0.015)


def test_a_short_gains_no_more_than_the_fall():
    weights = pd.Series({"SP500": -1.0, nts.CASH: 2.0})
    assert share_lost(weights, pd.Series({"SP500": np.log(0.7), nts.CASH: 0.0})) == pytest.approx(-0.3)


def test_a_call_less_a_put_loses_the_money_that_its_underlying_does(week):
    pair = [nts.Option("KO", kind, 1.0, 0.25, 0.2, notional) for kind, notional in (("call", 1), ("put", -1))]
    synthetic = nts.tail_risk(week[0], {nts.CASH: 1}, options=pair)
    assert tail_share_lost(synthetic) == pytest.approx(tail_share_lost(nts.tail_risk(week[0], {"KO": 1})), rel=0.01)
