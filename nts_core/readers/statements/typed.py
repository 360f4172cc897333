"""Holdings as people type them: "AAPL 40%, MSFT 60%", "AAPL: 10" or just tickers."""

import codecs
import re

from nts_core.readers import vocabulary as words
from nts_core.readers.cells.numbers import is_number
from nts_core.readers.containers.grid import Grid

_NAME = r"(?P<name>[^\s,;:=]+(?::\w[\w.]*)?(?: [A-Za-z&][^\s,;:=]*)*?)"
_SIZE = r"(?P<size>[-+−$€£]*\d(?:[\d.,]*\d)?\s?%?)(?P<times>k|m|mn|bn)?(?P<unit> (?:shares?|shs|units)(?: of)?)?"
_BEFORE, _AFTER = r"(?:(?P<before>long|short) )?", r"(?: \(?(?P<after>long|short)\)?)?"
_NAME_FIRST = re.compile(rf"(?i){_BEFORE}{_NAME}(?:\s*[:=]\s*|\s+[-–]\s+|\s+){_SIZE}{_AFTER}")
_SIZE_FIRST = re.compile(rf"(?i){_BEFORE}{_SIZE} (?:in )?(?=\S*[a-z]){_NAME}{_AFTER}")
_EXPONENTS = {"k": "e3", "m": "e6", "mn": "e6", "bn": "e9"}
# A comma may also stand inside a number, so the surest breaks are tried first.
_BREAKS = (
    r"[\r\n]+|[,;] +(?=[^\s,;]*[A-Za-z])|[,;](?=[A-Za-z])",
    r"[\r\n]+|, +|; *|(?<=%),|,(?=[A-Za-z])| and ",
    r"[\r\n]+|(?<=%)[,; ]+|(?<=\d) +(?=[A-Z])",
)


def is_typed(text: str) -> bool:
    """Holdings rather than a path: several lines, or one with a figure or a list and no file extension."""
    if "\n" in text or not text.strip():
        return True
    return not re.search(r"(?i)\.(csv|tsv|txt|xls\w?|ods|parquet|gz|zip)$|^[/~.]|\\", text) and bool(
        re.search(r"[,;\t]|[\s:=]\s*[-$€£]?\d|\d% ", text)
    )


def typed_list(content: bytes) -> Grid | None:
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    text = content.decode(encoding, "replace").strip() if len(content) < 100_000 else ""
    if "\ufffd" in text or "\0" in text or not text:
        return None
    text = re.sub(r"(?<!\d)\xa0|\xa0(?!\d)", " ", text)  # between digits, a no-break space groups thousands
    text = re.sub(r"(?m)^\s*([-*•]|\d{1,3}[.)]) +", "", text)
    for pattern in (_NAME_FIRST, _SIZE_FIRST):
        for breaks in _BREAKS:
            parts = filter(None, (part.strip().rstrip(",;") for part in re.split(breaks, text)))
            pairs = [pattern.fullmatch(part) if len(part) < 200 else None for part in parts]
            if pairs and all(pairs):
                return _as_grid([pair for pair in pairs if pair])
    names = re.split(r"[\s,;]+", text.strip(",;"))
    one_line = len(text.splitlines()) == 1 and not any(map(words.is_known, names[:1]))
    if one_line and all(re.fullmatch(r"[\w^][\w./=-]*", name) and not is_number(name) for name in names):
        return Grid.from_rows([[name] for name in names], " ")
    return None


def _as_grid(pairs: list[re.Match[str]]) -> Grid:
    rows = [["Ticker", "Shares"]] if any(pair["unit"] for pair in pairs) else []
    for pair in pairs:
        short = (pair["before"] or pair["after"] or "").lower() == "short"
        size = pair["size"] + _EXPONENTS.get((pair["times"] or "").lower(), "")
        rows.append([pair["name"], "-" + size.lstrip("-+−") if short else size])
    return Grid.from_rows(rows, " ")
