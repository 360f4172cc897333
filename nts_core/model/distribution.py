"""The standard NTS law: beta (T - 1) + gamma sqrt(T) Z, with mean 0 and variance 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from nts_core.common import Array, check_number
from nts_core.errors import NTSError
from nts_core.model.checks import numbers, random_generator
from nts_core.model.roots import invert_cdf
from nts_core.model.subordinator import MAX_LEVEL, Rule, Subordinator

_LEAST_LEVEL = 1e-12
_MOST_TERMS = 500_000  # held at once, which bounds the memory


def normal_pdf(z: Array) -> Array:
    return np.exp(-0.5 * z * z) * 0.3989422804014327


def skew_level(alpha: float, share: float) -> int:
    """Halvings of the rule needed when T explains ``share`` of the variance: the integrand then turns faster."""
    sharpness = math.sqrt(share / (1 - share) / (2 - alpha))
    return min(math.ceil(math.log2(max(2.5 * sharpness, 1))), MAX_LEVEL)


@dataclass(frozen=True)
class StandardNTS:
    """A normal tempered stable law with mean 0 and variance 1.

    Attributes
    ----------
    alpha, theta
        The tail parameters of the clock T. A lower theta is a heavier tail.
    beta
        The skew. Below zero, large falls are likelier than large rises.
    steady
        The share of the normal part's variance that ignores the clock, so that sqrt(T) becomes
        sqrt((1 - steady) T + steady). It is 0 but for an asset of a model whose coupling is below 1.

    Examples
    --------
    >>> law = StandardNTS(alpha=1.2, theta=0.1, beta=-0.05)
    >>> round(float(law.cdf(law.quantile(0.01))), 12)
    0.01
    """

    alpha: float
    theta: float
    beta: float = 0.0
    steady: float = 0.0

    def __post_init__(self) -> None:
        limit = self.subordinator.variance**-0.5
        if abs(check_number("beta", self.beta)) >= limit:
            raise NTSError(f"beta must lie strictly between -{limit:.4g} and {limit:.4g} for this alpha and theta.")
        check_number("steady", self.steady, 0, 1)

    @cached_property
    def subordinator(self) -> Subordinator:
        """The clock T."""
        return Subordinator(self.alpha, self.theta)

    @property
    def gamma(self) -> float:
        """The loading on the normal shock, which brings the variance to 1."""
        return math.sqrt(1 - self.beta**2 * self.subordinator.variance)

    @cached_property
    def _rule(self) -> Rule:
        # Where a steady share keeps the spread from growing with T, the skew turns the integrand faster.
        return self.subordinator.rule(min(skew_level(self.alpha, 1 - self.gamma**2) + (self.steady > 0.8), MAX_LEVEL))

    def _spread(self, clock: Array) -> Array:
        """The standard deviation given the clock."""
        return self.gamma * np.sqrt((1 - self.steady) * clock + self.steady)

    def characteristic_function(self, u: ArrayLike) -> Any:
        """E[exp(i u X)].

        Parameters
        ----------
        u
            A number or an array.

        Returns
        -------
        complex or numpy.ndarray
        """
        at = numbers("u", u, complex)
        drift, decay = 1j * self.beta * at, 0.5 * (self.gamma * at) ** 2
        return np.exp(self.subordinator.log_laplace((1 - self.steady) * decay - drift) - drift - self.steady * decay)

    def pdf(self, x: ArrayLike) -> Array:
        """The density.

        Parameters
        ----------
        x
            A number or an array, in standard deviations.

        Returns
        -------
        numpy.ndarray
            Of the same shape.
        """
        nodes, weights = self._rule
        return self._mix(normal_pdf, x, weights / self._spread(nodes))

    def cdf(self, x: ArrayLike) -> Array:
        """The chance of an outcome at or below ``x``.

        Parameters
        ----------
        x
            A number or an array, in standard deviations.

        Returns
        -------
        numpy.ndarray
            Of the same shape.
        """
        return self._mix(ndtr, x, self._rule.weights)

    def quantile(self, p: ArrayLike) -> Array:
        """The inverse of ``cdf``.

        Parameters
        ----------
        p
            A chance or an array of them, between 1e-12 and 1 - 1e-12.

        Returns
        -------
        numpy.ndarray
            Of the same shape, in standard deviations.
        """
        levels = numbers("p", p)
        if not np.all((levels >= _LEAST_LEVEL) & (levels <= 1 - _LEAST_LEVEL)):
            raise NTSError("A quantile's level must lie between 1e-12 and 1 - 1e-12.")
        # The upper tail is the mirrored law's lower tail, where small probabilities keep their digits.
        mirror = replace(self, beta=-self.beta)
        shifted = [self.shifted_quantile(q) if q <= 0.5 else -mirror.shifted_quantile(1 - q) for q in levels.flat]
        return np.reshape(shifted, levels.shape) - self.beta

    def shifted_quantile(self, p: float) -> float:
        """The quantile plus beta. Mass can pile up at -beta more tightly than a float near -beta resolves.

        Parameters
        ----------
        p
            A chance, above 0 and below 1.

        Returns
        -------
        float
            In standard deviations.
        """
        if not 0 < check_number("p", p) < 1:
            raise NTSError(f"p must lie strictly between 0 and 1, but it is {p:g}.")
        nodes, weights = self._rule
        spread = self._spread(nodes)

        def evaluate(x: float) -> tuple[float, float, None]:
            z = (x - self.beta * nodes) / spread
            return float(weights @ ndtr(z)), float(weights @ (normal_pdf(z) / spread)), None

        return invert_cdf(evaluate, p, float(ndtri(p)) + self.beta, 1.0, spread[0])[0]

    def lower_tail_mean(self, p: float) -> float:
        """The mean of the lowest outcomes.

        Parameters
        ----------
        p
            Their share of all outcomes, above 0 and below 1.

        Returns
        -------
        float
            In standard deviations.
        """
        nodes, weights = self._rule
        spread = self._spread(nodes)
        z = (self.shifted_quantile(p) - self.beta * nodes) / spread
        return float(weights @ (self.beta * (nodes - 1) * ndtr(z) - spread * normal_pdf(z))) / p

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> Array:
        """Independent draws.

        Parameters
        ----------
        size
            How many.
        seed
            A seed or a NumPy generator. None gives other draws each time.

        Returns
        -------
        numpy.ndarray
        """
        rng = random_generator(seed)
        clock = self.subordinator.sample(size, rng)
        return self.beta * (clock - 1) + self._spread(clock) * rng.standard_normal(size)

    def _mix(self, function: Callable[[Array], Array], x: ArrayLike, weights: Array) -> Array:
        nodes = self._rule.nodes
        shifted = numbers("x", x) + self.beta
        points, spread, most = shifted.reshape(-1, 1), self._spread(nodes), 1 + _MOST_TERMS // len(nodes)
        mixed = np.empty(len(points))
        for at in range(0, len(points), most):
            mixed[at : at + most] = function((points[at : at + most] - self.beta * nodes) / spread) @ weights
        return mixed.reshape(shifted.shape)[()]
