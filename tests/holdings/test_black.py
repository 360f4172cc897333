"""Black's formula against the integral of the payoff, finite differences and its own inverse."""

import numpy as np
import pytest
from scipy.integrate import quad

import nts_core as nts
from nts_core.holdings.black import black_delta, black_price, implied_volatilities, implied_volatility


@pytest.mark.parametrize("call", [True, False])
@pytest.mark.parametrize("strike", [80.0, 100.0, 115.0])
def test_the_price_is_the_mean_payoff(call, strike):
    spread = 0.3 * 0.5**0.5

    def payoff(z):
        moved = 100 * np.exp(spread * z - spread**2 / 2) - strike
        return max(moved if call else -moved, 0) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    kink = (np.log(strike / 100) + spread**2 / 2) / spread
    assert black_price(call, 100, strike, 0.5, 0.3) == pytest.approx(quad(payoff, -12, 12, points=[kink])[0])
    slope = (black_price(call, 100.001, strike, 0.5, 0.3) - black_price(call, 99.999, strike, 0.5, 0.3)) / 0.002
    assert black_delta(call, 100, strike, 0.5, 0.3) == pytest.approx(slope)


def test_an_expired_option_is_worth_its_payoff():
    assert black_price(False, [90, 100, 110], 100, -0.01, 0.2) == pytest.approx([10, 0, 0], abs=1e-9)


def test_implied_volatility_inverts_the_price():
    rng = np.random.default_rng(0)
    call = rng.random(300) < 0.5
    years = rng.uniform(0.01, 3, 300)
    volatility = rng.uniform(0.05, 1.5, 300)
    strike = 50 * np.exp(rng.uniform(-3, 3, 300) * volatility * np.sqrt(years))
    price = black_price(call, 50, strike, years, volatility)
    assert implied_volatilities(call, 50, strike, years, price) == pytest.approx(volatility, rel=1e-8)


@pytest.mark.parametrize(
    ("years", "price", "cause"),
    [(0.5, 9, "exercising"), (0.5, 0, "above zero"), (0.5, np.nan, "above zero"), (0.5, 1200, "more than any")],
)
def test_a_price_that_implies_no_volatility_says_why(years, price, cause):
    with pytest.raises(nts.NTSError, match=f"The put .*{cause}.*give its volatility"):
        implied_volatility(False, 100, 110, years, price, "The put")


@pytest.mark.parametrize(
    "change", [{"kind": "Put"}, {"strike": 4500}, {"years": -1}, {"volatility": 22}, {"notional": np.nan}]
)
def test_an_option_in_the_wrong_units_is_refused(change):
    terms = {"underlying": "SPX", "kind": "put", "strike": 0.95, "years": 0.25, "volatility": 0.22, "notional": 0.8}
    with pytest.raises(nts.NTSError, match=next(iter(change))):
        nts.Option(**terms | change)
