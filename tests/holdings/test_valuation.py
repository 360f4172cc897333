"""A book at a set of prices: matching, answers, bringing forward and currencies, against sums by hand."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from nts_core.common import CASH
from nts_core.errors import NTSError
from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Book, Position
from nts_core.holdings.match_suggestions import likely_matches
from nts_core.holdings.matching import Matcher
from nts_core.holdings.valuation import value_book
from nts_core.market.identifiers import yahoo_spelling
from nts_core.market.prices import make_quotes
from nts_core.readers import read_book, read_prices
from tests.readers.test_statements import ACTIVITY, said
from tests.support import market_file

DATES = pd.bdate_range("2023-01-02", "2023-12-29")
DATED = "As of 2023-01-02\n\n"


def history(**ends):
    """Prices that move steadily from each ticker's first to its last."""
    return pd.DataFrame({name: np.geomspace(*pair, len(DATES)) for name, pair in ends.items()}, DATES)


def value(text, prices, **more):
    quotes = make_quotes({name: (prices[name].iloc[-1], DATES[-1], "Close") for name in prices})
    return value_book(read_book(text), quotes=quotes, history=prices, **more)


def money(valued):
    return pytest.approx((valued.weights * valued.value).to_dict())


def test_a_book_and_its_answers_survive_json():
    answers = BookAnswers({"A": "B"}, {"C": "D"}, ("E",), 5.0, True, dt.date(2024, 1, 31))
    for saved in (read_book(ACTIVITY), answers):
        assert type(saved).from_dict(json.loads(json.dumps(saved.to_dict(), allow_nan=False))) == saved


def test_the_same_book_meets_more_prices():
    book = read_book("A 50%, B 30%, C 20%")
    assert "none of its holdings" in str(value_book(book, []).problem)
    assert value_book(book, ["A"]).coverage == pytest.approx({"measured": 0.5, "proxy": 0, "left out": 0.5})
    assert value_book(book, ["C", "B", "A"]).weights.to_dict() == {"A": 0.5, "B": 0.3, "C": 0.2}


def test_answers_map_proxy_and_count_as_cash():
    book = read_book("Ticker,Value\nOLD,40\nNEW,20\nMMF,10\nGONE,25\nIDX,5")
    answers = BookAnswers().with_answer("OLD", ticker="A").with_answer("NEW", proxy="IDX").with_answer("MMF", cash=True)
    valued = value_book(book, ["A", "IDX"], answers=answers.with_answer("GONE", ticker="LATER"))
    assert money(valued) == {"A": 40, "IDX": 25, CASH: 10}
    assert valued.own_weights.index.tolist() == ["A", "NEW", CASH, "IDX"]
    assert valued.coverage == pytest.approx({"measured": 0.55, "proxy": 0.2, "left out": 0.25})
    assert said(valued, "your answer, LATER, is not loaded")
    assert answers.with_answer("OLD").with_answer("NEW").with_answer("MMF") == BookAnswers()


def test_share_counts_come_forward_through_splits_and_dividends():
    # A's history is adjusted for 3% of dividends, B's for a 4-for-1 split, and C's for a 1-for-10.
    prices = history(A=(97, 150), B=(50, 60), C=(20, 10))
    text = DATED + "Ticker,Shares,Price,Value\nA,10,100,1000\nB,10,200,2000\nC,500,2,1000\nCash,,,500"
    valued = value(text, prices)
    assert money(valued) == {"A": 1500, "B": 2400, "C": 500, CASH: 500}
    assert valued.shares.to_dict() == pytest.approx({"A": 10, "B": 40, "C": 50})
    assert (valued.brought_forward, valued.date) == (True, DATES[-1].date())
    assert said(valued, "B (4 for 1), C (1 for 10)")
    kept = value(text, prices, answers=BookAnswers(as_stated=True))
    assert money(kept) == {"A": 1000, "B": 2000, "C": 1000, CASH: 500}
    assert kept.prices.loc["A", ["price", "date"]].tolist() == [150, DATES[-1]]


@pytest.mark.parametrize("table", ["Ticker,Shares,Price\nA,10,100", "Ticker,Value\nA,1000", "Ticker,Shares\nA,10"])
def test_a_split_that_the_history_is_not_adjusted_for(table):
    prices = history(A=(100, 120), B=(5, 6))
    prices.loc["2023-06-01":, "A"] /= 2
    assert value(DATED + table, prices).value == pytest.approx(1200)


