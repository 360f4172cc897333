import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import nts_core as nts
from nts_core.model.estimators import ESTIMATORS
from nts_core.model.likelihood import likeliest_coupling, likeliest_tails, log_density
from tests.support import random_model, simulated_returns

RETURNS = simulated_returns(replace(random_model(0, 4, theta=0.8), coupling=0.4), 700)


def adaptive(returns, benchmark="M", **options):
    return nts.fit(returns, benchmark, volatility="adaptive", **options)


def weighted_mean(values, decay, start):
    return pd.concat([start.to_frame().T, values]).ewm(alpha=1 - decay, adjust=False).mean().to_numpy()


@pytest.mark.parametrize(("step", "power"), [("B", 1), ("W", (252 / 52) ** 0.5), ("ME", 21**0.5)])
def test_volatility_and_link_are_pandas_weighted_means(step, power):
    common = RETURNS["M"].to_numpy()[:, None].clip(-0.012, 0.012)  # too tame for the cap on news to bind
    returns = (common + 0.2 * RETURNS.clip(-0.02, 0.02)).set_axis(pd.date_range("1960", periods=700, freq=step))
    scales = ((0.35, 0.85, 1 - 0.5 * np.sign(returns)), (0.35, 0.96, 1), (0.3, 0.995, 1))
    sigma = np.sqrt(sum(share * weighted_mean(a * returns**2, d**power, returns.var()) for share, d, a in scales))
    z = returns / sigma[:-1]
    u, window = ((z - z.mean()) / z.std()).clip(-4, 4), z.corr()["M"]
    cross = weighted_mean(u.mul(u["M"], axis=0), 0.97**power, window)[-1]
    square = weighted_mean(u**2, 0.97**power, 0 * window + 1)[-1]
    model = adaptive(returns).model
    link = model.covariance["M"] / model.sigma / model.sigma["M"]
    assert model.sigma.to_numpy() == pytest.approx(sigma[-1] * z.std().to_numpy())
    assert link.to_numpy() == pytest.approx(0.7 * cross / np.sqrt(square * square[0]) + 0.3 * window.to_numpy())
    assert model.beta.to_numpy() == pytest.approx(model.beta["M"] * link.to_numpy())


def test_a_stocks_own_jump_is_capped_and_a_market_crash_is_not():
    def after(**moves):
        returns = RETURNS.copy()
        returns.loc[returns.index[-1], list(moves)] = list(moves.values())
        return adaptive(returns).model.sigma["A0"]

    assert after(M=0.001, A0=0.001) < after(M=0.001, A0=-0.25) < 0.7 * after(M=-0.2, A0=-0.25)


def test_the_likelihood_is_scipys_normal_inverse_gaussian():
    u = nts.StandardNTS(1.0, 0.7, -0.25).sample(2000, 0)

    def cost(point):
        law = nts.StandardNTS(1.0, *point)
        scale = law.gamma * np.sqrt(2 * law.theta)
        b = law.beta / law.gamma**2 * scale
        return -stats.norminvgauss.logpdf(u, np.hypot(2 * law.theta, b), b, -law.beta, scale).sum()

    best, found = optimize.minimize(cost, [0.7, -0.25], method="Nelder-Mead").x, likeliest_tails(u, 1.0)
    assert (found.theta, found.beta) == pytest.approx(best, rel=2e-3)
    assert log_density(found.law, u) == pytest.approx(np.log(found.law.pdf(u)), abs=1e-8)


@pytest.mark.parametrize("coupling", [0.1, 0.8])
def test_the_coupling_is_recovered(coupling):
    law, rng = nts.StandardNTS(1.0, 0.8, -0.2), np.random.default_rng(0)
    clock = law.subordinator.sample(20_000, rng)
    u = law.beta * (clock - 1) + law.gamma * np.sqrt(clock) * rng.standard_normal(20_000)
    specific = np.sqrt(coupling * clock + 1 - coupling)[:, None] * rng.standard_normal((20_000, 10))
    assert likeliest_coupling(law, u, specific) == pytest.approx(coupling, abs=0.06)


def test_the_risk_has_no_drift_and_the_optimisers_still_have_means():
    model = adaptive(RETURNS).model
    assert (model.mu == 0).all()
    assert model.expected_returns.to_numpy() == pytest.approx(RETURNS.mean().to_numpy())
    assert model.over(5).expected_returns.to_numpy() == pytest.approx(5 * RETURNS.mean().to_numpy())


