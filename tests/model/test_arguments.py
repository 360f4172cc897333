"""A slip in an argument is an NTSError, or works; it is never a wrong answer."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from tests.support import random_model, simulated_returns

MODEL = random_model(0, 3)
LAW, RETURNS = MODEL.benchmark_law, simulated_returns(MODEL, 300)
FROM_RETURNS = {
    "fit": lambda returns: nts.fit(returns, "M", volatility="ewma").model.sigma,
    "adaptive": lambda returns: nts.fit(returns, "M", volatility="adaptive").model.sigma,
    "historical": lambda returns: nts.historical_risk(returns, "M"),
    "worst": lambda returns: nts.worst_periods(returns, "M", length=5),
    "backtest": lambda returns: nts.backtest(returns, "M", 200).forecasts,
    "strategies": lambda returns: nts.compare_strategies(returns, "M", 200).growth,
}


@pytest.mark.parametrize("work", FROM_RETURNS.values(), ids=FROM_RETURNS)
def test_newest_first_is_sorted_and_percentages_are_refused(work):
    assert np.array_equal(work(RETURNS[::-1]), work(RETURNS))
    with pytest.raises(nts.NTSError, match=r"look like percentages.*Divide them by 100"):
        work(100 * RETURNS)


@pytest.mark.parametrize(
    "label",
    [lambda d: d.date, lambda d: d.to_period("D"), lambda d: d.strftime("%d/%m/%Y"), lambda d: d.tz_localize("UTC")],
)
def test_dates_of_any_kind_are_put_in_order_with_a_note(label):
    fit = nts.fit(RETURNS.set_axis(label(RETURNS.index))[::-1], "M", volatility="ewma")
    assert fit.model.sigma.equals(FROM_RETURNS["fit"](RETURNS))
    assert any("sorted oldest first" in note for note in fit.notes)


def test_doubtful_returns_are_noted():
    assert "A1 look like percentages" in nts.fit(RETURNS.assign(A1=100 * RETURNS["A1"]), "M").notes[0]
    assert "more than one row" in nts.fit(pd.concat([RETURNS, RETURNS[-1:]]), "M").notes[0]
    assert "sorted oldest first" in nts.backtest(RETURNS[::-1], "M", 200).notes[0]
    assert "play no part" in nts.backtest(RETURNS, "M", 200, method="gaussian", alpha=1.2).notes[0]
    assert not any("percentages" in note for note in nts.fit(6 * RETURNS, "M").notes)  # as wild as a coin


def test_messages_speak_in_the_datas_own_period():
    monthly = RETURNS.set_axis(pd.date_range("1990", periods=300, freq="ME"))
    with pytest.raises(nts.NTSError, match="Too few months: 35 returns"):
        nts.fit(monthly[:35], "M")
    with pytest.raises(nts.NTSError, match="Too few months"):
        nts.backtest(monthly, "M")
    assert "periods_per_year" in nts.compare_strategies(monthly, "M", 200).notes[-1]


def test_what_a_model_hands_out_cannot_poison_it():
    model, weights = random_model(0, 3), {"A0": 0.8, "A2": 0.2}
    assert model.loadings(model.assets[::-1]).c.tolist() == MODEL.loadings(MODEL.assets).c[::-1].tolist()
    with pytest.raises(ValueError, match="read-only"):
        model.loadings(model.assets).c[0] = 0
    gamma = model.gamma
    gamma[:] = 0
    assert nts.tail_risk(model, {**weights, "M": 0}).cocvar == nts.tail_risk(MODEL, {**weights, "M": 0}).cocvar
    assert nts.tail_risk(model, weights).cocvar == nts.tail_risk(MODEL, weights).cocvar


@pytest.mark.parametrize(
    "name",
    ["tail_risk", "gaussian_risk", "plain_risk", "simulate_risk", "simulation_runs", "stress_test", "horizon_risk"],
)
def test_a_fit_in_place_of_its_model(name):
    with pytest.raises(nts.NTSError, match=r"Pass its \.model"):
        getattr(nts, name)(nts.Fit(MODEL, (), RETURNS, MODEL.beta))


@pytest.mark.parametrize(
    "slip",
    [
        lambda: MODEL.loadings(["A0", "ZZZ"]),
        lambda: MODEL.loadings("A0"),
        lambda: MODEL.marginal(["A0"]),
        lambda: MODEL.volatility({"A0": 1}),
        lambda: MODEL.active(None),
        lambda: MODEL.sample(5, seed="x"),
        lambda: MODEL.over(2.5),
        lambda: replace(MODEL, rho=np.eye(4)),
        lambda: replace(MODEL, mu=None),
        lambda: replace(MODEL, coupling=1.5),
        lambda: LAW.cdf("low"),
        lambda: LAW.quantile(None),
        lambda: LAW.lower_tail_mean(0),
        lambda: MODEL.subordinator.sample(-1, 0),
        lambda: nts.fit(RETURNS, ["M"]),
        lambda: nts.fit(RETURNS.reset_index(), "M"),
        lambda: nts.fit(pd.concat({"M": RETURNS}, axis=1), "M"),
        lambda: nts.fit(RETURNS, "M", volatility="EWMA"),
        lambda: nts.fit(RETURNS, "M", progress=True),
        lambda: nts.plain_risk(MODEL, gaussian="no"),
        lambda: nts.horizon_risk(MODEL, horizons=10),
        lambda: nts.simulation_runs(MODEL, sizes=1000),
        lambda: nts.backtest(RETURNS, "M", 200, method="historical", alpha=7),
        lambda: nts.backtest(RETURNS, "M", 200, volatility=None, method="fhs"),
        lambda: nts.backtest(RETURNS, "M", 200, horizon=101),
        lambda: nts.backtest(RETURNS, "M", "200"),
        lambda: nts.backtest_portfolios(RETURNS, "M", [None], 200),
        lambda: nts.backtest_portfolios(RETURNS, "M", {"A0": 1.0}, 200),
        lambda: nts.compare_strategies(RETURNS, "M", 200, periods_per_year=0),
        lambda: nts.compare_strategies(RETURNS, "M", 200, weights={"A0": -300, nts.CASH: 301}),
    ],
)
def test_slips(slip):
    with pytest.raises(nts.NTSError):
        slip()
