import numpy as np
import pytest

import nts_core as nts
from tests.support import random_model, random_weights, simulated_returns

FACTORS = {"Market": {"M": 1}, "Style": {"A0": 1, "A1": -1}}


@pytest.mark.parametrize("seed", range(5))
def test_the_parts_sum_to_cocvar(seed):
    model = random_model(seed)
    weights = random_weights(model, seed)
    found = nts.factor_risk(model, weights, FACTORS)
    assert found.contributions.sum() == pytest.approx(nts.tail_risk(model, weights).cocvar, abs=1e-10)


def test_exposures_are_those_of_a_regression_on_simulated_days():
    model = random_model(1, theta=2.0)
    weights = random_weights(model, 1)
    days = simulated_returns(model, 400_000)
    own = days[model.assets] @ weights
    factors = np.column_stack([np.ones(len(days)), days["M"], days["A0"] - days["A1"]])
    slopes, (left,), *_ = np.linalg.lstsq(factors, own)
    found = nts.factor_risk(model, weights, FACTORS)
    assert found.exposures.tolist() == pytest.approx(slopes[1:], abs=0.005)
    assert found.explained == pytest.approx(1 - left / len(days) / own.var(), abs=0.005)


def test_a_portfolio_that_is_a_factor_has_no_specific_risk():
    found = nts.factor_risk(random_model(2), {"A0": 0.5, "A1": -0.5, nts.CASH: 1}, FACTORS)
    assert found.exposures.tolist() == pytest.approx([0, 0.5], abs=1e-10)
    assert found.contributions.tolist() == pytest.approx([0, found.cocvar, 0], abs=1e-10)


def test_factors_that_repeat_each_other_are_named():
    with pytest.raises(nts.NTSError, match="Twice"):
        nts.factor_risk(random_model(0), None, FACTORS | {"Twice": {"M": 2}})
