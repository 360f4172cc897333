import tracemalloc

import numpy as np
import pytest

import nts_core as nts
from nts_core.model.exposure import Exposure
from nts_core.risk.integral import normal_integral
from tests.support import random_model, random_weights

MODEL = random_model(0, 3)
WEIGHTS = random_weights(MODEL, 0)
FIELDS = ("covar", "cocvar", "mct_covar", "mct_cocvar")


@pytest.mark.parametrize("estimator", ["paper", "conditional"])
@pytest.mark.parametrize(
    "weights", [WEIGHTS, {"A0": -1.0, "A1": 0.3, nts.CASH: 1.7}, {"M": 1.0}], ids=["long", "hedge", "benchmark"]
)
def test_estimates_are_unbiased_and_their_errors_honest(estimator, weights):
    exact = nts.tail_risk(MODEL, weights, 0.1, 0.1)
    runs = [
        nts.simulate_risk(MODEL, weights, 30_000, seed, eta=0.1, zeta=0.1, estimator=estimator) for seed in range(60)
    ]
    for field in FIELDS:
        first = [np.ravel(getattr(run, name))[0] for run in runs for name in (field, f"{field}_se")]
        scores = (np.array(first[::2]) - np.ravel(getattr(exact, field))[0]) / first[1::2]
        assert abs(scores.mean()) < 4 / np.sqrt(len(runs)), field
        assert 0.7 < scores.std() < 1.35, field


def test_variance_reduction_reduces_variance():
    paper, reduced = (nts.simulate_risk(MODEL, WEIGHTS, estimator=name) for name in ("paper", "conditional"))
    assert reduced.cocvar_se < paper.cocvar_se / 2.5


def test_the_seed_fixes_the_result():
    first, again, other = (nts.simulate_risk(MODEL, size=20_000, seed=seed).cocvar for seed in (1, 1, 2))
    assert first == again != other


def test_box_plot_runs_narrow_around_the_exact_value():
    runs = nts.simulation_runs(MODEL, WEIGHTS, (2_000, 32_000), 100)
    assert (np.abs(runs.mean() - nts.tail_risk(MODEL, WEIGHTS).cocvar) < 4 * runs.sem()).all()
    assert 3 < runs[2_000].std() / runs[32_000].std() < 5.3


def test_an_empty_tail_is_admitted():
    risk = nts.simulate_risk(MODEL, size=200, eta=0.01, zeta=0.01)
    assert np.isnan(risk.cocvar_se)
    assert "Only 0 of 200" in risk.notes[0]


def test_memory_does_not_grow_with_the_draws():
    peaks = []
    for size in (50_000, 500_000):
        tracemalloc.start()
        nts.simulate_risk(MODEL, size=size)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_the_papers_printed_slope_in_rho_needs_covar_in_place_of_cocvar():
    """Its formula leaves out the threshold's own move. Shown in the Gaussian limit, where T = 1."""
    integral, r, rng = normal_integral(0.1, 0.1), 0.6, np.random.default_rng(0)
    at, up, down = (integral(Exposure(0, 0, x, np.sqrt(1 - x * x))) for x in (r, r + 1e-5, r - 1e-5))
    e0, e1 = rng.standard_normal((2, 4_000_000))
    z = r * e0 + 0.8 * e1
    hit = (z < -at.covar) & (e0 < integral.distress)
    bracket = (r * e0**2 - (1 + r * r) * e0 * z + r * z * z) / (1 - r * r) ** 2
    printed = bracket * (z + at.cocvar) * hit / 0.01
    mended = (bracket - r / (1 - r * r)) * (z + at.covar) * hit / 0.01
    truth = (up.cocvar - down.cocvar) / 2e-5
    assert abs(mended.mean() - truth) < 4 * mended.std() / 2000
    assert abs(printed.mean() - truth) > 50 * printed.std() / 2000


@pytest.mark.parametrize("simulate", [nts.simulate_risk, nts.simulation_runs])
def test_a_simulation_can_be_cancelled_before_its_sampler_is_set_up(simulate, monkeypatch):
    def cancel(_):
        raise InterruptedError

    monkeypatch.setattr("nts_core.model.subordinator._inverse_cdf", None)
    with pytest.raises(InterruptedError):
        simulate(random_model(0, 3, theta=2.0), progress=cancel)
