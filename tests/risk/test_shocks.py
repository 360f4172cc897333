"""Shocks against simulations of the whole market, closed forms and direct integration."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import kve

import nts_core as nts
from nts_core.risk.options.gains import option_gains
from tests.support import random_model

MODEL = replace(random_model(0, 4, theta=0.4), coupling=0.4)
BOOK = {"A0": 0.9, "A1": -0.4, "A2": 0.3, "M": 0.4, nts.CASH: -0.2}
COLLAR = [nts.Option("A0", "put", 0.97, 0.1, 0.3, 0.9), nts.Option("A0", "call", 1.03, 0.1, 0.25, -0.9)]
STRADDLE = [nts.Option("M", "put", 1.0, 0.08, 0.2, -1.0), nts.Option("M", "call", 1.0, 0.08, 0.2, -1.0)]


def conditional_simulation(model, shocks, size=300_000):
    """Draw T and the market, move each draw on to the shocks by Matheron's rule, and weigh it by their density."""
    rng = np.random.default_rng(1)
    t = model.subordinator.sample(size, rng)
    m, b, c, q = (getattr(model.series_loadings, part) for part in "mbcq")
    at, x = model.names.get_indexer(list(shocks)), np.log1p(list(shocks.values()))
    own = model.coupling * t + 1 - model.coupling
    mean = m + np.outer(t - 1, b)
    specific = rng.multivariate_normal(0 * m, q, size, method="eigh", check_valid="ignore")
    draws = mean + np.outer(np.sqrt(t) * rng.standard_normal(size), c) + np.sqrt(own)[:, None] * specific
    cross = t[:, None, None] * np.outer(c, c[at]) + own[:, None, None] * q[:, at]
    among = cross[:, at]
    draws += (cross @ np.linalg.solve(among, (x - draws[:, at])[..., None]))[..., 0]
    gap = (x - mean[:, at])[..., None]
    density = np.exp(-0.5 * (gap * np.linalg.solve(among, gap)).sum(axis=(1, 2))) / np.sqrt(np.linalg.det(among))
    return pd.DataFrame(draws, columns=model.names).assign(**{nts.CASH: 0.0}), density / density.sum()


def losses(draws, options=()):
    """In log return and in money."""
    weights = pd.Series(BOOK)
    v = np.random.default_rng(2).standard_normal(len(draws))
    gains = [option_gains(options, draws, 1 / 252, v, log=log).sum(axis=0) for log in (True, False)]
    return -(draws[weights.index] @ weights + gains[0]), -(np.expm1(draws[weights.index]) @ weights + gains[1])


def assert_matches(result, draws, chances, options=()):
    log_loss, money = losses(draws, options)
    error = math.sqrt(chances @ chances)
    sd = math.sqrt(chances @ (log_loss - chances @ log_loss) ** 2)
    assert error < 0.02
    assert result.expected_loss == pytest.approx(chances @ log_loss, abs=4 * sd * error)
    assert result.contributions.sum() == pytest.approx(result.expected_loss, abs=1e-14)
    assert result.money_contributions.sum() == pytest.approx(chances @ money, rel=0.02)
    for level in result.quantiles.index:
        allowed = 4 * error * math.sqrt(level * (1 - level))
        assert chances @ (log_loss <= result.quantiles[level]) == pytest.approx(level, abs=allowed)
        assert chances @ (money <= result.money_quantiles[level]) == pytest.approx(level, abs=allowed + 0.005)
    assert np.log1p(result.moves).to_numpy() == pytest.approx(chances @ draws[result.moves.index], abs=0.15 * error)


@pytest.mark.parametrize("options", [(), COLLAR, STRADDLE], ids=["none", "collar", "straddle"])
@pytest.mark.parametrize("shocks", [{"M": -0.04}, {"A3": -0.06}, {"M": -0.03, "A1": 0.02}, {"A1": -0.05, "A3": 0.01}])
def test_shocks_match_a_conditional_simulation(shocks, options):
    result = nts.shock_test(MODEL, BOOK, shocks, options=options)
    assert_matches(result, *conditional_simulation(MODEL, shocks, 150_000), options)
    assert result.moves[list(shocks)].to_dict() == pytest.approx(shocks, abs=1e-12)


def test_a_shock_matches_the_simulated_days_that_land_on_it():
    draws = MODEL.sample(1_500_000, 3).assign(**{nts.CASH: 0.0})
    near = draws[(draws["A3"] - math.log(0.96)).abs() < 0.0015]
    assert_matches(nts.shock_test(MODEL, BOOK, {"A3": -0.04}), near, np.full(len(near), 1 / len(near)))


@pytest.mark.parametrize("options", [(), COLLAR, STRADDLE], ids=["none", "collar", "straddle"])
def test_a_fall_with_options_matches_simulated_days(options):
    draws = MODEL.sample(600_000, 4).assign(**{nts.CASH: 0.0})
    fallen = draws[draws["M"] <= math.log(0.975)]
    result = nts.stress_test(MODEL, BOOK, 0.025, options=options)
    assert_matches(result, fallen, np.full(len(fallen), 1 / len(fallen)), options)
    assert result.probability == pytest.approx(len(fallen) / len(draws), rel=0.03)


@pytest.mark.parametrize("move", [-0.02, -0.1, -0.5, -0.95, 3.0])
def test_a_remote_shock_has_the_closed_form_of_the_inverse_gaussian_case(move):
    """At alpha = 1, T given the benchmark's return is generalised inverse Gaussian."""
    model = random_model(1, 3, alpha=1.0, theta=0.8)
    m, b, c = (getattr(model.series_loadings, part) for part in "mbc")
    x = math.log1p(move)
    chi, psi = 2 * 0.8 + ((x - m[0] + b[0]) / c[0]) ** 2, 2 * 0.8 + (b[0] / c[0]) ** 2
    mean_t = math.sqrt(chi / psi) * kve(0, math.sqrt(chi * psi)) / kve(1, math.sqrt(chi * psi))
    expected = m + c / c[0] * (x - m[0]) + (b - c / c[0] * b[0]) * (mean_t - 1)
    assert np.log1p(nts.shock_test(model, None, {"M": move}).moves).to_numpy() == pytest.approx(expected, rel=1e-9)


