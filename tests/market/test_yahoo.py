import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from nts_core.errors import NTSError
from nts_core.market.sources import cache, yahoo_client
from nts_core.market.sources.presets import benchmarks, universes
from nts_core.market.sources.yahoo import download_prices, parse_tickers, yahoo_symbol
from tests.fake_yahoo import FakeYahoo, made_up_prices
from tests.support import ROOT

START, END = "2022-01-03", "2022-06-30"


@pytest.fixture
def yahoo(tmp_path):
    with FakeYahoo(tmp_path) as fake:
        for symbol in ("^DJI", "AAPL", "MSFT", "BRK-B"):
            fake.add(symbol)
        yield fake


def saved_files(yahoo):
    return sorted((yahoo.folder / "cache").glob("*/*/*"))


def said(data):
    return " ".join(data.notes)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("aapl, msft;ko\n\tv|aapl", ["AAPL", "MSFT", "KO", "V"]),
        ("brk.b BRK-B brk/b bf.b", ["BRK-B", "BF-B"]),
        ("rwe.de vod.l 7203.t bt.a.l", ["RWE.DE", "VOD.L", "7203.T", "BT-A.L"]),
        ("['^dji', \"eurusd=x\", $tsla, m&m.ns]", ["^DJI", "EURUSD=X", "TSLA", "M&M.NS"]),
        ("NASDAQ:AAPL / MSFT/BA - KO.", ["AAPL", "MSFT", "BA", "KO"]),
        (" ,; ", []),
        ("EUR/USD usd/jpy btc/usd", ["EURUSD=X", "USDJPY=X", "BTC-USD"]),
        ("KO BRK B A", ["KO", "BRK-B", "A"]),
        ("LEN B, volv b.st\nKO C", ["LEN-B", "VOLV-B.ST", "KO", "C"]),
        ("TSX:T LON:BP. RY:CA tsx:bbd.b NYSE: BRK.B", ["T.TO", "BP.L", "RY.TO", "BBD-B.TO", "BRK-B"]),
        ("VOD LN AAPL US Equity SAN SQ Equity KO SQ", ["VOD.L", "AAPL", "SAN.MC", "KO", "SQ"]),
        ("Tech: AAPL MOON:T", ["TECH", "AAPL", "MOON:T"]),
    ],
)
def test_tickers_are_read_as_people_type_them(text, expected):
    assert parse_tickers(text) == expected


def test_presets_start_with_the_paper_and_use_yahoo_spelling():
    paper = next(iter(universes().values()))
    assert (len(paper.tickers), paper.benchmark) == (30, "^DJI")
    for universe in universes().values():
        assert parse_tickers(" ".join(universe.tickers)) == list(universe.tickers)
        assert universe.benchmark in benchmarks().values()


def test_yfinance_is_not_imported_until_it_is_needed():
    code = "import sys, nts_core.market.sources.yahoo; print('yfinance' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True).stdout.strip() == b"False"


def test_adjusted_closes_come_in_the_order_asked_with_the_end_included(yahoo):
    steps = []
    data = download_prices(["msft", "brk.b", "^dji"], START, END, progress=steps.append)
    assert list(data.prices) == ["MSFT", "BRK-B", "^DJI"]
    expected = made_up_prices("MSFT")[START:END]
    assert list(data.prices.index) == list(expected.index)
    np.testing.assert_allclose(data.prices["MSFT"], expected)
    assert (data.kind, data.frequency, data.notes, data.failures) == ("yahoo", "daily", (), {})
    assert steps == [1 / 3, 2 / 3, 1]
    assert (yahoo_symbol("brk.b", data.prices), yahoo_symbol("ko", data.prices)) == ("BRK-B", None)


def test_local_dates_and_mixed_currencies(yahoo):
    sydney = yahoo.add("BHP.AX", currency="AUD", zone="Australia/Sydney")
    data = download_prices("AAPL BHP.AX", START, END)
    np.testing.assert_allclose(data.prices["BHP.AX"], sydney[START:END])
    assert "mixed currencies (USD: AAPL; AUD: BHP.AX)" in said(data)


