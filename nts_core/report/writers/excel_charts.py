"""Excel's own charts, drawn from the workbook's tables so that they follow any edit to them."""

from typing import Any, NamedTuple

from nts_core.report.figures import theme
from nts_core.report.tables.table import Table

_MOST_BARS = 15
_SIZE, _ROWS_DOWN, _COLUMNS_ACROSS = {"width": 620, "height": 380}, 20, 10


class _Plan(NamedTuple):
    kind: str
    title: str
    colours: dict[str, str]
    """By the key of each column to draw."""


_SHARES = {"share": theme.COCVAR, "weight": theme.WORKING}
_PLANS = {
    "timeline": _Plan("line", "Risk over time", {"cocvar": theme.COCVAR, "covar": theme.COVAR}),
    "change": _Plan("bar", "The largest parts of the last month's change in CoCVaR", {"total": theme.COCVAR}),
    "contributions": _Plan("bar", "Who carries the risk", _SHARES),
    "sectors": _Plan("bar", "Risk by sector", _SHARES),
    "crises": _Plan("bar", "Past crises, replayed", {"benchmark": theme.NEUTRAL, "portfolio": theme.WORKING}),
    "side_by_side": _Plan("bar", "The proposal's largest changes in weight", {"change": theme.WORKING}),
}
"""By the code of the table to draw."""


def draw_charts(book: Any, sheet: Any, tables: list[Table]) -> None:
    """Each table must be on a sheet of its own title, from the first cell."""
    by_code = {table.code: table for table in tables}
    sheet.hide_gridlines(2)
    sheet.write_string(0, 0, "All but the proposal's changes are of the current holdings.")
    for at, code in enumerate(code for code in _PLANS if code in by_code):
        row, column = divmod(at, 2)
        sheet.insert_chart(2 + row * _ROWS_DOWN, column * _COLUMNS_ACROSS, _chart(book, by_code[code], _PLANS[code]))
    sheet.set_landscape()
    sheet.fit_to_pages(1, 1)


def _chart(book: Any, table: Table, plan: _Plan) -> Any:
    chart, bars = book.add_chart({"type": plan.kind}), plan.kind == "bar"
    rows = min(len(table.frame), _MOST_BARS) if bars else len(table.frame)
    for key, colour in plan.colours.items():
        column = table.frame.columns.get_loc(table.headings[key])
        look = {"fill": {"color": colour}, "gap": 50} if bars else {"line": {"color": colour, "width": 1.25}}
        cells = {"categories": [table.title, 1, 0, rows, 0], "values": [table.title, 1, column, rows, column]}
        chart.add_series({"name": [table.title, 0, column], **cells, **look})
    figures = {"num_format": "0.0%", "major_gridlines": {"visible": True, "line": {"color": "#E6E9ED"}}}
    if bars:
        chart.set_x_axis(figures)
        chart.set_y_axis({"reverse": True, "label_position": "low", "interval_unit": 1})
    else:
        chart.set_x_axis({"date_axis": True, "num_format": "yyyy-mm", "label_position": "low"})
        chart.set_y_axis(figures)
    chart.set_title({"name": plan.title, "name_font": {"size": 12}})
    chart.set_legend({"position": "bottom", "none": len(plan.colours) == 1})
    chart.set_size(_SIZE)
    return chart
