import numpy as np
import pytest

import nts_core as nts
from tests.support import random_model, random_weights, simulated_returns

MODEL = random_model(0, 3)
WEIGHTS = random_weights(MODEL, 0)


@pytest.mark.parametrize("horizon", [1, 5])
def test_stress_and_horizon_against_summed_days(horizon):
    total = sum(MODEL.sample(400_000, day) for day in range(horizon))
    loss = -(total[WEIGHTS.index] @ WEIGHTS)
    stressed = loss[np.expm1(total["M"]) <= -0.03]
    stress = nts.stress_test(MODEL, WEIGHTS, 0.03, horizon)
    assert len(stressed) == pytest.approx(stress.probability * len(loss), abs=4 * len(stressed) ** 0.5)
    assert stress.expected_loss == pytest.approx(stressed.mean(), abs=4 * stressed.sem())
    for level, quantile in stress.quantiles.items():
        assert (stressed <= quantile).mean() == pytest.approx(
            level, abs=4 * (level * (1 - level) / len(stressed)) ** 0.5
        )
    row = nts.horizon_risk(MODEL, WEIGHTS).loc[horizon]
    assert ((total["M"] <= -row["benchmark_var"]) & (loss > row["covar"])).sum() == pytest.approx(
        1000, abs=4 * 1000**0.5
    )


def test_worst_weeks_do_not_overlap_and_are_bought_and_held():
    returns = simulated_returns(MODEL, 500)
    worst = nts.worst_periods(returns, "M", {"A0": 0.5, nts.CASH: 0.5}, length=5)
    assert worst["benchmark"][0] == pytest.approx(np.expm1(returns["M"].rolling(5).sum().min()))
    assert worst["portfolio"][0] == pytest.approx(
        0.5 * np.expm1(returns["A0"][worst["start"][0] : worst["end"][0]].sum())
    )
    ordered = worst.sort_values("start")
    assert (ordered["start"].to_numpy()[1:] > ordered["end"].to_numpy()[:-1]).all()
