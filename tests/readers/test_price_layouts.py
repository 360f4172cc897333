"""Price files with time zones, stacked tables, several series, and in other containers. All are made up."""

import io

import pandas as pd
import pytest
import xlsxwriter

from nts_core.errors import AmbiguousInput, NTSError
from nts_core.readers import preview_file, read_holdings, read_prices, sort_files
from tests.readers.test_price_files import DAYS, days, read, said
from tests.readers.test_statements import FAULTS, SIX_AND_THREE
from tests.support import ROOT


def test_two_exchanges_in_utc():
    prices = read_prices(FAULTS / "two_exchanges_utc.csv").prices
    assert prices.shape == prices.dropna().shape == (10, 2)
    assert prices.loc["2024-01-15"].to_dict() == {"SPY": 100, "SAP.DE": 200}


@pytest.mark.parametrize("form", ["wide", "long", "naive", "unix"])
@pytest.mark.parametrize("zone", ["Europe/London", "Asia/Tokyo", "Asia/Kolkata", "Australia/Sydney"])
def test_each_exchange_keeps_its_own_day(zone, form):
    dates = pd.bdate_range("2024-03-18", "2024-04-12")  # The clocks change in between.
    zones = {"US": "America/New_York", "AWAY": zone}
    table = pd.concat(
        {name: pd.Series(range(100, 120), dates.tz_localize(z).tz_convert("UTC")) for name, z in zones.items()},
        axis=1,
        sort=True,
    )
    if form == "naive":
        table = table.tz_localize(None)
    elif form == "unix":
        table.index = table.index.as_unit("s").astype("int64")
    table = table.rename_axis(index="Date", columns="Ticker")
    prices = read((table.stack().dropna().rename("Close") if form == "long" else table).to_csv()).prices
    assert prices.index.tolist() == dates.tolist()
    assert prices["AWAY"].tolist() == prices["US"].tolist() == list(range(100, 120))


def test_closing_times_in_utc_stay_on_their_day():
    dates = pd.bdate_range("2024-01-15", periods=9)
    rows = [f"{day:%F} {hour}:00:00+00:00,{name},10" for day in dates for name, hour in (("A", "06"), ("B", "21"))]
    prices = read("\n".join(["Date,Ticker,Close", *rows])).prices
    assert prices.dropna().index.tolist() == dates.tolist()


def test_the_first_of_several_blocks():
    data = read_prices(FAULTS / "french_blocks.csv", values="simple_percent")
    returns = data.prices.pct_change().dropna()
    assert len(returns) == 14
    assert returns.iloc[0].tolist() == pytest.approx([0.015, -0.02])
    assert said(data, 'table=22 for "Equal Weighted')
    other = read_prices(FAULTS / "french_blocks.csv", values="simple_percent", table=22)
    assert other.prices.iloc[1].tolist() == pytest.approx([104, 94])


@pytest.mark.parametrize("separator", [",", "  "])
@pytest.mark.parametrize("dates", [["202211", "202212", "202301"], ["20230103", "20230104", "20230105"]])
def test_blocks_with_a_preamble_and_yearly_figures(dates, separator):
    def block(caption, labels, figure):
        rows = [separator.join([label, f" {figure}", "-2.00"]) for label in labels]
        return "\n".join(["", f"  {caption}", separator.join(["", "Food", "Cars"]), *rows, ""])

    text = "This file was made with the 202301 database.\nMissing data are -99.99, or -999.\n"
    text += block("Value Weighted", dates, "1.50") + block("Equal Weighted", dates, "4.00")
    text += block("Annual", ["2021", "2022"], "9.00") + block("Number of Firms", dates, "40") + "\nCopyright 2023\n"
    returns = read(text, values="simple_percent").prices.pct_change().dropna()
    assert returns["Food"].tolist() == pytest.approx([0.015] * 3)


@pytest.mark.parametrize("captions", [("", ""), ("Prices in USD\n", "Prices in EUR\n")])
def test_blocks_that_disagree_are_not_merged(captions):
    blocks = [
        f"{caption}Date,A,B\n" + "".join(f"{day},{n},2\n" for day in DAYS) for n, caption in enumerate(captions, 5)
    ]
    data = read("\n".join(blocks))
    assert data.prices.iloc[-1].to_dict() == {"A": 5, "B": 2}
    assert said(data, "the first was read")


def test_serials_before_1927():
    assert days(read("Date,A\n9998,1\n9999,2\n10000,3\n10001,4\n10002,5"))[:2] == ["1927-05-16", "1927-05-17"]