@pytest.mark.parametrize("fixed", [{"alpha": 1.5}, {"theta": 0.2}, {"alpha": 0.1, "theta": 200}, {"theta": 0.003}])
def test_fixed_tails_hold_at_every_horizon(fixed):
    fit = adaptive(RETURNS, **fixed)
    for model in (fit.model, fit.model.over(10)):
        assert {name: getattr(model, name) for name in fixed} == fixed
    assert sum("was fixed" in note for note in fit.notes) == len(fixed)
    assert nts.tail_risk(fit.model).cocvar > 0


@pytest.mark.parametrize("copied", ["A0", "M"])
def test_a_copy_has_the_risk_of_its_original(copied):
    fit = adaptive(RETURNS.assign(twin=RETURNS[copied]))
    assert any(f"{copied} and twin" in note for note in fit.notes)
    risks = [nts.tail_risk(fit.model.over(5), {name: 1}).cocvar for name in ("twin", copied)]
    assert risks[0] == pytest.approx(risks[1], rel=1e-6)


def test_nothing_but_a_copy_of_the_benchmark():
    model = adaptive(RETURNS[["M"]].assign(fund=2 * RETURNS["M"])).model
    assert nts.tail_risk(model).cocvar == pytest.approx(2 * nts.tail_risk(model, {"M": 1}).cocvar, rel=1e-6)


def test_more_assets_than_days():
    fit = adaptive(simulated_returns(random_model(1, assets=90), 70))
    assert any("more assets than days" in note for note in fit.notes)
    assert np.linalg.eigvalsh(fit.model.rho)[0] > 1e-4


@pytest.mark.parametrize("name", ["M", "A0"])
def test_a_halt_leaves_the_link_and_the_risk_standing(name):
    halted = RETURNS.copy()
    halted.loc[halted.index[550:], name] = 0.0
    before, after = (nts.tail_risk(adaptive(each).model, {"A0": 1}).cocvar for each in (RETURNS[:550], halted))
    assert 0.7 < after / before < 1.4


def test_horizons_keep_the_covariances_and_never_thin_the_tails(sample):
    for returns, benchmark in ((sample.window.returns, "SP500"), (RETURNS, "M")):
        model = pickle.loads(pickle.dumps(adaptive(returns, benchmark).model))
        one = nts.tail_risk(model, {benchmark: 1}).cocvar
        for h in (5, 10, 21, 1000):
            assert model.over(h).covariance.to_numpy() == pytest.approx(h * model.covariance.to_numpy())
            assert nts.tail_risk(model.over(h), {benchmark: 1}).cocvar >= (1 - 1e-9) * h**0.5 * one
            assert nts.tail_risk(model.over(h)).cocvar > nts.tail_risk(replace(model, runs=None).over(h)).cocvar


def test_crashes_that_run_on_deepen_the_longer_horizons():
    returns = RETURNS.copy()
    for start in (150, 350, 550):
        returns.iloc[start : start + 8] -= 0.025
    risk = nts.horizon_risk(adaptive(returns).model)["cocvar"]
    assert risk[10] > 1.15 * 10**0.5 * risk[1]


def test_the_benchmarks_law_over_a_horizon_does_not_move_with_volatility():
    estimate, later = ESTIMATORS["adaptive"].estimate(RETURNS[:400]), RETURNS[400:450].to_numpy()
    assert len({estimate.after(later[:seen]).over(10).benchmark_law for seen in range(50)}) == 1


@pytest.mark.parametrize("volatility", ESTIMATORS)
@pytest.mark.parametrize("horizon", [1, 10])
def test_every_estimator_steps_as_its_model_would(volatility, horizon):
    estimate, later = ESTIMATORS[volatility].estimate(RETURNS[:400]), RETURNS[400:450].to_numpy().copy()
    later[10:20, 1] = 0
    w = np.array([-0.3, 0.9, 0.6, -0.2, 0.0])
    steps = estimate.step(later, w[None], horizon)
    for seen in (0, 1, 50):
        model = estimate.after(later[:seen]).over(horizon)
        assert (steps.law, steps.coupling) == (model.benchmark_law, model.coupling)
        stepped = steps.exposures[min(seen, len(steps.exposures) - 1), 0]
        assert stepped == pytest.approx(model.exposure(pd.Series(w, model.names)), rel=1e-9, abs=1e-15)
    assert estimate.after(later[:0]).sigma.equals(estimate.model.sigma)
