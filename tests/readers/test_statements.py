"""Brokers' and funds' exports. Every figure is made up; only the layouts follow real ones."""

import datetime as dt
from types import SimpleNamespace

import pandas as pd
import pytest

from nts_core import BookAnswers, value_book
from nts_core.common import CASH
from nts_core.errors import AmbiguousInput, NTSError
from nts_core.market.prices import make_quotes
from nts_core.readers import read_book, read_holdings, read_prices
from tests.support import ROOT

FAULTS = ROOT / "tests" / "fixtures" / "faults"
THIRDS = [2 / 3, 1 / 3]


def as_the_app_does(
    source, tickers=None, *, prices=None, fund_value=None, currencies=None, base="", rates=None, **answers
):
    """Read the book, and then value it."""
    book = read_book(source, **answers)
    quotes = make_quotes({name: (price, pd.NaT, "") for name, price in dict({} if prices is None else prices).items()})
    market = {"quotes": quotes, "currencies": currencies, "base": base, "rates": rates}
    valued = value_book(book, tickers, answers=BookAnswers(fund_value=fund_value), **market)
    if valued.problem:
        raise valued.problem
    unmatched = valued.account[valued.account["status"] == "left out"].sort_values("share", ascending=False, key=abs)
    return SimpleNamespace(**vars(valued), book=book, unmatched=unmatched)


def read(text, tickers="AAPL KO", name="a.csv", **answers):
    return as_the_app_does((name, text.encode()), tickers.split(), **answers)


def check(held, tickers, weights, value):
    assert held.weights.to_dict() == pytest.approx(dict(zip([*tickers.split(), CASH], weights, strict=False)))
    assert held.value == (value and pytest.approx(value))


def said(held, text):
    return any(text in note for note in held.notes)


@pytest.mark.parametrize(
    ("name", "tickers", "weights", "value"),
    [
        ("ibkr_flex_two_currencies.csv", "AAPL 7203.T", THIRDS, 9000),
        ("yahoo_portfolio_sell.csv", "AAPL KO", THIRDS, 9000),
        ("hl_cash_above_table.csv", "VOD.L TSCO.L", [0.4, 0.2, 0.4], 10_000),
        ("13f_put.csv", "AAPL KO XOM", THIRDS, 9_000_000),
        ("long_short_values_cash.csv", "AAA BBB", [0.51, -0.5, 0.99], 1_000_000),
        ("long_short_weights.csv", "AAA BBB", [0.6, -0.4, 0.8], None),
        ("long_short_with_cash.csv", "AAA BBB", [0.6, -0.4, 0.8], None),
        ("lse_trailing_dot.csv", "VOD.L BP.L RR.L", [0.4, 0.2, 0.4], 10_000),
        ("fund_blank_ticker.csv", "AAPL KO ZZZK", THIRDS, 9000),
        ("degiro_isin.csv", "NL0010273215 US0378331005", [0.6, 0.3, 0.1], 1000),
        ("zerodha_holdings.csv", "INFY.NS TCS.NS", [0.75, 0.25], 20_000),
        ("fidelity_statement.csv", "AAPL KO", THIRDS, 9000),
        ("ibkr_statement_russian.csv", "AAPL KO", THIRDS, 9000),
        ("fidelity_two_accounts.csv", "AAPL KO", [0.6, 0.3, 0.1], 10_000),
        ("typed_numeric.txt", "7203.T 6758.T", [0.5, 0.5], None),
    ],
)
def test_exports(name, tickers, weights, value):
    held = as_the_app_does(FAULTS / name, tickers.split())
    check(held, tickers, weights, value)
    assert not said(held, "rows add up to")


def test_what_is_not_measured_is_named():
    put = as_the_app_does(FAULTS / "13f_put.csv", ["AAPL", "KO", "XOM"])
    assert put.unmatched["share"].to_dict() == {"XOM (option)": 0.1}
    assert said(put, "not measured, being an option")
    blank = as_the_app_does(FAULTS / "fund_blank_ticker.csv", ["AAPL", "KO", "ZZZK"])
    assert blank.unmatched.index.tolist() == ["SOME BANK GOVT INSTL 1234"]


