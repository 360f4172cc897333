"""Open a file as one grid of cells, or one for each worksheet."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Callable
from typing import Any

from nts_core.errors import NTSError, name_some
from nts_core.readers.containers.files import File
from nts_core.readers.containers.grid import MAX_CELLS, MAX_COLUMNS, TOO_MANY_CELLS, Grid
from nts_core.readers.containers.parquet import PARQUET, read_parquet
from nts_core.readers.containers.text import read_text
from nts_core.readers.reading import EVERY, Reading

# The last three are bare worksheets, from before Excel 5.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00")


def read_grids(file: File, reading: Reading, holds_table: Callable[[Grid], bool], what: str) -> list[Grid]:
    """The tables to read; ``holds_table`` tells a sheet of ``what`` from a sheet of notes."""
    if file.is_workspace:
        raise reading.error(f"this is a saved workspace, not a file of {what}. Open it as a workspace.")
    if file.content.startswith(_WORKBOOKS):
        grids = _read_sheets(file.content, reading)
    elif file.content.startswith(PARQUET):
        grids = [read_parquet(file.content, reading)]
    else:
        grids = read_text(file.content, reading)
    is_workbook = any(grid.sheet for grid in grids)
    if not is_workbook and reading.stated("sheet") not in (None, EVERY):
        reading.note("it has no sheets, so the sheet asked for does not apply.")
    if any(grid.width > MAX_COLUMNS or grid.width * len(grid.filled_rows) > MAX_CELLS for grid in grids):
        raise reading.error(TOO_MANY_CELLS)
    if not any(grid.width for grid in grids):
        raise reading.error("the file is empty. Export it again and check that it holds data.")
    return _choose_sheets(grids, reading, holds_table, what) if is_workbook else grids


def _choose_sheets(grids: list[Grid], reading: Reading, holds_table: Callable[[Grid], bool], what: str) -> list[Grid]:
    def named(sheet: object, among: list[Grid]) -> list[Grid]:
        return [grid for grid in among if grid.sheet.casefold() == str(sheet).casefold()]

    stated = reading.stated("sheet")
    if stated not in (None, EVERY):
        place = int(stated) if str(stated).isdecimal() else len(grids)
        chosen = (isinstance(stated, str) and named(stated, grids)) or grids[place : place + 1]
        if not chosen:
            raise reading.error(f"there is no sheet {stated!r}. Choose from {name_some(g.sheet for g in grids)}.")
        return chosen
    filled = [grid for grid in grids if grid.width]
    chosen = filled if len(filled) == 1 else [grid for grid in filled if holds_table(grid)] or filled[:1]
    if len(chosen) > 1 and reading.answer("sheet") != EVERY:
        choices = {grid.sheet: grid.sheet for grid in chosen} | {"All the sheets together": EVERY}
        preview = chosen[0].preview(chosen[0].filled_rows)
        chosen = named(reading.answer("sheet") or EVERY, chosen)
        if not chosen:
            question = f"{reading.name} has {what} on several sheets. Which should be used?"
            raise reading.ask(question, "sheet", choices, preview)
    used = {grid.sheet for grid in chosen}
    if others := [grid.sheet for grid in filled if grid.sheet not in used]:
        reading.note(f"read sheet {name_some(grid.sheet for grid in chosen)} and left out {name_some(others)}.")
    return chosen


def _read_sheets(content: bytes, reading: Reading) -> list[Grid]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        if content.startswith(b"PK"):
            _check_extent(content, reading)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = []
        for name in [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]:
            sheet = book.get_sheet_by_name(name)
            rows = ([_text(cell) for cell in row] for row in sheet.iter_rows()) if sheet.height else ()
            grids.append(Grid.from_rows(rows, sheet=name))
    except (NTSError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # The Rust reader's panics are not Exceptions.
        if not content.startswith(b"PK") and (old := _read_old_sheets(content)):
            return old
        raise reading.error(
            "the workbook is damaged, locked with a password, or not a spreadsheet. Save it again as .xlsx or CSV."
        ) from None
    return grids


def _read_old_sheets(content: bytes) -> list[Grid]:
    """xlrd is slower, but opens .xls files whose directory is in an unusual order. Empty if it cannot either."""
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode)).removesuffix(" 00:00:00")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return ""
        return _text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
        return [
            Grid.from_rows(([text(cell) for cell in row] for row in sheet.get_rows()), sheet=sheet.name)
            for sheet in book.sheets()
        ]
    except Exception:  # Damage can surface as any error.
        return []


def _check_extent(content: bytes, reading: Reading) -> None:
    """The reader allocates a sheet's whole rectangle, so one stray far cell could exhaust memory."""
    cells = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.infolist():
            with archive.open(member) as stream:
                xml = stream.read(member.file_size)
                stream.read(1)  # Reaching the end checks the stated size against the checksum.
            if "worksheets/" not in member.filename:
                continue
            # A cell that is only formatted has nothing inside it, and takes no room.
            letters = set(re.findall(rb' r="([A-Z]+)\d+"[^>/]*>(?!\s*</)', xml))
            height = max(map(int, set(re.findall(rb' r="[A-Z]+(\d+)"[^>/]*>(?!\s*</)', xml))), default=0)
            cells += height * max((sum((c - 64) * 26**i for i, c in enumerate(s[::-1])) for s in letters), default=0)
    if cells > MAX_CELLS:
        raise reading.error(f"{TOO_MANY_CELLS} Delete any stray cells far below or to the right of the data.")


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        text = repr(cell)
        # A fourth decimal keeps a true number such as 1.234 from ever being taken for thousands.
        return text[:-2] if text.endswith(".0") else text + "0" if text[-4:-3] == "." and "e" not in text else text
    return str(cell).upper() if isinstance(cell, bool) else unicodedata.normalize("NFC", str(cell))
