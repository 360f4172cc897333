"""The report as an Excel workbook of real numbers."""

import io
import math
from datetime import date
from functools import partial
from typing import Any

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.history import Timeline
from nts_core.analysis.lookback import look_back
from nts_core.analysis.results.findings import Findings
from nts_core.common import Progress
from nts_core.report import appendix
from nts_core.report.document import compose
from nts_core.report.tables.history_tables import timeline_table
from nts_core.report.tables.table import DECIMALS, Table, Unit
from nts_core.report.text import wording
from nts_core.report.text.interval_wording import interval_caveat
from nts_core.report.writers.excel_charts import draw_charts
from nts_core.validation.cross_validation import Fair
from nts_core.workspace.workspace import WORKING

_DATE = "yyyy-mm-dd"


def excel_report(
    analysis: Analysis, scenario: str = WORKING, *, fair: Fair | None = None, progress: Progress | None = None
) -> bytes:
    """Write the report as a workbook: a summary, charts, and every table in full.

    Parameters
    ----------
    analysis
        From `analyse`.
    scenario
        The name of the proposal, to which the trades lead: the working portfolio, or a saved scenario.
    fair
        If an optimiser chose the proposal, its cross-validated figures from `fair_risk`, on which the promise rests.
    progress
        Called with the share of the work done. Raising from it cancels the work.

    Returns
    -------
    bytes
        An .xlsx file. Percentages are stored as fractions.
    """
    return write_excel(Findings(analysis, scenario, fair, partial(look_back, progress=progress)))


def write_excel(found: Findings) -> bytes:
    import xlsxwriter

    analysis, buffer = found.analysis, io.BytesIO()
    tables = appendix.full_tables(found)
    if isinstance(found.past.timeline, Timeline):
        tables.append(timeline_table(analysis, found.past.timeline))
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        _write_summary(book, found)
        charts = book.add_worksheet("Charts")
        for table in tables:
            _write_table(book, table)
        draw_charts(book, charts, tables)
    return buffer.getvalue()


def _write(sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    # write() would turn some text into formulas or links.
    if isinstance(value, str):
        sheet.write_string(row, column, value, style)
    elif pd.isna(value) or value in (math.inf, -math.inf):
        return
    elif isinstance(value, date):
        sheet.write_datetime(row, column, value, style)
    else:
        sheet.write_number(row, column, float(value), style)


def _write_summary(book: Any, found: Findings) -> None:
    sheet = book.add_worksheet("Summary")
    label = book.add_format({"bold": True, "valign": "top"})
    text = book.add_format({"text_wrap": True, "align": "left", "valign": "top"})
    sheet.set_column(0, 0, 42)
    sheet.set_column(1, 1, 110)
    analysis, document = found.analysis, compose(found)
    rows = [
        ("Portfolio", f"{document.title}. {document.subtitle}"),
        ("Result", " ".join([document.headline, *document.lines])),
        *(("Warning", line) for line in dict.fromkeys([*document.warnings, *analysis.warnings])),
        *((section.title, " ".join([*section.lines, *section.small_print])) for section in document.sections),
        *wording.provenance(analysis),
        *((title, line) for title, lines, _ in appendix.notes(found) for line in lines),
        ("Method", f"{wording.method_note(analysis)} {interval_caveat(analysis)}"),
    ]
    for row, (name, value) in enumerate(rows):
        _write(sheet, row, 0, name, label)
        _write(sheet, row, 1, value, text)


def _number_format(unit: Unit) -> str:
    if unit not in DECIMALS:
        return _DATE if unit == "date" else "General"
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


def table_workbook(table: Table) -> bytes:
    """One table as a workbook of its own."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        _write_table(book, table)
    return buffer.getvalue()
