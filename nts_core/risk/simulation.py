"""Monte Carlo estimates of the tail measures: the paper's method, and a variance-reduced one.

As in the paper, both take the two thresholds from quadrature and simulate the expectations beyond them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from nts_core.common import ETA, ZETA, Array, Progress, check_choice, check_count
from nts_core.errors import NTSError
from nts_core.model.distribution import normal_pdf
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.risk.integral import integral_for
from nts_core.risk.measures import TailRisk, benchmark_var

ESTIMATORS = ("paper", "conditional")
PAPER_SIZES = (1_000, 5_000, 10_000, 50_000, 100_000)
_CHUNK = 8_192  # draws held at once, so memory does not grow with the size


@dataclass(frozen=True, eq=False)
class SimulatedRisk(TailRisk):
    """``TailRisk`` with a standard error for each estimate. ``events`` counts the draws that reached the tail."""

    covar_se: float
    cocvar_se: float
    mct_covar_se: pd.Series
    mct_cocvar_se: pd.Series
    size: int
    estimator: str
    events: int
    notes: tuple[str, ...]


class _Simulator:
    """Draws, in units of the portfolio's normal spread, the terms whose means make up the estimates.

    Rows: tail probability; its slope in the threshold; three terms of CoVaR's slope; three of CoCVaR's; CoCVaR.
    """

    def __init__(self, model: NTSModel, weights: Weights, eta: float, zeta: float, estimator: str) -> None:
        check_choice("estimator", estimator, ESTIMATORS)
        self.integral, self.clock = integral_for(model.benchmark_law, eta, zeta), model.subordinator
        self.names, self.w = model.resolve(weights)
        self.loadings = model.loadings(self.names)
        exposure, self.ds = self.loadings.reduce(self.w)
        self.m, b, c, s = exposure
        self.spread = math.hypot(c, s)
        if not self.spread:
            raise NTSError("This portfolio carries no risk, so there is nothing to simulate.")
        self.skew, self.r, self.q = b / self.spread, c / self.spread, max(s / self.spread, 1e-13)
        self.y = self.integral(exposure).threshold
        self.p, self.paper = eta * zeta, estimator == "paper"

    def terms(self, size: int, rng: np.random.Generator, slopes: bool = True) -> Array:
        t = self.clock.sample(size, rng)
        root = np.sqrt(t)
        h, k = self.integral.distress_score(t), self.y / root - self.skew * root
        chance, cocvar, rows = (self._indicators if self.paper else self._conditional)(t, root, h, k, rng, slopes)
        if not slopes:
            return cocvar
        given_k = (h - self.r * k) / self.q
        edge = normal_pdf(k) * ndtr(given_k)
        # The slope of the tail probability in the correlation, times q: by the paper's score, or in closed form.
        turn = rows.pop() if self.paper else normal_pdf(k) * normal_pdf(given_k)
        on_line = [
            edge / root,
            edge * (1 - t) / root,
            self.q * turn - self.r * k * edge,
            -self.r * turn - self.q * k * edge,
        ]
        return np.array([chance, *on_line, *rows, cocvar])

    def _indicators(
        self, t: Array, root: Array, h: Array, k: Array, rng: np.random.Generator, slopes: bool
    ) -> tuple[Array, Array, list[Array]]:
        r, q = self.r, self.q
        e0, e1 = rng.standard_normal((2, len(t)))
        z = r * e0 + q * e1
        hit = ((z < k) & (e0 < h)).astype(float)
        cocvar = -(self.skew * (t - 1) + root * z) * hit / self.p
        if not slopes:
            return hit, cocvar, []
        # The paper's likelihood-ratio score for the correlation, times q. It has no limit at a correlation of 1.
        score = (r * (1 - e1 * e1) / q + e0 * e1) * hit if q > 1e-6 else 0 * hit
        along, turn = -root * z * hit, root * (k - z) * score
        return hit, cocvar, [(1 - t) * hit, r * along + q * turn, q * along - r * turn, score]

    def _conditional(
        self, t: Array, root: Array, h: Array, k: Array, rng: np.random.Generator, slopes: bool
    ) -> tuple[Array, Array, list[Array]]:
        """Every draw is a distress day, weighted by its chance, and the portfolio's own shock is integrated out."""
        weight = ndtr(h)
        e0 = ndtri((weight * rng.random(len(t))).clip(1e-300))
        given_e0 = (k - self.r * e0) / self.q
        chance, own = weight * ndtr(given_e0), weight * normal_pdf(given_e0)
        excess = root * ((k - self.r * e0) * chance + self.q * own)
        rows = [(1 - t) * chance, -root * e0 * chance, root * own] if slopes else []
        return chance, self.skew - self.y + excess / self.p, rows

    def estimates(self, means: np.ndarray) -> np.ndarray:
        """CoVaR, CoCVaR and their slopes in (b, c, s), from the means of the terms."""
        density = means[1] + 1e-300
        # One Newton step from the threshold on the simulated cdf: the sample quantile, without storing the sample.
        covar = self.skew - self.y + (means[0] - self.p) / density
        mass = self.p if self.paper else means[0] + 1e-300
        values = self.spread * np.array([covar, means[8]]) - self.m
        return np.concatenate([values, means[2:5] / density, means[5:8] / mass])