def test_pence_are_not_added_to_dollars():
    data = read_prices(FAULTS / "pence_prices.csv")

    def held(**answers):
        return read_holdings(FAULTS / "pence_shares.csv", data.prices.columns, prices=data.quotes["price"], **answers)

    with pytest.raises(AmbiguousInput, match="no exchange rate") as caught:
        held()
    assert caught.value.argument == "currencies"
    check(held(rates={"GBP": 1.25}), "VOD.L AAPL", [875 / 2875, 2000 / 2875], 2875)
    assert held(currencies="USD").value == 72_000


def test_a_hedged_book_is_asked_for_its_value():
    with pytest.raises(AmbiguousInput, match="long 510,000 and short 500,000") as caught:
        as_the_app_does(FAULTS / "long_short_values.csv")
    assert caught.value.argument == "fund_value"
    check(as_the_app_does(FAULTS / "long_short_values.csv", fund_value=1e6), "AAA BBB", [0.51, -0.5, 0.99], 1e6)


SIX_AND_THREE = {
    "sides in another language": "Symbol;Typ;Stück;Kurs\nAAPL;Kauf;40;200\nAAPL;Verkauf;10;200\nKO;Kauf;50;60",
    "sides by letter": "Symbol,B/S,Qty,Last\nAAPL,B,40,200\nAAPL,S,10,200\nKO,B,50,60",
    "sides under any heading": "Symbol,What,Qty,Last\nAAPL,Bought,40,200\nAAPL,Sold,-10,200\nKO,Bought,50,60",
    "trades with a dividend and a closed position": "Date,Action,Ticker,No. of shares,Price / share,Total\n"
    "2023-01-05,Market buy,AAPL,40,130,5200\n2023-09-05,Market sell,AAPL,10,200,2000\n"
    "2023-01-05,Market buy,KO,50,60,3000\n"
    "2023-04-05,Dividend (Ordinary),KO,50,0.46,23\n2023-01-05,Market buy,XOM,5,90,450\n"
    "2023-02-06,Market sell,XOM,5,99,495",
    "a holding period is no side": "Symbol,Value,Term\nAAPL,6000,Long\nKO,3000,Short",
    "a rating is no side": "Symbol,Value,Analyst rating\nAAPL,6000,Buy\nKO,3000,Sell",
    "thousands in words": "Ticker,Market value (in thousands)\nAAPL,6\nKO,3",
    "thousands after x": "Ticker,Value (x$1000)\nAAPL,6\nKO,3",
    "thousands in a title": "All amounts in thousands\nTicker,Value\nAAPL,6\nKO,3",
    "thousands by arithmetic": "Ticker,Shares,Price,Value\nAAPL,30,200,6\nKO,50,60,3",
    "millions": "Ticker,Value ($m)\nAAPL,0.0060\nKO,0.0030",
    "amount is the value": "name;isin;ticker;quantity;buyingPrice;lastPrice;amount\n"
    "A;US01;AAPL;30,00;150,00;200,00;6 000,00\n"
    "K;US02;KO;50,00;50,00;60,00;3 000,00",
    "position is the count": "Financial Instrument,Position,Last,Market Value,Avg Price\nAAPL,30,200,6000,150\n"
    "KO,50,60,3000,50",
    "unknown headings": "Εταιρεία;Σύμβολο;Τεμάχια;Τιμή;Αξία\nApple Inc;AAPL;30;200;6000\nCoca Cola;KO;50;60;3000",
    "unknown headings below a summary": "Λογαριασμός;Αρχή;Τέλος\nΚοινός;8500;9000\n\n"
    "Σύμβολο;Τεμάχια;Τιμή;Αξία\nAAPL;30;200;6000\nKO;50;60;3000\nΣύνολο;;;9000",
    "tickers under an odd heading": "Name,Ref,Value\nApple Inc,AAPL,6000\nCoca Cola,KO,3000",
    "the fund's ticker first": "Ticker,Holding Ticker,Value\nXOM,AAPL,6000\nXOM,KO,3000",
    "a summary above": "Asset,Value\nStocks,9000\nBonds,0\n\nSymbol,Quantity,Value\nAAPL,30,6000\nKO,50,3000",
    "trades above": "Trade Date,Symbol,Quantity,Amount\n2024-01-05,XOM,5,500\n\nSymbol,Quantity,Value\n"
    "AAPL,30,6000\nKO,50,3000",
    "two kinds of table": "Stocks\nSymbol,Quantity,Price,Value\nAAPL,30,200,6000\n\nFunds\n"
    "Symbol,Name,Units,Market Value\nKO,K,50,3000",
    "lots listed again": "Symbol,Quantity,Value\nAAPL,30,6000\nKO,50,3000\n\nSymbol,Lot,Quantity,Value\nAAPL,1,30,6000",
    "lots by date": "Symbol,Qty #,Value $\nAAPL,30,6000\n01/05/2023,10,2000\n02/06/2023,20,4000\nKO,50,3000",
    "totals above their rows": "Symbol,Quantity,Value\nTechnology,,6000\nAAPL,30,6000\nStaples,,3000\nKO,50,3000",
    "accounts without a column": "Symbol,Value,% of Account\nAAPL,6000,100\nKO,2000,66.67\nKO,1000,33.33",
    "accounts one below another": '"Joint ...1"\n'
    "Symbol,Qty (Quantity),Mkt Val (Market Value),% of Acct (% of Account)\n"
    'AAPL,30,$6000,100%\nAccount Total,--,$6000,--\n\n"IRA ...2"\n'
    "Symbol,Qty (Quantity),Mkt Val (Market Value),% of Acct (% of Account)\nKO,50,$3000,100%\n"
    "Account Total,--,$3000,--",
    "local and base values": "Ticker,Currency,Market Value (Local),Market Value (Base)\nAAPL,USD,6000,6000\n"
    "KO,JPY,400000,3000",
    "a value in a named currency": "Ticker;Valuta;Marknadsvärde;Marknadsvärde SEK\nAAPL;USD;600;6000\nKO;SEK;3000;3000",
    "values converted already": "Ticker,Shares,Price,Currency,Value\nAAPL,30,200,USD,6000\nKO,200,2000,JPY,3000",
    "weights show one currency": "Ticker,Value,Weight,Currency\nAAPL,6000,66.67,USD\nKO,3000,33.33,JPY",
    "a rate to divide by": "Ticker,Value,Currency,FX Rate\nAAPL,6000,USD,1\nKO,450000,JPY,150",
    "a rate to multiply by": "Ticker,Shares,Price,CCY,Exchange Rate\nAAPL,30,200,USD,1\nKO,50,48,GBP,1.25",
    "a rate for pence": "Ticker,Shares,Price,CCY,Exchange Rate\nAAPL,30,200,USD,1\nKO,50,4800,GBX,1.25",
    "pence beside pounds": "Ticker,Shares,Price,Currency\nAAPL,30,200,GBP\nKO,50,6000,GBX",
    "pence in the heading": "Ticker,Units,Price (p)\nAAPL,30,20000\nKO,50,6000",
    "pence in the cell": "Symbol,Qty,Price\nAAPL,30,£200.00\nKO,50,6000.00p",
    "accounts in any order": "Account,Symbol,Value,% of Account\nA,AAPL,4000,80\nB,AAPL,2000,50\nA,KO,1000,20\n"
    "B,KO,2000,50",
    "a currency over its amount": "Produit,Ticker/ISIN,Quantité,Clôture,Devise,,Montant en EUR\n"
    "A,AAPL,30,220,USD,6600,6000\nB,KO,50,60,EUR,3000,3000",
    "a total broken down": "Symbol,Name,Value,Note\nAAPL,A,6000,\nKO,K,3000,\n,,9000,Totals\n,,4000,\n,,5000,",
    "several reporting dates": "As of date,Ticker,Value\n2023-12-29,AAPL,1\n2024-01-31,AAPL,6000\n2024-01-31,KO,3000",
}


