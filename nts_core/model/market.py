"""The NTS market model, and its reduction to a benchmark and a portfolio."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import CASH, Array, check_count
from nts_core.errors import NTSError, name_some
from nts_core.model.distribution import StandardNTS
from nts_core.model.subordinator import Subordinator
from nts_core.model.weights import Weights, resolve_weights


class Exposure(NamedTuple):
    """A portfolio's return is m + b (T - 1) + sqrt(T) (c e0 + s e1), where e0 is the benchmark's shock."""

    m: float
    b: float
    c: float
    s: float


@dataclass(frozen=True, eq=False)
class Loadings:
    """Each holding's part in m, b and c, and the covariance ``q`` of what the benchmark's shock leaves."""

    m: Array
    b: Array
    c: Array
    q: Array

    def reduce(self, w: Array) -> tuple[Exposure, Array]:
        """The exposure of weights ``w``, and the gradient of its s."""
        qw = self.q @ w
        c, s = float(self.c @ w), math.sqrt(max(float(qw @ w), 0.0))
        exposure = Exposure(float(self.m @ w), float(self.b @ w), c, s)
        return exposure, qw / s if s > 1e-12 * abs(c) else np.zeros_like(qw)

    def chain(self, slope: Array, ds: Array) -> Array:
        """Marginal contributions from a measure's slope in (b, c, s)."""
        return slope[0] * self.b + slope[1] * self.c + slope[2] * ds - self.m

    def take(self, at: np.ndarray) -> "Loadings":
        """The loadings at these positions, where -1 stands for cash."""
        m, b, c, q = (np.pad(part, (0, 1)) for part in (self.m, self.b, self.c, self.q))
        return Loadings(m[at], b[at], c[at], q[np.ix_(at, at)])


