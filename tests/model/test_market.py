import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from tests.support import random_model, random_weights


def test_samples_have_the_models_moments():
    model = random_model(0, theta=2.0)
    draws = model.sample(300_000, seed=0)
    assert np.abs((draws.mean() - model.mu) / model.sigma).max() < 4 / np.sqrt(len(draws))
    assert np.abs((draws.cov() - model.covariance) / np.outer(model.sigma, model.sigma)).max().max() < 0.012


def test_exposure_keeps_volatility_and_tracking_error():
    model = random_model(1)
    w = random_weights(model, 1).reindex(model.names, fill_value=0.0)
    active, exposure = w - (model.names == "M"), model.exposure(w)
    assert model.volatility(exposure) ** 2 == pytest.approx(w @ model.covariance @ w, rel=1e-12)
    assert model.volatility(model.active(exposure)) ** 2 == pytest.approx(active @ model.covariance @ active, rel=1e-12)


def test_a_longer_horizon_multiplies_characteristic_functions():
    model = random_model(2)

    def transform(each, u):
        return np.exp(1j * u * each.mu["A0"]) * each.marginal("A0").characteristic_function(u * each.sigma["A0"])

    assert transform(model.over(21), 9.0) == pytest.approx(transform(model, 9.0) ** 21, rel=1e-12)


def test_labels_decide_and_not_order():
    model = random_model(3)
    turned = replace(model, mu=model.mu[::-1], beta=model.beta.sort_index(), rho=model.rho.iloc[::-1])
    w = random_weights(model, 3)
    assert nts.tail_risk(turned, w[::-1]).cocvar == pytest.approx(nts.tail_risk(model, w).cocvar, rel=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: {"benchmark": "X"}, "benchmark X"),
        (lambda m: {"sigma": -m.sigma}, "sigma must be positive"),
        (lambda m: {"beta": m.beta + 5}, "beta"),
        (lambda m: {"beta": m.beta[1:]}, "each of the model's tickers"),
        (lambda m: {"mu": m.mu * np.nan}, "missing"),
        (lambda m: {"rho": pd.DataFrame(1.9 * np.eye(7) - 0.9, m.names, m.names)}, "positive semidefinite"),
        (lambda m: {"alpha": 2.5}, "alpha must be between"),
    ],
)
def test_invalid_models_name_the_fault(change, message):
    model = random_model(0)
    with pytest.raises(nts.NTSError, match=message):
        replace(model, **change(model))


def test_a_model_that_has_been_used_can_go_to_another_process():
    model = random_model(0, theta=5.0)
    draws = model.sample(10, seed=0)
    assert pickle.loads(pickle.dumps(model)).sample(10, seed=0).equals(draws)