@pytest.mark.parametrize("case", SIX_AND_THREE)
def test_layouts(case):
    held = read(SIX_AND_THREE[case], "AAPL KO XOM")
    check(held, "AAPL KO", THIRDS, 9000)
    assert held.unmatched.empty
    assert not said(held, "rows add up to")


TABLE = "Symbol,Quantity,Price,Value\nAAPL,30,200,6000\nKO,50,60,3000\n"
WITH_CASH = {
    "below": TABLE + "\nCash balance,1000",
    "in one cell": "Cash: $1000.00\n" + TABLE,
    "under a heading": "Account,Cash Balance,Net Account Value\nJoint,1000,10000\n\n" + TABLE,
    "in another language": "Kontostand,1000\n\n" + TABLE,
    "in an unknown one": "Μετρητά,1000\nΣύνολο,10000\n\n" + TABLE,
    "beside what may be spent": "Total cash:,1000\nAmount available to invest:,900\nBuying power,2000\n\n" + TABLE,
    "in the table as well": "Cash,1000\nTotal value,10000\n\n" + TABLE + "Cash,,,1000",
    "with its own total": TABLE + "SPAXX,,,400\nUSD,,,600\nTotal cash,,,1000",
    "beside share counts": "Cash,1000\n\nSymbol,Quantity,Price\nAAPL,30,200\nKO,50,60",
    "of two accounts": "Cash,400\n" + TABLE.replace("KO", "\nCash,600\nSymbol,Quantity,Price,Value\nKO"),
}