def test_a_block_for_each_ticker():
    blocks = [
        f"{name}\nDate,Open,Close\n" + "\n".join(f"{day},1,{n}" for day in DAYS) for n, name in enumerate("AB", 5)
    ]
    assert read("\n\n".join(blocks)).prices.iloc[-1].to_dict() == {"A": 5, "B": 6}


def test_unix_times_before_1970():
    prices = read_prices(FAULTS / "tradingview_before_1970.csv").prices.iloc[:, 0]
    assert (len(prices), prices["1969-12-29"], prices["1970-01-06"]) == (6, 91.0, 93.5)


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
@pytest.mark.parametrize("start", ["1928-01-03", "1969-12-24", "1972-06-01"])
def test_unix_times_of_any_age(start, unit):
    dates = pd.bdate_range(start, periods=12)
    rows = [f"{stamp},{10 + n}" for n, stamp in enumerate(dates.as_unit(unit).astype("int64"))]
    assert read("\n".join(["time,close", *rows])).prices.index.tolist() == dates.tolist()


def test_an_old_workbook_that_the_fast_reader_rejects():
    assert read_prices(FAULTS / "old_xls_directory_order.xls").prices["WORLD"].tolist() == [100, 102, 101]


def test_bars_without_headings():
    assert read_prices(FAULTS / "EURUSD1440.csv").prices["EURUSD1440"].tolist() == [1.0951, 1.0875, 1.0882]


@pytest.mark.parametrize(
    "row",
    [
        "202401{d} 170000;10;13;9.5;{c};0",
        "AAA,202401{d},10,13,9.5,{c},500",
        "2024-01-{d} 00:00\t10\t13\t9.5\t{c}\t500",
        "{ms},10,13,9.5,{c},500,{end},5000,42",
    ],
)
def test_more_bars_without_headings(row):
    stamps = pd.to_datetime(DAYS).as_unit("ms").astype("int64")
    rows = [row.format(d=29 + n, c=10.5 + n, ms=ms, end=ms + 86_399_999) for n, ms in enumerate(stamps)]
    data = read("\n".join(rows))
    assert (days(data), data.prices["AAA"].tolist()) == (DAYS, [10.5, 11.5, 12.5])


def test_bars_without_headings_below_a_title():
    text = "sep=,\n" + (FAULTS / "EURUSD1440.csv").read_text()
    assert read(text).prices["AAA"].tolist() == [1.0951, 1.0875, 1.0882]


def test_other_columns_without_headings_are_asked_about():
    text = "\n".join(f"{day},10,20" for day in DAYS)
    with pytest.raises(AmbiguousInput, match="no headings"):
        read(text)
    assert read(text, column="Column 3").prices["AAA"].tolist() == [20] * 3
    assert read(text, column="*").prices.shape == (3, 2)


def test_the_ordinary_series_of_an_exchange_file():
    data = read_prices(FAULTS / "bhavcopy_series.csv")
    assert data.prices.to_dict("list") == {"AAA": [100.5, 101.5, 102.5], "BBB": [50.5, 51.5, 52.5]}
    assert read_prices(FAULTS / "bhavcopy_series.csv", series="n1").prices["AAA"].iloc[0] == 1000.5


def test_other_series_are_asked_about():
    rows = [f"{day},AAA,{venue},{price}" for day in DAYS for venue, price in (("NSE", 10), ("BSE", 11))]
    text = "\n".join(["Date,Symbol,Exchange,Close", *rows])
    with pytest.raises(AmbiguousInput, match="Exchange"):
        read(text)
    assert read(text, series="BSE").prices["AAA"].tolist() == [11] * 3
    assert read(text, series="*").prices.columns.tolist() == ["AAA (NSE)", "AAA (BSE)"]


def test_a_row_for_each_field():
    rows = [f"{day},AAA,{field},{n}" for day in DAYS for n, field in enumerate(["Volume", "Close", "Adj Close"], 1)]
    assert read("\n".join(["date,ticker,variable,value", *rows])).prices["AAA"].tolist() == [3] * 3


def test_pointing_at_the_columns_of_prices():
    rows = [f"2020-05-0{n + 1},{day},x{n},AAA,{n + 1},{n + 7}" for n, day in enumerate(DAYS)]
    text = "\n".join(["Made up", "α,β,γ,δ,ε,ζ", *rows])
    data = read(text, table=2, date_column="β", ticker_column="Column 4", column="Column 6")
    assert (days(data), data.prices["AAA"].tolist()) == (DAYS, [7, 8, 9])
    twins = "\n".join(["Date,Close,Close", *(f"{day},1,2" for day in DAYS)])
    assert read(twins, column="Column 3").prices["AAA"].tolist() == [2] * 3
    assert preview_file(("a.csv", text.encode())).loc[2, "Column 4"] == "δ"


