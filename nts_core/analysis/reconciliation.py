"""How much of the book the figures cover: what is measured, estimated and left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import CASH
from nts_core.errors import counted, name_some
from nts_core.holdings.instruments import CONTRACTS
from nts_core.holdings.ledger_warnings import UNRECONCILED
from nts_core.holdings.security_mapping import AS_CASH, LEFT_OUT, MEASURED, NO_PRICES, PROXY
from nts_core.market.window.coverage import ABSENT, EARLY, GAPPY, LATE
from nts_core.market.window.selection import Window
from nts_core.messages import code_of, severity_of
from nts_core.workspace.workspace import Workspace

ESTIMATED = "estimated"
_COLUMNS = ["name", "ticker", "status", "reason", "value", "share"]
_LACKS = {
    LATE: "priced from {0.first:%Y-%m-%d}",
    EARLY: "priced until {0.last:%Y-%m-%d}",
    GAPPY: "priced on {0.share:.0%} of the dates",
    ABSENT: "no prices in the window",
}


@dataclass(frozen=True, eq=False)
class Account:
    """What became of each current holding. The three shares count shorts as positive, and sum to 1.

    Attributes
    ----------
    table
        A row a holding, largest first: ``name``, ``ticker``, ``status`` ("measured", "estimated", "cash" or
        "left out"), ``reason``, ``value`` and ``share`` of the book. It is empty when no holdings are loaded.
    measured
        The share of the book that is cash or has real returns throughout the window.
    estimated
        The share whose returns are partly or wholly estimated.
    left_out
        The share that is in no figure.
    reconciled
        Whether every row of the file is accounted for, and their sum agrees with any total that it states.
    """

    table: pd.DataFrame
    measured: float
    estimated: float
    left_out: float
    reconciled: bool = True

    @property
    def sentence(self) -> str:
        """The three shares in one line; blank when no holdings are loaded."""
        if self.table.empty:
            return ""
        status = self.table["status"]
        counts = {kind: int((status == kind).sum()) for kind in (ESTIMATED, LEFT_OUT)}
        if not any(counts.values()) and not self.reconciled:
            return "The positions that were read are measured, but they do not account for the whole file."
        if not any(counts.values()):
            return "The whole book is measured from its own prices."
        parts = [
            f"{share_text(share)} {kind} ({counted(counts[kind], 'holding')})" if counts[kind] else f"none {kind}"
            for kind, share in ((ESTIMATED, self.estimated), (LEFT_OUT, self.left_out))
        ]
        unknown = int((self.table["share"].isna() & (status == LEFT_OUT)).sum())
        tail = f" The size of {unknown} of those is unknown." if unknown and self.left_out < 1 else ""
        shorts = (self.table["share"][status != AS_CASH] < 0).any()
        whole = "the book" if self.reconciled else "what was read"
        whole += " by gross size" if shorts else ""
        return f"Of {whole}, {share_text(self.measured)} is measured, {parts[0]} and {parts[1]}.{tail}"


def share_text(share: float) -> str:
    """A share that is not quite none or all never reads as if it were."""
    if 1e-12 < share < 0.0005 or 0.9995 <= share < 1 - 1e-12:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.1%}".replace(".0%", "%")


def account_of(workspace: Workspace, window: Window) -> Account:
    valuation = workspace.valuation
    table = (valuation.account if valuation else _from_weights(workspace))[_COLUMNS].copy()
    if table.empty:
        return Account(table, 1.0, 0.0, 0.0)
    stated = table["status"].copy()
    series = table["ticker"].mask(stated == PROXY, table.index.to_series())
    for at in np.flatnonzero(stated.isin([MEASURED, PROXY]) & ~series.isin(_wholly_real(window))).tolist():
        table.iloc[at, [2, 3]] = _fate(series.iloc[at], workspace, window)
    if valuation and valuation.problem:
        waiting = table["status"] != LEFT_OUT
        table.loc[waiting, ["status", "reason"]] = LEFT_OUT, "the book cannot be valued yet"
        return Account(table, 0.0, 0.0, 1.0)
    # A contract counts by its exposure, where its share of the value is next to nil.
    sizes = (valuation.account["exposure"].fillna(table["share"]) if valuation else table["share"]).abs()
    if valuation:
        # A contract of unknown size may be as large as the fund.
        unknown = valuation.account["kind"].isin(CONTRACTS) & valuation.account["exposure"].isna()
        sizes = sizes.mask(unknown & (stated == LEFT_OUT) & valuation.account["quantity"].ne(0), 1.0)
        table["share"] = table["share"].mask(unknown & (stated == LEFT_OUT))
    sizes /= sizes.sum() or 1
    estimated = float(sizes[table["status"] == ESTIMATED].sum())
    left_out = float(sizes[table["status"] == LEFT_OUT].sum())
    table = table.loc[sizes.sort_values(ascending=False, kind="stable").index]
    doubts = (note for note in workspace.holdings_notes if severity_of(note))
    reconciled = not any(code_of(note) in UNRECONCILED for note in doubts)
    return Account(table, 1 - estimated - left_out, estimated, left_out, reconciled)


def _wholly_real(window: Window) -> list[str]:
    return window.returns.columns.difference(window.estimates.index, sort=False).tolist()


def _from_weights(workspace: Workspace) -> pd.DataFrame:
    """The account of holdings that were given as weights, with no book behind them."""
    held = pd.Series(dtype=float) if workspace.current is None else workspace.current[workspace.current != 0]
    unmatched = pd.Series(workspace.unmatched, dtype=float).drop(held.index, errors="ignore")
    matched = 1 - unmatched.sum()
    shares = pd.Series({**(held * matched).to_dict(), **unmatched.to_dict()}, dtype=float)
    known = np.arange(len(shares)) < len(held)
    columns = {
        "name": "",
        "ticker": np.where(known, shares.index, ""),
        "status": np.where(known, np.where(shares.index == CASH, AS_CASH, MEASURED), LEFT_OUT),
        "reason": np.where(known, "", NO_PRICES),
        "value": shares * ((workspace.value or np.nan) / (matched or np.nan)),
        "share": shares,
    }
    return pd.DataFrame(columns, shares.index)


def _fate(name: str, workspace: Workspace, window: Window) -> list[str]:
    """The status and reason of a matched holding whose returns are not all real."""
    if name in window.cash_like:
        return [AS_CASH, "its return never varies"]
    if name not in window.coverage.index:
        return [LEFT_OUT, "left out by you" if name in workspace.data.prices else NO_PRICES]
    row = next(window.coverage.loc[[name]].itertuples())
    lacks = _LACKS[row.reason].format(row)
    if name not in window.estimates.index:
        return [LEFT_OUT, lacks + ("; it needs a proxy" if workspace.settings.estimate else "")]
    link = window.estimates.loc[name]
    if not link["observed"]:
        return [ESTIMATED, f"moves as its proxy, {link['proxy']}"]
    return [ESTIMATED, f"{lacks}; follows {link['proxy']}, beta {link['beta']:.2f}"]


def estimated_note(window: Window, weights: pd.Series) -> str:
    """One sentence on the holdings whose returns in ``window`` are estimated; blank if there are none."""
    held = weights.reindex(window.estimates.index).fillna(0.0).abs()
    held = held[held > 0].sort_values(ascending=False)
    if held.empty:
        return ""
    gross = weights.abs().sum()
    made_up = float(held @ (1 - window.estimates["share"][held.index])) / gross
    return (
        f"Returns are estimated on the days that lack prices for {name_some(held.index, 3)} "
        f"({share_text(held.sum() / gross)} of the portfolio), which is {share_text(made_up)} of all returns by weight."
    )