def test_a_spin_off_is_no_split():
    valued = value(DATED + "Ticker,Shares,Price\nA,10,100", history(A=(78, 90)))
    assert (valued.value, valued.shares["A"]) == (pytest.approx(1000 * 90 / 78), 10)


def test_weights_drift_with_prices_and_cash_stands_still():
    valued = value(DATED + "Ticker,Weight\nA,60%\nB,-40%", history(A=(10, 20), B=(10, 15)))
    assert valued.weights.to_dict() == pytest.approx({"A": 1.2 / 1.4, "B": -0.6 / 1.4, CASH: 0.8 / 1.4})


def test_a_file_newer_than_the_prices_keeps_its_own():
    valued = value("As of 2024-02-15\n\nTicker,Shares,Price\nA,10,170", history(A=(100, 150)))
    assert (valued.value, valued.brought_forward) == (1700, False)
    assert valued.prices.loc["A", ["price", "date"]].tolist() == [170, pd.Timestamp("2024-02-15")]


def test_an_undated_file_with_old_prices_is_doubted_until_it_is_dated():
    text, prices = "Ticker,Shares,Price\nA,10,100", history(A=(100, 150))
    assert said(value(text, prices), "it has no date")
    assert value(text, prices, answers=BookAnswers(date=dt.date(2023, 1, 2))).value == pytest.approx(1500)


def test_exchange_rates_move_foreign_shares_and_cash():
    text = DATED + "Ticker,Value,Currency\nVOD,1000,GBP\nA,1000,USD\nCash,100,GBP"
    prices, rates = history(**{"VOD.L": (70, 77), "A": (10, 10)}), history(GBP=(1.2, 1.3))
    valued = value(text, prices, currencies={"VOD.L": "GBp", "A": "USD"}, base="USD", rates=rates)
    assert money(valued) == {"VOD.L": 1100 * 1.3, "A": 1000, CASH: 130}


@pytest.mark.parametrize("price", [70, 0.7])
def test_prices_without_a_currency_take_their_listings(price):
    prices = history(**{"VOD.L": (70, 70), "A": (200, 200)})
    more = {"currencies": {"VOD.L": "GBp", "A": "USD"}, "base": "USD", "rates": {"GBP": 1.25}}
    valued = value(f"Ticker,Shares,Price\nVOD.L,1000,{price}\nA,10,200", prices, **more)
    assert money(valued) == {"VOD.L": 875, "A": 2000}


def test_a_book_in_one_currency_needs_no_rate():
    valued = value_book(read_book("Ticker,Value (EUR)\nA,60\nB,40"), base="USD")
    assert (valued.value, valued.currency, valued.problem) == (100, "EUR", None)


def test_what_is_left_out_of_a_hedged_book_does_not_gear_the_rest():
    valued = value_book(read_book("A 50%, GONE 90%, B -40%"), ["A", "B"])
    assert valued.weights.to_dict() == pytest.approx({"A": 0.5, "B": -0.4, CASH: 0.9})


def test_a_future_with_a_proxy_counts_at_its_notional():
    book = read_book("Ticker,Asset Class,Market Value,Notional Value\nA,Equity,1000,1000\nESM3,Futures,0,-400")
    assert value_book(book, ["A", "IDX"]).coverage["left out"] == pytest.approx(400 / 1400)
    valued = value_book(book, ["A", "IDX"], answers=BookAnswers(proxies={"ESM3": "IDX"}))
    assert money(valued) == {"A": 1000, "IDX": -400, CASH: 400}


def test_order_and_lots_do_not_matter():
    rng = np.random.default_rng(0)
    prices = history(A=(10, 13), B=(20, 15), C=(5, 9))
    lots = [f"{name},{rng.integers(1, 99)}" for name in rng.choice(["A", "b", "C", "Cash", "ZZZ"], 30)]
    one, other = (value(DATED + "\n".join(["Ticker,Value", *rows]), prices) for rows in (lots, rng.permutation(lots)))
    growth = {"A": 1.3, "b": 0.75, "C": 1.8, "Cash": 1, "ZZZ": 0}
    assert one.value == pytest.approx(sum(growth[name] * int(size) for name, size in (x.split(",") for x in lots)))
    assert one.weights.to_dict() == pytest.approx(other.weights.to_dict())