@pytest.mark.parametrize("case", WITH_CASH)
def test_cash_outside_the_table(case):
    check(read(WITH_CASH[case]), "AAPL KO", [0.6, 0.3, 0.1], 10_000)


def test_a_total_outside_the_table_is_checked():
    assert said(read("Total value,12000\n\n" + TABLE), "its total is 12,000.00 but the rows add up to 9,000.00")


ACTIVITY = """Statement,Header,Field Name,Field Value
Statement,Data,Period,"January 2, 2024 - January 31, 2024"
Account Information,Header,Field Name,Field Value
Account Information,Data,Base Currency,USD
Net Asset Value,Header,Asset Class,Prior Total,Current Long,Current Short,Current Total,Change
Net Asset Value,Data,Cash ,700,1000,0,1000,300
Net Asset Value,Data,Stock,8000,9000,0,9000,1000
Net Asset Value,Data,Total,8700,10500,0,10500,1800
Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Prior Quantity,Current Quantity,Current Price
Mark-to-Market Performance Summary,Data,Stocks,AAPL,30,30,200
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Cost Basis,Close Price,Value,Code
Open Positions,Data,Summary,Stocks,JPY,7203,200,1,380000,2000,400000,
Open Positions,Total,,Stocks,JPY,,,,380000,,400000,
Open Positions,Total,,Stocks,USD,,,,2850,,3000,
Open Positions,Data,Summary,Stocks,USD,AAPL,30,1,4500,200,6000,
Open Positions,Total,,Stocks,USD,,,,4500,,6000,
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Cost Basis,Close Price,Value,Code
Open Positions,Data,Summary,Equity and Index Options,USD,AAPL 17JAN25 200 C,1,100,400,5,500,
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,Proceeds
Trades,Data,Order,Stocks,USD,AAPL,"2024-01-05, 10:00:00",5,180,-900
"""


def test_a_statement_of_many_sections():
    held = read(ACTIVITY, "AAPL 7203.T")
    check(held, "AAPL 7203.T", [0.6, 0.3, 0.1], 10_000)
    assert held.unmatched.index.tolist() == ["AAPL 17JAN25 200 C"]
    assert (held.book.date, held.book.currency) == (dt.date(2024, 1, 31), "USD")


@pytest.mark.parametrize(
    ("heading", "cell", "name"),
    [
        ("Put/Call", "Call", "XOM"),
        ("Right", "P", "XOM"),
        ("Asset Class", "OPT", "XOM"),
        ("Security Type", "Equity Option", "XOM"),
        ("Strike", "95", "XOM"),
        ("Description", "PUT EXXON $95 EXP 01/17/25", "XOM"),
        ("Type", "Warrant", "XOM"),
        ("SH/PRN", "PRN", "XOM"),
        ("Maturity", "2030-01-15", "XOM"),
        ("Asset Class", "Futures", "XOM"),
        ("Note", "", " -XOM250117P95"),
        ("Note", "", "XOM 01/17/2025 95.00 P"),
    ],
)
def test_options_bonds_and_futures_are_not_their_stock(heading, cell, name):
    held = read(f"Symbol,Value,{heading}\nAAPL,6000,\nKO,3000,\n{name},1000,{cell}", "AAPL KO XOM")
    check(held, "AAPL KO", THIRDS, 9000)
    assert said(held, "not measured")


