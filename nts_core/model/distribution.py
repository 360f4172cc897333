"""The standard NTS law: beta (T - 1) + gamma sqrt(T) Z, with mean 0 and variance 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from nts_core.common import Array, check_count, check_number
from nts_core.errors import NTSError
from nts_core.model.roots import invert_cdf
from nts_core.model.subordinator import MAX_LEVEL, Rule, Subordinator


def normal_pdf(z: Array) -> Array:
    return np.exp(-0.5 * z * z) * 0.3989422804014327


def skew_level(alpha: float, share: float) -> int:
    """Halvings of the rule needed when T explains ``share`` of the variance: the integrand then turns faster."""
    sharpness = math.sqrt(share / (1 - share) / (2 - alpha))
    return min(math.ceil(math.log2(max(2.5 * sharpness, 1))), MAX_LEVEL)


@dataclass(frozen=True)
class StandardNTS:
    """A normal tempered stable law with mean 0 and variance 1.

    >>> law = StandardNTS(alpha=1.2, theta=0.1, beta=-0.05)
    >>> round(float(law.cdf(law.quantile(0.01))), 12)
    0.01
    """

    alpha: float
    theta: float
    beta: float = 0.0

    def __post_init__(self) -> None:
        limit = self.subordinator.variance**-0.5
        if abs(check_number("beta", self.beta)) >= limit:
            raise NTSError(f"beta must lie strictly between -{limit:.4g} and {limit:.4g} for this alpha and theta.")

    @cached_property
    def subordinator(self) -> Subordinator:
        return Subordinator(self.alpha, self.theta)

    @property
    def gamma(self) -> float:
        return math.sqrt(1 - self.beta**2 * self.subordinator.variance)

    @cached_property
    def _rule(self) -> Rule:
        return self.subordinator.rule(skew_level(self.alpha, 1 - self.gamma**2))

    def characteristic_function(self, u: ArrayLike) -> Any:
        drift = 1j * self.beta * np.asarray(u)
        return np.exp(self.subordinator.log_laplace(0.5 * (self.gamma * np.asarray(u)) ** 2 - drift) - drift)

    def pdf(self, x: ArrayLike) -> Array:
        nodes, weights = self._rule
        return self._mix(normal_pdf, x, weights / (self.gamma * np.sqrt(nodes)))

    def cdf(self, x: ArrayLike) -> Array:
        return self._mix(ndtr, x, self._rule.weights)

    def quantile(self, p: ArrayLike) -> Array:
        levels = np.asarray(p, dtype=float)
        if not np.all((levels >= 1e-12) & (levels <= 1 - 1e-12)):
            raise NTSError("A quantile's level must lie between 1e-12 and 1 - 1e-12.")
        # The upper tail is the mirrored law's lower tail, where small probabilities keep their digits.
        mirror = StandardNTS(self.alpha, self.theta, -self.beta)
        shifted = [self.shifted_quantile(q) if q <= 0.5 else -mirror.shifted_quantile(1 - q) for q in levels.flat]
        return np.reshape(shifted, levels.shape) - self.beta

    def shifted_quantile(self, p: float) -> float:
        """The quantile plus beta. Mass can pile up at -beta more tightly than a float near -beta resolves."""
        nodes, weights = self._rule
        spread = self.gamma * np.sqrt(nodes)

        def evaluate(x: float) -> tuple[float, float, None]:
            z = (x - self.beta * nodes) / spread
            return float(weights @ ndtr(z)), float(weights @ (normal_pdf(z) / spread)), None

        return invert_cdf(evaluate, p, float(ndtri(p)) + self.beta, 1.0, spread[0])[0]

    def lower_tail_mean(self, p: float) -> float:
        """The mean of the lowest share ``p`` of outcomes."""
        nodes, weights = self._rule
        spread = self.gamma * np.sqrt(nodes)
        z = (self.shifted_quantile(p) - self.beta * nodes) / spread
        return float(weights @ (self.beta * (nodes - 1) * ndtr(z) - spread * normal_pdf(z))) / p

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> Array:
        rng = np.random.default_rng(seed)
        clock = self.subordinator.sample(check_count("size", size, 1), rng)
        return self.beta * (clock - 1) + self.gamma * np.sqrt(clock) * rng.standard_normal(size)

    def _mix(self, function: Callable[[Array], Array], x: ArrayLike, weights: Array) -> Array:
        nodes = self._rule.nodes
        shifted = np.asarray(x, dtype=float) + self.beta
        blocks = np.array_split(shifted.ravel(), 1 + shifted.size * len(nodes) // 500_000)  # bounds the memory
        spread = self.gamma * np.sqrt(nodes)
        mixed = [function((block[:, None] - self.beta * nodes) / spread) @ weights for block in blocks]
        return np.concatenate(mixed).reshape(shifted.shape)[()]