@pytest.mark.parametrize(
    ("written", "yahoo"),
    [
        *((name, "BP.L") for name in ("BP.", "BP/ LN", "LON:BP", "BP:xlon", "BP-GB", "BP.UK")),
        ("BT.A LN", "BT-A.L"),
        ("TSX:RCI.B", "RCI-B.TO"),
        ("NSE:M&M", "M&M.NS"),
        ("600519.SH", "600519.SS"),
        ("HK.00700", "0700.HK"),
        ("5930 KS", "005930.KS"),
        ("NESN.S", "NESN.SW"),
        ("AAPL_US_EQ", "AAPL"),
        ("BRKB", "BRK-B"),
    ],
)
def test_spellings_of_a_listing(written, yahoo):
    assert yahoo_spelling(written) == yahoo
    assert Matcher([yahoo, "BP", "BP.DE"]).match(written) == yahoo


@pytest.mark.parametrize(
    ("written", "loaded"),
    [("BT.A", "BT-A.L"), ("NOVO B", "NOVO-B.CO"), ("INFY-EQ", "INFY.NS"), ("REI.UN", "REI-UN.TO")],
)
def test_a_bare_symbol_finds_its_only_listing(written, loaded):
    assert Matcher([loaded, "KO"]).match(written) == loaded


def test_likely_matches():
    prices = history(FI=(113, 150), AAPL=(125, 190), QRS=(47.11, 50), KO=(60, 60), MSFT=(240, 370))
    rows = "FISV,Fiserv,1,1\nUS0378331005,APPLE INC,1,999\nOLD,Unrelated Corp,1,47.11\nZZZ,Zed,1,3\nKO,Coke,1,60"
    book = read_book(DATED + "Ticker,Name,Shares,Price\n" + rows)
    found = likely_matches(book, value_book(book, history=prices), prices.columns, history=prices)
    tickers = {name: [likely.ticker for likely in some] for name, some in found.items()}
    assert tickers == {"FISV": ["FI"], "US0378331005": ["AAPL"], "OLD": ["QRS"]}


@pytest.mark.parametrize(
    "call",
    [
        lambda book: value_book("A 100%"),
        lambda book: value_book(book, "A"),
        lambda book: value_book(book, 5),
        lambda book: value_book(book, quotes={"A": 1}),
        lambda book: value_book(book, history=pd.DataFrame({"A": [1]})),
        lambda book: value_book(book, answers={"A": "B"}),
        lambda book: value_book(book, currencies={"A": "pence"}),
        lambda book: value_book(book, rates={"EUR": -1}),
        lambda book: likely_matches(book, None, ["A"]),
        lambda book: BookAnswers(cash="A"),
        lambda book: BookAnswers().with_answer("A", ticker="B", cash=True),
        lambda book: Book([Position("A", weight=1), Position("B", value=1)]),
        lambda book: Book.from_dict({"positions": [{"identifier": "A", "value": "much"}]}),
        lambda book: Book.from_dict(None),
    ],
)
def test_slips_are_refused_in_words(call):
    with pytest.raises(NTSError):
        call(Book([Position("A", weight=1)]))


def test_an_index_fund_a_year_on():
    book = read_book(market_file("files/holdings_ishares_IVV.csv"))
    data = read_prices(market_file("sp500_wide.csv.gz"))
    valued = value_book(book, quotes=data.quotes, history=data.prices)
    assert (book.date, book.name) == (dt.date(2023, 4, 6), "iShares Core S&P 500 ETF")
    assert valued.prices.loc["NVDA", "price"] == pytest.approx(875, abs=1)
    assert valued.shares["WMT"] == 3 * next(row.quantity for row in book.positions if row.identifier == "WMT")
    # The fund tracks the index, so it must have grown with it.
    stated = value_book(book, data.prices.columns).value
    index = data.prices["SPX"]
    assert valued.value / stated == pytest.approx(index.iloc[-1] / index["2023-04-06"], rel=0.01)
    assert likely_matches(book, valued, data.prices.columns, history=data.prices)["FISV"][0].ticker == "FI"