def test_an_option_under_the_code_of_its_stock():
    held = read("Issuer,CUSIP,Value,Put/Call\nAPPLE,037833100,9000,\nAPPLE,037833100,1000,Call", "037833100")
    assert (held.value, held.unmatched["share"].to_dict()) == (9000, {"037833100 (option)": 0.1})


def test_funds_of_options_and_bonds_are_securities():
    text = (
        "Symbol,Name,Asset Class,Value\nXYLD,S&P 500 Covered Call ETF,Equity,6000\nAGG,Core Bond ETF,Fixed Income,3000"
    )
    check(read(text, "XYLD AGG"), "XYLD AGG", THIRDS, 9000)


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,L/S,Weight\nAAPL,L,60%\nKO,S,40%",
        "Ticker,Book,Weight\nAAPL,Long,0.6\nKO,Short,0.4",
        "Ticker,Weight\nLong positions\nAAPL,60%\nShort positions\nKO,40%",
        "long AAPL 60%, short KO 40%",
        "AAPL 0.6\nKO -0.4",
        "Ticker,Long %,Short %\nAAPL,60,\nKO,,40",
        "Ticker,Weight (bps)\nAAPL,6000\nKO,-4000",
        "AAPL $6k, KO -$4k, cash $0.008m",
        "AAPL 60%, KO -40%, cash 10%",
        "Ticker,Shares,Value\nAAPL,30,6000\nKO,-50,4000\nCash,,8000",
        "Net assets,10000\n\nTicker,Value\nAAPL,6000\nKO,(4000)",
    ],
)
def test_shorts_leave_cash(text):
    assert read(text).weights.to_dict() == pytest.approx({"AAPL": 0.6, "KO": -0.4, CASH: 0.8})


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Value,Currency\nAAPL,6000,USD\nKO,400000,JPY",
        "Ticker,Value,Denomination\nAAPL,6000,USD\nKO,400000,JPY",
        "Ticker,Value\nAAPL,USD 6000\nKO,400000 JPY",
        "Ticker,Value\nAAPL,$6000\nKO,¥400000",
        "Ticker,Shares,Price,Value,Currency\nAAPL,30,200,6000,USD\nKO,200,2000,400000,JPY",
        "Ticker,Shares,Price\nAAPL,30,$200\nKO,200,¥2000",
    ],
)
def test_unlike_currencies_need_a_rate(text):
    with pytest.raises(NTSError, match="no exchange rate for JPY"):
        read(text)
    check(read(text, rates={"JPY": 0.0075}), "AAPL KO", THIRDS, 9000)


def test_shares_of_net_assets_give_the_funds_value():
    check(read("Ticker,Value,% of NAV\nAAPL,7000,70\nKO,-6000,-60"), "AAPL KO", [0.7, -0.6, 0.9], 10_000)


def test_accounts_in_two_currencies_are_not_added():
    files = [("a.csv", b"Ticker,Value (USD)\nAAPL,6000"), ("b.csv", b"Ticker,Value (EUR)\nKO,2500")]
    with pytest.raises(NTSError, match="no exchange rate for EUR"):
        as_the_app_does(files)
    check(as_the_app_does(files, rates={"EUR": 1.2}), "AAPL KO", THIRDS, 9000)


def test_values_that_may_or_may_not_be_converted():
    text = "Namn;Kortnamn;Volym;Marknadsvärde;Valuta;Marknad\n"
    text += "Volvo B;VOLV B;20;6000,00;SEK;XSTO\nApple;AAPL;1;3000,00;USD;XNAS"
    with pytest.raises(AmbiguousInput) as caught:
        read(text, "VOLV-B.ST AAPL")
    assert (caught.value.argument, caught.value.choices["All in SEK"]) == ("currency", "SEK")
    check(read(text, "VOLV-B.ST AAPL", currency="SEK"), "VOLV-B.ST AAPL", THIRDS, 9000)


