"""Estimation uncertainty: intervals for the measures, the contributions and the differences between portfolios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import ETA, ZETA, Progress, check_choice, check_count, check_number, check_type
from nts_core.display import Plottable
from nts_core.errors import NTSError, name_some
from nts_core.model.checks import check_flag, check_notes, check_progress, checked_returns
from nts_core.model.estimators import estimator_for
from nts_core.model.fitting import fit
from nts_core.model.weights import Weights
from nts_core.risk.integral import check_levels
from nts_core.risk.measures import MEASURES, TailRisk, tail_risk
from nts_core.validation.draws import Outcomes, Sampler

PORTFOLIO = "portfolio"
_BATCH = 200  # draws held in memory at once
_SLOW_FIT_SERIES = 50


@dataclass(frozen=True, eq=False)
class Resampling(Plottable):
    """Risk in each of many markets that could have produced the returns. Losses are log returns per period.

    Attributes
    ----------
    estimates
        Each portfolio's risk under the fitted model, by name.
    covar, cocvar
        The measures, with a row a draw and a column a portfolio.
    mct_covar, mct_cocvar
        For each portfolio, its marginal contributions with a row a draw and a column a ticker.
    notes
        What the intervals leave out, and any doubts about the returns.
    """

    estimates: Mapping[str, TailRisk]
    covar: pd.DataFrame
    cocvar: pd.DataFrame
    mct_covar: Mapping[str, pd.DataFrame]
    mct_cocvar: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...]

    def interval(self, name: str = PORTFOLIO, level: float = 0.9) -> pd.DataFrame:
        """The intervals for one portfolio's CoVaR and CoCVaR.

        Parameters
        ----------
        name
            "portfolio", or the name of a scenario.
        level
            The chance that the interval holds the truth, from 0.5 to 0.99.

        Returns
        -------
        pandas.DataFrame
            The columns estimate, low and high, for the rows covar and cocvar.
        """
        risk = self._estimate(name)
        return _interval(self._measures(name), [risk.covar, risk.cocvar], level)

    def contributions(self, name: str = PORTFOLIO, measure: str = "cocvar", level: float = 0.9) -> pd.DataFrame:
        """The interval for each marginal contribution.

        Parameters
        ----------
        name
            "portfolio", or the name of a scenario.
        measure
            "covar" or "cocvar", in any case.
        level
            The chance that an interval holds the truth, from 0.5 to 0.99.

        Returns
        -------
        pandas.DataFrame
            The columns estimate, low and high, with a row a ticker.
        """
        risk, measure = self._estimate(name), measure.lower() if isinstance(measure, str) else measure
        check_choice("measure", measure, MEASURES)
        if measure == "covar":
            return _interval(self.mct_covar[name], risk.mct_covar, level)
        return _interval(self.mct_cocvar[name], risk.mct_cocvar, level)

    def difference(self, name: str, baseline: str, level: float = 0.9) -> pd.DataFrame:
        """The interval for one portfolio's risk less another's. Both are valued in the same draws.

        Parameters
        ----------
        name, baseline
            "portfolio", or the names of scenarios.
        level
            The chance that the interval holds the truth, from 0.5 to 0.99.

        Returns
        -------
        pandas.DataFrame
            estimate, low, high and share_lower, the share of draws in which ``name`` is the safer, for the rows
            covar and cocvar.
        """
        after, before = self._estimate(name), self._estimate(baseline)
        draws = self._measures(name) - self._measures(baseline)
        table = _interval(draws, [after.covar - before.covar, after.cocvar - before.cocvar], level)
        return table.assign(share_lower=(draws < 0).mean())

    def _measures(self, name: str) -> pd.DataFrame:
        return pd.DataFrame({"covar": self.covar[name], "cocvar": self.cocvar[name]})

    def _estimate(self, name: str) -> TailRisk:
        if name not in list(self.estimates):
            raise NTSError(f"No portfolio named {name} was resampled. Choose among {name_some(self.estimates)}.")
        return self.estimates[name]


def _interval(draws: pd.DataFrame, estimates: Sequence[float] | pd.Series, level: float) -> pd.DataFrame:
    """Percentiles of the draws, stretched to reach the estimate: the fit is one more market that the data allow."""
    check_number("The interval's level", level, 0.5, 0.99)
    estimate = np.asarray(estimates)
    low, high = np.quantile(draws.to_numpy(), [(1 - level) / 2, (1 + level) / 2], axis=0, method="hazen")
    ends = {"low": np.minimum(low, estimate), "high": np.maximum(high, estimate)}
    return pd.DataFrame({"estimate": estimate, **ends}, draws.columns)


def gather(
    estimates: Mapping[str, TailRisk], batches: Mapping[str, Sequence[Outcomes]], notes: Sequence[str]
) -> Resampling:
    """Each portfolio's batches of outcomes as one result."""
    whole = {name: Outcomes(*map(np.concatenate, zip(*parts, strict=True))) for name, parts in batches.items()}
    holdings = {name: risk.weights.index for name, risk in estimates.items()}
    return Resampling(
        estimates,
        pd.DataFrame({name: found.covar for name, found in whole.items()}),
        pd.DataFrame({name: found.cocvar for name, found in whole.items()}),
        {name: pd.DataFrame(found.mct_covar, columns=holdings[name]) for name, found in whole.items()},
        {name: pd.DataFrame(found.mct_cocvar, columns=holdings[name]) for name, found in whole.items()},
        tuple(notes),
    )


