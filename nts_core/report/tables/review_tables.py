"""Many portfolios side by side, those that need attention first."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from nts_core.analysis.batch import attention
from nts_core.errors import name_some
from nts_core.report.tables.table import Columns, Table
from nts_core.workspace.storage.summary import Summary


class Line(NamedTuple):
    """``problem`` says why there is no summary, or why it is not of the newer prices."""

    name: str
    summary: Summary | None
    problem: str = ""


def by_attention(lines: Sequence[Line]) -> list[int]:
    """The lines' places, the gravest first and otherwise by name."""
    ranks = [(-attention(line.summary, bool(line.problem)), line.name.casefold()) for line in lines]
    return sorted(range(len(lines)), key=ranks.__getitem__)


def review_table(lines: Sequence[Line], shock_losses: Mapping[int, float] | None = None, full: bool = False) -> Table:
    """``shock_losses`` are over each fund's value, by its line's place. ``full`` spells the warnings out."""
    order = by_attention(lines)
    frame = pd.DataFrame([_row(lines[at], full) for at in order], [lines[at].name for at in order])
    if shock_losses is not None:
        frame["shock"] = [shock_losses.get(at, float("nan")) for at in order]
    columns: Columns = {
        "value": ("Value", "whole"),
        "currency": ("In", "text"),
        "as_of": ("Prices of", "text"),
        "cocvar": ("CoCVaR", "percent"),
        "change": ("Change", "percent"),
        "headroom": ("Headroom", "percent"),
        "shock": ("Loss in the shock", "percent"),
        "broken": ("Broken limits", "text"),
        "warnings": ("Warnings", "text"),
    }
    numbers = frame.columns.intersection(["value", "cocvar", "change", "headroom"])
    return Table.of("Portfolios", frame.astype(dict.fromkeys(numbers, float)), "Portfolio", columns)


def _row(line: Line, full: bool) -> dict[str, object]:
    summary = line.summary
    if summary is None:
        return {"warnings": line.problem}
    grave = summary.grave_warnings
    texts = [*filter(None, [line.problem]), *grave, *(text for text in summary.warnings if text not in grave)]
    counted = f"{len(texts)}, {len(grave)} grave" if grave else str(len(texts) or "")
    row = {name: getattr(summary, name) for name in ("value", "currency", "as_of", "cocvar", "change", "headroom")}
    return row | {
        "broken": name_some(summary.broken_limits, 2),
        "warnings": " ".join(texts) if full else line.problem or counted,
    }
