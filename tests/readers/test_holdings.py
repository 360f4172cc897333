"""Holdings as typed and as brokers export them, with made-up figures."""

import pandas as pd
import pytest

from nts_core.common import CASH
from nts_core.errors import AmbiguousInput, NTSError
from nts_core.readers import read_holdings

KNOWN = ["AAA", "BBB", "BRK-B"]
SPLIT = {"AAA": 0.6, "BBB": 0.4}


def read(text, tickers=KNOWN, **answers):
    return read_holdings(("pasted text", text.encode()), tickers, **answers)


def said(held, text):
    return any(text in note for note in held.notes)


@pytest.mark.parametrize(
    "text",
    [
        "AAA,0.6\nBBB,0.4",
        "aaa 60\nbbb 40",
        "AAA 60%, BBB 40%",
        "AAA: 60 %; BBB: 40 %",
        "AAA=0,6\nBBB=0,4",
        "AAA,60%,BBB,40%",
        "AAA\t$6,000.00\nBBB\t$4,000.00",
        "AAA $6,000\nBBB $4,000",
        "AAA US Equity 60%\nBBB US Equity 40%",
        "- AAA 60%\n- BBB 40%",
        "AAA,BBB\n0.6,0.4",
        "AAA 60%\nBBB 40%\nSUM 100%",
        "Row,DataDiscriminator,Symbol,Value\nData,Summary,AAA,6\nData,Lot,AAA,6\nData,Summary,BBB,4\nTotal,,,10",
        "Ticker Weight\nAAA 0,6\nBBB 0,4",
        "Papier;Teil\nAAA;0,6\nBBB;0,4",
        ",weight\nAAA,0.6\nBBB,0.4",
        "Weight (%),Name,Symbol\n60,A Inc,AAA\n40,B Inc,BBB\n100,,",
        "Symbol;Stück;Kurs\nAAA;1.200;5,00\nBBB;100;40,00",
        "| Ticker | Value |\n|---|---|\n| AAA | 6 |\n| BBB | 4 |\n| Total | 10 |",
        "Ticker,Value\nAAA,2\nAAA,4\nAAA Total,6\nBBB,4\nSubtotal,4\nGrand Total,10",
        "Ticker,Market Value (EUR),Cost Basis,Gain %\nAAA,600,1,2\nBBB,400,3,4",
    ],
)
def test_ways_to_write_a_portfolio(text):
    held = read(text)
    assert held.weights.to_dict() == pytest.approx(SPLIT)
    assert held.unmatched.empty


def test_text_or_path(tmp_path):
    path = tmp_path / "my fund, 2024.csv"
    path.write_text("AAA,60\nBBB,40")
    assert read_holdings(str(path)).weights.to_dict() == read_holdings("AAA 60, BBB 40").weights.to_dict() == SPLIT
    with pytest.raises(NTSError, match="no file at"):
        read_holdings("fund 2024.csv")


@pytest.mark.parametrize("text", ["AAA, BBB", "AAA\nBBB", "Ticker\nAAA\nBBB", "aaa bbb"])
def test_tickers_alone_are_equally_weighted(text):
    held = read(text)
    assert held.weights.to_dict() == {"AAA": 0.5, "BBB": 0.5}
    assert said(held, "equal weights")


STATEMENT = """"Positions for account 123 as of 01/31/2024"

Symbol,Description,Quantity,Last Price,Current Value,Percent Of Account,Sector
AAA,A INC,10,$30.00,$300.00,30%,Energy
BRK/B,"B, CLASS B",2,$100.00,$200.00,20%,Financials
AAA,A INC,5,$30.00,$150.00,15%,Energy
ZZZ,Z FIRST CASH INC,4,$50.00,$200.00,20%,Financials
ABCXX**,HELD IN MONEY MARKET,,,$100.00,10%,--
Cash & Cash Investments,--,--,--,$50.00,5%,--
Account Total,--,--,--,"$1,000.00",100%,--

"Prices are delayed, and are given for information only."
"""


def test_a_broker_statement():
    held = read(STATEMENT)
    assert held.weights.to_dict() == pytest.approx({"AAA": 450 / 800, "BRK-B": 200 / 800, CASH: 150 / 800})
    assert held.value == 800
    assert held.shares.to_dict() == {"AAA": 15, "BRK-B": 2}
    assert held.prices.to_dict() == {"AAA": 30, "BRK-B": 100}
    assert held.sectors.to_dict() == {"AAA": "Energy", "BRK-B": "Financials"}
    assert held.unmatched["share"].to_dict() == {"ZZZ": 0.2}
    assert said(held, "(20.0% of the total): ZZZ. The rest was rescaled")


def test_a_total_that_disagrees_is_reported():
    assert said(read(STATEMENT.replace("1,000.00", "1,500.00")), "rows add up to 1,000.00")


def test_a_table_of_trades_below_is_not_read():
    held = read("Symbol,Shares,Total Value\nAAA,1,60\nBBB,1,40\n\nTrade Date,Symbol,Shares,Amount\n2024-01-31,AAA,5,9")
    assert held.weights.to_dict() == SPLIT
    assert said(held, "another table")


