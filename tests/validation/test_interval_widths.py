"""Intervals are as wide as the errors of fresh histories."""

import numpy as np
import pytest

import nts_core as nts
from benchmarks import markets
from nts_core.validation import draws

EQUAL = {f"A{i}": 1 / 6 for i in range(6)}
LONG_SHORT = {f"A{i}": (-1) ** i / 3 for i in range(6)} | {nts.CASH: 1.0}
CASES = {
    "_SKEW_ERROR": (0, None, markets.steady(6, 1.0, 0.5), LONG_SHORT),
    "_RECENT_SHARE": (0, "adaptive", markets.clustered(6), LONG_SHORT),
    "_volatility_error": (lambda x, _: (x, (0.0, 0.0)), "adaptive", markets.steady(6, 1.0, 5.0), EQUAL),
}


def error_over_spread(volatility, market, weights):
    errors, spreads = [], []
    for seed in range(24):
        returns, truth = market(seed)
        found = nts.resample_risk(returns, "M", weights, resamples=24, seed=seed, volatility=volatility)
        errors.append(found.cocvar["portfolio"].median() - truth(weights).cocvar)
        spreads.append(found.cocvar["portfolio"].std())
    return np.sqrt(np.mean(np.square(errors) / np.square(spreads)))


@pytest.mark.parametrize("source", CASES)
def test_errors_are_within_the_spread_and_each_source_of_uncertainty_widens_it(source, monkeypatch):
    nothing, *case = CASES[source]
    with_it = error_over_spread(*case)
    monkeypatch.setattr(draws, source, nothing)
    assert 0.3 < with_it < 1.05
    assert error_over_spread(*case) > 1.08 * with_it
