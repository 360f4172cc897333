"""The cvxpy back end against the fast solvers, and users' own constraints against limits that say the same."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import nts_core as nts


@pytest.fixture(scope="module")
def market():
    return nts.fit(nts.log_returns(nts.load_sample().prices[-750:]), "SP500").model


def mandate(market, seed):
    rng = np.random.default_rng(seed)
    short = seed % 2
    return nts.Limits(
        minimum=-rng.uniform(0.02, 0.1) * short,
        maximum=rng.uniform(0.1, 0.4),
        gross=rng.uniform(1.1, 1.6) if short else None,
        turnover=rng.uniform(0.1, 0.5) if seed % 3 else None,
        tracking_error=rng.uniform(0.006, 0.009) if seed % 4 == 0 else None,
        groups=[nts.GroupLimit("Some", list(rng.choice(market.assets, 5, replace=False)), 0.2, 0.3)],
    )


@pytest.mark.parametrize("goal", ["min_cocvar", "max_return", "min_turnover", "max_ratio"])
@pytest.mark.parametrize("seed", range(6))
def test_both_solvers_agree(market, seed, goal):
    limits = mandate(market, seed)
    least = nts.optimise(market, limits=limits).risk.cocvar
    cap = (least + nts.tail_risk(market).cocvar) / 2 if goal in ("max_return", "min_turnover") else None
    fast, cone = (nts.optimise(market, goal, cap=cap, limits=limits, solver=name) for name in ("auto", "cvxpy"))
    figure = {
        "min_cocvar": lambda best: best.risk.cocvar,
        "max_return": lambda best: best.expected_return,
        "min_turnover": lambda best: best.turnover,
        "max_ratio": lambda best: best.expected_return / best.risk.cocvar,
    }[goal]
    assert cone.method.startswith("cone") and not fast.method.startswith("cone")
    assert figure(cone) == pytest.approx(figure(fast), rel=1e-6)


def test_both_frontiers_agree(market):
    limits = mandate(market, 1)
    fast, cone = (nts.efficient_frontier(market, 7, limits=limits, solver=name) for name in ("auto", "cvxpy"))
    np.testing.assert_allclose(cone.table["cocvar"], fast.table["cocvar"], rtol=1e-6)
    assert cone.notes == fast.notes


def with_own_variable(w):
    top = cp.Variable()
    return [w.vector <= top, top <= 0.1]


@pytest.mark.parametrize(
    ("constraints", "same"),
    [
        (lambda w: [w.vector <= 0.1], nts.Limits(maximum=0.1)),
        (with_own_variable, nts.Limits(maximum=0.1)),
        (lambda w: cp.norm1(w.vector - 0.05) <= 0.4, nts.Limits(turnover=0.2)),
        (lambda w: [cp.sum(w[["AAPL", "AMD"]]) >= 0.3], nts.Limits(groups=[nts.GroupLimit("G", ["AAPL", "AMD"], 0.3)])),
        (lambda w: [w["GE"] == 0.2], nts.Limits(locked={"GE": 0.2})),
    ],
)
def test_an_expression_gives_what_the_same_limit_gives(market, constraints, same):
    best = nts.optimise(market, constraints=constraints)
    assert best.risk.cocvar == pytest.approx(nts.optimise(market, limits=same).risk.cocvar, rel=1e-6)
    assert any(label.startswith("your constraint") for label in best.binding.index)


@pytest.mark.parametrize("goal", ["min_cocvar", "max_return", "min_turnover", "max_ratio", "min_covar", "risk_shares"])
def test_every_goal_obeys_an_expression(market, goal):
    cap = 1.02 * nts.tail_risk(market).cocvar if goal in ("max_return", "min_turnover") else None
    w = nts.optimise(market, goal, cap=cap, constraints=lambda w: [w["GE"] >= 2 * w["PEP"] + 0.05]).weights
    assert w["GE"] >= 2 * w["PEP"] + 0.05 - 1e-7


def test_a_frontier_and_a_search_obey_an_expression(market):
    def constraints(w):
        return [w["GE"] >= 0.1, cp.sum_squares(w.vector) <= 0.3]

    w = nts.efficient_frontier(market, 5, constraints=constraints).weights
    assert w["GE"].min() >= 0.1 - 1e-7 and (w**2).sum(axis=1).max() <= 0.3 + 1e-7
    few = nts.optimise(market, limits=nts.Limits(max_holdings=4), constraints=constraints, time_limit=2).weights
    assert (few.abs() > 1e-7).sum() <= 4 and few["GE"] >= 0.1 - 1e-7


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (lambda w: [w["KO"] <= 1, w["KO"] * w["PEP"] >= 0.01], "Constraint 2 is not convex"),
        (lambda w: [w["KO"] == cp.Variable(boolean=True)], "not convex"),
        (lambda w: [w["KO"] >= 0.6, w["GE"] <= 0.5, w["PEP"] >= 0.6], "constraint 1 and your constraint 3"),
        (lambda w: [w["KOO"] <= 1], "'KOO', which the model does not have"),
        (lambda w: [w["SP500"] <= 1], "Give it bounds"),
        (lambda w: [0 <= w["KO"] <= 1], "could not be built"),
        (lambda w: [w["KO"] <= np.nan], "missing number|could not be built"),
        (lambda w: [True], "not a cvxpy constraint"),
        ([], "must be a function"),
    ],
)
def test_a_bad_expression_is_explained(market, constraints, message):
    for optimiser in (nts.optimise, nts.efficient_frontier):
        with pytest.raises(nts.NTSError, match=message):
            optimiser(market, constraints=constraints)


def test_an_unknown_solver_is_refused(market):
    with pytest.raises(nts.NTSError, match="cvxpy"):
        nts.optimise(market, solver="mosek")


def test_the_default_does_not_import_cvxpy():
    code = (
        "import sys, nts_core as nts\n"
        "nts.optimise(nts.fit(nts.log_returns(nts.load_sample().prices[-500:]), 'SP500').model)\n"
        "sys.exit('cvxpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
