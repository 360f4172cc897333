from datetime import date

import numpy as np
import pandas as pd
import pytest

from nts_core.errors import NTSError
from nts_core.market.returns import log_returns
from nts_core.market.window.selection import select_window
from tests.market.made_up import load, walk


def said(window):
    return " ".join(window.notes)


def test_the_benchmark_comes_first_and_both_ends_are_included():
    window = select_window(load(walk()), "B", assets=["C", "B", "A"], start=date(2021, 2, 1), end="2021-03-31")
    expected = walk().loc["2021-02-01":"2021-03-31", ["B", "C", "A"]]
    assert list(window.prices) == list(window.returns) == ["B", "C", "A"]
    np.testing.assert_array_equal(window.prices, expected)
    np.testing.assert_array_equal(window.returns, log_returns(expected))
    assert (window.notes, window.common_start, window.periods_per_year) == ((), None, 252)


def test_partial_listings_are_left_out_and_the_common_window_brings_them_back():
    prices = walk()
    prices.iloc[:50, 1] = prices.iloc[-30:, 2] = np.nan
    data = load(prices)
    window = select_window(data, "IDX")
    assert window.returns.shape == (199, 2)
    assert window.left_out == window.recoverable == ("A", "B")
    assert window.coverage["share"].tolist() == [1, 0.75, 0.85, 1]
    assert window.coverage["included"].tolist() == [True, False, False, True]
    assert "starting late: A (2021-03-15)" in said(window)
    assert select_window(data, "IDX", start=window.common_start, end=window.common_end).returns.shape == (119, 4)
    with pytest.raises(NTSError, match=r"No asset covers.*Try 2021-03-15"):
        select_window(load(prices.assign(B=walk()["B"].iloc[:-30])), "IDX", assets=["A", "B"])


def test_listings_that_never_overlap_have_no_common_window():
    prices = walk()
    prices.iloc[:150, 1] = prices.iloc[50:, 2] = np.nan
    window = select_window(load(prices), "IDX")
    assert (window.left_out, window.common_start, window.common_end) == (("A", "B"), None, None)


def test_holidays_are_skipped_for_everyone_even_on_the_first_day():
    prices = walk()
    prices.iloc[[0, 40], 1] = prices.iloc[70, 0] = np.nan
    window = select_window(load(prices), "IDX")
    np.testing.assert_array_equal(window.prices, prices.dropna())
    assert "Skipped 2 dates without a price for IDX, A" in said(window)
    assert "runs from 2021-01-05" in said(window)
    assert window.returns.attrs["notes"] == window.notes


@pytest.mark.parametrize("gaps", [slice(1, -1, 3), slice(100, 115)])
def test_a_gappy_series_does_not_cost_the_others_their_dates(gaps):
    prices = walk()
    prices.iloc[gaps, 1] = np.nan
    window = select_window(load(prices), "IDX")
    assert (window.left_out, len(window.prices)) == (("A",), 200)
    assert "Left out for gaps" in said(window)


def test_many_small_gaps_cannot_add_up_to_a_large_loss():
    prices = walk(" ".join(f"T{number}" for number in range(100)))
    for column in range(1, 100):
        prices.iloc[column, column] = np.nan
    window = select_window(load(prices), "T0")
    assert (len(window.prices), len(window.left_out)) == (160, 59)


@pytest.mark.parametrize("benchmark", ["STOCK", "COIN"])
def test_five_and_seven_day_markets_meet_on_weekdays(benchmark):
    prices = walk("STOCK COIN TOKEN", pd.date_range("2021-01-02", "2021-08-01"))
    prices.loc[prices.index.day_of_week >= 5, "STOCK"] = np.nan
    data = load(prices)
    window = select_window(data, benchmark)
    assert (window.left_out, window.periods_per_year) == ((), 252)
    assert list(window.prices.index) == list(prices.dropna().index)
    assert select_window(data, "COIN", assets=["TOKEN"]).periods_per_year == 365


@pytest.mark.parametrize("weekly", [["IDX"], ["A", "B", "C"]])
def test_daily_against_weekly_prices_gives_weekly_returns(weekly):
    prices = walk()
    prices.loc[prices.index.day_of_week != 4, weekly] = np.nan
    window = select_window(load(prices), "IDX")
    assert (window.frequency, window.returns.shape) == ("weekly", (39, 4))


