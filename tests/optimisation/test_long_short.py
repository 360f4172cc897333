"""Shorts and borrowed cash, against SLSQP on tail_risk with each weight split into a long and a short part."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import nts_core as nts
from nts_core.optimisation.frontier import turnover_curve
from tests.optimisation.mandates import broken, long_short, random_mandate
from tests.support import random_model

PAPER = random_model(1, 5)
MODELS = {"paper": PAPER, "coupled": replace(PAPER, coupling=0.3), "relative": PAPER.against_benchmark()}
NAMES = pd.Index([*PAPER.assets, nts.CASH])
CURRENT = long_short(PAPER, 0).reindex(NAMES, fill_value=0.0)
FEE, RATE = 1e-4, 5e-5
FUND = nts.Limits(-0.25, 0.8, {nts.CASH: (-0.2, 0.1)}, gross=1.5)
MANDATES = {"fund": FUND, "tight": replace(FUND, turnover=0.45, tracking_error=0.011)}
MEANS = np.r_[PAPER.mu[PAPER.assets], RATE]


def arguments(limits):
    return {"limits": limits, "current": CURRENT, "short_cost": FEE, "expected_returns": {nts.CASH: RATE}}


def figures(model, x):
    """Risk, return and turnover of the longs, shorts and sizes of trades in x."""
    longs, shorts, traded = x[:5], x[5:10], x[10:]
    w = np.r_[longs - shorts, 1 - longs.sum() + shorts.sum()]
    return w, lambda: nts.tail_risk(model, pd.Series(w, NAMES)).cocvar, MEANS @ w - FEE * shorts.sum(), traded.sum() / 2


def independent(model, limits, cost, *extra):
    def slacks(x):
        w, risk, gain, turnover = figures(model, x)
        change, active = w - CURRENT.to_numpy(), np.r_[-1, w[:-1]]
        error = np.sqrt(active @ model.covariance.to_numpy() @ active)
        caps = [
            limits.gross - x[:10].sum(),
            (limits.turnover or 9) - turnover,
            50 * ((limits.tracking_error or 1) - error),
        ]
        return np.r_[caps, w[-1] + 0.2, 0.1 - w[-1], x[10:] - change, x[10:] + change, [f(risk, gain) for f in extra]]

    start = np.r_[CURRENT[:5].clip(0), (-CURRENT[:5]).clip(0), np.zeros(6)]
    result = minimize(
        lambda x: cost(*figures(model, x)[1:]),
        start,
        method="SLSQP",
        bounds=[(0, 0.8)] * 5 + [(0, 0.25)] * 5 + [(0, 2)] * 6,
        constraints={"type": "ineq", "fun": slacks},
        options={"ftol": 1e-10, "eps": 1e-7},
    )
    assert result.success
    return result.fun


@pytest.mark.parametrize(("kind", "mandate"), [("paper", "fund"), ("coupled", "tight"), ("relative", "fund")])
def test_long_short_optima_equal_an_independent_solve(kind, mandate):
    model, limits = MODELS[kind], MANDATES[mandate]
    cap = 1.1 * nts.optimise(model, **arguments(limits)).risk.cocvar + 0.002
    under_cap = (lambda risk, gain: 10 * (cap - risk()),)
    for goal, cost, extra in (
        ("min_cocvar", lambda risk, gain, turnover: 10 * risk(), ()),
        ("max_return", lambda risk, gain, turnover: -1e3 * gain, under_cap),
        ("max_ratio", lambda risk, gain, turnover: -30 * gain / risk(), ()),
        ("min_turnover", lambda risk, gain, turnover: turnover, under_cap),
    ):
        best = nts.optimise(model, goal, cap=cap if extra else None, **arguments(limits))
        ours = cost(lambda best=best: best.risk.cocvar, best.expected_return, best.turnover)
        assert ours == pytest.approx(independent(model, limits, cost, *extra), rel=1e-5), goal
        assert best.gap <= 1e-6
        assert best.risk.cocvar <= cap or not extra
        assert not broken(model, best.weights, **arguments(limits))


def test_frontier_and_turnover_curve_equal_an_independent_solve():
    model = MODELS["coupled"]
    point = nts.efficient_frontier(model, 9, **arguments(FUND)).table.iloc[7]
    least = independent(model, FUND, lambda risk, *_: 10 * risk(), lambda _, gain: 1e3 * (gain - point["target"]))
    assert 10 * point["cocvar"] == pytest.approx(least, rel=1e-6)
    point = turnover_curve(model, 5, **arguments(FUND)).table.iloc[2]
    least = independent(model, replace(FUND, turnover=point["target"]), lambda risk, *_: 10 * risk())
    assert (10 * point["cocvar"], point["turnover"]) == pytest.approx((least, point["target"]), rel=1e-6)


@pytest.mark.parametrize("seed", range(14))
def test_random_mandates_are_met_and_proven(seed):
    model, given = random_mandate(seed, sizes=(3, 6, 12, 30))
    try:
        frontier = nts.efficient_frontier(model, 5, **given)
    except nts.NTSError as error:
        assert "stalled" not in str(error)
        return
    for curve in (frontier, turnover_curve(model, 4, **given)):
        assert curve.table["gap"].max() <= 1e-6
        assert [broken(model, weights, **given) for _, weights in curve.weights.iterrows()] == [[]] * len(curve.weights)
    assert (frontier.table["expected_return"] >= frontier.table["target"] - 1e-10).all()


@pytest.mark.parametrize(
    ("model", "limits", "riskless"),
    [
        (PAPER, nts.Limits(-0.05, bounds={nts.CASH: (-0.5, 1)}, gross=2), nts.CASH),
        (MODELS["relative"], nts.Limits(buy_benchmark=True), "M"),
    ],
)
def test_a_riskless_optimum_is_found_exactly_and_proven(model, limits, riskless):
    best = nts.optimise(model, limits=limits)
    assert best.weights[best.weights != 0].to_dict() == {riskless: 1}
    assert (best.gap <= 1e-6, "cone" in best.method) == (True, False)


def test_the_turnover_curve_starts_at_the_holdings_and_ends_at_the_optimum():
    curve = turnover_curve(PAPER, 9)
    risks = curve.table["cocvar"]
    assert risks.iloc[[0, -1]].tolist() == pytest.approx([nts.tail_risk(PAPER).cocvar, nts.optimise(PAPER).risk.cocvar])
    assert (np.diff(np.diff(risks) / np.diff(curve.table["turnover"])) > -1e-8).all()  # the first trades buy most
    least = nts.optimise(PAPER, "min_turnover", cap=risks[4])
    assert least.turnover == pytest.approx(curve.table["turnover"][4], abs=1e-6)
    assert "no trade" in nts.optimise(PAPER, "min_turnover", cap=1.0).notes[0]
    assert "takes 30% turnover" in turnover_curve(PAPER, 3, current=CURRENT).notes[1]
    assert turnover_curve(PAPER, 3, most=0.05).table["turnover"].iloc[-1] == pytest.approx(0.05)


@pytest.mark.parametrize("work", [nts.optimise, nts.efficient_frontier, nts.budget_risk])
def test_long_only_says_that_it_closes_a_short(work):
    result = work(PAPER, CURRENT) if work is nts.budget_risk else work(PAPER, current=CURRENT)
    assert any("what is short is closed: A4 (30%" in note for note in result.notes)


def test_a_lock_on_a_short_is_honoured():
    limits = nts.Limits(locked={"A4": -0.3})
    best = nts.optimise(PAPER, limits=limits, current=CURRENT)
    assert (best.weights["A4"], best.weights.drop("A4").min() >= 0, best.notes) == (-0.3, True, ())
    assert set(nts.budget_risk(PAPER, CURRENT, steps=5, limits=limits).weights["A4"]) == {-0.3}
    parity = nts.optimise(PAPER, "risk_shares", limits=limits, current=CURRENT)
    assert np.ptp(parity.risk.shares[:4]) < 1e-7
    assert "take no target" in parity.notes[0]


def test_borrowed_cash_stays_borrowed():
    assert nts.optimise(PAPER, current={"A0": 1.0, "A1": 0.2, nts.CASH: -0.2}).weights[nts.CASH] == pytest.approx(-0.2)


def test_risk_shares_against_the_benchmark_leave_cash_its_own_share():
    best = nts.optimise(MODELS["relative"], "risk_shares", current={"A0": 0.97, nts.CASH: 0.03})
    assert np.ptp(best.risk.shares[:5]) < 1e-7 < abs(best.risk.shares[nts.CASH])


@pytest.mark.parametrize("kind", MODELS)
def test_budgeting_takes_shorts_and_their_cost(kind):
    limits = replace(FUND, minimum=-0.35, gross=1.6)
    budget = nts.budget_risk(MODELS[kind], CURRENT, steps=25, step_size=0.02, **arguments(limits))
    weights = budget.weights
    gains = weights @ MEANS + FEE * weights[PAPER.assets].clip(upper=0).sum(axis=1)
    assert budget.table["expected_return"].tolist() == pytest.approx(gains.tolist())
    assert (np.diff(gains).min() > -1e-14, np.diff(budget.table["cocvar"]).max() < 0) == (True, True)
    assert budget.table["cocvar"].iloc[-1] == pytest.approx(nts.tail_risk(MODELS[kind], weights.iloc[-1]).cocvar)
    assert not any(broken(MODELS[kind], row, **arguments(limits)) for _, row in weights.iterrows())


@pytest.mark.parametrize("kind", MODELS)
def test_best_trades_on_a_long_short_book_equal_trying_every_pair(kind):
    model, given = MODELS[kind], arguments(replace(FUND, minimum=-0.5, gross=1.6))
    tried = {}
    for sell in NAMES:
        for buy in NAMES.drop(sell):
            after = CURRENT.add(pd.Series({sell: -0.02, buy: 0.02}), fill_value=0)
            if not broken(model, after, **given):
                tried[sell, buy] = nts.tail_risk(model, after).cocvar
    found = nts.best_trades(model, CURRENT, 0.02, 4, **given)
    assert list(zip(found["sell"], found["buy"], strict=True)) == sorted(tried, key=tried.get)[:4]
    assert found["cocvar"].tolist() == pytest.approx(sorted(tried.values())[:4])


def test_the_way_back_under_the_gross_cap_trades_the_least():
    limits = nts.Limits(-0.5, gross=1.4)
    assert nts.check_limits(PAPER, CURRENT, limits).loc["the gross cap"].tolist()[1:] == [1.4, "broken", "weight"]
    restored = nts.restore_limits(PAPER, CURRENT, limits)
    assert (restored.abs().sum(), (restored - CURRENT).abs().sum() / 2) == pytest.approx((1.4, 0.1))