@dataclass(frozen=True, eq=False)
class NTSModel:
    """Returns per period: mu + sigma (beta (T - 1) + gamma sqrt(T) e), with e normal of correlation rho.

    ``mu``, ``sigma``, ``beta`` and ``rho`` are labelled by ticker and include the benchmark.
    """

    alpha: float
    theta: float
    mu: pd.Series
    sigma: pd.Series
    beta: pd.Series
    rho: pd.DataFrame
    benchmark: str

    def __post_init__(self) -> None:
        given = pd.Series(self.mu).index
        if self.benchmark not in given:
            raise NTSError(f"The benchmark {self.benchmark} is not among the tickers of mu: {name_some(given)}.")
        if len(given) < 2:
            raise NTSError("The model has no assets. Add at least one series besides the benchmark.")
        if CASH in given:
            raise NTSError(f"The name {CASH} is reserved for cash. Rename that series.")
        names = pd.Index([self.benchmark, *(name for name in given if name != self.benchmark)])
        for field in ("mu", "sigma", "beta"):
            object.__setattr__(self, field, _aligned(field, pd.Series(getattr(self, field)), names))
        object.__setattr__(self, "rho", _aligned("rho", pd.DataFrame(self.rho), names))
        self._check_ranges()

    def _check_ranges(self) -> None:
        if (self.sigma <= 0).any():
            raise NTSError(f"sigma must be positive, but is not for {name_some(self.names[self.sigma <= 0])}.")
        limit = self.subordinator.variance**-0.5
        if (wide := self.beta.abs() >= limit).any():
            raise NTSError(f"|beta| must be below {limit:.4g} at this alpha and theta: {name_some(self.names[wide])}.")
        rho = self.rho.to_numpy()
        if np.abs(rho - rho.T).max() > 1e-9 or np.abs(np.diag(rho) - 1).max() > 1e-9:
            raise NTSError("rho must be a symmetric matrix with ones on its diagonal.")
        try:
            np.linalg.cholesky(rho + 1e-9 * np.eye(len(rho)))
        except np.linalg.LinAlgError:
            raise NTSError("rho is not positive semidefinite: no market has these correlations. Check them.") from None

    @property
    def names(self) -> pd.Index:
        """The benchmark, then the assets."""
        return self.mu.index

    @cached_property
    def assets(self) -> pd.Index:
        return self.names[1:]

    @cached_property
    def subordinator(self) -> Subordinator:
        return Subordinator(self.alpha, self.theta)

    @cached_property
    def gamma(self) -> pd.Series:
        return np.sqrt(1 - self.beta**2 * self.subordinator.variance)

    @cached_property
    def covariance(self) -> pd.DataFrame:
        skew, spread = (self.sigma * self.beta).to_numpy(), (self.sigma * self.gamma).to_numpy()
        return self.rho * np.outer(spread, spread) + self.subordinator.variance * np.outer(skew, skew)

    @cached_property
    def benchmark_law(self) -> StandardNTS:
        return self.marginal(self.benchmark)

    def marginal(self, name: Hashable) -> StandardNTS:
        """The law of one series' standardised return."""
        if name not in self.names:
            raise NTSError(f"{name} is not in the model. It has {name_some(self.names)}.")
        return StandardNTS(self.alpha, self.theta, float(self.beta[name]))

    def over(self, periods: int) -> "NTSModel":
        """The model of the sum of ``periods`` independent returns."""
        h = check_count("The horizon", periods, 1, 1000)
        root = math.sqrt(h)
        return replace(self, theta=h * self.theta, mu=h * self.mu, sigma=root * self.sigma, beta=root * self.beta)

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> pd.DataFrame:
        """Simulated returns, one row a period."""
        rng = np.random.default_rng(seed)
        clock = self.subordinator.sample(check_count("size", size, 1), rng)[:, None]
        shocks = rng.multivariate_normal(np.zeros(len(self.names)), self.rho, size, method="eigh", check_valid="ignore")
        standard = self.beta.to_numpy() * (clock - 1) + self.gamma.to_numpy() * np.sqrt(clock) * shocks
        return pd.DataFrame(self.mu.to_numpy() + self.sigma.to_numpy() * standard, columns=self.names)

    def exposure(self, weights: Weights = None) -> Exposure:
        """The four numbers that fix a portfolio's joint law with the benchmark."""
        names, w = self.resolve(weights)
        return self.loadings(names).reduce(w)[0]

    def volatility(self, exposure: Exposure) -> float:
        return math.sqrt(self.subordinator.variance * exposure.b**2 + exposure.c**2 + exposure.s**2)

    def active(self, exposure: Exposure) -> Exposure:
        """The exposure less the benchmark's own. Its volatility is the tracking error."""
        law, sigma = self.benchmark_law, self.sigma.array[0]
        m, b, c, s = exposure
        return Exposure(m - self.mu.array[0], b - sigma * law.beta, c - sigma * law.gamma, s)

    def resolve(self, weights: Weights) -> tuple[pd.Index, Array]:
        return resolve_weights(weights, self.assets, self.benchmark)

    def loadings(self, names: pd.Index) -> Loadings:
        """Loadings of the holdings that ``resolve`` returned."""
        extras = tuple(names[len(self.assets) :]) if names is not self.assets else ()
        if extras not in self._loadings:
            self._loadings[extras] = self.series_loadings.take(self.names.get_indexer(names))
        return self._loadings[extras]

    @cached_property
    def _loadings(self) -> dict[tuple[str, ...], Loadings]:
        return {}

    @property
    def series_loadings(self) -> Loadings:
        """Loadings in the order of ``names``."""
        rho, spread = self.rho.to_numpy(), (self.sigma * self.gamma).to_numpy()
        q = np.outer(spread, spread) * (rho - np.outer(rho[0], rho[0]))
        return Loadings(self.mu.to_numpy(), (self.sigma * self.beta).to_numpy(), spread * rho[0], q)


def _aligned(field: str, values: pd.Series | pd.DataFrame, names: pd.Index) -> pd.Series | pd.DataFrame:
    for axis in values.axes:
        if axis.has_duplicates or set(axis) != set(names):
            raise NTSError(f"{field} must list each of the model's tickers once: {name_some(names)}.")
    try:
        ordered = (values.loc[names] if values.ndim == 1 else values.loc[names, names]).astype(float)
    except (TypeError, ValueError):
        raise NTSError(f"{field} must hold numbers only.") from None
    if not np.isfinite(ordered.to_numpy()).all():
        raise NTSError(f"{field} holds a missing or infinite value. Give a number for every ticker.")
    return ordered
