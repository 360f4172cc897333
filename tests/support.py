"""Helpers shared by the tests."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nts_core as nts

ROOT = Path(__file__).resolve().parents[1]
MARKET_DATA = Path(os.environ.get("NTS_MARKET_DATA", ROOT.parent / "shared" / "data"))


def market_file(name):
    """A vendor's file, which may not be redistributed; the test skips without it."""
    path = MARKET_DATA / name
    if not path.exists():
        pytest.skip(f"{name} is vendor data and is not shipped; set NTS_MARKET_DATA to its folder")
    return path


def random_model(seed, assets=6, alpha=1.2, theta=0.1):
    """An equity-like market with valid correlations; the benchmark is "M"."""
    rng = np.random.default_rng(seed)
    names = ["M", *(f"A{i}" for i in range(assets))]
    factors = np.column_stack([rng.uniform(0.5, 1.2, assets + 1), rng.normal(0, 0.35, (assets + 1, 2))])
    factors[0] = 3, 0, 0
    covariance = factors @ factors.T + np.diag(rng.uniform(0.3, 1, assets + 1))
    spread = np.sqrt(np.diag(covariance))
    limit = np.sqrt(2 * theta / (2 - alpha))
    return nts.NTSModel(
        alpha=alpha,
        theta=theta,
        mu=pd.Series(rng.uniform(-2e-4, 1e-3, assets + 1), names),
        sigma=pd.Series(np.r_[0.012, rng.uniform(0.012, 0.028, assets)], names),
        beta=pd.Series(limit * rng.uniform(-0.25, 0.1, assets + 1), names),
        rho=pd.DataFrame(covariance / np.outer(spread, spread), names, names),
        benchmark="M",
    )


def random_weights(model, seed):
    return pd.Series(np.random.default_rng(seed).dirichlet(np.ones(len(model.assets))), model.assets)


def simulated_returns(model, days, seed=0):
    return model.sample(days, seed).set_axis(pd.bdate_range("2001-01-01", periods=days))


def price_csv(names, days=300, seed=0):
    """Made-up prices under the given headings, the first being the benchmark."""
    returns = simulated_returns(random_model(seed, len(names) - 1), days, seed)
    return (100 * np.exp(returns.cumsum())).set_axis(names, axis=1).to_csv(index_label="Date").encode()


def paper_returns():
    prices = nts.read_prices(market_file("djia30.csv")).prices
    return nts.log_returns(prices.loc["2018-11-26":"2022-11-15"])


def balanced_files():
    """Made-up prices with a yield, and a 60/40 book of 1,000,000 whose bond fund has a duration of 7.5."""
    rng = np.random.default_rng(0)
    dates = pd.bdate_range("2018-01-01", periods=1200)
    stocks, yields, noise = rng.standard_t(5, (3, len(dates)))
    rate = 3 + np.cumsum(0.03 * yields)
    bonds = 100 * np.exp(-0.075 * (rate - 3) + np.cumsum(1e-4 * noise))
    prices = pd.DataFrame({"SPY": 300 * np.exp(np.cumsum(0.008 * stocks)), "IEF": bonds, "^TNX": rate}, dates)
    book = b"Ticker,Market Value\nSPY,600000\nIEF,400000\n"
    return ("prices.csv", prices.to_csv(index_label="Date").encode()), ("book.csv", book)
