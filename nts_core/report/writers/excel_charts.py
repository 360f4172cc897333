"""Excel's own charts, drawn from the workbook's tables so that they follow any edit to them."""

from typing import Any, NamedTuple

from nts_core.report.figures import theme
from nts_core.report.tables.risk_tables import Table

_MOST_BARS = 15
_SIZE, _ROWS_DOWN, _COLUMNS_ACROSS = {"width": 620, "height": 380}, 20, 10


class _Plan(NamedTuple):
    kind: str
    title: str
    colours: dict[str, str]
    """By how the heading of each column to draw begins."""


_SHARES = {"Share of CoCVaR": theme.COCVAR, "Weight": theme.WORKING}
_PLANS = {
    "Risk over time": _Plan("line", "Risk over time", {"CoCVaR": theme.COCVAR, "CoVaR": theme.COVAR}),
    "Why it changed": _Plan("bar", "The largest parts of the last month's change in CoCVaR", {"Total": theme.COCVAR}),
    "Contributions": _Plan("bar", "Who carries the risk", _SHARES),
    "Sectors": _Plan("bar", "Risk by sector", _SHARES),
    "Crises": _Plan("bar", "Past crises, replayed", {"Benchmark": theme.NEUTRAL, "Portfolio": theme.WORKING}),
    "Holding by holding": _Plan("bar", "The proposal's largest changes in weight", {"Change": theme.WORKING}),
}


def draw_charts(book: Any, sheet: Any, tables: list[Table]) -> None:
    """Each table must be on a sheet of its own title, from the first cell."""
    by_title = {table.title: table for table in tables}
    sheet.hide_gridlines(2)
    sheet.write_string(0, 0, "All but the proposal's changes are of the current holdings.")
    for at, title in enumerate(title for title in _PLANS if title in by_title):
        sheet.insert_chart(
            2 + at // 2 * _ROWS_DOWN, at % 2 * _COLUMNS_ACROSS, _chart(book, by_title[title], _PLANS[title])
        )
    sheet.set_landscape()
    sheet.fit_to_pages(1, 1)


def _chart(book: Any, table: Table, plan: _Plan) -> Any:
    chart, bars = book.add_chart({"type": plan.kind}), plan.kind == "bar"
    rows = min(len(table.frame), _MOST_BARS) if bars else len(table.frame)
    for start, colour in plan.colours.items():
        column = next(at for at, heading in enumerate(table.frame) if heading.startswith(start))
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