def test_a_benchmark_with_a_longer_history_is_cut_to_the_assets():
    prices = walk()
    prices.iloc[:100, 1:] = np.nan
    window = select_window(load(prices), "IDX")
    assert window.returns.shape == (99, 4)
    assert "leaving out 100 dates" in said(window)


def test_a_non_positive_price_is_missing_and_its_flag_stays_open():
    prices = walk()
    prices.loc["2021-02-01", "A"] = 0
    data = load(prices)
    window = select_window(data, "IDX")
    (flag,) = window.flags
    assert (flag.kind, flag.serious, len(window.returns)) == ("non-positive", True, 198)
    assert "2021-02-01 is treated as missing" in said(window)
    assert select_window(data, "IDX", remedies=[flag.key]).flags == ()


def test_flags_follow_the_choice_of_tickers_dates_and_verdicts():
    prices = walk()
    prices.loc["2021-06-01":, "A"] /= 4
    data = load(prices)
    (flag,) = data.flags
    assert select_window(data, "IDX", end="2021-06-01").flags == (flag,)
    for choice in ({"assets": ["B"]}, {"start": "2021-06-01"}, {"end": "2021-05-31"}, {"remedies": [flag.key]}):
        assert select_window(data, "IDX", **choice).flags == ()
    kept = select_window(data, "IDX", accepted=[flag.key], remedies=["a key from other data"])
    assert kept.flags == ()
    assert "accepted" in said(kept)
    np.testing.assert_array_equal(kept.prices, prices)


def test_prices_repeated_over_weekends_are_removed():
    assert "Weekend prices that only fill the gap were removed for IDX, A, B, C, on 78 dates" in said(
        select_window(load(walk().asfreq("D").ffill()), "IDX")
    )


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"benchmark": "SPX"}, "benchmark SPX is not in the data"),
        ({"assets": []}, "no assets"),
        ({"assets": ["IDX"]}, "no assets"),
        ({"assets": ["A", "Z"]}, "no prices for Z"),
        ({"start": "2021-06-01", "end": "2021-05-01"}, "after the end"),
        ({"start": "2030-01-01"}, "between 2021-01-04 and 2021-10-08"),
        ({"start": "2021-06-01", "end": "2021-06-01"}, "fewer than two dates"),
        ({"end": 2021}, "must be a date"),
    ],
)
def test_impossible_choices_are_refused(choice, message):
    with pytest.raises(NTSError, match=message):
        select_window(load(walk()), **{"benchmark": "IDX", **choice})


def test_any_pattern_of_gaps_gives_complete_returns_or_a_clear_error():
    rng = np.random.default_rng(0)
    loaded = 0
    for _ in range(150):
        prices = walk(dates=pd.date_range("2021-01-01", periods=rng.integers(2, 40)))
        prices = prices.mask(rng.random(prices.shape) < rng.random(4) ** 3)
        try:
            window = select_window(load(prices), "IDX")
        except NTSError:
            continue
        loaded += 1
        np.testing.assert_array_equal(window.returns, log_returns(prices.loc[window.prices.index, list(window.prices)]))
        assert np.isfinite(window.returns.to_numpy()).all()
    assert loaded > 75


def test_a_dataframe_of_prices_will_do_in_any_order():
    np.testing.assert_array_equal(
        select_window(walk()[::-1], "IDX").returns, select_window(load(walk()), "IDX").returns
    )


@pytest.mark.parametrize(
    "choice",
    [
        {"data": [1, 2]},
        {"data": walk().reset_index(drop=True)},
        {"data": walk("IDX A A")},
        {"benchmark": ["IDX"]},
        {"assets": 3},
        {"assets": [["A"]]},
        {"remedies": None},
        {"estimate": ["Z"]},
        {"proxies": ["A"]},
        {"proxies": {"A": "Z"}},
        {"currency": "dollars"},
        {"currencies": {"A": "EUR"}},
        {"currency": "USD", "currencies": {"Z": "EUR"}},
        {"closes": "Weekly"},
    ],
)
def test_a_wrong_kind_of_argument_gets_a_message(choice):
    with pytest.raises(NTSError):
        select_window(**{"data": load(walk()), "benchmark": "IDX", **choice})


def test_one_key_is_not_read_as_its_letters():
    prices = walk()
    prices.loc["2021-06-01":, "A"] /= 4
    data = load(prices)
    assert select_window(data, "IDX", remedies=data.flags[0].key).flags == ()
