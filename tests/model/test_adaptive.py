import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import nts_core as nts
from nts_core.model.estimators import ESTIMATORS
from nts_core.model.likelihood import ONE_DAY, log_density, most_probable_tails
from tests.support import random_model, simulated_returns

RETURNS = simulated_returns(replace(random_model(0, 4, theta=0.8), coupling=0.4), 700)


def adaptive(returns, benchmark="M", **options):
    return nts.fit(returns, benchmark, volatility="adaptive", **options)


def weighted_mean(values, decay, start):
    return pd.concat([start.to_frame().T, values]).ewm(alpha=1 - decay, adjust=False).mean().to_numpy()


def betas(model):
    return model.covariance[model.benchmark] / model.sigma[model.benchmark] ** 2


@pytest.mark.parametrize(("step", "power"), [("B", 1), ("W", (252 / 52) ** 0.5), ("ME", 21**0.5)])
def test_the_covariances_are_the_documented_recipe_in_pandas(step, power):
    returns = RETURNS.set_axis(pd.date_range("1960", periods=700, freq=step))
    returns.iloc[600] -= 0.1  # both caps bind
    returns.iloc[680, 1] += 0.3

    def mean(values, decay, of=None):
        return weighted_mean(values, decay**power, (values if of is None else of).mean())

    def blend(fast, squares, of):
        return 0.35 * mean(fast, 0.85, of) + 0.35 * mean(squares, 0.96, of) + 0.3 * mean(squares, 0.995, of)

    market, assets = returns[["M"]], returns.drop(columns="M")
    r0 = market.to_numpy()
    sigma0 = np.sqrt(blend((1 - 0.5 * np.sign(r0)) * market**2, market**2, market**2))
    k = 1 / np.maximum(sigma0[:-1] ** 2, (r0 / 4) ** 2)
    beta = sum(share * mean(k * r0 * assets, d) / mean(k * market**2, d) for share, d in ((0.3, 0.97), (0.7, 0.997)))
    e = (assets - beta[:-1] * r0) / np.sqrt(sigma0[:-1])
    capped = np.minimum(e**2, 16 * mean(e**2, 0.96)[:-1])
    filtered = np.sqrt(blend(capped, capped, e**2))
    z = e / filtered[:-1]
    specific = filtered[-1] * np.sqrt(sigma0[-1]) * z.std().to_numpy()
    shrunk = (20 / 700) ** 2
    correlation = (1 - shrunk) * z.corr().to_numpy() + shrunk * np.eye(4)
    systematic = np.r_[1, beta[-1]] * sigma0[-1] * (r0 / sigma0[:-1]).std(ddof=1)
    expected = np.outer(systematic, systematic) + np.pad(np.outer(specific, specific) * correlation, (1, 0))

    model = adaptive(returns).model
    assert model.covariance.to_numpy() == pytest.approx(expected, rel=1e-9)
    assert model.beta.to_numpy() == pytest.approx(model.beta["M"] * systematic / np.sqrt(expected.diagonal()))


def test_a_portfolios_beta_is_the_beta_of_its_own_history():
    returns = RETURNS.copy()
    returns.iloc[[300, 690], 1] = 0.0  # a lone unchanged price is a true return
    weights = pd.Series({"A0": 0.9, "A1": -0.4, "A3": 0.5})
    found = betas(adaptive(returns.assign(fund=returns[weights.index] @ weights)).model)
    assert found["fund"] == pytest.approx(found[weights.index] @ weights, rel=1e-10)