@pytest.mark.parametrize(
    ("typed", "known", "matches"),
    [
        *((typed, "BRK-B", True) for typed in ("brk.b", "BRKB", "BRK B", "BRK/B US Equity", "NYSE:BRK.B")),
        ("AAPL", "AAPL US Equity", True),
        ("AAPL.O", "AAPL", True),
        ("Apple Inc (AAPL)", "AAPL", True),
        ("SAP GY Equity", "SAP.DE", True),
        ("SAP", "SAP.DE", True),
        ("700 HK", "0700.HK", True),
        ("SAP GY Equity", "SAP", False),
        ("MRK US Equity", "MRK.DE", False),
        ("ABC.L", "ABCL", False),
        ("BRK.A", "BRK-B", False),
    ],
)
def test_matching(typed, known, matches):
    held = read(f"Ticker,Weight\nAAA,0.5\n{typed},0.5", ["AAA", known])
    assert (known in held.weights) == matches
    assert (typed in held.unmatched.index) != matches


def test_odd_tickers_stay_as_typed():
    names = ["NA", "NULL", "TRUE", "0700", "![x](y)", "<b>", "=1+1", "SUM"]
    assert read("Ticker,Value\n" + "\n".join(f"{name},5" for name in names), None).weights.index.tolist() == names


def test_cash_and_the_stock_called_cash():
    assert CASH in read("AAA 60\nCASH 40").weights
    assert CASH in read("AAA 60\nCash 40", ["AAA", "CASH"]).weights
    assert CASH in read(f"AAA 60\n{CASH} 40", ["AAA", "CASH"]).weights
    assert "CASH" in read("AAA 60\nCASH 40", ["AAA", "CASH"]).weights
    assert "CASH" in read("Ticker,Name,Value\nAAA,A,6\nCASH,Some Bank Inc,4").unmatched.index


def test_share_counts_use_last_prices():
    held = read("Ticker,Shares\naaa,30\nBBB,5\nZZZ,7\nCash,100", prices=pd.Series({"AAA": 10.0, "BBB": 20.0}))
    assert held.weights.to_dict() == {"AAA": 0.6, "BBB": 0.2, CASH: 0.2}
    assert (held.value, held.shares.to_dict()) == (500, {"AAA": 30, "BBB": 5})
    assert held.prices.empty
    assert held.unmatched["share"].isna().tolist() == [True]


def test_a_missing_value_comes_from_shares_and_price():
    held = read("Ticker,Shares,Price,Value\nAAA,6,10,\nBBB,4,10,40")
    assert held.weights.to_dict() == SPLIT
    assert said(held, "shares times price")


def test_a_price_in_pence_is_not_kept():
    assert read("Ticker,Shares,Price,Value\nAAA,60,1000,600\nBBB,40,10,400").prices.to_dict() == {"BBB": 10}


def test_weights_are_rescaled_in_the_open():
    held = read("AAA 30%\nBBB 20%")
    assert (held.weights.to_dict(), held.value) == (SPLIT, None)
    assert said(held, "add up to 50%")


@pytest.mark.parametrize("text", ["Ticker,Value\nAAA,130\nBBB,(30)", "Ticker,Side,Value\nAAA,Long,130\nBBB,Short,30"])
def test_shorts(text):
    assert read(text).weights.to_dict() == {"AAA": 1.3, "BBB": -0.3}


def test_accounts_are_added_up():
    files = [("a.csv", b"Ticker,Value\nAAA,50\nBBB,40"), ("b.csv", b"Ticker,Shares,Price\nAAA,2,5")]
    assert read_holdings(files).weights.to_dict() == SPLIT
    with pytest.raises(NTSError, match="cannot be added up"):
        read_holdings([*files, ("c.csv", b"AAA 100%")])


@pytest.mark.parametrize(
    ("text", "argument", "answer"),
    [
        ("AAA 300\nBBB 200", "kind", "value"),
        ("Ticker,Current Weight,Target Weight\nAAA,50,60\nBBB,50,40", "column", "Target Weight"),
        ("Ticker,Value,Weight\nAAA,90000,60\nBBB,400,40", "column", "Weight"),
        ("Ticker;Value\nAAA;1.200\nBBB;800", "decimal", ","),
    ],
)
def test_questions(text, argument, answer):
    with pytest.raises(AmbiguousInput) as caught:
        read(text)
    assert caught.value.argument == argument
    assert answer in caught.value.choices.values()
    assert read(text, **{argument: answer}).weights.to_dict() == SPLIT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ticker,Weight", "no holdings"),
        ("XXX 60\nYYY 40", r"none of its holdings \(XXX, YYY\)"),
        ("Cash 100%", "only cash"),
        ("Ticker,Shares\nAAA,5", "no last price for AAA"),
        ("Ticker,Value\nAAA,50\nBBB,-50", "zero or less"),
        ("Ticker,Value\nAAA,about 5\nBBB,4", "row 2 is not a number"),
        ("Ticker,Value\nAAA,$5\nBBB,€4", "one currency"),
        ("Ticker,Value\nAAA,1,200\nBBB,800", "row 2 has 3 cells"),
        ("Ticker,Shares,Price,Currency\nAAA,1,5,USD\nBBB,1,900,JPY", "priced in USD, JPY"),
        ("AAA 60%\nBBB 0.4", "no % sign"),
        ("Date,AAA,BBB\n2024-01-29,1,2\n2024-01-30,1,2\n2024-01-31,1,2", "price history"),
        ("Date,Ticker,Weight\n2024-01-30,AAA,1\n2024-01-31,AAA,0.5\n2024-01-31,BBB,0.5", "several dates"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(NTSError, match=message):
        read(text)
