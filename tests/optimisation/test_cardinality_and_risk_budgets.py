"""The limits that are not convex: counts, sizes, and the cap on a share of CoCVaR."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import nts_core as nts
from nts_core.optimisation.constraints.feasible_set import FeasibleSet
from nts_core.optimisation.frontier import turnover_curve
from nts_core.optimisation.optimiser import Solver
from nts_core.optimisation.solvers.branch_and_bound import Search
from nts_core.optimisation.solvers.program import Infeasible
from tests.optimisation.mandates import broken, long_short, random_mandate
from tests.support import random_model, random_weights


def brute_force(model, limits, current, choices):
    """The least CoCVaR over every choice of bounds, each a convex problem."""
    least = math.inf
    for bounds in choices:
        with suppress(Infeasible):
            solver = Solver(FeasibleSet(model, replace(limits, bounds=bounds), current))
            least = min(least, solver.risk(solver.solve().w))
    return least


def supports(model, count):
    return [dict.fromkeys(out, (0, 0)) for out in combinations(model.assets, len(model.assets) - count)]


@pytest.mark.parametrize(
    ("seed", "convex"),
    list(enumerate([nts.Limits(-0.3, gross=1.5), nts.Limits(tracking_error=0.009), nts.Limits(-0.4, turnover=0.9)])),
)
def test_the_best_few_holdings_equal_brute_force(seed, convex, monkeypatch):
    model = random_model(seed, 8)
    current, limits = random_weights(model, seed), replace(convex, max_holdings=4)
    least = brute_force(model, convex, current, supports(model, 4))
    best = nts.optimise(model, limits=limits, current=current)
    assert (best.risk.cocvar, best.gap <= 1e-6) == (pytest.approx(least, rel=1e-6), True)
    assert not broken(model, best.weights, limits, current)

    # Among hundreds of assets branching gets nowhere, so the heuristic must be good alone, and its gap true.
    monkeypatch.setattr(Search, "_branch", lambda self, root, best: (best, root.bound))
    rough = nts.optimise(model, limits=limits, current=current)
    assert rough.risk.cocvar * (1 - rough.gap) <= least <= rough.risk.cocvar * (1 + 1e-9) <= 1.005 * least
    assert any("No portfolio can be better by more than" in note for note in rough.notes) == (rough.gap > 1e-6)


@pytest.mark.parametrize("limit", ["min_position", "min_trade"])
def test_the_smallest_position_and_trade_equal_brute_force(limit):
    model = random_model(4, 4)
    current, convex = long_short(model, 1), nts.Limits(-1, 1)
    centres = current if limit == "min_trade" else 0 * current
    pieces = [{(-1, at - 0.3), (at, at), (0, 0), (at + 0.3, 1)} for at in centres]
    choices = [dict(zip(model.assets, choice, strict=True)) for choice in product(*pieces)]
    best = nts.optimise(model, limits=replace(convex, **{limit: 0.3}), current=current)
    assert best.risk.cocvar == pytest.approx(brute_force(model, convex, current, choices), rel=1e-6)
    assert best.risk.cocvar > 1.0001 * nts.optimise(model, limits=convex).risk.cocvar


AWKWARD = {
    "count": nts.Limits(-0.2, gross=1.6, max_holdings=5, min_position=0.08),
    "trade": nts.Limits(-0.2, min_trade=0.04, turnover=0.4),
    "share": nts.Limits(-0.2, max_risk_share=0.25, max_holdings=6),
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_every_optimiser_obeys_them(kind):
    model = random_model(2, 7)
    current = long_short(model, 2)
    given = {"limits": AWKWARD[kind], "current": current}
    quick = {**given, "time_limit": 0.3}
    safest = nts.optimise(model, **quick)
    found = [safest.weights, nts.restore_limits(model, current, AWKWARD[kind])]
    found += [nts.optimise(model, goal, **quick).weights for goal in ("max_ratio", "min_covar", "risk_shares")]
    for goal in ("max_return", "min_turnover"):
        found.append(nts.optimise(model, goal, cap=1.2 * safest.risk.cocvar, **quick).weights)
    frontier = nts.efficient_frontier(model, 5, **quick)
    budget = nts.budget_risk(model, current, steps=5, step_size=0.05, **given)
    for table in (frontier.weights, turnover_curve(model, 3, **quick).weights, budget.weights[1:]):
        found += [row for _, row in table.iterrows()]
    trades = nts.best_trades(model, found[1], **given)
    found += [found[1].add(pd.Series({t.sell: -t.size, t.buy: t.size}), fill_value=0) for t in trades.itertuples()]
    assert [broken(model, weights, **given) for weights in found] == [[]] * len(found)
    assert len(budget.weights) > 2
    assert frontier.table["cocvar"].is_monotonic_increasing


def test_best_trades_under_them_equal_trying_every_pair():
    model = random_model(3, 7)
    weights = pd.Series([0.3, 0.25, 0.2, 0.2, 0.05, 0, 0], model.assets)
    limits = nts.Limits(max_holdings=5, max_risk_share=nts.tail_risk(model, weights).shares.max() + 0.01)
    tried = {}
    for sell, buy in permutations(model.assets, 2):
        after = weights.add(pd.Series({sell: -0.05, buy: 0.05}), fill_value=0)
        if not broken(model, after, limits, weights):
            tried[sell, buy] = nts.tail_risk(model, after).cocvar - nts.tail_risk(model, weights).cocvar
    found = nts.best_trades(model, weights, 0.05, 50, limits=limits)
    assert found["change"].tolist() == pytest.approx(sorted(change for change in tried.values() if change < 0))
    assert nts.best_trades(model, weights, 0.01, limits=nts.Limits(min_trade=0.03))["size"].tolist() == pytest.approx(
        [0.03] * 5
    )


@pytest.mark.parametrize("seed", [7, 10])
def test_budgeting_never_creeps_into_a_hole(seed):
    model, given = random_mandate(seed, (2, 3, 6, 10), awkward=True)
    start = nts.optimise(model, time_limit=0.6, **given).weights
    path = nts.budget_risk(model, start, steps=2, step_size=0.1, **given).weights
    assert not any(broken(model, weights, **given) for _, weights in path.iterrows())


def test_steps_too_small_for_the_smallest_trade_are_explained():
    budget = nts.budget_risk(random_model(0), limits=nts.Limits(min_trade=0.01))
    assert (len(budget.weights), "less than the smallest trade, 1%" in budget.notes[0]) == (1, True)


def test_checks_name_them():
    limits = nts.Limits(max_holdings=2, min_position=0.15, min_trade=0.1, max_risk_share=0.5)
    model, weights = random_model(0), {"A0": 0.6, "A1": 0.2, "A2": 0.1, nts.CASH: 0.1}
    status = nts.check_limits(model, weights, limits, current={"A0": 0.65, "A1": 0.2, "A3": 0.05, nts.CASH: 0.1})
    assert status["value"].tolist() == pytest.approx([3, 0.1, 0.05, nts.tail_risk(model, weights).shares.max()])
    assert (set(status["state"]), status["unit"].tolist()) == ({"broken"}, ["count", "weight", "weight", "share"])


def test_a_search_stops_at_its_time_limit_with_a_portfolio(monkeypatch):
    clock = iter(range(10**9))
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    best = nts.optimise(random_model(0, 40), limits=nts.Limits(-0.2, max_holdings=8), time_limit=5)
    assert ((best.weights != 0).sum(), best.gap > 1e-6, next(clock) < 50) == (8, True, True)


@pytest.mark.parametrize("seed", range(2))
def test_the_cap_on_shares_is_met_and_marked_local(seed):
    model = random_model(seed, 6)

    def risk(w):
        return nts.tail_risk(model, pd.Series(w / w.sum(), model.assets))

    rules = [{"type": "eq", "fun": lambda w: w.sum() - 1}, {"type": "ineq", "fun": lambda w: 0.22 - risk(w).shares}]
    found = minimize(
        lambda w: 10 * risk(w).cocvar, np.full(6, 1 / 6), bounds=[(0, 1)] * 6, constraints=rules, tol=1e-10
    )
    best = nts.optimise(model, limits=nts.Limits(max_risk_share=0.22))
    assert (10 * best.risk.cocvar, best.risk.shares.max()) == pytest.approx((found.fun, 0.22), rel=1e-5)
    assert (best.local, math.isnan(best.gap), "local optimum" in best.notes[0]) == (True, True, True)
    assert not nts.optimise(model, limits=nts.Limits(max_risk_share=0.99)).local