@pytest.mark.parametrize("end", ["2009-03-09", "2017-12-29", "2020-03-20", "2022-06-30"])
def test_the_members_of_an_index_have_a_beta_of_one(end):
    members = nts.log_returns(nts.load_sample().prices.drop(columns="SP500")).loc[:end].tail(1000)
    model = adaptive(members.assign(M=members.mean(axis=1))).model
    assert betas(model).drop("M").mean() == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_series_that_is_not_held_changes_no_figure(horizon):
    returns, rng = RETURNS[:120], np.random.default_rng(0)
    wild = 0.01 * rng.standard_t(2, (120, 150)).clip(-20, 20) * (1 + 200 * returns[["M"]].abs().to_numpy())
    crowd = pd.DataFrame(wild, returns.index).add_prefix("X")  # more series than days
    crowd = crowd.assign(twin=returns["A0"], tracker=returns["M"], thin=returns["A2"] * (rng.random(120) < 0.3))
    weights = {"A0": 0.8, "A1": -0.5, "M": -0.3, nts.CASH: 1.0}
    alone, among = (
        nts.tail_risk(adaptive(each).model.over(horizon), weights)
        for each in (returns[["M", "A0", "A1"]], returns.join(crowd))
    )
    assert (among.covar, among.cocvar) == pytest.approx((alone.covar, alone.cocvar), rel=1e-7)
    assert among.mct_cocvar[list(weights)].to_numpy() == pytest.approx(alone.mct_cocvar[list(weights)], rel=1e-7)


def test_a_thinly_traded_holding_keeps_its_beta():
    trades = np.random.default_rng(0).random(700) < 0.5
    levels = RETURNS["M"].cumsum().where(trades).ffill()
    assert betas(adaptive(RETURNS.assign(thin=levels.diff().fillna(0))).model)["thin"] == pytest.approx(1, abs=0.15)


def test_a_stocks_own_jump_is_capped_and_a_market_crash_is_not():
    def after(**moves):
        returns = RETURNS.copy()
        returns.loc[returns.index[-1], list(moves)] = list(moves.values())
        return adaptive(returns).model.sigma["A0"]

    assert after(M=0.001, A0=0.001) < after(M=0.001, A0=-0.25) < 0.7 * after(M=-0.2, A0=-0.25)


def posterior_mode(u, weight, theta, skew, skew_sd):
    """By SciPy's normal inverse Gaussian, in log theta and the skew."""

    def cost(point):
        shape = 2 * np.exp(point[0])
        beta, gamma = point[1] * np.sqrt(shape), np.sqrt(1 - point[1] ** 2)
        scale = gamma * np.sqrt(shape)
        b = beta / gamma**2 * scale
        likelihood = stats.norminvgauss.logpdf(u, np.hypot(shape, b), b, -beta, scale).sum()
        return -weight * likelihood - stats.norm.logpdf(point, [np.log(theta), skew], [0.3, skew_sd]).sum()

    log_theta, found = optimize.minimize(cost, [0, -0.2], method="Nelder-Mead", options={"xatol": 1e-6}).x
    return np.exp(log_theta), found * np.sqrt(2 * np.exp(log_theta))


def test_the_tails_are_the_posterior_mode():
    u = nts.StandardNTS(1.0, 0.4, 0.05).sample(500, 0)
    found = most_probable_tails(u, ONE_DAY, 1.0)
    assert (found.theta, found.beta) == pytest.approx(posterior_mode(u, 1, 1.0, -0.2, 0.05), rel=1e-3)
    assert log_density(found.law, u) == pytest.approx(np.log(found.law.pdf(u)), abs=1e-8)


def test_the_tails_of_ten_days_are_the_posterior_mode_of_overlapping_sums():
    volatility = ESTIMATORS["adaptive"].volatility_filter(RETURNS).forecasts(RETURNS.to_numpy())[:-10, 0]
    spans = RETURNS["M"].rolling(10).sum().dropna() / volatility
    model = adaptive(RETURNS).model.over(10)
    expected = posterior_mode(stats.zscore(spans, ddof=1), 1 / 10, 0.67, -0.42, 0.08)
    assert (model.theta, model.beta["M"]) == pytest.approx(expected, rel=1e-3)


def test_monthly_returns_take_the_prior_of_a_long_span():
    fit = adaptive(RETURNS[:100].set_axis(pd.date_range("1960", periods=100, freq="ME")))
    expected = posterior_mode(fit.residuals["M"], 1, 0.67, -0.42, 0.08)
    assert (fit.model.theta, fit.model.beta["M"]) == pytest.approx(expected, rel=1e-3)


def test_a_calm_window_still_allows_for_a_crash():
    calm = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (250, 2)), columns=["M", "A"])
    model = adaptive(calm).model
    assert nts.tail_risk(model, {"M": 1}).cocvar > 1.25 * nts.gaussian_risk(model, {"M": 1}).cocvar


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
def test_a_halt_leaves_the_beta_and_the_risk_standing(name):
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