def test_quotes_are_latest_tradable_prices_in_whole_currency_units(yahoo):
    yahoo.add("VOD.L", currency="GBp", zone="Europe/London", last=72.0)
    for _ in ("downloaded", "cached"):
        quotes = download_prices("VOD.L ^DJI", START, END).quotes
        assert quotes.to_dict("index") == {
            "VOD.L": {"price": 0.72, "date": pd.Timestamp("2024-12-31"), "basis": "last price on Yahoo Finance, GBP"}
        }


def test_failed_tickers_are_named_and_the_rest_load(yahoo):
    yahoo.add("NEW", made_up_prices("NEW", start="2023-01-02"))
    yahoo.add("OLD", made_up_prices("OLD", end="2020-01-02"))
    yahoo.fail("outage_json", "MSFT")
    data = download_prices(["AAPL", "WBA", "X1", "X2", "NEW", "OLD", "MSFT", "<b>", "US0378331005"], START, END)
    assert list(data.prices) == ["AAPL"]
    causes = {"WBA": "delisted", "X1": "delisted", "X2": "delisted", "NEW": "between these dates"}
    causes |= {"OLD": "between these dates", "MSFT": "is down", "<B>": "not a ticker", "US0378331005": "ISIN"}
    assert data.failures.keys() == causes.keys()
    for symbol, cause in causes.items():
        assert cause in data.failures[symbol]
        assert symbol in said(data)
    assert "<B>" not in yahoo.requests


@pytest.mark.parametrize("seen_before", [False, True])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("offline", "no network"),
        ("timeout", "in time"),
        ("rate_limit", "limiting requests"),
        ("outage", "is down"),
        ("outage_json", "is down"),
        ("maintenance", "is down"),
    ],
)
def test_each_failure_has_its_message_and_is_never_cached(yahoo, fault, message, seen_before):
    if seen_before:  # yfinance then knows the time zone, and fails in another place.
        download_prices("AAPL MSFT", "2020-01-02", "2020-02-03")
    before = saved_files(yahoo)
    yahoo.fail(fault)
    with pytest.raises(NTSError, match=f"AAPL, MSFT.*{message}"):
        download_prices("AAPL MSFT", START, END)
    assert saved_files(yahoo) == before
    yahoo.recover()
    assert list(download_prices("AAPL MSFT", START, END).prices) == ["AAPL", "MSFT"]


@pytest.mark.parametrize(("fault", "times"), [("rate_limit", 4), ("outage", 2), ("outage_json", 4), ("timeout", 1)])
def test_a_passing_fault_is_retried(yahoo, fault, times):
    yahoo.fail(fault, "AAPL", times=times)
    assert download_prices("AAPL", START, END).failures == {}


def test_it_stops_asking_when_yahoo_is_out_of_reach(yahoo):
    yahoo.fail("rate_limit")
    with pytest.raises(NTSError, match=r"and 194 more\. Yahoo Finance is limiting"):
        download_prices([f"T{number}" for number in range(200)], START, END)
    assert len(set(yahoo.requests)) <= yahoo_client.GIVE_UP_AFTER_FAILURES + 4


def test_a_window_and_any_part_of_it_reopen_without_a_request(yahoo):
    first = download_prices("AAPL ^DJI", START, END)
    yahoo.requests.clear()
    again = download_prices("AAPL ^DJI", START, END)
    part = download_prices("AAPL", "2022-02-01", "2022-02-28")
    assert yahoo.requests == []
    pd.testing.assert_frame_equal(again.prices, first.prices)
    pd.testing.assert_series_equal(part.prices["AAPL"], first.prices.loc["2022-02", "AAPL"])
    assert again.fetched_at == first.fetched_at
    assert "Read from the cache: AAPL, ^DJI" in said(again)


def test_downloads_are_never_spliced(yahoo):
    download_prices("AAPL", START, END)
    after_split = yahoo.add("AAPL", made_up_prices("AAPL") / 4)
    longer = download_prices("AAPL", START, "2022-12-30")
    np.testing.assert_allclose(longer.prices["AAPL"], after_split[START:"2022-12-30"])
    assert len(saved_files(yahoo)) == 1


