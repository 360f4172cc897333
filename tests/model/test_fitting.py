import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import nts_core as nts
from nts_core.model import correlation, curve_fit
from nts_core.model.estimators import ESTIMATORS
from tests.support import random_model, simulated_returns

RETURNS = simulated_returns(random_model(0), 600)


def said(fit, words):
    return any(words in note for note in fit.notes)


@pytest.mark.parametrize("degrees", [1.5, 4, 50])
def test_kernel_cdf_is_the_plain_sum(degrees):
    z = np.random.default_rng(0).standard_t(degrees, 700)
    width = 0.9 * min(z.std(ddof=1), stats.iqr(z) / 1.34) * len(z) ** -0.2
    x, cdf = curve_fit.kernel_cdf(z)
    assert x == pytest.approx(np.linspace(z.min() - 3 * width, z.max() + 3 * width, 512))
    assert cdf == pytest.approx(stats.norm.cdf((x[:, None] - z) / width).mean(axis=1), abs=1e-9)


@pytest.mark.parametrize("truth", [(1.2, 0.08, -0.06), (0.5, 1.0, 0.3), (1.7, 0.02, -0.2)])
def test_curve_fits_recover_an_exact_curve(truth):
    x = np.linspace(-9, 9, 512)
    curve = curve_fit.Curve(x, nts.StandardNTS(*truth).cdf(x))
    assert curve_fit.fit_tails(curve)[:3] == pytest.approx(truth, rel=1e-3)
    assert curve_fit.fit_beta(curve, nts.Subordinator(*truth[:2]))[0] == pytest.approx(truth[2], rel=1e-4)


def test_a_long_sample_gives_back_the_models_risk():
    model = random_model(4, assets=3, theta=0.3)
    fitted = nts.fit(simulated_returns(model, 25_000), "M").model
    assert nts.tail_risk(fitted).cocvar == pytest.approx(nts.tail_risk(model).cocvar, rel=0.06)


def test_moments_equal_the_samples_even_when_beta_moves():
    returns = nts.log_returns(nts.load_sample().prices.loc["2020"])
    fit = nts.fit(returns, "SP500")
    assert said(fit, "moved")
    assert fit.model.covariance.to_numpy() == pytest.approx(
        returns.cov().loc[fit.model.names, fit.model.names].to_numpy(), rel=1e-9
    )
    assert fit.model.mu.to_numpy() == pytest.approx(returns.mean()[fit.model.names].to_numpy())
    assert fit.table.at["SP500", "beta"] == fit.table.at["SP500", "beta_unadjusted"]


def test_beta_moves_the_least():
    matrix, v = RETURNS.corr().to_numpy(), 4.0
    beta = np.array([-0.1, 0.3, -0.3, 0.2, 0.1, -0.4, 0.25])

    def room(b):
        return 0.95 - v * np.r_[beta[0], b] @ np.linalg.solve(matrix, np.r_[beta[0], b])

    best = optimize.minimize(
        lambda b: np.sum((b - beta[1:]) ** 2), 0 * beta[1:], constraints={"type": "ineq", "fun": room}, tol=1e-14
    )
    assert correlation.nearest_valid_beta(matrix, beta, v)[1:] == pytest.approx(best.x, abs=1e-6)


@pytest.mark.parametrize("days", [60, 600])
def test_ks_matches_scipy(days):
    fit = nts.fit(RETURNS[:days], "M")
    for name, row in fit.table.iterrows():
        test = stats.kstest(fit.residuals[name], fit.model.marginal(name).cdf)
        assert row["ks_distance"] == pytest.approx(test.statistic, abs=1e-12)
        assert row["ks_pvalue"] == pytest.approx(test.pvalue, rel=1e-6)


def test_fixed_tails_are_kept_and_noted():
    fit = nts.fit(RETURNS, "M", alpha=1.5, theta=0.2)
    assert (fit.model.alpha, fit.model.theta) == (1.5, 0.2)
    assert said(fit, "α was fixed")
    assert nts.fit(RETURNS, "M", theta=0.2).model.alpha != 1.5


