"""The NTS market model, and its reduction to a benchmark and a portfolio."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from nts_core.common import CASH, Array, check_count, check_number
from nts_core.errors import NTSError, name_some
from nts_core.model.checks import aligned, check_flag, random_generator
from nts_core.model.correlation import shock_correlation
from nts_core.model.distribution import StandardNTS
from nts_core.model.exposure import Exposure, Loadings
from nts_core.model.multi_period import Runs
from nts_core.model.subordinator import Subordinator
from nts_core.model.weights import Weights, resolve_weights

MAX_HORIZON = 1000


@dataclass(frozen=True, eq=False)
class NTSModel:
    """Log returns per period: mu + sigma (beta (T - 1) + gamma sqrt(T) e), with e normal of correlation rho.

    Attributes
    ----------
    alpha, theta
        The tail parameters of the clock T, which all series share. A lower theta is a heavier tail.
    mu, sigma
        Each series' mean and volatility, as log returns per period, by ticker and with the benchmark.
    beta
        Each series' skew, by ticker. Below zero, large falls are likelier than large rises.
    rho
        The correlation matrix of the shocks, by ticker.
    benchmark
        The ticker whose falls define distress.
    coupling
        The share of specific risk that runs on the clock, from 0 to 1. The part of e that the benchmark's shock
        leaves is scaled by sqrt(coupling T + 1 - coupling) in place of sqrt(T). 1 is the paper's model.
    means
        Expected log returns per period by ticker, if the optimisers should not take ``mu`` for them.
    relative
        Whether portfolios are measured against the benchmark. See ``against_benchmark``.
    runs
        The benchmark's record, from which an adaptive fit takes its longer horizons. See ``over``.

    Examples
    --------
    >>> import nts_core as nts
    >>> model = nts.NTSModel(
    ...     1.2, 0.1, {"M": 0, "A": 0}, {"M": 0.01, "A": 0.02}, {"M": -0.05, "A": 0},
    ...     {"M": {"M": 1, "A": 0.6}, "A": {"M": 0.6, "A": 1}}, "M", coupling=0.4,
    ... )
    >>> round(model.volatility(model.exposure({"A": 0.5, nts.CASH: 0.5})), 6)
    0.01
    """

    alpha: float
    theta: float
    mu: pd.Series
    sigma: pd.Series
    beta: pd.Series
    rho: pd.DataFrame
    benchmark: str
    coupling: float = 1.0
    _: KW_ONLY
    means: pd.Series | None = None
    relative: bool = False
    runs: Runs | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        given = aligned("mu", self.mu).index
        if not isinstance(self.benchmark, Hashable) or self.benchmark not in given:
            raise NTSError(f"The benchmark {self.benchmark} is not among the tickers of mu: {name_some(given)}.")
        if len(given) < 2:
            raise NTSError("The model has no assets. Add at least one series besides the benchmark.")
        if CASH in given:
            raise NTSError(f"The name {CASH} is reserved for cash. Rename that series.")
        names = pd.Index([self.benchmark, *(name for name in given.tolist() if name != self.benchmark)])
        for name in ("mu", "sigma", "beta", *(() if self.means is None else ("means",))):
            object.__setattr__(self, name, aligned(name, getattr(self, name), names))
        object.__setattr__(self, "rho", aligned("rho", self.rho, names, pd.DataFrame))
        object.__setattr__(self, "coupling", check_number("coupling", self.coupling, 0, 1))
        check_flag("relative", self.relative)
        if not isinstance(self.runs, Runs | None):
            raise NTSError("runs comes from an adaptive fit. Leave it out.")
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
        """The tickers besides the benchmark."""
        return self.names[1:]

    @cached_property
    def subordinator(self) -> Subordinator:
        """The clock T."""
        return Subordinator(self.alpha, self.theta)

    @property
    def gamma(self) -> pd.Series:
        """The loading of each standardised return on its shock, which brings its variance to 1."""
        return pd.Series(np.sqrt(1 - self.beta.to_numpy() ** 2 * self.subordinator.variance), self.names)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the series' log returns per period. The coupling does not change it."""
        skew, spread = (self.sigma * self.beta).to_numpy(), (self.sigma * self.gamma).to_numpy()
        return self.rho * np.outer(spread, spread) + self.subordinator.variance * np.outer(skew, skew)

    @property
    def expected_returns(self) -> pd.Series:
        """What the optimisers expect of each series by default, per period: ``means`` if given, or else ``mu``."""
        return (self.mu if self.means is None else self.means).copy()

    @cached_property
    def benchmark_law(self) -> StandardNTS:
        """The law of the benchmark's standardised return."""
        return StandardNTS(self.alpha, self.theta, float(self.beta.array[0]))

    def marginal(self, name: Hashable) -> StandardNTS:
        """The law of one series' standardised return.

        Parameters
        ----------
        name
            A ticker of the model.

        Returns
        -------
        StandardNTS
            With a coupling below 1, its ``steady`` share is above zero.
        """
        if not isinstance(name, Hashable) or name not in self.names:
            raise NTSError(f"{name} is not in the model. It has {name_some(self.names)}.")
        at = self.names.get_loc(name)
        specific = max(1 - float(self.rho.iat[0, at]) ** 2, 0.0) if self.coupling < 1 else 0.0
        return StandardNTS(self.alpha, self.theta, float(self.beta.array[at]), (1 - self.coupling) * specific)

    def against_benchmark(self) -> "NTSModel":
        """The same market, with every holding (cash too) standing for its return less the benchmark's.

        Whatever takes weights then measures the shortfall against the benchmark, in the same distress. The
        parameters, ``covariance``, ``expected_returns``, ``marginal`` and ``sample`` still describe the series.

        Returns
        -------
        NTSModel
        """
        return self if self.relative else replace(self, relative=True)

    def over(self, periods: int) -> "NTSModel":
        """The model of the sum of several periods' returns.

        Means and variances grow in step with the horizon. The periods are taken to be independent, which thins the
        tails, unless the model is an adaptive fit. Its tails are fitted to the benchmark's past spans of that
        length, and its falls are never shallower than one period's.

        Parameters
        ----------
        periods
            The horizon, from 1 to 1,000 periods.

        Returns
        -------
        NTSModel
            Its period is the whole horizon.
        """
        h = check_count("The horizon", periods, 1, MAX_HORIZON)
        if h == 1:
            return self
        root = math.sqrt(h)
        longer = partial(replace, self, mu=h * self.mu, sigma=root * self.sigma)
        means = None if self.means is None else h * self.means
        if self.runs is None:
            return longer(theta=h * self.theta, beta=root * self.beta, means=means)
        runs = self.runs.over(h)
        law, matrix = runs.law(self.benchmark_law), self.covariance / np.outer(self.sigma, self.sigma)
        matrix.iloc[0, 0] = 1.0  # exactly, or rounding would shift the benchmark's own law
        beta = law.beta * matrix.iloc[0]  # skew comes from the market
        rho = shock_correlation(matrix.to_numpy(), beta.to_numpy(), law.subordinator.variance)
        return longer(theta=law.theta, beta=beta, rho=pd.DataFrame(rho, self.names, self.names), means=means, runs=runs)

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> pd.DataFrame:
        """Simulate the whole market.

        Parameters
        ----------
        size
            The number of independent periods.
        seed
            A seed or a NumPy generator. None gives other draws each time.

        Returns
        -------
        pandas.DataFrame
            Log returns, a row a period and a column a series.
        """
        rng = random_generator(seed)
        clock = self.subordinator.sample(size, rng)[:, None]
        shocks = rng.multivariate_normal(np.zeros(len(self.names)), self.rho, size, method="eigh", check_valid="ignore")
        if self.coupling < 1:
            common = shocks[:, :1] * self.rho.to_numpy()[0]
            shocks = common + np.sqrt(self.coupling + (1 - self.coupling) / clock) * (shocks - common)
        standard = self.beta.to_numpy() * (clock - 1) + self.gamma.to_numpy() * np.sqrt(clock) * shocks
        return pd.DataFrame(self.mu.to_numpy() + self.sigma.to_numpy() * standard, columns=self.names)

    def exposure(self, weights: Weights = None) -> Exposure:
        """The four numbers that fix a portfolio's joint law with the benchmark.

        Parameters
        ----------
        weights
            Fractions by ticker that sum to 1. None is equal weights.

        Returns
        -------
        Exposure
        """
        names, w = self.resolve(weights)
        return self.loadings(names).reduce(w)[0]

    def volatility(self, exposure: Exposure) -> float:
        """The standard deviation of a portfolio's return.

        Parameters
        ----------
        exposure
            The result of ``exposure`` or ``active``.

        Returns
        -------
        float
            In log return per period.
        """
        _, b, c, s = _checked(exposure)
        return math.sqrt(self.subordinator.variance * b**2 + c**2 + s**2)

    def active(self, exposure: Exposure) -> Exposure:
        """The exposure less the benchmark's own. Its volatility is the tracking error.

        Parameters
        ----------
        exposure
            The result of ``exposure``.

        Returns
        -------
        Exposure
            Unchanged if the model is already against the benchmark.
        """
        m, b, c, s = _checked(exposure)
        if self.relative:
            return exposure
        law, sigma = self.benchmark_law, self.sigma.array[0]
        return Exposure(m - self.mu.array[0], b - sigma * law.beta, c - sigma * law.gamma, s)

    def resolve(self, weights: Weights) -> tuple[pd.Index, Array]:
        """Check weights, and put them in the model's order.

        Parameters
        ----------
        weights
            Fractions by ticker that sum to 1. None is equal weights.

        Returns
        -------
        tuple
            The holdings (every asset, then the benchmark and cash if they are named), and an array of their weights.
        """
        return resolve_weights(weights, self.assets, self.benchmark)

    def loadings(self, names: Iterable[Hashable]) -> Loadings:
        """Each holding's part in a portfolio's exposure.

        Parameters
        ----------
        names
            Tickers of the model, or ``CASH``, in any order.

        Returns
        -------
        Loadings
            Read-only arrays in that order, in log return per period.
        """
        if isinstance(names, str) or not isinstance(names, Iterable):
            raise NTSError(f"names must be a list of tickers, not {names!r}.")
        key = None if names is self.assets else tuple(names.tolist() if isinstance(names, pd.Index) else names)
        if (found := self._loadings.get(key)) is None:
            wanted = self.assets if key is None else pd.Index(key)
            at = self.names.get_indexer(wanted)
            if unknown := [name for name in wanted[at < 0] if name != CASH]:
                raise NTSError(f"{name_some(unknown)} is not in the model. It has {name_some(self.names)}.")
            found = self.series_loadings.take(at, self.relative)
            # Only the few orders that ``resolve`` gives are asked for again, and each holds a whole matrix.
            if len(wanted) <= len(self.assets) + 2 and wanted[: len(self.assets)].equals(self.assets):
                self._loadings[key] = found
        return found

    @cached_property
    def _loadings(self) -> dict[tuple[Hashable, ...] | None, Loadings]:
        return {}

    @property
    def series_loadings(self) -> Loadings:
        """The loadings of the series' own returns, in the order of ``names``."""
        rho, spread = self.rho.to_numpy(), (self.sigma * self.gamma).to_numpy()
        q = np.outer(spread, spread) * (rho - np.outer(rho[0], rho[0]))
        return Loadings(self.mu.to_numpy(), (self.sigma * self.beta).to_numpy(), spread * rho[0], q)


def check_model(model: NTSModel) -> NTSModel:
    """The model, or an error that says how to get one."""
    if not isinstance(model, NTSModel):
        remedy = "Pass its .model." if hasattr(model, "model") else "Get one from fit(returns, benchmark).model."
        raise NTSError(f"The model must be an NTSModel, not {type(model).__name__}. {remedy}")
    return model


def _checked(exposure: Exposure) -> Exposure:
    if not isinstance(exposure, tuple) or len(exposure) != len(Exposure._fields):
        raise NTSError(f"An Exposure is needed, not {type(exposure).__name__}. Get it from model.exposure(weights).")
    return exposure
