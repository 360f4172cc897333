import numpy as np
import pytest
from scipy.optimize import linprog

import nts_core as nts
from tests.support import random_model, random_weights


@pytest.mark.parametrize("measure", ["covar", "cocvar"])
@pytest.mark.parametrize(("seed", "size"), [(0, 4e-4), (1, 0.01), (2, 0.3)])
def test_invariants(measure, seed, size):
    model = random_model(seed, 8)
    start = random_weights(model, seed)
    budget = nts.budget_risk(model, start, measure, 60, size)
    weights, table = budget.weights, budget.table
    assert weights.iloc[0].to_numpy() == pytest.approx(start.to_numpy())
    assert weights.to_numpy().min() >= 0
    assert weights.sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-12)
    assert weights.diff().abs().max().max() <= size + 1e-12
    assert np.diff(weights @ model.mu[1:]).min() > -1e-15
    assert np.diff(table[measure]).max() < 0
    assert table[measure].iloc[-1] == pytest.approx(getattr(nts.tail_risk(model, weights.iloc[-1]), measure))


def test_a_step_is_the_papers_linear_program():
    model = random_model(4, 10)
    ones, mu = np.ones((1, 10)), model.mu[1:].to_numpy()
    step = linprog(nts.tail_risk(model).mct_cocvar, [-1e3 * mu], [0], ones, [0], (-1, 1)).x
    assert nts.budget_risk(model, steps=1).weights.diff().iloc[1].to_numpy() == pytest.approx(4e-4 * step, abs=1e-10)


def test_later_steps_are_that_program_too():
    model = random_model(5, 20)
    budget, mu = nts.budget_risk(model, steps=40, step_size=0.003), model.mu[1:].to_numpy()
    path, slopes = budget.weights.to_numpy(), budget.contributions.to_numpy()
    for w, after, slope, length in zip(path, path[1:], slopes, budget.table["length"][1:], strict=False):
        best = linprog(slope, [-1e3 * mu], [0], np.ones((1, 20)), [0], [(max(-1, -held / 0.003), 1) for held in w]).fun
        assert slope @ (after - w) == pytest.approx(0.003 * length * best, rel=1e-6)


def test_it_shortens_steps_then_stops_at_the_optimum():
    model = random_model(1, 3)
    budget = nts.budget_risk(model, steps=2000, step_size=0.2)
    best = nts.optimise(model, limits=nts.Limits(return_floor=budget.table["expected_return"].iloc[-1]))
    assert budget.table["length"].min() < 1
    assert budget.stopped
    assert "no step lowers the risk" in budget.notes[-1]
    assert budget.table["cocvar"].iloc[-1] == pytest.approx(best.risk.cocvar, rel=1e-6)


def test_every_step_obeys_the_limits_after_a_move_back_in():
    model = random_model(2, 8)
    start = random_weights(model, 2)
    error = model.volatility(model.active(model.exposure(start)))
    limits = nts.Limits(0.02, 0.2, turnover=0.35, tracking_error=0.95 * error)
    budget = nts.budget_risk(model, start, steps=25, step_size=0.01, limits=limits)
    assert "step 1 is the least trading" in budget.notes[0]
    assert len(budget.weights) > 5
    for _, weights in budget.weights.iloc[1:].iterrows():
        assert "broken" not in set(nts.check_limits(model, weights, limits, current=start)["state"])