def test_a_parameter_on_its_bound_is_noted():
    assert said(
        nts.fit(nts.log_returns(nts.load_sample().prices.loc["2021":"2022"]), "SP500"), "α ended on its lower bound"
    )


@pytest.mark.parametrize("copied", ["A0", "M"])
def test_duplicates_are_noted_and_keep_their_link_to_the_benchmark(copied):
    returns = RETURNS.assign(twin=RETURNS[copied])
    fit = nts.fit(returns, "M")
    assert said(fit, f"{copied} and twin")
    assert fit.model.covariance["M"].to_numpy() == pytest.approx(returns.cov()["M"].to_numpy(), rel=1e-9)
    assert nts.tail_risk(fit.model, {"twin": 1}).cocvar == pytest.approx(
        nts.tail_risk(fit.model, {copied: 1}).cocvar, rel=1e-6
    )
    assert nts.efficient_frontier(fit.model, 5).table["gap"].max() <= 1e-6


def test_more_assets_than_days():
    returns = simulated_returns(random_model(1, assets=90), 70)
    fit = nts.fit(returns, "M")
    assert said(fit, "more assets than days")
    assert np.linalg.eigvalsh(fit.model.rho)[0] > 0
    assert fit.model.covariance["M"].to_numpy() == pytest.approx(returns.cov()["M"].to_numpy(), rel=1e-9)


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        (RETURNS[:20], "Too few days"),
        (RETURNS.assign(A1=0.001), "A1 is constant"),
        (RETURNS[["M"]], "no assets"),
        (RETURNS.drop(columns="M"), "benchmark M is not in the data"),
        (RETURNS.assign(A2=RETURNS["A2"].shift(30)), "missing for A2"),
        (RETURNS.assign(A2="x"), "must be numbers"),
        (100 * np.exp(RETURNS.cumsum()), "look like prices"),
    ],
)
def test_bad_returns_name_the_cause(returns, message):
    with pytest.raises(nts.NTSError, match=message):
        nts.fit(returns, "M")


def test_ewma_is_pandas_ewm_and_scales_the_model():
    seeded = pd.concat([RETURNS.var().to_frame().T, RETURNS**2])
    expected = np.sqrt(seeded.ewm(alpha=0.06, adjust=False).mean().to_numpy())
    assert ESTIMATORS["ewma"].volatility_filter(RETURNS).forecasts(RETURNS.to_numpy()) == pytest.approx(expected)
    sigma = (RETURNS / expected[:-1]).std() * expected[-1]
    assert nts.fit(RETURNS, "M", volatility="ewma").model.sigma.to_numpy() == pytest.approx(sigma.to_numpy())


def test_garch_forecast_is_the_arch_packages(sample):
    from arch import arch_model

    series = sample.window.returns[["SP500"]]
    theirs = arch_model(100 * series["SP500"], mean="zero", o=1).fit(disp="off").forecast().variance.iloc[-1, 0]
    assert ESTIMATORS["garch"].volatility_filter(series).forecasts(series.to_numpy())[-1, 0] == pytest.approx(
        theirs**0.5 / 100, rel=1e-3
    )


@pytest.mark.parametrize("volatility", ["adaptive", "ewma", "garch"])
@pytest.mark.parametrize("stale", [slice(0, 200), slice(200, 450), slice(400, 600)])
def test_stale_prices_do_not_blow_up_the_scaling(volatility, stale):
    returns = RETURNS[["M", "A0"]].copy()
    clean = nts.fit(returns, "M", volatility=volatility)
    returns.iloc[stale, 1] = 0.0
    fit = nts.fit(returns, "M", volatility=volatility)
    assert fit.residuals["A0"].abs().max() < 2 * clean.residuals["A0"].abs().max()
    assert 0.3 < fit.model.sigma["A0"] / RETURNS["A0"].std() < 2
