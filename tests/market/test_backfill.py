"""Holdings that lack prices for part of a window."""

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from benchmarks.young import errors
from tests.market.made_up import load, walk

DATES = pd.bdate_range("2018-01-01", periods=1001)


def market(seed=0):
    """A has beta 1.4 and a specific volatility of 1%. PEER shares most of that specific risk."""
    rng = np.random.default_rng(seed)
    index, own, other = rng.normal(0, 0.01, (3, len(DATES)))
    steps = {"IDX": index, "A": 1.4 * index + own, "B": 0.5 * index + other, "PEER": index + own + 0.3 * other}
    return 100 * np.exp(pd.DataFrame(steps, DATES).cumsum())


def without(rows, seed=0):
    prices = market(seed)
    prices.iloc[rows, 1] = np.nan
    return prices


def test_real_returns_stay_and_the_rest_have_the_holdings_beta_and_specific_risk():
    prices = without(slice(700))
    window = nts.select_window(prices, "IDX", estimate=["A"])
    real = np.log(market()).diff().iloc[1:]
    np.testing.assert_allclose(window.returns.drop(columns="A"), real.drop(columns="A"), atol=1e-14)
    np.testing.assert_allclose(window.returns["A"].iloc[700:], real["A"].iloc[700:], atol=1e-14)
    filled = window.returns.iloc[:700]
    beta = np.polyfit(filled["IDX"], filled["A"], 1)[0]
    assert beta == pytest.approx(np.polyfit(real["IDX"].iloc[700:], real["A"].iloc[700:], 1)[0], abs=0.03)
    assert (filled["A"] - beta * filled["IDX"]).std() == pytest.approx(0.01, rel=0.1)
    assert window.estimates.loc["A", ["proxy", "beta", "observed", "share"]].tolist() == pytest.approx(
        ["IDX", beta, 300, 0.3]
    )
    assert window.left_out == ()


def test_no_estimated_price_exists():
    prices = without(slice(700))
    np.testing.assert_array_equal(nts.select_window(prices, "IDX", estimate=["A"]).prices, prices)


def test_estimates_depend_on_neither_chance_nor_other_tickers_nor_later_prices():
    prices = without(slice(700))
    first = nts.select_window(prices, "IDX", estimate=["A"], end=DATES[900]).returns["A"]
    other = prices.iloc[:901][["A", "IDX", "B"]]
    np.testing.assert_array_equal(nts.select_window(other, "IDX", estimate=["A"]).returns["A"], first)


def test_two_young_holdings_do_not_share_their_shocks():
    prices = market()
    prices.iloc[:700, 1:3] = np.nan
    filled = nts.select_window(prices, "IDX", estimate=["A", "B"]).returns.iloc[:700]
    specific = [filled[name] - np.polyfit(filled["IDX"], filled[name], 1)[0] * filled["IDX"] for name in "AB"]
    assert abs(np.corrcoef(specific)[0, 1]) < 0.12


def test_a_good_proxy_recovers_the_missing_returns():
    truth = np.log(market()["A"]).diff().iloc[1:701]
    miss = [
        (nts.select_window(without(slice(700)), "IDX", **how).returns["A"].iloc[:700] - truth).std()
        for how in ({"estimate": ["A"]}, {"proxies": {"A": "PEER"}})
    ]
    assert miss[1] < 0.4 * miss[0]


def test_a_holding_with_no_prices_moves_as_its_proxy():
    window = nts.select_window(market(), "IDX", proxies={"PRIVATE": "B"})
    assert np.polyfit(window.returns["B"], window.returns["PRIVATE"], 1)[0] == pytest.approx(1)
    assert window.returns["PRIVATE"].std() == pytest.approx(window.returns["B"].std(), rel=0.01)
    assert window.prices["PRIVATE"].isna().all()


@pytest.mark.parametrize(
    ("rows", "said"), [(slice(800, None), "after their last price"), (np.arange(1001) % 5 != 0, "in the gaps")]
)
def test_a_holding_that_ends_early_or_is_gappy_keeps_every_real_move(rows, said):
    prices = without(rows)
    window = nts.select_window(prices, "IDX", estimate=["A"])
    path = prices["A"].iloc[0] * np.exp(window.returns["A"].cumsum())
    real = prices["A"].dropna().iloc[1:]
    np.testing.assert_allclose(path[real.index], real)
    assert window.estimates.at["A", "beta"] == pytest.approx(1.4, abs=0.15)
    assert len(window.returns) == 1000
    assert said in " ".join(window.notes)


def test_a_holding_that_is_a_few_days_stale_does_not_hold_the_others_back():
    assert nts.select_window(without(slice(-4, None)), "IDX", estimate=["A"]).returns.index[-1] == DATES[-1]


def test_a_few_weeks_lean_on_a_typical_stock_and_ten_prices_need_a_proxy():
    assert 0.7 < nts.select_window(without(slice(-30)), "IDX", estimate=["A"]).estimates.at["A", "beta"] < 1.7
    assert nts.select_window(without(slice(-10)), "IDX", estimate=["A"]).left_out == ("A",)
    assert nts.select_window(without(slice(-3)), "IDX", proxies={"A": "PEER"}).left_out == ()


def test_a_holding_listed_after_the_window_is_estimated_from_its_later_days():
    window = nts.select_window(without(slice(700)), "IDX", estimate=["A"], end=DATES[600])
    assert window.estimates.loc["A", ["observed", "share"]].tolist() == [300, 0]


def test_a_book_of_young_holdings_alone_takes_the_benchmarks_dates():
    assert len(nts.select_window(without(slice(-40))[["IDX", "A"]], "IDX", estimate=["A"]).returns) == 1000


@pytest.mark.parametrize("fund", [1.0, np.exp(1e-4 * np.arange(200)), np.r_[np.full(150, np.nan), np.ones(50)]])
def test_a_series_whose_return_never_varies_is_cash(fund):
    window = nts.select_window(load(walk().assign(B=fund)), "IDX", estimate=["B"])
    assert (window.cash_like, list(window.returns), window.flags) == (("B",), ["IDX", "A", "C"], ())


@pytest.mark.parametrize("seed", range(3))
def test_any_pattern_of_gaps_gives_complete_returns_and_only_real_prices(seed):
    rng = np.random.default_rng(seed)
    for _ in range(25):
        prices = walk(dates=pd.bdate_range("2021-01-04", periods=rng.integers(3, 90)))
        prices = prices.mask(rng.random(prices.shape) < rng.random(4) ** 2 * [0.2, 1, 1, 1])
        try:
            window = nts.select_window(prices, "IDX", estimate=["A", "B"], proxies={"C": "A"})
        except nts.NTSError:
            continue
        assert np.isfinite(window.returns.to_numpy()).all()
        np.testing.assert_array_equal(window.prices, prices.reindex(window.prices.index)[list(window.prices)])


def test_estimating_is_closer_to_the_full_history_than_dropping():
    missed = errors(nts.load_sample(), "SP500", None, books=10).abs().mean()
    assert missed["Estimated"] < missed["Dropped"]
