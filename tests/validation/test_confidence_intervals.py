import numpy as np
import pytest

import nts_core as nts
from nts_core.validation.posterior import clustering, posterior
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


def test_the_measure_is_the_one_asked_for():
    result = nts.resample_risk(RETURNS, "M", resamples=5)
    assert result.contributions(measure="CoVaR")["estimate"].equals(result.estimates["portfolio"].mct_covar)
    for wrong in (lambda: result.contributions(measure="var"), lambda: result.interval(["portfolio"])):
        with pytest.raises(nts.NTSError):
            wrong()


@pytest.mark.parametrize("wrong", [{"scenarios": [{"A0": 1}]}, {"progress": 1}, {"relative": "yes"}, {"block": 301}])
def test_bad_arguments_are_refused(wrong):
    with pytest.raises(nts.NTSError):
        nts.resample_risk(RETURNS, "M", **wrong)


@pytest.mark.parametrize("volatility", [None, "adaptive"])
def test_contributions_are_slopes_in_every_draw(volatility):
    book, step = {"A0": 0.9, "A1": -0.4, "M": -0.3, nts.CASH: 0.8}, 1e-5
    moved = {name: book | {"A1": -0.4 + move, nts.CASH: 0.8 - move} for name, move in (("up", step), ("down", -step))}
    result = nts.resample_risk(RETURNS, "M", book, scenarios=moved, resamples=8, volatility=volatility)
    for measure, slopes in ((result.covar, result.mct_covar), (result.cocvar, result.mct_cocvar)):
        by_differences = (measure["up"] - measure["down"]) / (2 * step)
        assert slopes["portfolio"]["A1"].tolist() == pytest.approx(by_differences.tolist(), rel=1e-5)


def test_against_the_benchmark_is_short_the_benchmark():
    relative = nts.resample_risk(RETURNS, "M", {"A0": 1}, resamples=8, relative=True)
    hedged = nts.resample_risk(RETURNS, "M", {"A0": 1, "M": -1, nts.CASH: 1}, resamples=8)
    assert relative.cocvar.to_numpy() == pytest.approx(hedged.cocvar.to_numpy())


def test_a_history_without_a_great_crash_still_allows_one():
    truth = random_model(0, 1, theta=0.08)
    histories = sorted((truth.sample(1000, seed) for seed in range(40)), key=lambda days: days["M"].min())
    true = nts.tail_risk(truth, {"M": 1}).cocvar
    calm = [days for days in histories if -days["M"].min() < 0.9 * true][:4]
    highs = [nts.resample_risk(days, "M", {"M": 1}, resamples=40).interval().at["cocvar", "high"] for days in calm]
    assert len(highs) == 4
    assert np.median(highs) > true


def test_the_posterior_finds_the_law_of_a_long_history():
    law = nts.StandardNTS(1.2, 0.2, -0.1)
    draws = posterior(law.sample(100_000, seed=0), 1).draw(20, np.random.default_rng(0))
    tails = [draw.mean + draw.spread * draw.shape.lower_tail_mean(0.0025) for draw in draws]
    assert tails == pytest.approx([law.lower_tail_mean(0.0025)] * 20, rel=0.08)


def test_wild_spells_count_for_less_than_their_days():
    days = np.random.default_rng(0).standard_normal(2000)
    assert clustering(days, 20) < 1.3
    assert clustering(days * np.repeat(np.tile([0.5, 1.3], 10), 100), 20) > 3
