import numpy as np
import pandas as pd
import pytest

from nts_core.validation.picks import SAFEST, backtest_picks
from nts_core.validation.ratios import ratio_of_sums

DATES = pd.bdate_range("2005-01-03", periods=2500)
BETAS = np.linspace(0.4, 1.6, 10)


def market(betas):
    rng = np.random.default_rng(0)
    index = 0.008 * rng.standard_t(5, len(DATES))
    stocks = index[:, None] * betas + 0.006 * rng.standard_normal((len(DATES), len(BETAS)))
    return pd.DataFrame(np.column_stack([index, stocks]), DATES, ["M", *"ABCDEFGHIJ"])


def test_steady_betas_deliver_most_of_what_was_promised():
    picks = backtest_picks(market(BETAS), "M", 500, 500)
    assert picks.slope[0] == pytest.approx(1, abs=0.1)
    assert 0.8 < picks.delivered(SAFEST).low < picks.delivered(SAFEST).high < 1.1
    assert picks.fifths["real"].is_monotonic_increasing


def test_betas_that_converge_in_a_fall_do_not_deliver():
    returns = market(BETAS)
    falls = returns["M"] < -0.012
    returns.loc[falls] = market(np.ones(10)).loc[falls]
    assert backtest_picks(returns, "M", 500, 500).delivered(SAFEST).high < 0.5


def test_a_ratios_interval_is_that_of_a_binomial_count():
    hits = pd.Series(np.random.default_rng(2).random(len(DATES)) < 0.1, DATES, dtype=float)
    ratio, low, high = ratio_of_sums(hits, pd.Series(0.1, DATES))
    assert ratio == pytest.approx(hits.mean() / 0.1)
    assert high - low == pytest.approx(2 * 1.645 * np.sqrt(0.9 / 0.1 / len(DATES)), rel=0.2)
