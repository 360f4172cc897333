"""Read the tables of a web page or of Excel's XML form. Many sites hand these out under the name .xls."""

from html.parser import HTMLParser

from nts_core.readers.containers.grid import MAX_CELLS, MAX_COLUMNS, TOO_MANY_CELLS, Grid
from nts_core.readers.reading import Reading


class _Tables(HTMLParser):
    """Gathers cells by sheet. A lenient parser, since such files are seldom well-formed, and it expands no entities."""

    def __init__(self, reading: Reading) -> None:
        super().__init__()
        self.sheets: dict[str, list[list[str]]] = {}
        self._reading, self._sheet = reading, ""
        self._row: list[str] = []
        self._cell: list[str] | None = None
        self._span = self._count = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.rpartition(":")[2], {name.rpartition(":")[2]: value or "" for name, value in attrs}

        def number(name: str, default: int) -> int:
            return min(int(given[name][:9]), MAX_COLUMNS) if given.get(name, "").isdecimal() else default

        if tag == "worksheet":
            self._sheet = given.get("name") or f"Sheet {len(self.sheets) + 1}"
        elif tag in ("tr", "row", "table"):
            self._close_cell()
            self._row = []
            if tag != "table" or self._sheet in self.sheets:
                self.sheets.setdefault(self._sheet, []).append(self._row)
        elif tag in ("td", "th", "cell"):
            self._close_cell()
            self._add([""] * (number("index", 0) - 1 - len(self._row)))
            self._cell, self._span = [], number("colspan", 1) - 1 + number("mergeacross", 0)
        elif tag == "br" and self._cell is not None:
            self._cell.append(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag.rpartition(":")[2] in ("td", "th", "cell", "tr", "row", "table"):
            self._close_cell()

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._cell.append(data)

    def _close_cell(self) -> None:
        if self._cell is not None:
            self._add([" ".join("".join(self._cell).split()), *[""] * self._span])
            self._cell = None

    def _add(self, cells: list[str]) -> None:
        self._count += len(cells)
        if self._count > MAX_CELLS:
            raise self._reading.error(TOO_MANY_CELLS)
        self._row += cells


def read_markup(text: str, reading: Reading) -> list[Grid]:
    """A grid for each sheet, or one for all the tables of a page; none if it has no table."""
    tables = _Tables(reading)
    try:
        tables.feed(text)
    except AssertionError:  # The parser's way of refusing a broken declaration.
        return []
    # A page's figures are text in its own language, like those of a file with tabs.
    grids = [Grid.from_rows(rows, "" if name else "\t", name) for name, rows in tables.sheets.items()]
    return grids if any(grid.width > 1 and len(grid.filled_rows) > 1 for grid in grids) else []
