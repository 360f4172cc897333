"""Black's formula for European options on a forward, undiscounted. Every function takes numbers or arrays.

Prices are per unit of the underlying, in the unit of ``forward`` and ``strike``. Volatilities are a year's.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from nts_core.common import Array
from nts_core.errors import NTSError

MAX_VOLATILITY = 10.0
_LEAST_SPREAD = 1e-12  # at expiry the formula then gives the payoff, without dividing by zero
_BISECTIONS = 60


def black_price(
    call: ArrayLike, forward: ArrayLike, strike: ArrayLike, years: ArrayLike, volatility: ArrayLike
) -> Array:
    """The premium. ``call`` is True for a call and False for a put. With no time left it is the payoff."""
    sign = _sign(call)
    spread = _spread(years, volatility)
    upper = _upper_score(forward, strike, spread)
    return sign * (np.multiply(forward, ndtr(sign * upper)) - np.multiply(strike, ndtr(sign * (upper - spread))))


def black_delta(
    call: ArrayLike, forward: ArrayLike, strike: ArrayLike, years: ArrayLike, volatility: ArrayLike
) -> Array:
    """The premium's slope in the forward: from 0 to 1 for a call, and from -1 to 0 for a put."""
    sign = _sign(call)
    return sign * ndtr(sign * _upper_score(forward, strike, _spread(years, volatility)))


def implied_volatilities(
    call: ArrayLike, forward: ArrayLike, strike: ArrayLike, years: ArrayLike, price: ArrayLike
) -> Array:
    """The volatility at which Black's formula gives each price, and NaN where none does."""
    floor = black_price(call, forward, strike, 0.0, 0.0)
    ceiling = black_price(call, forward, strike, years, MAX_VOLATILITY)
    price = np.asarray(price, dtype=float)
    possible = (price > floor + 1e-12 * np.asarray(forward)) & (price < ceiling)
    low = np.zeros(possible.shape)
    high = np.full(possible.shape, MAX_VOLATILITY)
    # Bisection, because Newton's steps fail where vega vanishes, far from the money.
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        too_dear = black_price(call, forward, strike, years, middle) > price
        high = np.where(too_dear, middle, high)
        low = np.where(too_dear, low, middle)
    return np.where(possible, (low + high) / 2, np.nan)


def implied_volatility(
    call: bool, forward: float, strike: float, years: float, price: float, name: str = "The option"
) -> float:
    """One option's implied volatility, or an error that says why its price implies none. ``name`` starts that."""
    volatility = float(implied_volatilities(call, forward, strike, years, price))
    if np.isfinite(volatility):
        return volatility
    if years <= 0:
        raise NTSError(f"{name} has no time left to expiry, so its price implies no volatility. Check its expiry.")
    payoff = float(black_price(call, forward, strike, 0.0, 0.0))
    if not price > 0:
        cause = "has no price above zero"
    elif price <= payoff + 1e-12 * forward:
        cause = f"is priced at {price:,.6g}, no more than the {payoff:,.6g} that exercising it would pay"
    else:
        cause = f"is priced at {price:,.6g}, more than any volatility explains with its underlying at {forward:,.6g}"
    raise NTSError(
        f"{name} {cause}, so its price implies no volatility. "
        "Check the price, the multiplier and the underlying, or give its volatility."
    )


def _sign(call: ArrayLike) -> Array:
    return np.where(call, 1.0, -1.0)


def _spread(years: ArrayLike, volatility: ArrayLike) -> Array:
    """The standard deviation of the log price at expiry."""
    return np.maximum(np.multiply(volatility, np.sqrt(np.maximum(years, 0.0))), _LEAST_SPREAD)


def _upper_score(forward: ArrayLike, strike: ArrayLike, spread: Array) -> Array:
    """Black's d1."""
    return np.log(np.divide(forward, strike)) / spread + spread / 2
