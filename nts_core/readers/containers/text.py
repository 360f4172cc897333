"""Decode a text file and split it into cells."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from nts_core.readers.containers.grid import MAX_CELLS, TOO_MANY_CELLS, Grid
from nts_core.readers.containers.markup import read_markup
from nts_core.readers.reading import Reading
from nts_core.readers.vocabulary import is_known

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1254", "cp932", "gb18030", "cp950", "cp949", "mac_roman", "cp850"]
_NOT_TEXT = "this is not a table in text or Excel form. Export the data as CSV or .xlsx."
_MARKUP = re.compile(r"(?i)\W*<(!doctype|html|\?xml|table|head|body|meta|div|style|(ss:)?workbook)")
_GAP = "  "
_SPACED_NUMBER = re.compile(r"[^,]*\s[-+($€£]*\d[\d.,]*\s?[%)€]?")


def read_text(content: bytes, reading: Reading) -> list[Grid]:
    content = _to_utf8(content, reading)
    if not content.removeprefix(codecs.BOM_UTF8).isascii():
        # Macs write é as two characters, which would make one ticker look like two.
        content = unicodedata.normalize("NFC", content.decode()).encode()
    head = [line[:500_000] for line in islice(filter(str.strip, _lines(content)), 200)]
    start = "".join(head[:5])[:2000].lstrip()
    if start.startswith("%PDF") or len(re.findall(r"[\x00-\x08\x0e-\x19]", start)) > len(start) / 100:
        raise reading.error(_NOT_TEXT)
    if _MARKUP.match(start) and (tables := read_markup(content.decode(), reading)):
        return tables
    if re.match(r'<(!doctype|html|\?xml|table|head|body)|\{\s*"|\[\s*[\[{]', start, re.IGNORECASE):
        raise reading.error("this is a web page, XML or JSON, not a table. Export the data as CSV or .xlsx.")
    separator = _separator(head)
    breaks = max(content.count(b"\n"), content.count(b"\r"))
    if breaks + content.count(separator.encode()) > MAX_CELLS:
        raise reading.error(TOO_MANY_CELLS)
    try:
        return [Grid.from_rows(_split(_lines(content), separator, strict=True), separator)]
    except csv.Error:
        pass
    # Line by line, a stray quote spoils its own row instead of swallowing those below.
    try:
        rows = (row for line in _lines(content) for row in _split([line], separator))
        return [Grid.from_rows(rows, separator)]
    except csv.Error:
        raise reading.error(_NOT_TEXT) from None


def _lines(content: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8-sig")


def _split(lines: Iterable[str], separator: str, strict: bool = False) -> Iterator[list[str]]:
    if separator == _GAP:
        return (re.split(r"\s{2,}|\t", line.strip()) for line in lines)
    if separator == " ":
        lines = (re.sub(r"(?<=\d) (?=[%€])", "", line.strip()).replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _separator(head: list[str]) -> str:
    if head and (declared := re.fullmatch(r'"?sep=([^"\n])"?\s*', head[0], re.IGNORECASE)):
        return declared[1]
    scores = {separator: _agreeing_rows(head, separator) for separator in ("\t", ";", "|", ",", _GAP, " ")}
    with_comma = [line.strip() for line in head if "," in line]
    if all(len(line) < 200 and _SPACED_NUMBER.fullmatch(line) for line in with_comma) and not any(
        re.search(r"[a-z] \d+,|\d{4},", line) for line in with_comma
    ):
        scores[","] = 0  # Its commas sit inside numbers, as in "AAPL 1,200".
    # Commas and spaces also occur within cells, so the rarer separators go first.
    best = max(scores.values())
    marked = max(scores[separator] for separator in "\t;|,")
    enough = 0.6 * (marked if marked >= 0.3 * best else best)
    return next((separator for separator, score in scores.items() if score and score >= enough), ",")


def _agreeing_rows(head: list[str], separator: str) -> int:
    """How many lines split into the same number of cells, two or more."""
    try:
        widths = Counter(len(row) for line in head if separator in line for row in _split([line[:100_000]], separator))
    except csv.Error:
        return 0
    if len(separator) == 1 and separator in "\t;":
        # Hand-edited rows are often ragged, and these two hardly ever stand inside a cell.
        return sum(count for width, count in widths.items() if width > 1)
    return max((count for width, count in widths.items() if width > 1), default=0)


def _to_utf8(content: bytes, reading: Reading) -> bytes:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), reading.stated("encoding"))
    if encoding == "utf-8-sig" and not _decodes(content, encoding):
        encoding = None  # Edited since by a program that ignored the mark.
    if encoding is None:
        head = content[:2000]
        if head[1::2].count(0) > len(head) / 4 or head[::2].count(0) > len(head) / 4:
            encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        elif content.isascii() or _decodes(content, "utf-8"):
            return content
        elif b"\0" in head:
            raise reading.error(_NOT_TEXT)
        elif (mended := _mend_utf8(content)) is not None:
            reading.note("a few characters are not UTF-8 like the rest, and were read as cp1252.")
            return mended
        else:
            encoding = reading.answer("encoding") or _code_page(content, reading)
    try:
        return content.decode(encoding).encode()
    except (LookupError, TypeError):
        raise reading.error(f"{encoding!r} is not a known encoding. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError:
        raise reading.error(f"the text is not valid {encoding}. Save it as CSV UTF-8, or name its encoding.") from None


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def _mend_utf8(content: bytes) -> bytes | None:
    """UTF-8 that an older program has edited here and there; None if it is not mostly UTF-8."""
    text = content.decode("utf-8", "surrogateescape")
    sample = "".join(found[0] for found in islice(re.finditer(r"[^\x00-\x7f]", text), 10_000))
    if not content.startswith(codecs.BOM_UTF8) and 4 * len(re.findall("[\udc80-\udcff]", sample)) > len(sample):
        return None
    return text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    ).encode()


def _code_page(content: bytes, reading: Reading) -> str:
    sample = b"\n".join(islice((line for line in content.splitlines() if not line.isascii()), 200))
    fitting = [page for page in _CODE_PAGES if _decodes(sample, page)]

    def known_words(page: str) -> int:
        cells = re.split(r'[,;\t|\n"]', sample[:5000].decode(page, "ignore"))
        return sum(is_known(cell) for cell in cells if not cell.isascii())

    # A few accents are too little for statistics, but a header that spells a known word is proof.
    page = max(fitting, key=known_words)
    if not known_words(page) and re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        guess = from_bytes(sample, cp_isolation=fitting).best()
        page = guess.encoding if guess else page
    reading.note(f"the text is not UTF-8 and was read as {page}. If names look wrong, save it as CSV UTF-8.")
    return page