def test_a_japanese_statement():
    text = '■現在の評価額合計［円］,,"9,000"\n\n'
    text += "銘柄コード,銘柄名,保有数量［株］,平均取得価額［円］,現在値［円］,時価評価額［円］\n"
    text += '7203,トヨタ,3,"1,500.00","2,000.0","6,000"\n'
    text += '6758,ソニー,1,"2,500.00","3,000.0","3,000"\n,,,,特定口座合計,"9,000"'
    held = as_the_app_does(("a.csv", text.encode("cp932")), ["7203.T", "6758.T"])
    check(held, "7203.T 6758.T", THIRDS, 9000)
    assert held.book.currency == "JPY"


@pytest.mark.parametrize(
    "text",
    [
        "7203: 60%; 700: 40%",
        "7203 60%,0700 40%",
        "7203 0.6, 700 0.4",
        "7203.T 60% 0700.HK 40%",
        "60% 7203.T, 40% 700.HK",
        "TYO:7203 60% and HKG:0700 40%",
        "7203 - 60%\n700 - 40%",
        "7203,60\n700,40",
    ],
)
def test_typed_numeric_tickers(text):
    check(read(text, "7203.T 0700.HK"), "7203.T 0700.HK", [0.6, 0.4], None)


def test_a_symbol_on_two_exchanges():
    text = "Ticker,Value,Exchange\nMRK,6000,New York Stock Exchange Inc.\nMRK,3000,Xetra\nADM,500,London Stock Exchange"
    check(read(text, "MRK MRK.DE ADM"), "MRK MRK.DE", THIRDS, 9000)
    assert read(text, "MRK ADM").unmatched.index.tolist() == ["MRK.DE", "ADM"]
    assert read_book(text).symbols() == ["MRK", "MRK.DE", "ADM.L"]


@pytest.mark.parametrize(
    ("title", "name", "day"),
    [
        ('Fund Holdings as of,"Apr 06, 2023"\nInception Date,"May 15, 2000"\n', "a.csv", "2023-04-06"),
        ('"Positions for account 1 as of 12:33 PM ET, 2023/04/06"\n', "a.csv", "2023-04-06"),
        ("Depotübersicht vom 06.04.2023\n", "a.csv", "2023-04-06"),
        ("Valuation at 6th April 2023\n", "a.csv", "2023-04-06"),
        ("Base currency,USD\nAs of,04/06/2023\n", "a.csv", "2023-04-06"),
        ("Base currency,GBP\nAs of,06/04/2023\n", "a.csv", "2023-04-06"),
        ("", "Portfolio_Positions_Apr-06-2023.csv", "2023-04-06"),
        ("As of 04/06/2023\n", "a.csv", "None"),
        ("Opened 2019-03-01\n", "a.csv", "None"),
    ],
)
def test_the_date_of_a_file(title, name, day):
    assert str(read_book((name, (title + "\n" + TABLE).encode())).date) == day


def test_pointing_at_a_table_and_its_columns():
    text = "Α;Β;Γ\nAAPL;1;7\nKO;2;8\n\nΔ;Ε;Ζ;Η\nXOM;AAPL;5;6000\nMMM;KO;6;3000"
    with pytest.raises(AmbiguousInput) as caught:
        read(text)
    assert (caught.value.argument, list(caught.value.choices.values())) == ("table", [1, 5])
    held = read(text, "AAPL KO XOM MMM", table=5, ticker_column="Ε", column="Column 4", kind="value")
    check(held, "AAPL KO", THIRDS, 9000)


@pytest.mark.parametrize(
    "answers",
    [
        {"table": 99},
        {"table": 1.5},
        {"ticker_column": "Nowhere"},
        {"column": ["Value"]},
        {"kind": "Value"},
        {"currency": "dollars"},
        {"sheet": True},
        {"encoding": 8},
        {"fund_value": "1000"},
        {"currencies": 3},
        {"rates": [1.2]},
        {"base": 1},
        {"prices": [1, 2]},
    ],
    ids=str,
)
def test_bad_arguments_are_refused_in_words(answers):
    with pytest.raises(NTSError):
        read_holdings(("a.csv", TABLE.encode()), ["AAPL", "KO"], **answers)


