"""Every figure of a statement is a position, cash, a total or known to be none of them. The rest is listed."""

import re

import numpy as np

from nts_core.holdings.book import Position, UnreadRow
from nts_core.readers.statements.metadata import Figure
from nts_core.readers.statements.positions import Positions
from nts_core.readers.statements.row_kinds import TOTAL
from nts_core.readers.statements.sections import Cells, other_positions

_NO_HOLDING = re.compile(
    r"(?i)account|acct|konto|depot|compte|client|customer|\b(no|nr|id|ref|code|zip|cik)\b|number|#|count|phone|page|date"
    r"|year|period|time|version|outstanding shares|shares out|units|p.?[&/]l|profit|gain|loss|change|return|perform"
    r"|cost|invested|basis|paid|power|available|requirement|excess|limit|\bsma\b|income|dividend|interest|yield|rate"
    r"|price|fee|commission|tax|deposits|withdraw|begin|start|prior|previous|opening|gewinn|verlust|einstand"
)
_SLIGHT = 0.005  # of the book; smaller figures are counts, prices and rates more often than holdings
_MOST_LISTED = 50


def unread_rows(
    tables: list[Positions], cells: Cells, left_over: list[Figure], rows: list[Position], gross: float, whole_at: int
) -> tuple[UnreadRow, ...]:
    """``left_over`` are the labelled figures that were not used. A total in row ``whole_at`` proves all above it."""
    reasons = {row - 1: reason for table in tables for row, reason in table.unread.items()}
    if tables[0].reading.stated("table") is None:
        known = {text for row in rows for text in (row.identifier, row.name, *row.other_ids)}
        for row, names in other_positions(cells, [table.headers for table in tables]):
            is_total = any(map(TOTAL.fullmatch, cells[row]))
            if row > whole_at and names and not is_total and not known.intersection(names):
                reasons.setdefault(row, "it is in another table")
    amounts = {}
    sums = _subtotals(rows)
    # The other figures in a summary's row are that sum's earlier value, its parts or its change.
    summaries = {figure.row for figure in left_over if np.isclose(figure.value, sums, rtol=1e-3).any()}
    for figure in left_over if gross else ():
        is_sum = bool(TOTAL.fullmatch(figure.label)) or figure.row in summaries
        is_money = not figure.percent and abs(figure.value) > _SLIGHT * gross
        if (
            is_money
            and figure.row > whole_at
            and not is_sum
            and (figure.is_cash or not _NO_HOLDING.search(figure.label))
        ):
            reasons.setdefault(figure.row, "it is outside the table")
            amounts[figure.row] = figure.value
    return tuple(
        UnreadRow(f"row {row + 1}", ", ".join(filter(None, cells[row]))[:200], amounts.get(row), reasons[row])
        for row in sorted(reasons)[:_MOST_LISTED]
    )


def _subtotals(rows: list[Position]) -> list[float]:
    """What a summary may repeat: the sum of all rows, of all but cash, of each kind and of each side."""
    sums: dict[object, float] = {}
    for row in rows:
        value = row.value if row.value is not None else (row.quantity or 0.0) * (row.price or 1.0)
        for group in ("all", row.kind == "cash", row.kind, (row.kind, value < 0), (row.kind, row.currency)):
            sums[group] = sums.get(group, 0.0) + value * (row.rate or 1.0)
    return list(sums.values())
