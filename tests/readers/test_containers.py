"""Where files come from, their encodings and packing, and the limits."""

import bz2
import gzip
import io
import lzma
import zipfile

import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from nts_core.errors import NTSError
from nts_core.readers import MAX_FILE_BYTES, read_holdings, read_prices
from nts_core.readers.containers import files

TEXT = "Date,AAA\n2024-01-30,10.5\n2024-01-31,11\n"
BYTES = TEXT.encode()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(cells):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        for place, value in cells.items():
            sheet.write(place, value)
    return stream.getvalue()


def test_every_kind_of_source(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(BYTES)
    with path.open("rb") as binary, path.open() as text:
        given = [path, str(path), [path], binary, binary, text, io.StringIO(TEXT), ("a.gz", gzip.compress(BYTES))]
        assert [read_prices(source).prices["AAA"].tolist() for source in given] == [[10.5, 11]] * len(given)
        assert read_prices(binary).source == "a.csv"


@pytest.mark.parametrize("packer", [bz2, lzma])
def test_other_compression(packer):
    assert read_prices(("a.csv", packer.compress(BYTES))).prices["AAA"].tolist() == [10.5, 11]


def test_a_zip_of_files():
    packed = zipped({"x/a.csv": TEXT, "x/b.csv": TEXT.replace("AAA", "BBB"), "__MACOSX/._a.csv": "\0"})
    assert read_prices(("all.zip", packed)).prices.columns.tolist() == ["AAA", "BBB"]


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *((name, "Date,Nestlé") for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        ("cp1251", "Дата,Сбербанк"),
        ("cp932", "日付,トヨタ"),
        ("gbk", "日期,贵州茅台"),
        ("cp949", "날짜,삼성전자"),
    ],
)
def test_encodings(encoding, header):
    data = read_prices(("a.csv", TEXT.replace("Date,AAA", header).encode(encoding)))
    assert data.prices.to_dict("list") == {header.split(",")[1]: [10.5, 11]}


def test_one_legacy_character_in_utf8():
    data = read_prices(("a.csv", "Date,Société Générale,".encode("utf-8-sig") + b"Nestl\xe9\n2024-01-31,5,6"))
    assert data.prices.columns.tolist() == ["Société Générale", "Nestlé"]
    assert "not UTF-8 like the rest" in data.notes[0]


def test_a_named_encoding_is_used():
    content = TEXT.replace("AAA", "ΟΤΕ").encode("cp1253")
    assert read_prices(("a.csv", content), encoding="cp1253").prices.columns.tolist() == ["ΟΤΕ"]


def test_a_stray_quote_does_not_swallow_the_rows_below():
    data = read_prices(("a.csv", b'Date,AAA,Note\n2024-01-29,10,"oops\n2024-01-30,11,\n2024-01-31,12,\n'))
    assert data.prices["AAA"].tolist() == [10, 11, 12]


@pytest.mark.parametrize("reader", [read_prices, read_holdings])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\n,,\n", "empty"),
        (gzip.compress(BYTES)[:-9], "damaged"),
        (workbook({"A1": 1})[:900], "damaged"),
        (zipped({"[Content_Types].xml": "x"}), "not a spreadsheet"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a table"),
        (b"%PDF-1.7\n", "not a table"),
        (b"<!DOCTYPE html><html>Sign in</html>", "web page"),
        (workbook({"A1": "Date", "XFD1048576": 1}), "stray cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_name_the_cause(reader, content, message):
    with pytest.raises(NTSError, match=rf"bad\.csv.*{message}"):
        reader(("bad.csv", content))


def test_missing_sources_and_bad_arguments(tmp_path):
    for source, message in [(tmp_path / "no.csv", "no file at"), (tmp_path, "folder"), ([], "No file"), (3, "path")]:
        with pytest.raises(NTSError, match=message):
            read_prices(source)
    for answers, message in [
        ({"values": "returns"}, "values must be one of"),
        ({"encoding": "klingon"}, "not a known encoding"),
        ({"dayfirst": {"b.csv": True}}, "names b.csv"),
    ]:
        with pytest.raises(NTSError, match=message):
            read_prices(("a.csv", BYTES), **answers)


def test_size_limits(monkeypatch):
    with pytest.raises(NTSError, match="50 MB"):
        read_prices(("a.csv", bytes(MAX_FILE_BYTES + 1)))
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 2**20)
    for bomb in (gzip.compress(bytes(2**21)), zipped({"a.csv": bytes(2**21)})):
        with pytest.raises(NTSError, match="1 MB unpacked"):
            read_prices(("a", bomb))


def test_ticker_and_date_limits():
    def wide(count):
        return pd.DataFrame(5.5, pd.date_range("2024-01-15", periods=2), [f"T{n}" for n in range(count)]).to_csv()

    assert read_prices(wide(1001)).prices.shape == (2, 1001)
    with pytest.raises(NTSError, match="1,002 tickers"):
        read_prices(wide(1002))
    with pytest.raises(NTSError, match="1,500 tickers"):
        read_prices(wide(1500))
    with pytest.raises(NTSError, match="25,001 dates"):
        read_prices(pd.DataFrame({"A": 5.5}, pd.date_range("1950-01-01", periods=25_001)).to_csv())


CELLS = [
    *(
        "",
        "Date",
        "Ticker",
        "Close",
        "Weight",
        "Shares",
        "Price",
        "Value",
        "RET",
        "PRC",
        "PERMNO",
        "AAA",
        "BBB",
        "Cash",
    ),
    *("Total", "2024-01-30", "2024-01-31", "01/02/2024", "45320", "1", "0", "-2.5", "1.234", "5%", "null", '"', "$3"),
]


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=6), st.sampled_from(",;\t "))
def test_any_table_is_read_or_refused_in_words(rows, separator):
    source = ("a.csv", "\n".join(separator.join(row) for row in rows).encode())
    for works in (
        lambda: read_prices(source).prices.notna().any().all(),
        lambda: read_holdings(source).weights.sum() == pytest.approx(1),
    ):
        try:
            assert works()
        except NTSError as error:
            assert "a.csv" in str(error)