@pytest.mark.parametrize(
    "text",
    [
        "AAPL 10 shares, short KO 5 shares, XOM $300, cash $0.5k",
        "Ticker,Shares\nAAPL,10\nKO,-5\nXOM,$300\nCash,500 USD\n",
        "Ticker,Shares,Market Value\nAAPL,10,\nKO,-5,\nXOM,,300\nCash,,500\nCelkem,,800\n",
        "Ticker,Shares,Value ($000),Weight\nAAPL,10,,\nKO,-5,,\nXOM,,0.3,20%\nCash,,0.5,33%\n",
    ],
)
def test_share_counts_and_money_in_one_list(text):
    held = as_the_app_does(text, ["AAPL", "KO", "XOM"], prices={"AAPL": 90.0, "KO": 40.0, "XOM": 7.0})
    check(held, "AAPL KO XOM", [900 / 1500, -200 / 1500, 300 / 1500, 500 / 1500], 1500)
    assert said(held, "read as money, not as shares: XOM")


@pytest.mark.parametrize(("heading", "currency"), [("Value", "EUR"), ("Value (USD)", "USD")])
def test_money_among_share_counts_keeps_its_currency(heading, currency):
    book = read_book(f"Ticker,Shares,Currency,{heading}\nAAPL,10,USD,\nSAP.DE,20,EUR,\nCash,,EUR,500\n")
    rows = [(row.quantity, row.value, row.currency) for row in book.positions]
    assert rows == [(10, None, "USD"), (20, None, "EUR"), (None, 500, currency)]


def test_a_sign_on_cash_alone_is_read_as_released_but_put_in_doubt():
    held = read("AAPL 3000, KO 2000, cash $5000")
    check(held, "AAPL KO", [0.3, 0.2, 0.5], 10_000)
    assert said(held, "only cash has a currency sign")
    book = read_book("100 AAPL, 50 KO, $5000 cash", kind="shares")
    assert [(row.quantity, row.value) for row in book.positions] == [(100, None), (50, None), (None, 5000)]
    assert not said(book, "only cash")
    assert not said(read("AAPL $100, KO 50, cash 5000"), "only cash")


def test_target_weights_beside_share_counts_are_read_as_released_but_put_in_doubt():
    text = "Ticker,Shares,Target Weight\nAAPL,100,50%\nKO,10,50%\n"
    check(held := read(text), "AAPL KO", [0.5, 0.5], None)
    assert said(held, 'its weights are targets. For what is held, choose "Shares".')
    assert [row.quantity for row in read_book(text, column="Shares").positions] == [100, 10]


def test_a_funds_value_in_millions_is_asked_for_again():
    with pytest.raises(AmbiguousInput, match=r"A fund worth 1\.20 is too small") as caught:
        as_the_app_does(FAULTS / "long_short_values.csv", fund_value=1.2)
    assert caught.value.argument == "fund_value"


@pytest.mark.parametrize(("space", "encoding"), [("\xa0", "utf-8"), (" ", "utf-16")])
def test_a_typed_list_from_a_web_page_or_notepad(space, encoding):
    text = "AAPL 10 shares\r\nshort KO 5 shares\r\ncash $500\r\n".replace(" ", space)
    book = read_book(("typed.txt", text.encode(encoding)))
    assert [(row.quantity, row.value) for row in book.positions] == [(10, None), (-5, None), (None, 500)]


def test_one_share_count_among_values_loses_no_holding():
    book = read_book("Holding,Shares,Value\nWorld Index Fund,,900\nPension Plan,,600\nAAPL,10,\n")
    assert [(row.quantity, row.value) for row in book.positions] == [(None, 900), (None, 600), (10, None)]


def test_a_garbled_amount_among_share_counts_is_refused():
    with pytest.raises(NTSError, match='"about 500" for Cash in row 4 is not a number'):
        read_book("Ticker,Shares,Value\nAAPL,10,\nXOM,,300\nCash,,about 500\n")


@pytest.mark.parametrize("written", ["EUR.", "\uff25\uff35\uff32"])
def test_a_currency_is_known_with_a_full_stop_or_in_wide_letters(written):
    book = read_book(f"Ticker,Shares,Currency\nAAPL,10,USD\nSAP,20,{written}\n")
    assert [row.currency for row in book.positions] == ["USD", "EUR"]


def test_no_note_names_nothing():
    held = read("Ticker,Shares,Price,Market Value\nAAPL,10,100,1000\nKO,20,25,500\nCash,500,1,\n")
    check(held, "AAPL KO", [0.5, 0.25, 0.25], 2000)
    assert not said(held, "having no value")