def left_out(volatility: str | None) -> str:
    """What an interval does not allow for, in one sentence."""
    blind_spot = "news that prices do not yet show"
    if not estimator_for(volatility).current:
        blind_spot = "that the future may be wilder than the window"
    return f"The interval allows for the few crashes on record; it leaves out a wrong model, and {blind_spot}."


def resample_risk(
    returns: pd.DataFrame,
    benchmark: str,
    weights: Weights = None,
    *,
    scenarios: Mapping[str, Weights] | None = None,
    resamples: int = 200,
    block: int = 20,
    seed: int = 0,
    eta: float = ETA,
    zeta: float = ZETA,
    volatility: str | None = None,
    alpha: float | None = None,
    theta: float | None = None,
    progress: Progress | None = None,
    relative: bool = False,
) -> Resampling:
    """How far the risk figures could be off, given so few crashes on record.

    Each draw takes the benchmark's tails and volatility from their likelihood, and the holdings' links to the
    benchmark from a circular block bootstrap of the periods.

    Parameters
    ----------
    returns
        Log returns as fractions, a row a period and a column a series.
    benchmark
        The column whose falls define distress.
    weights
        Fractions by ticker that sum to 1; None is equal weights. They go by the name "portfolio".
    scenarios
        Further portfolios by name, to be valued in the same draws.
    resamples
        The number of draws.
    block
        The length in periods of the runs that are drawn together, which keeps wild spells whole.
    seed
        The same seed gives the same draws.
    eta
        The portfolio's tail: CoVaR is the loss exceeded in this share of the periods of distress.
    zeta
        The benchmark is in distress in this worst share of periods.
    volatility
        The model, as in ``fit``.
    alpha, theta
        Tail parameters to take as known, as in ``fit``.
    progress
        Called with the share of the work done. Raising from it cancels the work.
    relative
        Measure each portfolio's return less the benchmark's.

    Returns
    -------
    Resampling
        See its ``interval``, ``contributions`` and ``difference``.

    Examples
    --------
    >>> import nts_core as nts
    >>> returns = nts.log_returns(nts.load_sample().prices.tail(1000))
    >>> found = nts.resample_risk(returns, "SP500", scenarios={"half": {"KO": 0.5, nts.CASH: 0.5}})
    >>> bool(found.difference("half", "portfolio").at["cocvar", "high"] < 0)
    True
    """
    from arch.bootstrap import CircularBlockBootstrap

    frame = checked_returns(returns, benchmark)
    periods = len(frame)
    check_count("The number of resamples", resamples, 2, 100_000)
    block = check_count("The block length", block, 1, periods // 2)
    rng = np.random.default_rng(check_count("The seed", seed, 0))
    check_type("The scenarios", scenarios, Mapping | None, "a dict from a name to weights")
    check_levels(eta, zeta)
    check_flag("relative", relative)
    check_progress(progress)
    if PORTFOLIO in (scenarios or {}):
        raise NTSError(f'The name "{PORTFOLIO}" stands for the weights. Give that scenario another.')
    portfolios = {PORTFOLIO: weights, **(scenarios or {})}

    waiting = (lambda _: progress(0.0)) if progress and frame.shape[1] > _SLOW_FIT_SERIES else None
    fitted = fit(frame, benchmark, alpha=alpha, theta=theta, volatility=volatility, progress=waiting)
    model = fitted.model.against_benchmark() if relative else fitted.model
    estimates = {name: tail_risk(model, held, eta, zeta) for name, held in portfolios.items()}
    sampler = Sampler(frame, fitted, block, alpha, theta)
    bootstrap = CircularBlockBootstrap(block, np.arange(periods), seed=rng)
    done = 0

    def advance(_: float) -> None:
        nonlocal done
        done += 1
        if progress:
            progress(done / (resamples * len(portfolios)))

    batches: dict[str, list[Outcomes]] = {name: [] for name in portfolios}
    for first in range(0, resamples, _BATCH):
        resampled = bootstrap.bootstrap(min(_BATCH, resamples - first))
        draws = sampler.draw(
            np.array([np.bincount(rows, minlength=periods) for (rows,), _ in resampled]), rng, eta, zeta
        )
        for name, held in portfolios.items():
            batches[name].append(draws.outcomes(model, held, advance))
    return gather(estimates, batches, (*check_notes(frame), left_out(volatility)))
