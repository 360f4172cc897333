"""Price files in the layouts of many vendors, with made-up figures."""

import io

import numpy as np
import pandas as pd
import pytest

from nts_core.errors import AmbiguousInput, NTSError
from nts_core.readers import read_prices

DAYS = ["2024-01-29", "2024-01-30", "2024-01-31"]
ONE = {"AAA": [1010.5, 1020.25, 1015.0]}
TWO = ONE | {"BBB": [20.0, 21.5, 22.0]}


def read(text, name="AAA.csv", **answers):
    return read_prices((name, text.encode()), **answers)


def days(data):
    return data.prices.index.strftime("%Y-%m-%d").tolist()


def said(data, text):
    return any(text in note for note in data.notes)


def table(header, row, footer=""):
    """Three rows from a template with the day of January ``d``, and prices ``a`` and ``b``."""
    rows = [row.format(d=d, a=a, b=b) for d, a, b in zip((29, 30, 31), *TWO.values(), strict=True)]
    return "\n".join([header, *rows, footer])


def column_of(dates, values=None, header="Date;AAA"):
    values = values or [10 + n / 10 for n in range(len(dates))]
    return "\n".join([header, *(f"{date};{value}" for date, value in zip(dates, values, strict=True))])


LAYOUTS = {
    "wide": (table("Date,AAA,BBB", "2024-01-{d},{a},{b}"), TWO),
    "dates last": (table("AAA,BBB,When", "{a},{b},2024-01-{d}"), TWO),
    "row numbers": (table(",Date,AAA,BBB", "{d},2024-01-{d},{a},{b}"), TWO),
    "R row names": (table('"AAA" "BBB"', '"2024-01-{d}" {a} {b}'), TWO),
    "aligned": (table("Date         AAA    BBB", "2024-01-{d}   {a}   {b}"), TWO),
    "markdown": (table("```\n| Date | AAA | BBB |\n|---|--:|--:|", "| 2024-01-{d} | {a} | {b} |", "```"), TWO),
    "titles": (table("Report\nAs of,2024-02-01\n\nDate,AAA,BBB\n,USD,EUR", "2024-01-{d},{a},{b}", "Total,9,9"), TWO),
    "text column": (table("Date,Weekday,AAA,BBB", "2024-01-{d},Mon,{a},{b}"), TWO),
    "across": ("Ticker,Name," + ",".join(DAYS) + "\nAAA,A Inc,1010.5,1020.25,1015\nBBB,B Inc,20,21.5,22", TWO),
    "long": (table("symbol,date,close,volume", "AAA,2024-01-{d},{a},5\nBBB,2024-01-{d},{b},6"), TWO),
    "long, unknown words": (table("Tag,Papier,Stand", "2024-01-{d},AAA,{a}\n2024-01-{d},BBB,{b}"), TWO),
    "long, no header": (table("", "2024-01-{d},AAA,{a}\n2024-01-{d},BBB,{b}"), TWO),
    "fields over tickers": (
        table("Price,Close,Close,Low,Low\nTicker,AAA,BBB,AAA,BBB\nDate,,,,", "2024-01-{d},{a},{b},1,2"),
        TWO,
    ),
    "merged tickers": (table(",AAA,,BBB,\nDate,Open,Close,Open,Close", "2024-01-{d},1,{a},2,{b}"), TWO),
    "merged fields": (table(",Open,,Close,\nDate,AAA,BBB,AAA,BBB", "2024-01-{d},1,2,{a},{b}"), TWO),
    "quantmod": (table("Index,AAA.Close,AAA.Adjusted,BBB.Close,BBB.Adjusted", "2024-01-{d},1,{a},2,{b}"), TWO),
    "flattened": (table("Date,Adj Close_AAA,Adj Close_BBB,Close_AAA,Close_BBB", "2024-01-{d},{a},{b},1,2"), TWO),
    "tuples": (table("Date;('Close', 'AAA');('Close', 'BBB')", "2024-01-{d};{a};{b}"), TWO),
    "Bloomberg builder": (
        table(
            "Start Date,1/29/2024\nEnd Date,1/31/2024\n\n,AAA,BBB\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST",
            "1/{d}/2024,{a},{b}",
        ),
        TWO,
    ),
    "side by side": (table("AAA,,,BBB,\nDate,PX_LAST,,Date,PX_LAST", "1/{d}/2024,{a},,1/{d}/2024,{b}"), TWO),
    "Datastream": (table("Name,A INC,B INC\nCode,AAA,BBB\nCURRENCY,U$,U$", "{d}/01/2024,{a},{b}"), TWO),
    "Stooq": (table("<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>", "AAA,D,202401{d},000000,1,{a}"), ONE),
    "Alpha Vantage": (table("date,1. open,4. close,5. adjusted close", "2024-01-{d},1,2,{a}"), ONE),
    "Yahoo page": (table("Date\tOpen\tClose*\tAdj Close**", "Jan {d}, 2024\t1\t2\t{a:,}"), ONE),
    "German": (table("Datum;Erster;Hoch;Tief;Schlusskurs;Stuecke", "{d}.01.24;1;2;3;{a};4").replace("0.5", "0,5"), ONE),
    "Japanese": (table("日付,始値,高値,安値,終値", "2024年1月{d}日,1,2,3,{a}"), ONE),
    "dividends beside": (table("Date,Close,Ex Date,Dividend", "2024-01-{d},{a},2023-12-{d},0.5"), ONE),
    "volume beside": (table("Date,AAA,Volume", "2024-01-{d},{a},5000"), ONE),
    "pence": (table("Date,AAA", "2024-01-{d},{a}p"), ONE),
    "time apart": (table("Date,Time,Close", "2024-01-{d},16:00,{a}\n2024-01-{d},9:30,{b}"), ONE),
    "no header": (table("", "2024-01-{d} 00:00:00,{a}"), ONE),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    text, expected = LAYOUTS[layout]
    data = read(text)
    assert data.prices.to_dict("list") == expected
    assert days(data) == DAYS


@pytest.mark.parametrize(
    "spelling",
    [
        *("2024/1/{d}", "202401{d}", "{d}/01/2024", "1/{d}/24", "{d}.1.2024", "{d}-Jan-24", "{d}JAN2024", "24/01/{d}"),
        *("January {d}th, 2024", "Mon, {d} Jan 2024 16:00:00 GMT", "{d} janv. 2024", "{d} de enero de 2024"),
        *("{d}. Januar 2024", "{d} января 2024 г.", "2024. 1. {d}.", "2024-01-{d}T00:00:00.000Z", "2024-Jan-{d}"),
        *("2024-01-{d} 00:00:00+09:00", "2024-01-{d} 23:00:00-05:00", "1/{d}/2024 4:00 PM", "2024-01-{d} 16:00 EST"),
    ],
)
def test_date_spellings(spelling):
    assert days(read(column_of([spelling.format(d=d) for d in (29, 30, 31)]))) == DAYS


@pytest.mark.parametrize(("start", "step"), [(45320, 1), (1706486400, 86400), (1706486400000, 86400000)])
def test_dates_as_numbers(start, step):
    data = read(column_of([start + n * step for n in range(3)]))
    assert days(data) == DAYS
    assert said(data, "written as numbers")


@pytest.mark.parametrize("spelling", ["%Y%m", "%Y-%m", "%b %Y", "%b-%y", "%m/%Y", "%YM%m"])
def test_months_are_monthly(spelling):
    ends = pd.date_range("2023-01-31", periods=14, freq="ME")
    data = read(column_of(ends.strftime(spelling)))
    assert data.prices.index.tolist() == ends.tolist()
    assert data.frequency == "monthly"


def test_local_midnights_stored_in_utc_keep_their_trading_day():
    local = pd.bdate_range("2024-03-25", periods=10, tz="Europe/Berlin")
    assert days(read(column_of(local.tz_convert("UTC")))) == local.strftime("%Y-%m-%d").tolist()


def test_intraday_prices_give_the_last_of_each_day():
    stamps = [f"{day} {time}" for day in DAYS for time in ("4:00 PM", "9:30 AM")]
    data = read(column_of(stamps, [11, 10, 13, 12, 15, 14]))
    assert data.prices["AAA"].tolist() == [11, 13, 15]
    assert said(data, "last of each day")


@pytest.mark.parametrize(
    "cell",
    [
        "1,234.5",
        "1.234,5",
        "1 234,5",
        "1\u202f234,50 €",
        "1'234.5",
        "$1,234.50",
        "R$ 1.234,5",
        "1.2345E3",
        "１２３４.５",
    ],
)
def test_number_spellings(cell):
    assert read(column_of(DAYS, [cell] * 3)).prices["AAA"].tolist() == [1234.5] * 3


def test_other_cells_settle_a_thousands_mark():
    assert read(column_of(DAYS, ["1.001", "999,5", "1.002"])).prices["AAA"].tolist() == [1001, 999.5, 1002]
    assert read(column_of(DAYS, ["1,001", "999.5", "1,002"])).prices["AAA"].tolist() == [1001, 999.5, 1002]


def test_markers_and_stray_text_are_missing_and_reported():
    dates = pd.bdate_range("2024-01-15", periods=7).date
    data = read(column_of(dates, [10, "null", ".", "#N/A", "about 11", 11, 12]))
    assert data.prices["AAA"].tolist() == [10, 11, 12]
    assert said(data, '3 cells marked "null", ".", "#N/A"')
    assert said(data, '"about 11" (AAA, row 6)')


def test_names_stay_as_typed():
    names = ["NA", "NULL", "TRUE", "0700", "![x](y)", "<b>", "=1+1", "LOW", "OPEN", "NAV", "Value"]
    assert read(table("Date," + ",".join(names), "2024-01-{d}" + ",{a}" * len(names))).prices.columns.tolist() == names
    long = table("date,ticker,close", "\n".join(f"2024-01-{{d}},{name},{{a}}" for name in names))
    assert read(long).prices.columns.tolist() == names


@pytest.mark.parametrize(
    "names", [["LOW"], ["LOW", "OPEN"], ["NAV", "AAA"], ["Growth", "Value"], ["7203", "6758"], ["Low Vol", "X Close"]]
)
def test_tickers_that_look_like_something_else(names):
    assert read(table("Date," + ",".join(names), "2024-01-{d}" + ",{a}" * len(names))).prices.columns.tolist() == names


@pytest.mark.parametrize(
    ("name", "title", "ticker"),
    [
        ("BRK.B.csv", "", "BRK.B"),
        ("^GSPC (1).CSV", "", "^GSPC"),
        ("S&P 500 Historical Data.csv", "", "S&P 500"),
        ("Datos históricos del IBEX 35.csv", "", "IBEX 35"),
        ("daily_adjusted_IBM.csv", "", "IBM"),
        ("export.csv", "Symbol: XYZ\n", "XYZ"),
        ("export.csv", "Security,XYZ US Equity\n", "XYZ US Equity"),
        ("XYZ.csv", "Exported by,Ann\n", "XYZ"),
    ],
)
def test_one_ticker_files_are_named(name, title, ticker):
    assert read(table(title + "Date,Open,Close", "2024-01-{d},1,{a}"), name).prices.columns.tolist() == [ticker]


def test_adjusted_close_is_the_price_and_close_the_quote():
    text = table("Date,Close,Adj Close", "2024-01-{d},{b},{a}")
    data = read(text)
    assert data.prices.to_dict("list") == ONE
    assert data.quotes.loc["AAA"].tolist() == [22.0, pd.Timestamp(DAYS[-1]), "Close in AAA.csv"]
    assert said(data, '"Adj Close"')
    assert read(text, column="close").prices["AAA"].tolist() == TWO["BBB"]
    with pytest.raises(NTSError, match=r"no column.*'Mid'.*Close, Adj Close"):
        read(text, column="Mid")


def test_side_by_side_tables_keep_their_own_dates():
    data = read("AAA,,BBB,\n2024-01-29,10,2024-01-30,20\n2024-01-30,11,2024-01-31,21\n2024-01-31,12,,")
    assert data.prices["AAA"].tolist() == [10, 11, 12]
    assert data.prices["BBB"].dropna().to_dict() == {pd.Timestamp(DAYS[1]): 20, pd.Timestamp(DAYS[2]): 21}


def test_one_ticker_in_two_spellings():
    data = read("date,ticker,close\n2024-01-29,aaa,10\n2024-01-30,AAA,11\n2024-01-31,AAA,12")
    assert data.prices.to_dict("list") == {"AAA": [10, 11, 12]}
    assert said(data, '"aaa" was read as AAA')


def test_conflicting_duplicates_reach_the_quality_check():
    data = read(column_of([*DAYS, DAYS[1]], [10, 11, 12, 11.5]))
    assert [flag.ticker for flag in data.flags] == ["AAA"]


def test_crsp_follows_the_security_and_adjusts_for_splits():
    data = read(
        "PERMNO,date,TICKER,PRC,RET\n1,20240131,OLD,100,C\n1,20240229,OLD,-55,0.1\n1,20240328,NEW,66,-99\n"
        "2,20240131,NEW,5,0.5\n2,20240229,NEW,4,-0.2\n2,20240328,,,B"
    )
    assert data.prices["NEW"].tolist() == pytest.approx([50, 55, 66])
    assert data.prices["NEW (2)"].dropna().tolist() == pytest.approx([5, 4])
    assert data.quotes["price"].to_dict() == {"NEW": 66, "NEW (2)": 4}
    assert said(data, "bid-ask")
    assert said(data, "1 row without a return")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,AAA", "no rows of data"),
        ("Ticker,Weight\nAAA,1", "no column of dates"),
        (table("", "2024-01-{d},{a},{b}"), "no headings"),
        (table("Date,AAA,BBB", "2024-01-{d},{a:,},{b}"), "row 2 has 4 cells where 3"),
        (table("Date,Close,Close", "2024-01-{d},{a},{b}"), "no row tells them apart"),
        (table("Date,AAA", "2024-01-{d},null"), "no numbers"),
        (column_of([DAYS[0], "2024-02-30", *DAYS[1:]]), "2024-02-30.* row 3 is not a date"),
        (column_of(["2024-13-01", *DAYS]), "2024-13-01.* row 2 is not a date"),
        (column_of(["13/01/2024", "01/14/2024", "01/15/2024"]), "day first but"),
        (column_of(["Jan 15", "Jan 16", "Jan 17"]), "no year"),
        (column_of(DAYS) + "\n" + column_of(DAYS, header="Date;BBB"), "row 5 starts a second table"),
        (column_of(list(pd.bdate_range("2024-01-01", periods=9).date) * 2), "Add a Ticker column"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(NTSError, match=message):
        read(text)


def question(*files, **answers):
    with pytest.raises(AmbiguousInput) as caught:
        read_prices([(name, text.encode()) for name, text in files], **answers)
    assert not caught.value.preview.empty
    return caught.value


UNCLEAR = column_of(["01/02/2024", "02/02/2024", "05/02/2024"])


def test_day_or_month_is_asked():
    asked = question(("a.csv", UNCLEAR))
    assert (asked.argument, asked.question) == (
        "dayfirst",
        "In a.csv, is 01/02/2024 1 February 2024 or 2 January 2024?",
    )
    assert days(read(UNCLEAR, dayfirst=True))[-1] == "2024-02-05"
    assert days(read(UNCLEAR, dayfirst=False))[-1] == "2024-05-02"


def test_decimal_mark_is_asked():
    text = column_of(DAYS, ["1,234", "1,240", "1,250"])
    assert question(("a.csv", text)).argument == "decimal"
    assert read(text, decimal=",").prices.iloc[0, 0] == 1.234
    assert read(text, decimal=".").prices.iloc[0, 0] == 1234


def test_column_is_asked():
    text = table("date,ticker,foo,bar", "2024-01-{d},AAA,{a},{b}")
    assert question(("a.csv", text)).choices == {"foo": "foo", "bar": "bar"}
    assert read(text, column="foo").prices.to_dict("list") == ONE


def test_bars_in_an_unknown_language_are_not_four_assets():
    close = 100 + np.sin(np.arange(20.0))
    bars = {"Avaus": np.roll(close, 1), "Ylin": close + 2, "Alin": close - 2, "Loppu": close}
    text = pd.DataFrame(bars, pd.bdate_range("2024-01-01", periods=20)).to_csv()
    assert question(("AAA.csv", text)).argument == "column"
    assert read(text, column="Loppu").prices["AAA"].tolist() == pytest.approx(close)
    assert read(text, column="*").prices.shape == (20, 4)


RATES = np.array([0.01, -0.02, 0.005])


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ("simple", RATES),
        ("simple_percent", 100 * RATES),
        ("simple_percent", ["1%", "(2%)", "0,5 %"]),
        ("simple", ["1%", "-2%", "0.5%"]),
        ("log", np.log1p(RATES)),
        ("log_percent", 100 * np.log1p(RATES)),
    ],
)
def test_returns_are_asked_about_and_none_is_lost(values, cells):
    text = column_of(DAYS, list(cells))
    assert question(("a.csv", text)).argument == "values"
    data = read(text, values=values)
    assert days(data) == ["2024-01-26", *DAYS]
    assert data.prices["AAA"].pct_change().dropna().tolist() == pytest.approx(RATES)
    assert data.quotes.empty
    assert said(data, "compounded")


