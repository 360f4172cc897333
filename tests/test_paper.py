"""The paper's index and 30 stocks. These skip where the vendor's prices are absent."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nts_core as nts
from nts_core.model import curve_fit
from tests.support import ROOT, market_file, paper_returns

PUBLISHED = pd.read_csv(ROOT / "tests/fixtures/published_parameters.csv", index_col="symbol")


@pytest.fixture(scope="module")
def fit():
    return nts.fit(paper_returns(), benchmark="DJIA")


def test_reference_figures(fit):
    model = fit.model
    risk, frontier = nts.tail_risk(model), nts.efficient_frontier(model)
    budgets = [nts.budget_risk(model, None, measure).table[measure].iloc[-1] for measure in ("covar", "cocvar")]
    assert [model.alpha, model.theta, model.beta["DJIA"]] == pytest.approx([1.242, 0.0725, -0.0689], rel=0.01)
    assert [risk.covar, risk.cocvar, frontier.table["cocvar"].min()] == pytest.approx(
        [0.07254, 0.0981, 0.07073], rel=0.01
    )
    assert risk.mct_cocvar.sort_values().iloc[[0, -1]].to_dict() == pytest.approx(
        {"WMT": 0.0499, "BA": 0.1583}, rel=0.01
    )
    assert budgets == pytest.approx([0.0554, 0.0751], rel=0.01)
    assert frontier.table["distinct"].tolist() == [False] * 20 + [True] * 31
    assert frontier.table["gap"].max() <= 1e-6


def test_published_means_and_volatilities(fit):
    assert (100 * fit.table["mu"] - PUBLISHED["mu_pct"]).abs().max() < 0.005
    assert (100 * fit.table["sigma"] - PUBLISHED["sigma_pct"]).abs().max() < 0.013


def test_published_betas_follow_from_a_running_sum_cdf(fit):
    clock, true_cdf, running_sum = nts.Subordinator(1.1835, 0.082), {}, {}
    for name, z in fit.residuals.items():
        curve = curve_fit.kernel_cdf(z.to_numpy())
        density = stats.norm.pdf((curve.x[:, None] - z.to_numpy()) / ((z.min() - curve.x[0]) / 3)).sum(axis=1)
        true_cdf[name] = curve_fit.fit_beta(curve, clock)[0]
        running_sum[name] = curve_fit.fit_beta(curve_fit.Curve(curve.x, density.cumsum() / density.sum()), clock)[0]
    published = PUBLISHED["beta_pct"] / 100
    assert (published - pd.Series(running_sum)).abs().max() < 0.003
    assert (published - pd.Series(true_cdf)).mean() == pytest.approx(0.02, abs=0.005)


def test_the_filtered_model_holds_out_of_sample():
    returns = nts.log_returns(nts.read_prices(market_file("djia30.csv")).prices.dropna(axis=1))
    result = nts.backtest(returns, benchmark="DJIA", window=1000, refit=126, volatility="ewma")
    assert returns.shape[1] == 29
    assert stats.binomtest(result.breaches, len(result.forecasts), 0.0025).pvalue > 0.05
    assert 0.85 < result.loss_ratio < 1.15
    assert np.isfinite(result.forecasts["cocvar"]).all()
