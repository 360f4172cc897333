"""Specific risk that is only partly on the clock, and risk against the benchmark."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import nts_core as nts
from nts_core.risk.historical import empirical_tail
from nts_core.risk.integral import integral_of
from nts_core.risk.tabulated import exact_measures, tabulated_measures
from tests.support import random_model, random_weights

MODEL = replace(random_model(0, 3), coupling=0.35)
HEDGED = {"A0": 0.7, "A1": 0.5, "M": -1.0, nts.CASH: 0.8}


def market(model, size, seed):
    """The whole market from the model's definition, with SciPy's inverse Gaussian as the clock of alpha = 1."""
    rng, rho = np.random.default_rng(seed), model.rho.to_numpy()
    clock = stats.invgauss(1 / (2 * model.theta), scale=2 * model.theta).rvs((size, 1), rng)
    specific = rng.multivariate_normal(0 * rho[0], rho - np.outer(rho[0], rho[0]), size)
    shocks = np.sqrt(clock) * rng.standard_normal((size, 1)) * rho[0]
    shocks += np.sqrt(model.coupling * clock + 1 - model.coupling) * specific
    standard = model.beta.to_numpy() * (clock - 1) + model.gamma.to_numpy() * shocks
    return pd.DataFrame(model.mu.to_numpy() + model.sigma.to_numpy() * standard, columns=model.names)


@pytest.mark.parametrize(("coupling", "draw"), [(0.0, market), (0.4, market), (0.4, nts.NTSModel.sample)])
@pytest.mark.parametrize("weights", [{"A0": 0.5, "A2": 0.5}, HEDGED], ids=["long", "hedged"])
def test_against_whole_market_simulation(coupling, draw, weights):
    model, found = replace(random_model(1, 3, alpha=1.0), coupling=coupling), []
    for batch in range(12):
        days = draw(model, 50_000, batch).assign(**{nts.CASH: 0.0})
        index, held = days["M"].to_numpy(), (days[list(weights)] @ pd.Series(weights)).to_numpy()
        edge, stressed = np.quantile(held, 0.02), -held[np.expm1(index) <= -0.02]
        plain = -edge, -held[held <= edge].mean()
        found.append([*empirical_tail(index, held, 0.1, 0.1), *plain, stressed.mean(), np.quantile(stressed, 0.95)])
    risk, stress = nts.tail_risk(model, weights, 0.1, 0.1), nts.stress_test(model, weights, 0.02)
    exact = [risk.benchmark_var, risk.covar, risk.cocvar, *nts.plain_risk(model, weights, 0.02)]
    exact += [stress.expected_loss, stress.quantiles[0.95]]
    assert (np.abs(np.mean(found, axis=0) - exact) < 4 * stats.sem(found)).all()


@pytest.mark.parametrize("seed", range(40))
def test_euler_and_finite_differences(seed):
    rng = np.random.default_rng(seed)
    model = random_model(seed, 4, rng.choice([0.1, 1.0, 1.9]), rng.choice([0.003, 0.1, 3, 200]))
    model = replace(model, coupling=rng.choice([0, 0.3, 0.999]), relative=bool(seed % 2))
    w, levels = 3 * random_weights(model, seed) - 0.5, rng.choice([0.001, 0.05, 0.5], 2)
    risk, step = nts.tail_risk(model, {**w, nts.CASH: 0.0}, *levels), pd.Series(rng.normal(size=4) * 1e-5, w.index)
    step[nts.CASH] = -step.sum()
    up, down = (nts.tail_risk(model, risk.weights + move, *levels) for move in (step, -step))
    for measure in ("covar", "cocvar"):
        marginal = getattr(risk, f"mct_{measure}")
        assert risk.weights @ marginal == pytest.approx(getattr(risk, measure), rel=1e-9, abs=1e-13)
        difference = (getattr(up, measure) - getattr(down, measure)) / 2
        assert difference == pytest.approx(step @ marginal, abs=1e-5 * step.abs() @ marginal.abs())


def test_coupling_moves_the_tail_and_not_the_covariances():
    paper = replace(MODEL, coupling=1)
    assert MODEL.covariance.equals(paper.covariance)
    assert nts.tail_risk(MODEL, HEDGED).cocvar < 0.9 * nts.tail_risk(paper, HEDGED).cocvar
    assert nts.tail_risk(MODEL, {"M": 1}).cocvar == pytest.approx(nts.tail_risk(paper, {"M": 1}).cocvar, rel=1e-10)
    nearly = nts.tail_risk(replace(MODEL, coupling=1 - 1e-12), HEDGED)
    assert nearly.mct_covar.to_numpy() == pytest.approx(nts.tail_risk(paper, HEDGED).mct_covar.to_numpy(), rel=1e-8)


@pytest.mark.parametrize("estimator", ["paper", "conditional"])
def test_monte_carlo_is_unbiased_and_its_errors_honest(estimator):
    options = {"eta": 0.1, "zeta": 0.1, "estimator": estimator}
    exact = nts.tail_risk(MODEL, HEDGED, 0.1, 0.1)
    runs = [nts.simulate_risk(MODEL, HEDGED, 20_000, seed, **options) for seed in range(50)]
    for field in ("covar", "cocvar", "mct_covar", "mct_cocvar"):
        value, error = (np.array([np.ravel(getattr(run, name))[0] for run in runs]) for name in (field, f"{field}_se"))
        scores = (value - np.ravel(getattr(exact, field))[0]) / error
        assert abs(scores.mean()) < 4 / np.sqrt(len(runs)), field
        assert 0.7 < scores.std() < 1.35, field
    boxes = nts.simulation_runs(MODEL, HEDGED, [20_000], 30, **options)[20_000]
    assert boxes.mean() == pytest.approx(exact.cocvar, abs=4 * boxes.sem())


def test_an_assets_own_law_and_its_horizon():
    law = MODEL.marginal("A1")
    assert stats.kstest((MODEL.sample(40_000, 0)["A1"] - MODEL.mu["A1"]) / MODEL.sigma["A1"], law.cdf).pvalue > 0.01
    assert stats.kstest(law.sample(40_000, 0), law.cdf).pvalue > 0.01

    def transform(model, u):
        return np.exp(1j * u * model.mu["A1"]) * model.marginal("A1").characteristic_function(u * model.sigma["A1"])

    assert transform(MODEL.over(10), 9.0) == pytest.approx(transform(MODEL, 9.0) ** 10, rel=1e-12)


@pytest.mark.parametrize(("theta", "beta", "steady"), [(0.1, -0.1, 0.4), (0.05, -0.2, 1.0), (2.0, 1.0, 0.75)])
def test_a_steady_share_inverts_its_characteristic_function(theta, beta, steady):
    law = nts.StandardNTS(1.2, theta, beta, steady)
    for x in (-4.0, 0.4):
        area = integrate.quad(
            lambda u, x=x: (np.exp(-1j * u * x) * law.characteristic_function(u)).imag / u, 0, 40, limit=500
        )[0]
        assert law.cdf(x) == pytest.approx(0.5 - area / np.pi, abs=1e-8)


@pytest.mark.parametrize(
    "measure",
    [
        lambda *given: nts.tail_risk(*given).cocvar,
        lambda *given: nts.gaussian_risk(*given).covar,
        lambda *given: nts.plain_risk(*given).cvar,
        lambda *given: nts.simulate_risk(*given, size=20_000).cocvar,
        lambda *given: nts.stress_test(*given, horizon=5).expected_loss,
        lambda *given: nts.horizon_risk(*given).at[10, "cocvar"],
    ],
)
def test_against_the_benchmark_is_short_the_benchmark(measure):
    held, overlaid = {"A0": 0.7, "A1": 0.5, nts.CASH: -0.2}, HEDGED
    assert measure(MODEL.against_benchmark(), held) == pytest.approx(measure(MODEL, overlaid), rel=1e-9)


def test_against_the_benchmark_cash_is_a_bet_and_tracking_error_stays():
    relative = MODEL.against_benchmark().against_benchmark()
    assert nts.tail_risk(relative, {"M": 1}).cocvar == 0
    short = nts.tail_risk(MODEL, {"M": -1, nts.CASH: 2}).cocvar
    assert nts.tail_risk(relative, {nts.CASH: 1}).mct_cocvar[nts.CASH] == pytest.approx(short)
    errors = [each.volatility(each.active(each.exposure(HEDGED))) for each in (MODEL, relative)]
    assert errors[0] == pytest.approx(errors[1], rel=1e-12)


@pytest.mark.parametrize("own_skew", [0.0, 0.05])
def test_the_table_agrees_with_the_integral_whatever_else_is_asked(own_skew):
    rng, integral = np.random.default_rng(0), integral_of(MODEL, 0.05, 0.05)
    angle, size = np.r_[0, np.pi, rng.uniform(0, np.pi, 40)], np.r_[rng.uniform(0.005, 0.03, 41), 0]
    c, s = size * np.cos(angle), size * np.abs(np.sin(angle))
    b = integral.beta / integral.gamma * c + own_skew * s * rng.uniform(-1, 1, 42)
    exposures = np.column_stack([rng.normal(0, 1e-3, 42), b, c, s])
    found = tabulated_measures(integral, exposures)
    assert found == pytest.approx(exact_measures(integral, exposures), abs=1e-8)
    assert (tabulated_measures(integral, exposures[5:8]) == found[5:8]).all()
