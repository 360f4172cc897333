import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from nts_core.errors import NTSError
from nts_core.market.prices import MAX_ASSETS, MAX_DATES, PERIOD_NAME, PERIODS_PER_YEAR, assemble
from nts_core.market.sources.sample import PAPER_END, PAPER_START, SAMPLE_BENCHMARK, SAMPLE_SECTORS, load_sample
from nts_core.market.window.selection import select_window
from tests.market.made_up import load, walk


def series(dates, values, zone=None):
    return pd.Series(values, pd.DatetimeIndex(dates, tz=zone), dtype=float)


def join(**columns):
    return assemble(columns, source="test", kind="file")


def test_series_are_sorted_and_joined_on_local_dates_without_filling():
    data = join(
        A=series(["2024-01-04", "2024-01-02"], [11, 10]),
        B=series(["2024-01-03 00:00", "2024-01-04 00:00"], [20, 21], "Asia/Tokyo"),
    )
    assert list(data.prices.index) == list(pd.date_range("2024-01-02", periods=3))
    assert (data.prices.index.name, data.prices.index.tz) == ("date", None)
    np.testing.assert_array_equal(data.prices, [[10, np.nan], [np.nan, 20], [11, 21]])
    assert list(data.quotes) == ["price", "date", "basis"]


def test_only_conflicting_duplicates_are_flagged():
    dates = ["2024-01-02", "2024-01-03", "2024-01-03", "2024-01-04"]
    data = join(SAME=series(dates, [10, 11, 11, 12]), CLASH=series(dates, [10, 11, 11.5, 12]))
    (flag,) = data.flags
    assert (flag.ticker, flag.kind, flag.serious) == ("CLASH", "duplicate", True)
    assert "2024-01-03" in flag.message
    assert flag.message in data.notes
    assert data.prices["CLASH"].tolist() == [10, 11.5, 12]
    assert json.loads(json.dumps(asdict(flag), default=str))["dates"] == ["2024-01-03 00:00:00"]


def test_whatever_is_left_out_is_noted():
    data = join(A=series(["2024-01-02", None, "2024-01-04"], [10, 11, np.inf]), B=series(["2024-01-02"], [np.nan]))
    assert data.prices.to_numpy().tolist() == [[10]]
    for words in ("1 price without a date", "infinite price on 2024-01-04", "no prices: B"):
        assert words in " ".join(data.notes)


@pytest.mark.parametrize(
    ("step", "name"),
    [("B", "daily"), ("D", "daily"), ("W-FRI", "weekly"), ("BME", "monthly"), ("QE", "quarterly"), ("YE", "yearly")],
)
def test_frequency(step, name):
    data = load(walk(dates=pd.date_range("1980-01-01", periods=40, freq=step)))
    assert data.frequency == select_window(data, "IDX").frequency == name
    assert PERIOD_NAME.keys() == PERIODS_PER_YEAR.keys() >= {name}


def test_series_that_disagree_on_the_day_of_the_week_are_still_weekly():
    monday, friday = (walk("X", pd.date_range("2020-01-01", periods=60, freq=day))["X"] for day in ("W-MON", "W-FRI"))
    assert join(A=monday, B=friday).frequency == "weekly"


def test_limits():
    one = series(["2024-01-02"], [1])
    assert join(**{f"T{number}": one for number in range(MAX_ASSETS + 1)}).prices.shape == (1, 1001)
    with pytest.raises(NTSError, match="1,002 tickers"):
        join(**{f"T{number}": one for number in range(MAX_ASSETS + 2)})
    long = walk("A", pd.date_range("1950-01-01", periods=MAX_DATES + 1))
    assert len(load(long.iloc[1:]).prices) == MAX_DATES
    with pytest.raises(NTSError, match="25,001 dates"):
        load(long)
    with pytest.raises(NTSError, match="no prices"):
        join()


def test_the_sample_opens_clean_on_the_papers_window():
    data = load_sample()
    assert list(data.prices) == [SAMPLE_BENCHMARK, *SAMPLE_SECTORS]
    assert (data.prices.index[0].year, data.prices.index[-1].year) == (2000, 2022)
    assert data.quotes.empty
    assert "for demonstration only" in data.notes[0]
    assert not any(flag.serious for flag in data.flags)
    window = select_window(data, SAMPLE_BENCHMARK, start=PAPER_START, end=PAPER_END)
    assert window.returns.shape == (1000, 21)
    assert window.flags == window.notes == window.left_out == ()
    assert np.expm1(window.returns.loc["2020-03-16", "SP500"]) == pytest.approx(-0.1198, abs=1e-4)


def test_editing_the_sample_does_not_reach_the_next_caller():
    prices = load_sample().prices
    prices.iloc[0, 0] = -1
    assert load_sample().prices.iloc[0, 0] > 0