def test_a_research_file_with_missing_codes_and_a_yearly_appendix():
    text = "Factors\n\n,A,B\n202301, 1.0,-99.99\n202302,-2.0, 3.0\n202303, 0.5,-1.0\n\nYearly\n,A,B\n2023,9,9"
    data = read(text, values="simple_percent")
    assert days(data) == ["2022-12-31", "2023-01-31", "2023-02-28", "2023-03-31"]
    assert data.prices["B"].dropna().tolist() == pytest.approx([100, 103, 101.97])
    assert said(data, "-99.99")
    assert said(data, "3 rows without a date")


def test_compustat_prices_are_adjusted_for_splits():
    data = read("datadate,tic,ajexdi,prccd\n20240130,AAA,4,400\n20240131,AAA,1,101")
    assert data.prices["AAA"].tolist() == [100, 101]


def test_gross_returns_are_not_taken_for_prices():
    gross = 1 + np.random.default_rng(0).normal(0, 0.01, 60)
    text = column_of(pd.bdate_range("2024-01-01", periods=60).date, list(gross))
    assert question(("a.csv", text)).argument == "values"
    assert read(text, values="gross").prices.iloc[-1, 0] == pytest.approx(100 * gross.prod())


def test_returns_of_a_late_listing_start_from_the_date_before():
    data = read("Date,A,B\n2024-01-29,,\n2024-01-30,0.1,\n2024-01-31,-0.1,0.2", values="simple")
    np.testing.assert_allclose(data.prices, [[100, np.nan], [110, 100], [99, 120]])


