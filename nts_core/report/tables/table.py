"""A table with its units, shared by the pages, the CSV downloads and both reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

Unit = Literal["text", "percent", "fine_percent", "number", "decimal", "whole", "date"]
DECIMALS: Mapping[Unit, int] = {"percent": 2, "fine_percent": 3, "number": 4, "decimal": 2, "whole": 0}
Columns = Mapping[str, tuple[str, Unit]]


@dataclass(frozen=True, eq=False)
class Table:
    """``frame`` has headings for people and no index; percentages are held as fractions.

    Code knows a table by its ``code`` and a column by its key in ``headings``, so that the words can change freely.
    """

    title: str
    frame: pd.DataFrame
    units: Mapping[str, Unit] = field(default_factory=dict)
    headings: Mapping[str, str] = field(default_factory=dict)
    code: str = ""

    @classmethod
    def of(cls, title: str, frame: pd.DataFrame, index: str | None, columns: Columns, code: str = "") -> "Table":
        """Pick and rename those ``columns`` that the frame has, after its index under the heading ``index``."""
        shown = {name: spec for name, spec in columns.items() if name in frame}
        headings = {name: heading for name, (heading, _) in shown.items()}
        parts = {index: frame.index} if index else {}
        parts |= {heading: frame[name].array for name, heading in headings.items()}
        return cls(title, pd.DataFrame(parts), dict(shown.values()), headings, code)

    def unit(self, heading: str) -> Unit:
        return self.units.get(heading, "text")

    def in_percent(self) -> pd.DataFrame:
        return self.frame.assign(
            **{name: 100 * self.frame[name] for name in self.frame if "percent" in self.unit(name)}
        )

    def csv(self) -> bytes:
        """With a byte-order mark for Excel, and text that a spreadsheet would run prefixed by an apostrophe."""
        frame = self.in_percent()
        for name in frame:
            if self.unit(name) == "text":
                frame[name] = frame[name].map(_inert)
        frame.columns = [_inert(name + (" (%)" if "percent" in self.unit(name) else "")) for name in frame]
        return frame.to_csv(index=False, float_format="%.12g").encode("utf-8-sig")


def _inert(value: object) -> object:
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value
