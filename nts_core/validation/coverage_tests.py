"""Whether breaches came as often, and as independently, as the forecasts promised."""

import math

import numpy as np
import pandas as pd
from scipy.special import betainc, ndtri, owens_t

SIGNIFICANCE = 0.05
FEW_EVENTS = 5


def breach_tests(forecasts: pd.DataFrame, eta: float, zeta: float, horizon: int = 1) -> pd.DataFrame:
    """Two-sided tests of the rate, and of one breach making the next more likely. Exact, unless the rows overlap."""
    distress, breach = forecasts["distress"].to_numpy(), forecasts["breach"].to_numpy()
    always = np.ones(len(breach), dtype=bool)
    rows = {
        "benchmark_var": _test(distress, always, zeta, horizon),
        "covar": _test(breach, always, eta * zeta, horizon),
        "covar_given_distress": _test(breach, distress, eta, horizon),
    }
    return pd.DataFrame(rows.values(), list(rows), ["trials", "breaches", "expected", "coverage_p", "independence_p"])


def _test(hits: np.ndarray, tried: np.ndarray, chance: float, horizon: int) -> tuple[int, int, float, float, float]:
    from scipy.stats import binomtest  # slow to import, and only this needs it

    trials, count = int(tried.sum()), int(hits.sum())
    if not trials:
        coverage = math.nan
    elif horizon == 1:
        coverage = float(binomtest(count, trials, chance).pvalue)
    else:
        coverage = _coverage_of_runs(count, trials, chance, _run_length(hits, chance * tried.mean(), horizon))
    # Rows a whole horizon apart share no period. Each such series is tested, with Bonferroni's allowance.
    apart = [hits[first::horizon][tried[first::horizon]] for first in range(horizon)]
    found = [_independence(series) for series in apart if series.sum() > 1]
    return trials, count, trials * chance, coverage, min(horizon * min(found), 1.0) if found else math.nan


def _independence(hits: np.ndarray) -> float:
    from scipy.stats import fisher_exact

    pairs = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)  # by (this hit, the next)
    return float(fisher_exact(pairs).pvalue)


def _least_run_length(chance: float, horizon: int) -> float:
    """How many times overlap multiplies the variance of a count of breaches, if returns are normal and independent."""
    overlap = 1 - np.arange(1, horizon) / horizon
    one_not_both = 2 * owens_t(ndtri(chance), np.sqrt((1 - overlap) / (1 + overlap)))
    return 1 + 2 * float(np.sum(1 - one_not_both / (chance * (1 - chance))))


def _run_length(hits: np.ndarray, chance: float, horizon: int) -> float:
    """How many overlapping rows one event breaches: as seen, but no fewer than overlap alone implies."""
    at = np.flatnonzero(hits)
    neighbours = np.searchsorted(at, at + horizon) - np.searchsorted(at, at - horizon, side="right")
    by_chance = (2 * horizon - 1) * hits.mean()
    seen = neighbours.mean() - by_chance if len(at) else horizon
    return min(max(seen, _least_run_length(chance, horizon)), horizon)


def _coverage_of_runs(count: int, trials: int, chance: float, run_length: float) -> float:
    """The binomial test on events in place of rows. The incomplete beta function admits counts that are not whole."""
    hit, missed = count / run_length, (trials - count) / run_length
    at_least = betainc(hit, missed + 1, chance) if hit else 1.0
    at_most = betainc(missed, hit + 1, 1 - chance) if missed else 1.0
    return min(2 * float(min(at_least, at_most)), 1.0)


def coverage_finding(tests: pd.DataFrame, horizon: int = 1) -> str:
    """What the count of CoVaR's breaches says, in a few words."""
    covar = tests.loc["covar"]
    if covar["coverage_p"] < SIGNIFICANCE:
        return "Understates the risk" if covar["breaches"] > covar["expected"] else "Overstates the risk"
    if covar["expected"] < FEW_EVENTS * _least_run_length(covar["expected"] / covar["trials"], horizon):
        return "Too few events to tell"
    return "Consistent with its level"


def clustered(tests: pd.DataFrame) -> bool:
    """Whether either test rejects the independence of CoVaR's breaches."""
    return bool((tests.loc[["covar", "covar_given_distress"], "independence_p"] < SIGNIFICANCE).any())


def verdict(tests: pd.DataFrame, horizon: int = 1) -> str:
    covar = tests.loc["covar"]
    breaches = f"{covar['breaches']:.0f} breach{'' if covar['breaches'] == 1 else 'es'}"
    counts = f"{breaches} where {covar['expected']:.1f} were expected"
    if horizon > 1:
        counts += ", in spans that overlap"
    text = f"{coverage_finding(tests, horizon)}: {counts}."
    if covar["independence_p"] < SIGNIFICANCE:
        text += " Breaches come in clusters."
    elif (p := tests.at["covar_given_distress", "independence_p"]) < SIGNIFICANCE:
        text += f" Given distress, breaches are not independent: they come in clusters (p = {p:.2g})."
    if (market := tests.loc["benchmark_var"])["coverage_p"] < SIGNIFICANCE:
        side = "more" if market["breaches"] > market["expected"] else "less"
        text += f" The benchmark was in distress {side} often than forecast."
    return text
