"""Optima against an independent solve: plain SLSQP on tail_risk, with numerical gradients and limits written anew."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import nts_core as nts
from nts_core.optimisation import optimiser
from nts_core.optimisation.solvers import cvxpy_backend, dispatch
from tests.support import random_model, random_weights


def mandates(model, current):
    error = model.volatility(model.active(model.exposure(current)))
    group = nts.GroupLimit("G", ["A0", "A1", "A2"], 0.35, 0.45)
    floor = float(model.mu[current.index] @ current)
    return {
        "none": nts.Limits(),
        "box": nts.Limits(0.04, 0.3, bounds={"A3": (0.2, 0.5)}, locked={"A5": 0.1}),
        "group": nts.Limits(groups=[group], return_floor=floor),
        "turnover": nts.Limits(turnover=0.15),
        "tracking": nts.Limits(tracking_error=0.97 * error),
        "all": nts.Limits(
            0.01, 0.5, groups=[group], turnover=0.5, tracking_error=1.1 * error, return_floor=floor - 1e-4
        ),
    }


def slacks(model, limits, current, w):
    """Every limit as a number that must not be negative."""
    names = model.assets
    low, high = np.array([limits.bounds.get(name, (limits.minimum, limits.maximum)) for name in names]).T
    for name, weight in limits.locked.items():
        low[names.get_loc(name)] = high[names.get_loc(name)] = weight
    found = [*(w - low), *(high - w)]
    for group in limits.groups:
        total = w[names.isin(group.members)].sum()
        found += [total - group.minimum, group.maximum - total]
    if limits.turnover is not None:  # every choice of signs, which keeps the limit smooth
        signs = 2 * ((np.arange(2 ** len(w))[:, None] >> np.arange(len(w))) & 1) - 1
        found += list(limits.turnover - signs @ (w - current.to_numpy()) / 2)
    if limits.tracking_error:
        active = np.r_[-1, w]
        found.append(100 * (limits.tracking_error - np.sqrt(active @ model.covariance.to_numpy() @ active)))
    if limits.return_floor is not None:
        found.append(1e3 * (model.mu[names].to_numpy() @ w - limits.return_floor))
    return np.array(found)


def risk_of(model, w, measure="cocvar"):
    return getattr(nts.tail_risk(model, pd.Series(np.r_[w, 1 - w.sum()], [*model.assets, nts.CASH])), measure)


def independent(model, limits, current, cost, *extra):
    rules = [{"type": "eq", "fun": lambda w: w.sum() - 1}]
    rules += [{"type": "ineq", "fun": fun} for fun in (lambda w: slacks(model, limits, current, w), *extra)]
    result = minimize(cost, current.to_numpy(), method="SLSQP", constraints=rules, options={"ftol": 1e-11, "eps": 1e-7})
    assert result.success
    return result.fun


@pytest.mark.parametrize("kind", ["none", "box", "group", "turnover", "tracking", "all"])
@pytest.mark.parametrize("seed", range(2))
def test_every_goal_equals_an_independent_solve(seed, kind):
    model = random_model(seed)
    current, mu = random_weights(model, seed), model.mu[model.assets].to_numpy()
    limits = mandates(model, current)[kind]
    cap = 1.04 * nts.optimise(model, limits=limits, current=current).risk.cocvar
    for goal, cost, extra in (
        ("min_cocvar", lambda w: 10 * risk_of(model, w), ()),
        ("min_covar", lambda w: 10 * risk_of(model, w, "covar"), ()),
        ("max_return", lambda w: -1e3 * mu @ w, (lambda w: 10 * (cap - risk_of(model, w)),)),
        ("max_ratio", lambda w: -100 * mu @ w / risk_of(model, w), ()),
    ):
        w = nts.optimise(model, goal, cap=cap if extra else None, limits=limits, current=current).weights.to_numpy()
        assert min([slacks(model, limits, current, w).min(), *(rule(w) for rule in extra)]) > -1e-7, goal
        assert w.sum() == pytest.approx(1, abs=1e-9)
        assert cost(w) == pytest.approx(independent(model, limits, current, cost, *extra), rel=1e-5), goal


@pytest.mark.parametrize("kind", ["none", "turnover", "all"])
@pytest.mark.parametrize("measure", ["cocvar", "volatility"])
def test_frontier_points_are_optimal_and_within_limits(kind, measure):
    model = random_model(3)
    current, mu = random_weights(model, 3), model.mu[model.assets].to_numpy()
    limits = mandates(model, current)[kind]
    frontier = nts.efficient_frontier(model, 11, limits=limits, current=current, measure=measure)
    table, covariance = frontier.table, model.covariance.to_numpy()[1:, 1:]
    assert table["gap"].max() <= 1e-6
    assert (table["expected_return"] >= table["target"] - 1e-10).all()
    assert all(slacks(model, limits, current, w).min() > -1e-7 for w in frontier.weights.to_numpy())
    cost = (lambda w: 10 * risk_of(model, w)) if measure == "cocvar" else (lambda w: 10 * np.sqrt(w @ covariance @ w))
    for _, row in table.iloc[[0, 7, 9]].iterrows():
        best = independent(model, limits, current, cost, lambda w, row=row: 1e3 * (mu @ w - row["target"]))
        assert 10 * row[measure] == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", range(16))
def test_frontier_gaps_across_the_ranges(seed):
    rng = np.random.default_rng(seed)
    model = random_model(
        seed, int(rng.choice([1, 2, 12, 40])), rng.choice([0.1, 1.2, 1.9]), rng.choice([0.003, 0.1, 200])
    )
    eta, zeta = rng.choice([0.001, 0.05, 0.5], 2)
    frontier = nts.efficient_frontier(model, 9, eta=eta, zeta=zeta)
    assert frontier.table["gap"].max() <= 1e-6
    assert frontier.table["target"].iloc[[0, -1]].tolist() == pytest.approx(model.mu[1:].agg(["min", "max"]).tolist())
    assert (frontier.table["cocvar"].diff().dropna() > -1e-8).all()
    assert len(frontier.weights[frontier.table["distinct"]]) == len(frontier.weights.drop_duplicates())


def test_a_stalled_method_is_retried_another_way(monkeypatch):
    model, limits = random_model(0), nts.Limits(-0.1, 0.4, gross=1.3, tracking_error=0.008)
    found = [nts.optimise(model, limits=limits)]
    monkeypatch.setattr(dispatch, "solve_newton", lambda *_, **__: None)
    found.append(nts.optimise(model, limits=limits))
    monkeypatch.setattr(dispatch, "solve_interior", lambda *_: None)
    found.append(nts.optimise(model, limits=limits))
    monkeypatch.setattr(cvxpy_backend, "_SOLVERS", (("CLARABEL", {"max_iter": 1}), cvxpy_backend._SOLVERS[-1]))
    found.append(nts.optimise(model, limits=limits))
    assert [best.method for best in found[1:]] == ["interior point", "cone program (CLARABEL)", "cone program (SCS)"]
    assert [best.risk.cocvar for best in found] == pytest.approx([found[0].risk.cocvar] * 4, rel=1e-6)
    assert max(best.gap for best in found) <= 1e-6


def test_weights_that_break_a_limit_are_never_returned(monkeypatch):
    wrong = optimiser.Solution(np.eye(6)[0], 0.0, 0.0, 1.0, "wrong", {})
    monkeypatch.setattr(optimiser, "solve_program", lambda *_: wrong)
    with pytest.raises(nts.NTSError, match="stalled"):
        nts.optimise(random_model(0), limits=nts.Limits(maximum=0.3))


@pytest.mark.parametrize("seed", range(5))
def test_target_shares_are_met(seed):
    model = random_model(seed, 12)
    assert nts.optimise(model, "risk_shares").risk.shares.to_numpy() == pytest.approx(1 / 12, abs=1e-8)
    target = random_weights(model, seed)[:8]
    best = nts.optimise(model, "risk_shares", shares=target / target.sum(), current={"A0": 0.8, nts.CASH: 0.2})
    assert best.risk.shares[target.index].to_numpy() == pytest.approx((target / target.sum()).to_numpy(), abs=1e-8)
    assert best.weights[nts.CASH] == pytest.approx(0.2)
    assert not best.notes


def test_limits_that_prevent_the_shares_say_so():
    model, limits = random_model(0), nts.Limits(bounds={"A0": (0.4, 1)}, maximum=0.14)
    best, current = nts.optimise(model, "risk_shares", limits=limits), pd.Series(1 / 6, model.assets)

    def miss(w):
        return float(np.sum((nts.tail_risk(model, pd.Series(w / w.sum(), model.assets)).shares - 1 / 6) ** 2))

    assert "limits prevent" in best.notes[0]
    assert "the minimum for A0" in best.binding.index
    assert miss(best.weights.to_numpy()) == pytest.approx(independent(model, limits, current, miss), rel=1e-5)


def test_cash_stays_unless_it_is_given_room():
    model, current = random_model(0), {"A0": 0.9, nts.CASH: 0.1}
    assert nts.optimise(model, current=current).weights[nts.CASH] == pytest.approx(0.1)
    free = nts.Limits(bounds={nts.CASH: (0, 1)})
    assert nts.optimise(model, current=current, limits=free).weights[nts.CASH] == pytest.approx(1)
    assert nts.efficient_frontier(model, 6, limits=free).table["gap"].max() <= 1e-6
    assert nts.optimise(model, "max_return", cap=0.02, limits=free).risk.cocvar == pytest.approx(0.02, rel=1e-6)


def test_views_steer_the_choice_and_leave_the_risk():
    model = random_model(0)
    best = nts.optimise(model, "max_return", cap=1.0, expected_returns={"A4": 0.01})
    assert (best.weights["A4"], best.expected_return) == pytest.approx((1, 0.01))
    assert best.risk.cocvar == pytest.approx(nts.tail_risk(model, {"A4": 1}).cocvar)
