"""Whether breaches came as often, and as independently, as the forecasts promised."""

import math

import numpy as np
import pandas as pd

SIGNIFICANCE = 0.05
FEW_EVENTS = 5


def breach_tests(forecasts: pd.DataFrame, eta: float, zeta: float) -> pd.DataFrame:
    """Two-sided exact tests: binomial for the rate, and Fisher's for one breach making the next more likely."""
    distress, breach = forecasts["distress"].to_numpy(), forecasts["breach"].to_numpy()
    rows = {
        "benchmark_var": _test(distress, zeta),
        "covar": _test(breach, eta * zeta),
        "covar_given_distress": _test(breach[distress], eta),
    }
    return pd.DataFrame(rows.values(), list(rows), ["trials", "breaches", "expected", "coverage_p", "independence_p"])


def _test(hits: np.ndarray, chance: float) -> tuple[int, int, float, float, float]:
    from scipy.stats import binomtest, fisher_exact  # slow to import, and only this needs it

    trials, count = len(hits), int(hits.sum())
    pairs = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    coverage = float(binomtest(count, trials, chance).pvalue) if trials else math.nan
    independence = float(fisher_exact(pairs).pvalue) if count > 1 else math.nan
    return trials, count, trials * chance, coverage, independence


def verdict(tests: pd.DataFrame) -> str:
    covar = tests.loc["covar"]
    counts = (
        f"{covar['breaches']:.0f} breach{'' if covar['breaches'] == 1 else 'es'} where {covar['expected']:.1f} were due"
    )
    if covar["coverage_p"] < SIGNIFICANCE:
        text = f"{'Understates' if covar['breaches'] > covar['expected'] else 'Overstates'} the risk: {counts}."
    elif covar["expected"] < FEW_EVENTS:
        return f"Too few events to tell: {counts}."
    else:
        text = f"Consistent with its level: {counts}."
    if covar["independence_p"] < SIGNIFICANCE:
        text += " Breaches come in clusters."
    if (market := tests.loc["benchmark_var"])["coverage_p"] < SIGNIFICANCE:
        side = "more" if market["breaches"] > market["expected"] else "less"
        text += f" The benchmark was in distress {side} often than forecast."
    return text
