import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import nts_core as nts
from nts_core.risk.historical import empirical_tail
from nts_core.risk.measures import single_asset_risk
from tests.support import ROOT, random_model, random_weights

CASES = json.loads((ROOT / "tests/fixtures/tail_risk.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_reference_values(case):
    names = list("MABC")
    series = {key: pd.Series(case[key], names) for key in ("mu", "sigma", "beta")}
    model = nts.NTSModel(
        case["alpha"], case["theta"], rho=pd.DataFrame(case["rho"], names, names), benchmark="M", **series
    )
    risk = nts.tail_risk(model, dict(zip("ABC", case["weights"], strict=True)), case["eta"], case["zeta"])
    for field in ("benchmark_var", "covar", "cocvar", "mct_covar", "mct_cocvar"):
        assert np.asarray(getattr(risk, field)) == pytest.approx(np.asarray(case[field]), rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(48))
def test_euler_and_finite_differences_across_the_ranges(seed):
    rng = np.random.default_rng(seed)
    alpha, theta = rng.choice([0.1, 0.6, 1.2, 1.9]), rng.choice([0.003, 0.1, 3, 200])
    eta, zeta = rng.choice([0.001, 0.05, 0.5], 2)
    model = random_model(seed, 4, alpha, theta)
    w = 3 * random_weights(model, seed) - 0.5  # some are short
    risk = nts.tail_risk(model, w, eta, zeta)
    step = pd.Series(rng.normal(size=4) * 1e-5, w.index)
    up, down = (nts.tail_risk(model, {**(w + move), nts.CASH: -move.sum()}, eta, zeta) for move in (step, -step))
    assert risk.cocvar >= risk.covar
    for measure in ("covar", "cocvar"):
        marginal = getattr(risk, f"mct_{measure}")
        assert w @ marginal == pytest.approx(getattr(risk, measure), rel=1e-9, abs=1e-13)
        difference = (getattr(up, measure) - getattr(down, measure)) / 2
        assert difference == pytest.approx(step @ marginal, abs=1e-5 * step.abs() @ marginal.abs())


@pytest.mark.parametrize("seed", range(3))
def test_against_whole_market_simulation(seed):
    model = random_model(seed, 3)
    w = 2 * random_weights(model, seed) - 1 / 3
    batches = [model.sample(100_000, [seed, batch]) for batch in range(16)]
    found = np.array(
        [empirical_tail(days["M"].to_numpy(), (days[w.index] @ w).to_numpy(), 0.1, 0.1) for days in batches]
    )
    risk = nts.tail_risk(model, w, 0.1, 0.1)
    assert (np.abs(found.mean(axis=0) - [risk.benchmark_var, risk.covar, risk.cocvar]) < 4 * stats.sem(found)).all()


@pytest.mark.parametrize(("alpha", "theta"), [(0.1, 0.003), (1.2, 0.1), (1.9, 200)])
def test_holding_the_benchmark_is_its_plain_risk_at_the_product_of_levels(alpha, theta):
    model = random_model(0, 2, alpha, theta)
    risk, plain = nts.tail_risk(model, {"M": 1}, 0.05, 0.1), nts.plain_risk(model, {"M": 1}, 0.005)
    assert (risk.covar, risk.cocvar) == pytest.approx(plain, rel=1e-9)
    assert risk.mct_cocvar["M"] == pytest.approx(risk.cocvar)


def test_a_perfect_hedge_has_negative_risk():
    model = random_model(0)
    risk = nts.tail_risk(model, {"M": -1, nts.CASH: 2})
    assert risk.covar == pytest.approx(model.mu["M"] + model.sigma["M"] * model.benchmark_law.quantile(0.05 * 0.95))
    assert risk.covar < risk.cocvar < 0


def test_a_copy_of_the_benchmarks_shock_with_another_skew():
    model = random_model(0, 1)
    model = replace(model, rho=0 * model.rho + 1, beta=pd.Series({"M": -0.1, "A0": 0.15}))
    nearly = replace(model, rho=model.rho - 1e-7 * (1 - np.eye(2)))
    assert nts.tail_risk(model, eta=0.5).cocvar == pytest.approx(nts.tail_risk(nearly, eta=0.5).cocvar, rel=1e-5)


def test_cash_scales_risk_and_a_single_asset_is_its_own_contribution():
    model = random_model(5)
    alone = nts.tail_risk(model, {"A2": 1})
    assert nts.tail_risk(model, {"A2": 0.4, nts.CASH: 0.6}).cocvar == pytest.approx(0.4 * alone.cocvar)
    assert nts.tail_risk(model, {nts.CASH: 1}).cocvar == 0
    assert single_asset_risk(model, 0.05, 0.05)["A2"] == pytest.approx(alone.mct_cocvar["A2"])


def test_gaussian_measures_by_direct_integration():
    model = random_model(6)
    w = random_weights(model, 6).reindex(model.names, fill_value=0.0)
    mean, sd = model.mu @ w, np.sqrt(w @ model.covariance @ w)
    link = (model.covariance @ w)["M"] / sd / model.sigma["M"]

    def tail(k, power):
        def density(z):
            return (
                z**power * stats.norm.pdf(z) * stats.norm.cdf((stats.norm.ppf(0.1) - link * z) / np.sqrt(1 - link**2))
            )

        return integrate.quad(density, -12, k, epsabs=1e-14)[0] / (0.02 * 0.1)

    k = optimize.brentq(lambda k: tail(k, 0) - 1, -6, 0)
    risk = nts.gaussian_risk(model, w, 0.02, 0.1)
    assert (risk.covar, risk.cocvar) == pytest.approx((-mean - sd * k, -mean - sd * tail(k, 1)), rel=1e-9)
    assert nts.plain_risk(model, w, 0.01, gaussian=True).var == pytest.approx(-stats.norm.ppf(0.01, mean, sd))


def test_historical_measures_by_hand():
    market = np.linspace(-0.05, 0.05, 100)
    returns = pd.DataFrame({"M": market, "A": np.r_[-0.01, -0.09, 0.02, -0.05, -0.03, np.linspace(-0.2, 0.1, 95)]})
    risk = nts.historical_risk(returns, "M", eta=0.3, zeta=0.05)
    assert risk == pytest.approx((-market[4], 0.05, (0.09 + 0.5 * 0.05) / 1.5))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weights": {"A0": 0.5, "ZZZ": 0.5}}, "ZZZ"),
        ({"weights": {"A0": 0.5}}, "sum to 0.5"),
        ({"weights": {}}, "sum to 0"),
        ({"weights": {"A0": np.nan}}, "A0 is missing"),
        ({"weights": [0.5, 0.5]}, "labelled"),
        ({"weights": pd.Series([0.5, 0.5], ["A0", "A0"])}, "twice"),
        ({"eta": 0.95}, "eta must be between 0.001 and 0.5"),
        ({"zeta": 0}, "zeta must be between"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(nts.NTSError, match=message):
        nts.tail_risk(random_model(0), **arguments)
