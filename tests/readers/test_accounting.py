"""Every row of a statement is a position, cash or a total, or else is listed. All figures are made up."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

import nts_core as nts

TABLE = "Symbol,Description,Quantity,Price,Market Value\nKO,Coca-Cola,500,60,30000\nJPM,JPMorgan,100,200,20000\n"
PRICES = nts.load_sample().prices.loc["2021":, ["SP500", "KO", "JPM", "AAPL"]]
PRICES = nts.read_prices(("p.csv", (PRICES / PRICES.iloc[-1] * [4000, 60, 200, 170]).to_csv().encode()))


def analysed(text, **answers):
    book = nts.read_book(("a.csv", text.encode()))
    return nts.analyse(nts.new_workspace(PRICES, "SP500", book, nts.BookAnswers(**answers), volatility="adaptive"))


def money(analysis):
    return pytest.approx((analysis.current[analysis.current != 0] * analysis.value).to_dict())


@pytest.mark.parametrize(
    ("below", "cash"),
    [
        ("\nMargin loan,-25000", -25000),
        ("\nMargin Loan,25000", -25000),
        ("Total,,,,50000\n\nDebit balance:,(25000)", -25000),
        ("Margin loan,,,,25000", -25000),
        ("\nCash,5000\nMargin balance,-25000", -20000),
        ("\nCash Balances\nUSD,150000,USD\nTotal (in USD),150000,USD", 150000),
        ('\nCash & Sweep Vehicle,"$5,000.00"\nOVERALL P/L YTD,$910.00\nAVAILABLE DOLLARS,"$23,000.00"', 5000),
        ("MMDA1,Insured account,700,1,700", 700),
        ("912797ZZ1,UNITED STATES TREAS BILLS ZERO CPN 06/13/2023,10000,98.6,9860", 9860),
        ("Core Account,,,,\nCASH,3000,1,3000,", 3000),
    ],
)
def test_cash_and_loans_count_wherever_they_stand(below, cash):
    analysis = analysed(TABLE + below)
    assert money(analysis) == {"KO": 30000, "JPM": 20000, nts.CASH: cash}
    assert (analysis.grave_warnings, analysis.account.reconciled) == ((), True)


@pytest.mark.parametrize(
    "below",
    [
        "\nPrivate placement,40000",
        "\nVerbindlichkeiten,-25000",
        "\nNet assets,25000",
        "Total,,,,50000\n\nNet liquidation value,25000",
        "AAPL,Apple,,170,",
        "\nFund,Amount\nHedge fund A,90000",
    ],
)
def test_what_cannot_be_explained_is_grave_until_the_user_confirms(below):
    analysis = analysed(TABLE + below)
    assert analysis.grave_warnings and "whole book is measured" not in analysis.coverage_line
    assert nts.analyse(nts.open_workspace(nts.save_workspace(analysis.workspace))).grave_warnings
    assert analysed(TABLE + below, reconciled=True).grave_warnings == ()


def test_weights_that_miss_a_hundred_are_grave():
    assert "rescaled" in analysed("Ticker,Weight\nKO,40%\nJPM,30%").grave_warnings[0]
    assert analysed("Ticker,Weight\nKO,66.6%\nJPM,33.3%").grave_warnings == ()


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("Ticker,Shares,Market Value,Action\nKO,100,6000,Hold\nJPM,10,2000,Sell", {"KO": 6000, "JPM": 2000}),
        ("date,ticker,shares_number,price,cashflow\n2022-12-28,KO,100,60,-6005", {"KO": 6000}),
        (
            "Date,Type,Symbol,Quantity,Price\n2021-09-01,Buy,KO,10,200\n2022-03-14,Split,KO,30,\n2022-06-01,Sell,KO,15,55",
            {"KO": 1500},
        ),
        (
            "Symbol,Price,Quantity,Value\nKO,60,30,1800\n 02/03/2021,60,30,1800\nJPM,200,10,2000\n --,200,10,2000",
            {"KO": 1800, "JPM": 2000},
        ),
    ],
)
def test_layouts(text, sizes):
    assert money(analysed(text)) == sizes


@pytest.mark.parametrize(
    ("row", "kind"),
    [
        ("JPM,JPMorgan Chase,Fixed Income", "bond"),
        ("AGG,Core Bond,Fixed Income", "security"),
        ("XYZB,Some Bond ETF,Fixed Income", "security"),
        ("91282CZZ9,US TREASURY NOTE 4.25% 02/28/2029,", "bond"),
        ("US1234567P89,Example Bank,Bond", "bond"),
        (",PUT (SPY) SPDR S&P 500 ETF JUN 21 24 $480 (100 SHS),", "option"),
        ("XYZ#R2124D500000,,", "option"),
        ("ES       JUN2024,,FUT", "future"),
        ("/MESM4,,", "future"),
    ],
)
def test_kinds(row, kind):
    text = f"Symbol,Description,Asset Class,Quantity,Market Value\nKO,Coca-Cola,Equity,1,60\n{row},2,900"
    assert nts.read_book(text).positions[1].kind == kind


def test_groups_under_a_bare_ticker():
    text = """Instrument,Qty,Mark,P/L Open,BP Effect
KO,+300,60.00,$1.00,($9.00)
COCA COLA CO COM,+300,60.00,$1.00,
JPM,,,$5.00,($10.00)
JPMORGAN CHASE & CO COM,+100,200.00,$5.00,
100 17 FEB 23 210 CALL,-1,2.50,$7.00,
"""
    analysis = analysed(text)
    assert money(analysis) == {"KO": 18000, "JPM": 20000, nts.CASH: -250}
    assert [option.name for option in analysis.risk.options] == ["JPM 2023-02-17 210 call"]


def test_a_second_currency_in_the_headings_is_asked_about():
    with pytest.raises(nts.AmbiguousInput, match="currency='SEK'"):
        nts.read_book("Kortnamn;Volym;Marknadsvärde;GAV (SEK);Valuta\nKO;100;62000,00;560,00;USD")


def test_dates_titles_and_formats():
    assert nts.read_book("COB Date,Symbol,Value\n3/15/2023,KO,5\n3/15/2023,PG,6").date == dt.date(2023, 3, 15)
    titled = b"Price History: KO-US,\n,\nDate,Price\n2024-03-08,60\n2024-03-07,59\n"
    assert nts.read_prices(("PriceHistory.csv", titled)).prices.columns.tolist() == ["KO-US"]
    with pytest.raises(nts.NTSError, match="OFX"):
        nts.read_book(("a.ofx", b"OFXHEADER:100\n\n<OFX><INVPOS>1"))


def test_too_wide_a_parquet_file_is_refused_before_it_becomes_text(monkeypatch):
    monkeypatch.setattr("nts_core.readers.containers.parquet._as_grid", None)
    frame = pd.DataFrame(np.ones((3, 3000)), pd.bdate_range("2024", periods=3), [f"T{n}" for n in range(3000)])
    buffer = io.BytesIO()
    frame.to_parquet(buffer)
    with pytest.raises(nts.NTSError, match="3,000 tickers"):
        nts.read_prices(("wide.parquet", buffer.getvalue()))
