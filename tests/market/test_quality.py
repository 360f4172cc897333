import numpy as np
import pandas as pd
import pytest

from nts_core.market.window.selection import select_window
from tests.market.made_up import load, walk
from tests.support import market_file


def remedied(data):
    return select_window(data, data.prices.columns[0], remedies=[flag.key for flag in data.flags])


def market(name):
    return load(pd.read_csv(market_file(name), index_col=0, parse_dates=True))


@pytest.mark.parametrize("factor", [100, 0.01, 2, 1.35])
@pytest.mark.parametrize("rows", [[50], [50, 53, 55], [1], [198]])
def test_spikes_are_found_and_the_good_days_between_them_are_not(rows, factor):
    prices = walk()
    clean = prices.copy()
    prices.iloc[rows, 1] *= factor
    data = load(prices)
    (flag,) = data.flags
    assert (flag.ticker, flag.kind, flag.serious, flag.dates) == ("A", "spike", True, tuple(prices.index[rows]))
    window = remedied(data)
    np.testing.assert_array_equal(window.prices, clean.drop(clean.index[rows]))
    assert window.flags == ()
    assert "A: removed the price" in window.notes[0]


@pytest.mark.parametrize(
    ("rows", "factor"),
    [(slice(80), 2), (slice(80), 3), (slice(80), 20), (slice(80), 0.1), (slice(1), 100), (slice(199, None), 100)],
)
def test_adjusting_a_split_restores_the_returns(rows, factor):
    prices = walk()
    clean = np.log(prices).diff().iloc[1:]
    prices.iloc[rows, 1] *= factor
    data = load(prices)
    assert [(flag.kind, flag.serious) for flag in data.flags] == [("split", True)]
    np.testing.assert_allclose(remedied(data).returns, clean, atol=1e-12)


def test_a_long_stretch_in_the_wrong_unit_is_undone_by_its_two_remedies():
    prices = walk()
    prices.iloc[60:90, 1] *= 100
    data = load(prices)
    assert [flag.kind for flag in data.flags] == ["split", "split"]
    np.testing.assert_allclose(remedied(data).prices, walk())


def test_a_huge_move_that_fits_no_split_is_a_serious_jump():
    prices = walk()
    prices.iloc[80:, 1] /= 70
    data = load(prices)
    assert [(flag.kind, flag.serious) for flag in data.flags] == [("jump", True)]
    assert remedied(data).returns.loc[prices.index[80], "A"] == pytest.approx(0, abs=1e-12)


def test_a_halving_is_not_serious_when_the_market_crashes_or_wild_days_follow():
    crash = walk()
    crash.iloc[80:] *= [0.9, 0.5, 0.88, 0.9]
    news = walk()
    news.iloc[80:, 1] *= 0.47
    news.iloc[81:, 1] *= 0.85
    assert [flag.serious for flag in (*load(crash).flags, *load(news).flags)] == [False, False]


def test_a_bad_row_across_all_tickers_is_not_taken_for_a_crash():
    prices = walk()
    prices.iloc[80] /= 2
    assert [(flag.kind, flag.serious) for flag in load(prices).flags] == [("spike", True)] * 4


@pytest.mark.parametrize(("repeats", "expected"), [(4, []), (5, [False]), (20, [True])])
def test_stale_runs(repeats, expected):
    prices = walk()
    prices.iloc[51 : 51 + repeats, 2] = prices.iloc[50, 2]
    flags = load(prices).flags
    assert [flag.serious for flag in flags] == expected
    assert all(flag.kind == "stale" and flag.dates == tuple(prices.index[51 : 51 + repeats]) for flag in flags)


def test_a_column_that_is_not_prices_gets_one_flag():
    data = load(walk().assign(C=np.random.default_rng(0).lognormal(12, 0.6, 200)))
    assert [(flag.ticker, flag.kind, flag.serious) for flag in data.flags] == [("C", "erratic", True)]
    assert remedied(data).left_out == ("C",)


def test_dax_errors_are_found_and_removed():
    data = market("dax.csv")
    (spike,) = (flag for flag in data.flags if flag.ticker == "RWE.DE")
    assert spike.serious
    assert [f"{day:%Y-%m-%d}" for day in spike.dates] == ["2021-04-06", "2021-04-09", "2021-04-13"]
    assert {flag.ticker for flag in data.flags} == {"RWE.DE", "LIN.DE"}
    assert any(flag.serious and flag.dates == (pd.Timestamp("2018-10-29"),) for flag in data.flags)
    assert remedied(data).returns["RWE.DE"].abs().max() < 0.25


@pytest.mark.parametrize(("name", "expected"), [("djia30.csv", []), ("sp500_wide.csv.gz", [("AMCR", "stale")])])
def test_real_crashes_are_not_errors(name, expected):
    flags = market(name).flags
    assert [(flag.ticker, flag.kind) for flag in flags if flag.serious] == expected
    assert not [flag for flag in flags if any(f"{day:%Y-%m}" == "2020-03" for day in flag.dates)]