def test_refresh_downloads_again_and_a_failed_one_keeps_the_copy(yahoo):
    old = download_prices("AAPL", START, END)
    yahoo.add("AAPL", made_up_prices("AAPL") / 4)
    new = download_prices("AAPL", START, END, refresh=True)
    np.testing.assert_allclose(new.prices, old.prices / 4)
    yahoo.fail("offline")
    kept = download_prices("AAPL", START, END, refresh=True)
    pd.testing.assert_frame_equal(kept.prices, new.prices)
    assert kept.fetched_at == new.fetched_at > old.fetched_at
    assert "failed for AAPL, so the saved copy is used. There is no network" in said(kept)
    assert "covers only 2022-01-03 to 2022-06-30" in said(download_prices("AAPL", START, "2022-07-29"))


def test_the_unfinished_bar_is_left_out_and_an_open_window_expires(yahoo):
    today = datetime.now(UTC).date()
    prices = pd.Series(np.linspace(100, 110, 30), pd.date_range(end=today, periods=30))
    yahoo.add("BTC-USD", prices, zone="UTC", market_open=True)
    data = download_prices("BTC-USD", START, date.max)
    assert data.prices.index[-1] == prices.index[-2]
    assert f"unfinished bar of {today}" in said(data)
    assert "Read from the cache" in said(download_prices("BTC-USD", START, today))

    (path,) = saved_files(yahoo)
    path.write_text(
        json.dumps(json.loads(path.read_text()) | {"fetched_at": str(data.fetched_at - timedelta(hours=2))})
    )
    assert "Read from the cache" not in said(download_prices("BTC-USD", START, today))


@pytest.mark.parametrize("damage", ["", "{", "[]", '{"days": [1]}'])
def test_a_damaged_cache_file_is_downloaded_again(yahoo, damage):
    first = download_prices("AAPL", START, END)
    saved_files(yahoo)[0].write_text(damage)
    again = download_prices("AAPL", START, END)
    pd.testing.assert_frame_equal(again.prices, first.prices)
    assert again.fetched_at > first.fetched_at


def test_an_unwritable_cache_is_only_a_note(yahoo, tmp_path):
    (tmp_path / "file").write_text("")
    assert "could not be saved" in said(download_prices("AAPL", START, END, cache_dir=tmp_path / "file"))


def test_the_cache_is_bounded(yahoo, monkeypatch):
    download_prices("AAPL", START, END)
    monkeypatch.setattr(cache, "MAX_CACHE_BYTES", 2.5 * saved_files(yahoo)[0].stat().st_size)
    download_prices("MSFT BRK-B", START, END)
    assert len(saved_files(yahoo)) == 2
    assert "Read from the cache: MSFT, BRK-B." in said(download_prices("AAPL MSFT BRK-B", START, END))


def test_two_users_at_once_each_get_their_own_prices(yahoo):
    symbols = [f"T{number}" for number in range(12)]
    truth = pd.DataFrame({symbol: yahoo.add(symbol) for symbol in symbols})
    yahoo.delay = 0.005
    orders = [(symbols[:9], START, END), ([*symbols[3:], "NOPE"], "2021-01-04", "2022-03-31")]
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda order: download_prices(*order), orders))
    assert [list(data.failures) for data in results] == [[], ["NOPE"]]
    assert 1 < yahoo.most_at_once <= 6
    yahoo.fail("offline")
    for data, (asked, start, end) in zip(results, orders, strict=True):
        np.testing.assert_allclose(data.prices, truth.loc[start:end, asked[:9]])
        pd.testing.assert_frame_equal(download_prices(asked[:9], start, end).prices, data.prices)


def test_raising_from_progress_cancels_the_rest(yahoo):
    def cancel(_):
        raise InterruptedError

    yahoo.delay = 0.005
    with pytest.raises(InterruptedError):
        download_prices([f"T{number}" for number in range(200)], START, END, progress=cancel)
    assert len(set(yahoo.requests)) < 50


@pytest.mark.parametrize(
    ("tickers", "start", "end", "message"),
    [
        ("", START, END, "no tickers"),
        ("AAPL", END, START, "is after the end"),
        ("AAPL", "soon", END, "must be a date"),
        ("AAPL", "2999-01-01", "2999-02-01", "and today"),
        ([f"T{number}" for number in range(1002)], START, END, "limit is 1,000"),
    ],
)
def test_bad_arguments_are_refused_before_any_request(yahoo, tickers, start, end, message):
    with pytest.raises(NTSError, match=message):
        download_prices(tickers, start, end)
    assert yahoo.requests == []