def test_a_fall_beyond_one_in_a_hundred_million_is_answered():
    model = random_model(1, 3, alpha=1.0, theta=0.8)
    m, b, c = (getattr(model.series_loadings, part)[0] for part in "mbc")
    scale = c * math.sqrt(1.6)
    law = stats.norminvgauss(math.hypot(1.6, b * scale / c**2), b * scale / c**2, m - b, scale)
    x = np.linspace(-0.9, math.log(0.7), 200_001)
    density = law.pdf(x)
    below = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])]) * (x[1] - x[0]) / 2
    result = nts.stress_test(model, {"M": 1}, 0.3)
    assert result.probability == pytest.approx(below[-1], rel=1e-6) and result.probability < 1e-10
    assert result.expected_loss == pytest.approx(-np.trapezoid(x * density, x) / below[-1], rel=1e-6)
    quantiles = -np.interp(1 - result.quantiles.index, below / below[-1], x)
    assert result.quantiles.to_numpy() == pytest.approx(quantiles, rel=2e-3)


@pytest.mark.parametrize("seed", range(24))
def test_any_shock_gets_an_ordered_finite_answer(seed):
    rng = np.random.default_rng(seed)
    alpha, theta = rng.choice([0.1, 0.7, 1.3, 1.9]), rng.choice([0.003, 0.1, 3, 200])
    model = replace(random_model(seed, 4, alpha, theta), coupling=rng.choice([0, 0.5, 1]))
    shocked = rng.choice(model.names, rng.integers(1, 4), replace=False)
    shocks = {str(name): float(rng.choice([-0.9, -0.3, -0.05, 0, 0.2])) for name in shocked}
    horizon, fall = int(rng.choice([1, 21])), rng.choice([0, 0.1, 0.6, 0.99])
    shock, stress = nts.shock_test(model, BOOK, shocks, horizon), nts.stress_test(model, BOOK, fall, horizon)
    for result in (shock, stress):
        assert np.isfinite([*result.quantiles, *result.money_quantiles, *result.moves]).all()
        assert result.quantiles.is_monotonic_increasing
    assert shock.moves[list(shocks)].to_dict() == pytest.approx(shocks, abs=1e-9)
    assert stress.moves["M"] <= -fall


def test_money_is_exact_for_a_levered_book_whose_holdings_are_all_shocked():
    result = nts.shock_test(MODEL, {"A0": 3, "A1": -1, nts.CASH: -1}, {"A0": -0.2, "A1": 0.1})
    assert result.money_contributions[["A0", "A1", nts.CASH]].tolist() == pytest.approx([0.6, 0.1, 0])
    assert result.money_quantiles.tolist() == pytest.approx([0.7] * 6, abs=1e-7)


def test_a_stock_with_a_put_less_a_call_loses_nothing():
    options = [nts.Option("A0", "put", 1.0, 0.5, 0.3, 1.0), nts.Option("A0", "call", 1.0, 0.5, 0.3, -1.0)]
    result = nts.shock_test(MODEL, {"A0": 1}, {"M": -0.2}, options=options)
    assert np.abs([result.expected_loss, *result.quantiles, *result.money_quantiles]).max() < 1e-7


def test_against_the_benchmark_the_loss_is_the_shortfall():
    shocks = {"M": -0.1, "A0": -0.25}
    result = nts.shock_test(MODEL.against_benchmark(), {"A0": 0.6, nts.CASH: 0.4}, shocks)
    assert result.expected_loss == pytest.approx(math.log(0.9) - 0.6 * math.log(0.75))
    assert result.money_contributions.sum() == pytest.approx(0.6 * 0.25 - 0.1)
    assert result.moves["M"] == pytest.approx(-0.1)


@pytest.mark.parametrize("noise", [0, 2e-4])
@pytest.mark.parametrize("original", ["M", "A0"])
def test_shocks_that_pull_twins_apart_are_refused(original, noise):
    returns = MODEL.sample(800, 0)
    returns["TWIN"] = returns[original] + noise * np.random.default_rng(0).standard_normal(800)
    model = nts.fit(returns, "M", volatility="adaptive").model
    with pytest.raises(nts.NTSError, match=f"{original} and TWIN contradict each other"):
        nts.shock_test(model, BOOK, {original: -0.10, "A1": -0.1, "TWIN": 0.05})
    agreed, alone = (
        nts.shock_test(model, BOOK, dict.fromkeys(names, -0.1)) for names in ([original, "TWIN"], [original])
    )
    assert agreed.expected_loss == pytest.approx(alone.expected_loss, rel=0.03)


@pytest.mark.parametrize(
    ("shocks", "message"),
    [
        ({}, "no shock"),
        ({"ZZZ": -0.1}, "ZZZ"),
        ({"M": -10}, "fall of 10%"),
        ({"M": -1}, "above -1"),
        ({"M": math.nan}, "finite"),
        ({"M": "a lot"}, "finite"),
        (-0.1, "by ticker"),
        (pd.Series([-0.1, -0.2], ["M", "M"]), "twice"),
    ],
)
def test_bad_shocks_are_explained(shocks, message):
    with pytest.raises(nts.NTSError, match=message):
        nts.shock_test(MODEL, None, shocks)
