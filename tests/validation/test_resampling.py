import numpy as np
import pytest

import nts_core as nts
from tests.support import random_model, simulated_returns

MODEL = random_model(0, 2, theta=1.0)
RETURNS = simulated_returns(MODEL, 600)


def test_the_spread_matches_that_of_fresh_samples():
    fresh = [nts.tail_risk(nts.fit(simulated_returns(MODEL, 600, seed), "M").model).cocvar for seed in range(1, 60)]
    result = nts.resample_risk(RETURNS, "M", resamples=60, block=1)
    assert 0.5 < result.cocvar["portfolio"].std() / np.std(fresh) < 2
    assert result.interval().at["cocvar", "estimate"] == nts.tail_risk(nts.fit(RETURNS, "M").model).cocvar


@pytest.mark.parametrize("volatility", [None, "ewma"])
def test_differences_are_paired(volatility):
    scenarios = {"safer": {"A0": 0.49, "A1": 0.49, nts.CASH: 0.02}}
    result = nts.resample_risk(RETURNS, "M", scenarios=scenarios, resamples=20, volatility=volatility)
    own, change = result.interval().loc["cocvar"], result.difference("safer", "portfolio").loc["cocvar"]
    assert change[["estimate", "low", "high"]].tolist() == pytest.approx(
        -0.02 * own[["estimate", "high", "low"]].to_numpy()
    )
    assert change["share_lower"] == 1
    assert result.mct_cocvar["portfolio"].mean(axis=1).tolist() == pytest.approx(result.cocvar["portfolio"].tolist())
    assert (result.contributions()["low"] < result.contributions()["high"]).all()


def test_it_is_seeded_and_can_be_cancelled():
    first, again = (nts.resample_risk(RETURNS, "M", resamples=3, seed=4).cocvar for _ in range(2))
    assert first.equals(again)
    seen = []

    def cancel(share):
        seen.append(share)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        nts.resample_risk(RETURNS, "M", progress=cancel)
    assert seen == [1 / 200]
