"""Adding prices to those loaded, and guessing the benchmark."""

import numpy as np
import pytest

from nts_core.market.combining import combine_prices
from nts_core.market.default_benchmark import guess_benchmark, home_index
from tests.market.made_up import load, walk
from tests.support import random_model, simulated_returns


def test_newer_prices_after_a_split_join_without_a_jump():
    prices = walk()
    newer = prices.iloc[140:].drop(columns="C").assign(A=prices["A"] / 4)
    data = combine_prices(load(prices.iloc[:150]), load(newer))
    np.testing.assert_allclose(data.prices["A"], prices["A"] / 4)
    assert (data.prices["C"].count(), data.flags) == (150, ())
    assert "scaled to agree" in data.notes[0]


def test_older_prices_take_the_scale_of_the_newer_whichever_came_first():
    prices = walk()
    data = combine_prices(load(prices.iloc[140:]), load(4 * prices.iloc[:150]))
    np.testing.assert_allclose(data.prices, prices)


def test_prices_that_share_no_date_are_joined_with_a_note():
    assert "share no date" in combine_prices(load(walk().iloc[:150]), load(walk().iloc[150:])).notes[0]


def test_a_whole_new_download_replaces_the_old():
    new = load(walk(seed=2))
    assert combine_prices(load(walk().iloc[:150]), new) is new


@pytest.mark.parametrize(
    ("tickers", "held", "guess"),
    [
        ("A SPX B", [], "SPX"),
        ("^VIX A S&P500", [], "S&P500"),
        ("SPY A ^DJI", ["SPY"], "^DJI"),
        ("A B C", ["A", "B"], "C"),
    ],
)
def test_the_benchmark_is_guessed_by_name_or_by_not_being_held(tickers, held, guess):
    assert guess_benchmark(load(walk(tickers)), held) == guess


def test_an_unnamed_benchmark_is_the_series_most_like_the_rest():
    prices = np.exp(simulated_returns(random_model(0), 500).cumsum())
    assert guess_benchmark(load(prices.iloc[:, ::-1])) == "M"


@pytest.mark.parametrize(
    ("symbols", "index"),
    [("AAPL VOD.L", "^GSPC"), ("BP.L VOD.L KO", "^FTSE"), ("SAP.DE", "^GDAXI"), ("SAP.DE MC.PA", "^STOXX50E")],
)
def test_a_book_gets_its_home_index(symbols, index):
    assert home_index(symbols.split()) == index
