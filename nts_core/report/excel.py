"""The report as an Excel workbook of real numbers."""

import io
from typing import Any

import pandas as pd

from nts_core.report.document import Document, compose
from nts_core.report.tables import DECIMALS, Table, Unit
from nts_core.workspace.analysis import Analysis
from nts_core.workspace.state import WORKING


def excel_report(analysis: Analysis, scenario: str = WORKING) -> bytes:
    """A summary sheet, then a sheet for each table. The trades lead to ``scenario``."""
    import xlsxwriter

    document, buffer = compose(analysis, scenario), io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        _write_summary(book, document)
        for table in document.tables:
            _write_table(book, table)
    return buffer.getvalue()


def _write(sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    # write() would turn some text into formulas or links.
    if isinstance(value, str):
        sheet.write_string(row, column, value, style)
    elif not pd.isna(value):
        sheet.write_number(row, column, float(value), style)


def _write_summary(book: Any, document: Document) -> None:
    sheet = book.add_worksheet("Summary")
    label = book.add_format({"bold": True, "valign": "top"})
    text = book.add_format({"text_wrap": True, "align": "left", "valign": "top"})
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 1, 110)
    notes = [(title, line) for title, lines in document.notes.items() for line in lines]
    rows = [
        ("Result", document.headline),
        *(("Warning", line) for line in document.warnings),
        *document.provenance,
        *notes,
    ]
    for row, (name, value) in enumerate(rows):
        _write(sheet, row, 0, name, label)
        _write(sheet, row, 1, value, text)


def _number_format(unit: Unit) -> str:
    if unit not in DECIMALS:
        return "General"
    decimals = f".{'0' * DECIMALS[unit]}".rstrip(".")
    return f"0{decimals}%" if "percent" in unit else f"#,##0{decimals}"


def _write_table(book: Any, table: Table) -> None:
    sheet = book.add_worksheet(table.title[:31])
    heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
    for column, (name, values) in enumerate(table.frame.items()):
        unit = table.unit(name)
        style = book.add_format({"num_format": _number_format(unit)})
        sheet.set_column(
            column, column, min(max(16, values.astype(str).str.len().max() + 2), 50) if unit == "text" else 16
        )
        _write(sheet, 0, column, name, heading)
        for row, value in enumerate(values, 1):
            _write(sheet, row, column, value, style)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table.frame), table.frame.shape[1] - 1)