@pytest.mark.parametrize(("cells", "message"), [([1.5, -2.5, 1], "more than 100%"), ([10, 11, 12], "as prices")])
def test_wrongly_declared_returns_are_refused(cells, message):
    with pytest.raises(NTSError, match=message):
        read(column_of(DAYS, cells), values="simple")


def test_an_answer_leaves_clear_files_alone():
    unclear = column_of(["01/02/2024", "02/02/2024", "05/02/2024"], ["1,250", "-1,500", "2,125"])
    clear = "Date,BBB\n01/31/2024,1.234\n02/01/2024,1.236\n02/02/2024,1.235"
    files = [("a.csv", unclear.encode()), ("b.csv", clear.encode())]
    data = read_prices(files, dayfirst=True, decimal=",", values="simple_percent")
    assert data.prices["BBB"].dropna().tolist() == [1.234, 1.236, 1.235]
    assert data.prices["AAA"].iloc[:2].tolist() == [100, 101.25]


def test_each_unclear_file_gets_its_own_question():
    files = ("a.csv", UNCLEAR), ("b.csv", column_of(["02/01/2024", "02/02/2024", "02/05/2024"], header="Date;BBB"))
    answer = next(iter(question(*files).choices.values()))
    answer = list(question(*files, dayfirst=answer).choices.values())[1]
    assert answer == {"a.csv": True, "b.csv": False}
    data = read_prices([(name, text.encode()) for name, text in files], dayfirst=answer)
    assert days(data) == ["2024-02-01", "2024-02-02", "2024-02-05"]