def simulate_risk(
    model: NTSModel,
    weights: Weights = None,
    size: int = 100_000,
    seed: int = 0,
    *,
    eta: float = ETA,
    zeta: float = ZETA,
    estimator: str = "paper",
    progress: Progress | None = None,
) -> SimulatedRisk:
    """Estimate what ``tail_risk`` computes, with standard errors.

    ``estimator`` is "paper" (count the draws that land in the tail) or "conditional" (variance-reduced).
    """
    check_count("The number of draws", size, 100, 1e9)
    simulator = _Simulator(model, weights, eta, zeta, estimator)
    rng = np.random.default_rng(check_count("The seed", seed, 0))
    total, products, events = np.zeros(9), np.zeros((9, 9)), 0
    for done in range(0, size, _CHUNK):
        terms = simulator.terms(min(_CHUNK, size - done), rng)
        total += terms.sum(axis=1)
        products += terms @ terms.T
        events += int(np.count_nonzero(terms[0]))
        if progress:
            progress(min((done + _CHUNK) / size, 1.0))
    means = total / size
    if not means[1] > 1e-100:
        raise NTSError(f"None of the {size:,} draws came near the tail. Use more draws, or milder levels.")
    value = simulator.estimates(means)
    # The delta method, with the Jacobian by complex steps.
    jacobian = np.column_stack([simulator.estimates(means + step).imag for step in 1e-150j * np.eye(9)]) * 1e150
    covariance = jacobian @ (products / size - np.outer(means, means)) @ jacobian.T / (size - 1)
    if not events:
        covariance[:] = np.nan
    loadings, names = simulator.loadings, simulator.names
    basis = np.array([loadings.b, loadings.c, simulator.ds])

    def contributions(at: slice) -> tuple[pd.Series, pd.Series]:
        errors = np.sqrt(np.abs((basis * (covariance[at, at] @ basis)).sum(axis=0)))
        return pd.Series(loadings.chain(value[at], simulator.ds), names), pd.Series(errors, names)

    (mct_covar, mct_covar_se), (mct_cocvar, mct_cocvar_se) = contributions(slice(2, 5)), contributions(slice(5, 8))
    few = f"Only {events} of {size:,} draws reached the tail, so the standard errors are unreliable too. Use more."
    return SimulatedRisk(
        covar=float(value[0]),
        cocvar=float(value[1]),
        mct_covar=mct_covar,
        mct_cocvar=mct_cocvar,
        benchmark_var=benchmark_var(model, simulator.integral),
        weights=pd.Series(simulator.w, names),
        eta=eta,
        zeta=zeta,
        covar_se=math.sqrt(abs(covariance[0, 0])),
        cocvar_se=math.sqrt(abs(covariance[1, 1])),
        mct_covar_se=mct_covar_se,
        mct_cocvar_se=mct_cocvar_se,
        size=size,
        estimator=estimator,
        events=events,
        notes=(few,) if events < 30 else (),
    )


def simulation_runs(
    model: NTSModel,
    weights: Weights = None,
    sizes: Sequence[int] = PAPER_SIZES,
    runs: int = 100,
    seed: int = 0,
    *,
    eta: float = ETA,
    zeta: float = ZETA,
    estimator: str = "paper",
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Independent estimates of CoCVaR, a row a run and a column a size: the paper's box plots."""
    sizes = sorted({check_count("The number of draws", size, 100, 1e9) for size in sizes})
    if not sizes:
        raise NTSError("Choose at least one sample size.")
    simulator = _Simulator(model, weights, eta, zeta, estimator)
    rng = np.random.default_rng(check_count("The seed", seed, 0))
    means = np.zeros((check_count("The number of runs", runs, 1, 100_000), len(sizes)))
    for run in range(runs):
        for column, size in enumerate(sizes):
            for done in range(0, size, _CHUNK):
                means[run, column] += simulator.terms(min(_CHUNK, size - done), rng, slopes=False).sum() / size
        if progress:
            progress((run + 1) / runs)
    return pd.DataFrame(simulator.spread * means - simulator.m, columns=pd.Index(sizes, name="draws")).rename_axis(
        "run"
    )
