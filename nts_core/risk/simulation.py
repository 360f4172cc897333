"""Monte Carlo estimates of the tail measures: the paper's method, and a variance-reduced one.

As in the paper, both take the two thresholds from quadrature and simulate the expectations beyond them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Progress, check_count
from nts_core.errors import NTSError
from nts_core.model.checks import check_progress, listed
from nts_core.model.market import NTSModel
from nts_core.model.subordinator import load_sampler
from nts_core.model.weights import Weights
from nts_core.risk.draws import CHANCE, COCVAR, COCVAR_SLOPE, COVAR, COVAR_SLOPE, DENSITY, TERMS, Simulator
from nts_core.risk.measures import TailRisk, benchmark_var

PAPER_SIZES = (1_000, 5_000, 10_000, 50_000, 100_000)
_CHUNK = 8_192  # draws held at once, so memory does not grow with the size


@dataclass(frozen=True, eq=False)
class SimulatedRisk(TailRisk):
    """``TailRisk`` with a standard error for each estimate.

    Attributes
    ----------
    covar, cocvar, mct_covar, mct_cocvar, benchmark_var, weights, eta, zeta
        As in ``TailRisk``.
    covar_se, cocvar_se, mct_covar_se, mct_cocvar_se
        The standard errors, in log return per period. They are NaN if no draw reached the tail.
    size
        The number of draws.
    estimator
        "paper" or "conditional".
    events
        The number of draws that reached the tail.
    notes
        Warnings about the estimate.
    """

    covar_se: float
    cocvar_se: float
    mct_covar_se: pd.Series
    mct_cocvar_se: pd.Series
    size: int
    estimator: str
    events: int
    notes: tuple[str, ...]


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

    Parameters
    ----------
    model
        The market model, such as ``fit(...).model``.
    weights
        Fractions by ticker that sum to 1. They may be negative, and may name the benchmark and ``CASH``. None is
        equal weights.
    size
        The number of draws, at least 100.
    seed
        The same seed gives the same result.
    eta
        The portfolio's tail: the chance, given distress, of a loss beyond CoVaR. From 0.001 to 0.5.
    zeta
        The chance of distress: the benchmark's worst share of periods. From 0.001 to 0.5.
    estimator
        "paper" counts the draws that land in the tail; "conditional" is variance-reduced.
    progress
        Called with the share of the work done. Raising from it cancels the work.

    Returns
    -------
    SimulatedRisk
        Losses in log return per period.
    """
    check_count("The number of draws", size, 100, 1e9)
    check_progress(progress)
    simulator = Simulator(model, weights, eta, zeta, estimator)
    rng = np.random.default_rng(check_count("The seed", seed, 0))
    load_sampler(simulator.clock, progress)
    total, products, events = np.zeros(TERMS), np.zeros((TERMS, TERMS)), 0
    for done in range(0, size, _CHUNK):
        terms = simulator.terms(min(_CHUNK, size - done), rng)
        total += terms.sum(axis=1)
        products += terms @ terms.T
        events += int(np.count_nonzero(terms[CHANCE]))
        if progress:
            progress(min((done + _CHUNK) / size, 1.0))
    means = total / size
    if not means[DENSITY] > 1e-100:
        raise NTSError(f"None of the {size:,} draws came near the tail. Use more draws, or milder levels.")
    value = simulator.estimates(means)
    # The delta method, with the Jacobian by complex steps.
    jacobian = np.column_stack([simulator.estimates(means + step).imag for step in 1e-150j * np.eye(TERMS)]) * 1e150
    covariance = jacobian @ (products / size - np.outer(means, means)) @ jacobian.T / (size - 1)
    if not events:
        covariance[:] = np.nan
    loadings, names = simulator.loadings, simulator.names
    basis = np.array([loadings.b, loadings.c, simulator.ds])

    def contributions(at: slice) -> tuple[pd.Series, pd.Series]:
        errors = np.sqrt(np.abs((basis * (covariance[at, at] @ basis)).sum(axis=0)))
        return pd.Series(loadings.chain(value[at], simulator.ds), names), pd.Series(errors, names)

    (mct_covar, mct_covar_se), (mct_cocvar, mct_cocvar_se) = map(contributions, (COVAR_SLOPE, COCVAR_SLOPE))
    few = f"Only {events} of {size:,} draws reached the tail, so the standard errors are unreliable too. Use more."
    return SimulatedRisk(
        covar=float(value[COVAR]),
        cocvar=float(value[COCVAR]),
        mct_covar=mct_covar,
        mct_cocvar=mct_cocvar,
        benchmark_var=benchmark_var(model, simulator.integral),
        weights=pd.Series(simulator.w, names),
        eta=eta,
        zeta=zeta,
        covar_se=math.sqrt(abs(covariance[COVAR, COVAR])),
        cocvar_se=math.sqrt(abs(covariance[COCVAR, COCVAR])),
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
    """Independent estimates of CoCVaR at several numbers of draws: the paper's box plots.

    Parameters
    ----------
    model
        The market model, such as ``fit(...).model``.
    weights
        Fractions by ticker that sum to 1. They may be negative, and may name the benchmark and ``CASH``. None is
        equal weights.
    sizes
        The numbers of draws, each at least 100.
    runs
        The number of estimates at each size.
    seed
        The same seed gives the same result.
    eta
        The portfolio's tail: the chance, given distress, of a loss beyond CoVaR. From 0.001 to 0.5.
    zeta
        The chance of distress: the benchmark's worst share of periods. From 0.001 to 0.5.
    estimator
        "paper" counts the draws that land in the tail; "conditional" is variance-reduced.
    progress
        Called with the share of the work done. Raising from it cancels the work.

    Returns
    -------
    pandas.DataFrame
        CoCVaR in log return per period, a row a run and a column a size.
    """
    check_progress(progress)
    sizes = listed("sizes", sizes, "(1000, 5000)")
    sizes = sorted({check_count("The number of draws", size, 100, 1e9) for size in sizes})
    simulator = Simulator(model, weights, eta, zeta, estimator)
    rng = np.random.default_rng(check_count("The seed", seed, 0))
    load_sampler(simulator.clock, progress)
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
