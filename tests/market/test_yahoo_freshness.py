"""Yahoo's last prices, last days, long spans, subunits and exchange rates."""

import json
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

import nts_core as nts
from nts_core.market.sources import yahoo_client
from nts_core.market.sources.yahoo import with_rates
from tests.fake_yahoo import FakeYahoo, made_up_prices

START, END = "2022-01-03", "2022-06-30"


@pytest.fixture
def yahoo(tmp_path):
    with FakeYahoo(tmp_path) as fake:
        fake.add("AAPL", last=1000.0)
        yield fake


def rewrite_cache(yahoo, change):
    for path in (yahoo.folder / "cache").glob("*/*/*"):
        record = json.loads(path.read_text())
        change(record)
        path.write_text(json.dumps(record))


@pytest.mark.parametrize("offline", [False, True])
def test_an_old_last_price_is_fetched_again_or_not_used(yahoo, offline):
    nts.download_prices("AAPL", START, END)
    rewrite_cache(yahoo, lambda record: record.update(fetched_at=str(datetime.now(UTC) - timedelta(days=200))))
    yahoo.add("AAPL", made_up_prices("AAPL") / 10, last=100.0)
    if offline:
        yahoo.fail("offline")
    data = nts.download_prices("AAPL", START, END)
    assert data.quotes["price"].tolist() == ([] if offline else [100])
    assert ("too old" in " ".join(data.warnings)) == offline
    assert len(data.prices) == 129


def test_a_last_day_that_came_back_empty_is_not_final(yahoo):
    whole = made_up_prices("AAPL", end=END)
    yahoo.add("AAPL", whole.mask(whole.index == END))
    assert f"no price yet on {END} for AAPL" in nts.download_prices("AAPL", START, END).warnings[0]
    yahoo.add("AAPL", whole)
    data = nts.download_prices("AAPL", START, END)
    assert (data.prices.index[-1], data.warnings) == (whole.index[-1], ())


def test_a_last_day_that_was_absent_just_after_it_ended_is_asked_for_again(yahoo):
    yahoo.add("^DJI", made_up_prices("^DJI", end="2022-06-29"))
    nts.download_prices("^DJI", START, END)
    rewrite_cache(yahoo, lambda record: record.update(fetched_at="2022-07-01 02:00:00+00:00"))
    yahoo.add("^DJI")
    assert nts.download_prices("^DJI", START, END).prices.index[-1].date() == date(2022, 6, 30)


def test_a_copy_from_an_earlier_version_only_stands_in(yahoo):
    yahoo.add("VOD.L", currency="GBp")
    nts.download_prices("VOD.L", START, END)
    rewrite_cache(yahoo, lambda record: (record.pop("unit"), record.pop("empty_day")))
    yahoo.fail("offline")
    data = nts.download_prices("VOD.L", START, END)
    assert (data.currencies, "saved copy is used" in data.warnings[0]) == ({"VOD.L": "GBp"}, True)


def test_a_span_of_over_100_years_is_cut_and_a_refusal_is_no_outage(yahoo, monkeypatch):
    data = nts.download_prices("AAPL", "1900-01-01", END)
    assert (data.prices.index[0].year, "over 100 years" in data.warnings[0]) == (2015, True)
    monkeypatch.setattr(yahoo_client, "LONGEST_SPAN", timedelta(days=60_000))
    with pytest.raises(nts.NTSError, match="at most 100 years"):
        nts.download_prices("MSFT AAPL", "1900-01-01", "2022-07-29", cache_dir=yahoo.folder / "other")


@pytest.mark.parametrize(
    ("unit", "price"), [("KWF", 0.5), ("USX", 5), ("ZAc", 5), ("ILA", 5), ("GBp", 5), ("EUR", 500)]
)
def test_subunits_are_scaled(yahoo, unit, price):
    yahoo.add("X", currency=unit, last=500.0)
    data = nts.download_prices("X", START, END)
    assert (data.quotes.at["X", "price"], data.currencies) == (price, {"X": unit})


def test_a_list_is_spelled_as_text_is_and_an_unknown_exchange_is_named(yahoo):
    for symbol in ("T.TO", "BRK-B", "EURUSD=X"):
        yahoo.add(symbol)
    data = nts.download_prices(["TSX:T", "BRK B", "EUR/USD", "MOON:T"], START, END)
    assert list(data.prices) == ["T.TO", "BRK-B", "EURUSD=X"]
    assert "exchange is not known" in data.failures["MOON:T"]


def test_rates_are_fetched_a_day_past_the_prices_and_a_missing_one_is_a_warning(yahoo):
    yen = yahoo.add("JPY=X", currency="JPY")
    yahoo.add("CHFUSD=X")
    data = with_rates(nts.download_prices("AAPL", START, END), ["USD", "JPY", "CHF", "GBp"])
    np.testing.assert_allclose(data.prices["JPY=X"][:"2022-07-01"], yen[START:"2022-07-01"])
    assert (list(data.prices), data.kind) == (["AAPL", "JPY=X", "CHFUSD=X"], "yahoo")
    assert [text[:30] for text in data.warnings] == ["No exchange rate came for GBP."]


@pytest.mark.parametrize("wrong", [{"tickers": None}, {"tickers": [7203]}, {"progress": 1}, {"cache_dir": 1}])
def test_a_wrong_kind_of_argument_gets_a_message(yahoo, wrong):
    with pytest.raises(nts.NTSError):
        nts.download_prices(**{"tickers": "AAPL", "start": START, "end": END, **wrong})
