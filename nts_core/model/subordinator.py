"""The tempered stable subordinator T: mean 1, variance (2 - alpha) / (2 theta).

With a = alpha / 2, T is a positive stable variable tilted by exp(theta / a - theta t).
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from nts_core.common import Array, Progress, check_count, check_number
from nts_core.errors import NTSError
from nts_core.model.checks import numbers, random_generator

ALPHA_RANGE = (0.1, 1.9)
THETA_RANGE = (0.003, 200.0)
MAX_LEVEL = 8
_TAIL = 37.0  # nodes whose tail probability is below exp(-_TAIL) are left out


class Rule(NamedTuple):
    """Nodes and weights with ``weights @ f(nodes)`` equal to E[f(T)]."""

    nodes: Array
    weights: Array


@dataclass(frozen=True)
class Subordinator:
    """The random clock that all assets share. A large draw is a wild day.

    Attributes
    ----------
    alpha
        Twice the stable index, from 0.1 to 1.9. At 1 the clock is inverse Gaussian.
    theta
        The tempering, from 0.003 up. A lower theta is a heavier tail.
    """

    alpha: float
    theta: float

    def __post_init__(self) -> None:
        check_number("alpha", self.alpha, *ALPHA_RANGE)
        # Theta grows with the horizon, so it may exceed the range that fitting searches.
        check_number("theta", self.theta, THETA_RANGE[0], 1e6)

    @property
    def variance(self) -> float:
        """The variance of T, whose mean is 1."""
        return (2 - self.alpha) / (2 * self.theta)

    @property
    def _shape(self) -> tuple[float, float, float]:
        """The stable index a, the power a / (1 - a), and the tilt theta / a."""
        a = self.alpha / 2
        return a, a / (1 - a), self.theta / a

    @property
    def _is_inverted(self) -> bool:
        """Whether draws invert the cdf. Rejection keeps only exp(-tilt) of its own."""
        return self._shape[2] > 0.5

    def log_laplace(self, s: ArrayLike) -> Any:
        """log E[exp(-s T)].

        Parameters
        ----------
        s
            A real or complex number, or an array of them.

        Returns
        -------
        float, complex or numpy.ndarray
        """
        a, _, tilt = self._shape
        return tilt * (1 - (1 + numbers("s", s, complex if np.iscomplexobj(s) else float) / self.theta) ** a)

    def pdf(self, t: ArrayLike) -> Array:
        """The density.

        Parameters
        ----------
        t
            A value of the clock, or an array of them. 1 is an average period.

        Returns
        -------
        numpy.ndarray
            Of the same shape.
        """
        times = numbers("t", t)
        density = np.where(np.isnan(times), np.nan, 0.0)
        logs = np.log(np.where(times > 0, times, 1.0))
        live = (times > 0) & (self._log_tail_bound(logs) > -700)
        if live.any():
            density[live] = self._density_of_log(logs[live]) / times[live]
        return density

    def rule(self, level: int = 0) -> Rule:
        """A quadrature rule that reproduces mass, mean and variance.

        Parameters
        ----------
        level
            How many times to halve its step, from 0 to 10.

        Returns
        -------
        Rule
            ``nodes`` and ``weights``, with ``weights @ f(nodes)`` equal to E[f(T)].
        """
        return _checked_rule(self, check_count("level", level, 0, MAX_LEVEL + 2))

    def rough_rule(self) -> Rule:
        """A shorter, unchecked rule, good to about 1e-7, for curve fitting.

        Returns
        -------
        Rule
        """
        return self._trapezoid(1.25, tail=19.0)

    def sample(self, size: int, rng: np.random.Generator | int | None) -> Array:
        """Independent draws.

        Parameters
        ----------
        size
            How many.
        rng
            A NumPy generator, or a seed for one.

        Returns
        -------
        numpy.ndarray
        """
        size, rng = check_count("size", size, 1), random_generator(rng)
        a, power, tilt = self._shape
        if self._is_inverted:
            return np.exp(_inverse_cdf(self).ppf(rng.random(size)))
        draws = np.empty(0)
        while len(draws) < size:
            count = int((size - len(draws)) * math.exp(tilt) * 1.02) + 16
            angle = np.pi * (1 - rng.random(count))
            log_stable = math.log(tilt * (1 - a)) + _log_kanter(angle, a) - np.log(rng.standard_exponential(count))
            stable = np.exp(np.minimum(log_stable / power, 600))
            draws = np.concatenate([draws, stable[rng.standard_exponential(count) > self.theta * stable]])
        return draws[:size]

    def _log_tail_bound(self, x: Array) -> Array:
        """Chernoff's bound on the log probability of log T lying beyond x, on either side."""
        a, power, tilt = self._shape
        return tilt * (1 - a * np.exp(np.minimum(x, 600)) - (1 - a) * np.exp(np.minimum(-power * x, 600)))

    def _density_of_log(self, x: Array) -> Array:
        scale, exponent, weights = self._zolotarev_terms(x)
        return scale * (np.exp(np.maximum(exponent, -700)) @ weights)

    def _zolotarev_terms(self, x: Array) -> tuple[float, Array, Array]:
        """Zolotarev's integral over the angle pi tanh(y), in which the trapezoid rule converges geometrically."""
        a, power, tilt = self._shape
        log_z = math.log(tilt * (1 - a)) - power * x
        step = min(0.12 * (1 - a), 0.15 / math.sqrt(a * math.exp(log_z.max())))
        # Near pi Kanter's function grows like exp(2 y / (1 - a)); go on until it has smothered the integrand.
        reach = 2.5 + 0.5 * (1 - a) * max(4 - log_z.min(), 0) - 0.5 * math.log(1 - a)
        y = np.arange(0.5 * step, reach, step)
        log_kanter = _log_kanter(np.pi * np.tanh(y), a, gap=2 * np.pi * expit(-2 * y))
        live = log_kanter + log_z.min() < math.log(math.exp(log_z.min()) + 45)
        log_za = log_z[:, None] + log_kanter[live]
        exponent = log_za - np.exp(np.minimum(log_za, 600)) + (tilt - self.theta * np.exp(x))[:, None]
        return power * step, exponent, np.cosh(y[live]) ** -2

    def _trapezoid(self, step: float, tail: float = _TAIL) -> Rule:
        """The trapezoid rule in log t, stretched so that it is finest on the density's steep left edge."""
        a, power, tilt = self._shape
        bulk = 1 / (0.62 * math.sqrt(self.variance))
        fine, coarse = 1 / math.hypot(max(power, 1) / 0.32, bulk), 1 / math.hypot(1 / 0.32, bulk)
        edge = math.log(tilt * (1 - a)) / power
        low, peak, high = edge - math.log(tilt + tail) / power, min(edge, 0.0), math.log((tilt + tail) / self.theta)
        width = 4.0
        bend = width * (math.log(coarse / fine) + 1)
        first, last = (low - peak) / fine - width, bend + (high - peak) / coarse
        y = step * np.arange(math.floor(first / step), math.ceil(last / step) + 1)
        x = peak + fine * y + (coarse - fine) * width * np.logaddexp(0, (y - bend) / width)
        live = self._log_tail_bound(x) > -tail
        slope = fine + (coarse - fine) * expit((y[live] - bend) / width)
        return Rule(np.exp(x[live]), step * slope * self._density_of_log(x[live]))