@pytest.mark.parametrize(
    ("header", "row", "currencies"),
    [
        ("Date,Ticker,Close,Currency", "{},AAA,10,GBX", {"AAA": "GBp"}),
        ("Date,Close (EUR)", "{},10", {"AAA": "EUR"}),
        ("Date,AAA,BBB\nCurrency,JPY,USD", "{},10,11", {"AAA": "JPY", "BBB": "USD"}),
        ("Date,AAA,BBB", "{},£10,$11", {"AAA": "GBP"}),
        ("Date,EUR,GBP=X,NOK", "{},10,11,12", {}),
    ],
)
def test_the_currency_that_a_price_file_states(header, row, currencies):
    assert read("\n".join([header, *map(row.format, DAYS)])).currencies == currencies


def test_a_formatted_empty_cell_far_below_takes_no_room():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Date", *(f"T{n}" for n in range(31))])
        for row, day in enumerate(pd.bdate_range("2024-01-01", periods=100), 1):
            sheet.write_row(row, 0, [f"{day:%F}", *range(10, 41)])
        sheet.write_blank("A1048576", None, book.add_format({"bold": True}))
    assert read_prices(("a.xlsx", buffer.getvalue())).prices.shape == (100, 31)


WIDE = pd.DataFrame({"AAA": [1.234, 1.345, 1.456], "BBB": [None, 2.5, 3.0]}, pd.to_datetime(DAYS))
FRAMES = {
    "unnamed index": WIDE,
    "zoned": WIDE.tz_localize("Asia/Tokyo").rename_axis("Date"),
    "periods": WIDE.to_period("D"),
    "dates in a column": WIDE.set_axis(WIDE.index.date).reset_index(names="date").iloc[[2, 0, 1]],
    "fields": pd.concat({"Close": WIDE, "Volume": WIDE * 9}, axis=1),
    "long": WIDE.rename_axis(index="date", columns="ticker").stack().to_frame("close"),
    "single precision": WIDE.astype("float32"),
}


@pytest.mark.parametrize("case", FRAMES)
def test_parquet_prices(case):
    prices = read_prices(("a.parquet", FRAMES[case].to_parquet())).prices
    pd.testing.assert_frame_equal(prices, WIDE, check_names=False, check_index_type=False)


def test_parquet_holdings_and_damage():
    content = pd.DataFrame({"ticker": pd.Categorical(["AAA", "BBB"]), "weight": [0.625, 0.375]}).to_parquet()
    assert read_holdings(("a.parquet", content)).weights.to_dict() == {"AAA": 0.625, "BBB": 0.375}
    with pytest.raises(NTSError, match="damaged"):
        read_holdings(("a.parquet", content[:-20]))


@pytest.mark.parametrize(
    "text",
    [
        "<html><body><table><tr><th>Ticker<th>Value<tr><td>A&amp;B<td>6<tr><td><b>C</b></td><td>4</td></table>",
        '<?xml version="1.0"?><ss:Workbook><ss:Worksheet ss:Name="Holdings"><ss:Table>'
        + "".join(
            f"<ss:Row><ss:Cell><ss:Data>{a}</ss:Data></ss:Cell>"
            f'<ss:Cell ss:Index="3"><ss:Data>{b}</ss:Data></ss:Cell></ss:Row>'
            for a, b in (("Ticker", "Value"), ("A&amp;B", 6), ("C", 4))
        ),
    ],
    ids=["html", "xml"],
)
def test_markup_under_the_name_of_a_workbook(text):
    assert read_holdings(("a.xls", text.encode())).weights.to_dict() == {"A&B": 0.6, "C": 0.4}


def test_files_are_told_apart():
    prices = {"two_exchanges_utc", "french_blocks", "tradingview_before_1970", "old_xls_directory_order"}
    prices |= {"EURUSD1440", "bhavcopy_series", "pence_prices"}
    paths = sorted(FAULTS.iterdir())
    files = [(f"{n}", path.read_bytes()) for n, path in enumerate(paths)]
    more = [(case, text.encode()) for case, text in SIX_AND_THREE.items() if case != "several reporting dates"]
    long = "long", "\n".join(["Date,Ticker,Value", *(f"{day},{name},5" for day in DAYS for name in "AB")]).encode()
    found = sort_files([*files, *more, long, ROOT / "tests" / "fixtures" / "format-1.nts"])
    assert [name for name, _ in found.prices] == [f"{n}" for n, p in enumerate(paths) if p.stem in prices] + ["long"]
    assert len(found.holdings) == len(files) + len(more) - len(prices)
    assert [name for name, _ in found.workspaces] == ["format-1.nts"]
    with pytest.raises(NTSError, match="saved workspace"):
        read_prices(found.workspaces)
