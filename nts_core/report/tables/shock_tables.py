"""Tables of shocks, factors, drivers, option hedges and proposals in the past."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.shocks import Shocked, implied_moves
from nts_core.report.tables.table import Columns, Table
from nts_core.report.text.shock_wording import implied_text, shock_text
from nts_core.risk.factors import FactorRisk
from nts_core.workspace.workspace import WORKING


def shocks_table(analysis: Analysis, shocks: Mapping[str, Shocked | str]) -> Table:
    """A shock that these prices cannot answer keeps its row, with the reason."""
    rows: dict[str, dict[str, object]] = {}
    for name, found in shocks.items():
        if isinstance(found, str):
            rows[name] = {"moves": found}
            continue
        rows[name] = {
            "moves": shock_text(analysis, found.shock) + implied_text(analysis, found),
            "loss": found.loss(),
            "high": found.loss(quantile=0.95),
        }
        if analysis.value:
            rows[name]["money"] = found.loss() * analysis.value
        if analysis.edited:
            rows[name]["working"] = found.loss(WORKING)
    columns: Columns = {
        "moves": ("What happens", "text"),
        "loss": ("Expected loss", "percent"),
        "money": (f"In {analysis.currency or 'money'}", "whole"),
        "high": ("Loss, 1 time in 20", "percent"),
        "working": ("Working portfolio", "percent"),
    }
    return Table.of("Shocks", pd.DataFrame.from_dict(rows, orient="index"), "Shock", columns, "shocks")


def moves_table(analysis: Analysis, shocked: Shocked) -> Table:
    frame = implied_moves(analysis, shocked).dropna(axis=1, how="all")
    columns: Columns = {
        "move": ("Move", "percent"),
        "basis_points": ("Basis points", "whole"),
        "how": ("Source", "text"),
    }
    frame["how"] = np.where(frame["shocked"], "Your shock", "Implied")
    return Table.of("Implied moves", frame.rename(analysis.label), "Series", columns)


def factor_table(split: FactorRisk, factors: Mapping[str, Mapping[str, float]]) -> Table:
    made_of = {
        name: " ".join(f"{'+' if weight > 0 else '−'} {ticker}" for ticker, weight in parts.items()).removeprefix("+ ")
        for name, parts in factors.items()
    }
    frame = pd.DataFrame({"part": split.contributions}).assign(exposure=split.exposures, made_of=pd.Series(made_of))
    columns: Columns = {
        "made_of": ("Made of", "text"),
        "exposure": ("Exposure", "decimal"),
        "part": ("Part of CoCVaR", "percent"),
    }
    return Table.of("Factors", frame, "Factor", columns)


def crash_table(analysis: Analysis, crashes: pd.DataFrame) -> Table:
    names = crashes["ticker"] + np.where(crashes["falls"], " falls", " rises")
    columns: Columns = {
        "cocvar": (f"CoCVaR, 1 {analysis.period}", "percent"),
        "money": (f"In {analysis.currency or 'money'}", "whole"),
        "breaches": ("Backtest: breaches", "whole"),
        "expected": ("Expected", "decimal"),
    }
    return Table.of("Crashes", crashes.set_axis(names).dropna(axis=1, how="all"), "In distress", columns)


def protection_table(analysis: Analysis, frame: pd.DataFrame, estimated: bool) -> Table:
    value = analysis.value or np.nan
    frame = frame.assign(money=frame["premium"] * value, met=np.where(frame["met"], "Yes", "No"))
    mark = " (est.)" if estimated else ""
    columns: Columns = {
        "count": ("Contracts", "whole"),
        "money": (f"Premium{mark}", "whole"),
        "premium": (f"Of value{mark}", "percent"),
        "yearly": ("A year, rolled", "percent"),
        "cocvar": ("CoCVaR with it", "percent"),
        "removed": ("Removed", "percent"),
        "upside": ("Given up at +10%", "percent"),
        "met": ("Meets target", "text"),
    }
    return Table.of("Hedges", frame.dropna(axis=1, how="all"), "Hedge", columns)


def replay_table(replays: pd.DataFrame) -> Table:
    columns: Columns = {
        "benchmark": ("Benchmark", "percent"),
        "before": ("As held", "percent"),
        "after": ("With the proposal", "percent"),
    }
    return Table.of("The proposal in the past", replays, "Return in", columns, "replays")