def log_density_of_log(subordinator: Subordinator, x: Array) -> Array:
    """The log density of log T, which keeps its digits where the density itself would underflow."""
    scale, exponent, weights = subordinator._zolotarev_terms(x)
    top = exponent.max(axis=1)
    return top + np.log(scale * (np.exp(exponent - top[:, None]) @ weights))


def log_tail_bound(subordinator: Subordinator, x: Array) -> Array:
    """A cheap guide to where ``log_density_of_log`` is negligible."""
    return subordinator._log_tail_bound(x)


def _log_kanter(angle: Array, a: float, gap: Array | None = None) -> Array:
    """Log of Kanter's function over its value at 0. ``gap`` is pi - angle, for when that would round away."""
    sine = np.sin(angle if gap is None else np.minimum(angle, gap))
    return (a / (1 - a)) * np.log(np.sin(a * angle) / (a * sine)) + np.log(np.sin((1 - a) * angle) / ((1 - a) * sine))


@lru_cache(maxsize=256)
def _checked_rule(clock: Subordinator, level: int) -> Rule:
    for halvings in range(level, level + 4):
        nodes, weights = clock._trapezoid(0.5**halvings)
        errors = (weights.sum() - 1, weights @ nodes - 1, weights @ (nodes - 1) ** 2 / clock.variance - 1)
        # The tilt cancels against terms of its own size, which sets the rounding floor.
        if max(map(abs, errors)) < 1e-10 + 1e-14 * clock.theta / clock.alpha:
            weights /= weights.sum()
            nodes.flags.writeable = weights.flags.writeable = False
            return Rule(nodes, weights)
    raise NTSError(f"The model cannot be integrated accurately at alpha={clock.alpha:g}, theta={clock.theta:g}.")


def load_sampler(clock: Subordinator, progress: Progress | None) -> None:
    """SciPy's inversion takes half a second to import and as long to set up. This allows a cancel between the two."""
    if progress and clock._is_inverted:
        import_module("scipy.stats.sampling")
        progress(1e-9)  # 0 would mean that the work has not begun


@lru_cache(maxsize=64)
def _inverse_cdf(clock: Subordinator) -> Any:
    """SciPy's numerical inversion for log T. It is slow to set up and cannot be pickled, so no model holds it."""
    from scipy.stats.sampling import NumericalInversePolynomial

    class LogClock:
        def pdf(self, x: float) -> float:
            return float(clock._density_of_log(np.array([x]))[0])

    nodes, weights = clock.rule()
    domain, centre = (math.log(nodes[0]), math.log(nodes[-1])), math.log(nodes[weights.argmax()])
    return NumericalInversePolynomial(LogClock(), center=centre, domain=domain, u_resolution=1e-11)