def test_mixed_frequencies_are_refused():
    monthly = column_of(["2023-11-30", "2023-12-29", "2024-01-31"], header="Date;BBB")
    with pytest.raises(NTSError, match=r"daily in a\.csv; monthly in b\.csv"):
        read_prices(("a.csv", column_of(DAYS).encode()), ("b.csv", monthly.encode()))


def test_a_repeated_ticker_is_joined_only_if_it_agrees():
    first = ("a.csv", column_of(DAYS[:2], [10, 11]).encode())
    joined = read_prices(first, ("b.csv", column_of(DAYS[1:], [11, 12]).encode()))
    assert joined.prices.to_dict("list") == {"AAA": [10, 11, 12]}
    apart = read_prices(first, ("b.csv", column_of(DAYS[1:], [5.5, 6]).encode()))
    assert apart.prices.columns.tolist() == ["AAA", "AAA (2)"]


def workbook(**sheets):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream) as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return "book.xlsx", stream.getvalue()


def sheet(*values):
    return [["Date", "Close"], *zip(pd.to_datetime(DAYS), values, strict=True)]


def test_true_numbers_in_a_sheet_are_never_thousands():
    data = read_prices(workbook(Notes=[["Read me"]], Data=sheet(1.234, "1,25", 1.236)))
    assert data.prices["book"].tolist() == [1.234, 1.25, 1.236]
    assert said(data, "left out Notes")


def test_several_sheets_are_asked_about():
    book = workbook(AAA=sheet(*TWO["AAA"]), BBB=sheet(*TWO["BBB"]))
    with pytest.raises(AmbiguousInput) as caught:
        read_prices(book)
    assert list(caught.value.choices.values()) == ["AAA", "BBB", "*"]
    assert read_prices(book, sheet="*").prices.to_dict("list") == TWO
    assert read_prices(book, sheet="bbb").prices.to_dict("list") == {"BBB": TWO["BBB"]}
    with pytest.raises(NTSError, match=r"no sheet 'C'.*AAA, BBB"):
        read_prices(book, sheet="C")
