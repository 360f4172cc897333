"""The subordinator and the standard law, against closed forms and simulation."""

import numpy as np
import pytest
from scipy import integrate, stats

import nts_core as nts

CORNERS = [(a, t) for a in (0.1, 0.7, 1.3, 1.9) for t in (0.003, 0.08, 2.0, 200.0)]


@pytest.mark.parametrize(("alpha", "theta"), CORNERS)
def test_rule_reproduces_the_laplace_transform(alpha, theta):
    nodes, weights = nts.Subordinator(alpha, theta).rule()
    for s in (0.01, 0.5, 3.0):
        exact = np.exp(-2 * theta ** (1 - alpha / 2) / alpha * ((theta + s) ** (alpha / 2) - theta ** (alpha / 2)))
        assert weights @ np.exp(-s * nodes) == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize("theta", [0.003, 0.5, 200.0])
def test_density_at_alpha_one_is_inverse_gaussian(theta):
    law = stats.invgauss(1 / (2 * theta), scale=2 * theta)
    t = law.ppf([1e-8, 0.01, 0.5, 0.99, 1 - 1e-8])
    assert nts.Subordinator(1.0, theta).pdf(t) == pytest.approx(law.pdf(t), rel=1e-9)
    assert nts.Subordinator(1.0, theta).pdf([-1.0, 0.0, 1e300]).tolist() == [0, 0, 0]


@pytest.mark.parametrize(("alpha", "theta"), CORNERS)
def test_draws_have_the_laplace_transform(alpha, theta):
    clock = nts.Subordinator(alpha, theta)
    draws = clock.sample(100_000, np.random.default_rng(1))
    for s in (0.05, 1.0, 5.0):
        values = np.exp(-s * draws)
        assert abs(values.mean() - np.exp(clock.log_laplace(s))) < 4 * values.std() / np.sqrt(len(draws))


@pytest.mark.parametrize(("theta", "beta"), [(0.05, -0.1), (0.5, 0.3), (20.0, -2.0), (0.5, -0.95)])
def test_alpha_one_is_scipys_normal_inverse_gaussian(theta, beta):
    law = nts.StandardNTS(1.0, theta, beta)
    scale = law.gamma * np.sqrt(2 * theta)
    b = beta / law.gamma**2 * scale
    nig = stats.norminvgauss(np.hypot(2 * theta, b), b, loc=-beta, scale=scale)
    x = np.array([-6.0, -2.0, -0.3, 0.0, 0.9])
    assert law.pdf(x) == pytest.approx(nig.pdf(x), rel=1e-8)
    assert law.cdf(x) == pytest.approx(nig.cdf(x), rel=1e-6)
    assert nig.cdf(law.quantile([0.001, 0.5, 0.99])) == pytest.approx([0.001, 0.5, 0.99], rel=1e-6)


@pytest.mark.parametrize(("alpha", "theta", "beta"), [(1.2, 0.08, -0.05), (1.8, 0.01, 0.1), (0.4, 1.5, -0.6)])
def test_cdf_inverts_the_characteristic_function(alpha, theta, beta):
    law = nts.StandardNTS(alpha, theta, beta)
    for x in (-3.0, 0.4):
        area = integrate.quad(
            lambda u, x=x: (np.exp(-1j * u * x) * law.characteristic_function(u)).imag / u, 0, 300, limit=2000
        )[0]
        assert law.cdf(x) == pytest.approx(0.5 - area / np.pi, abs=1e-8)


def test_samples_follow_the_cdf():
    law = nts.StandardNTS(1.3, 0.07, -0.1)
    assert stats.kstest(law.sample(50_000, seed=3), law.cdf).pvalue > 0.01


def test_tail_mean_is_the_integral():
    law = nts.StandardNTS(1.3, 0.3, -0.2)
    exact = integrate.quad(lambda x: x * law.pdf(x), -np.inf, law.quantile(0.05))[0] / 0.05
    assert law.lower_tail_mean(0.05) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("arguments", [(2.0, 1.0, 0.0), (1.0, 0.0, 0.0), (1.0, 0.5, 1.0), (np.nan, 1.0, 0.0)])
def test_impossible_parameters_are_refused(arguments):
    with pytest.raises(nts.NTSError):
        nts.StandardNTS(*arguments)
