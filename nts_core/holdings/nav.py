"""What a book's positions are shares of: their own sum, or a fund whose remainder is cash."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import CASH, MOST_WEIGHT, check_number
from nts_core.errors import AmbiguousInput
from nts_core.holdings.security_mapping import AS_CASH
from nts_core.messages import warning

MOST_LEVERAGE = 3.0
"""Gross over net value past which the positions alone are unlikely to be the whole fund."""
MOST_LEVERAGE_WITH_CASH = 10.0
REST = "the rest of the fund"
RESCALED_WEIGHTS = "rescaled-weights"
_SLIGHT_EXPOSURE = 0.02  # index funds hold about this much in futures, to put their cash to work
_ROUNDED_WEIGHTS = 0.02  # a hundred weights printed to a tenth of a percent can miss 100% by this much


@dataclass(frozen=True)
class FundValue:
    """What the whole fund was worth at one close. A ``date`` of None is the last."""

    amount: float
    currency: str = ""
    date: dt.date | None = None

    def __post_init__(self) -> None:
        check_number("The portfolio value", self.amount, 0.01)


def is_hedged(rows: pd.DataFrame) -> bool:
    """Whether any security is held short."""
    return bool((_nets(rows) < 0).any())


def is_geared(rows: pd.DataFrame) -> bool:
    """Whether shorts or contracts make the positions' size against the fund's matter, so that none may be rescaled."""
    return is_hedged(rows) or bool(rows["exposure"].abs().sum() > _SLIGHT_EXPOSURE * rows["size"].abs().sum())


def _nets(rows: pd.DataFrame) -> pd.Series:
    return rows["size"][~rows["kind"].isin(["cash", "option", "future"])].groupby(rows["label"]).sum()


def whole_weights(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Weights that add up to 1: among shorts and contracts with cash for the rest, and otherwise rescaled."""
    net = float(rows["size"].sum())
    if abs(net - 1) <= 1e-8:
        return rows
    # Far above 100%, the figures are on some other scale.
    if is_geared(rows) and net < 2:
        rest = "cash" if net < 1 else "borrowed"
        notes.append(f"the weights add up to {100 * net:.6g}%, so the other {abs(100 - 100 * net):.6g}% is {rest}.")
        return with_rest(rows, 1 - net, "")
    if not net > 0:
        return rows
    text = f"the weights add up to {100 * net:.6g}%, so they were rescaled to 100%."
    if abs(net - 1) > _ROUNDED_WEIGHTS and net < 2:
        text = warning(f"{text} If the difference is cash or a loan, add a row for it.", RESCALED_WEIGHTS, grave=True)
    notes.append(text)
    return rows.assign(size=rows["size"] / net)


def cash_beyond(rows: pd.DataFrame, net: float, whole: float, source: str, notes: list[str]) -> float:
    """What a fund worth ``whole`` holds beyond positions that are worth ``net``."""
    nets = _nets(rows)
    if max([abs(whole - net), *nets.abs()]) > MOST_WEIGHT * whole:
        doubt = f"A fund worth {whole:,.2f} is too small for these positions: give it in full, not in millions. "
        raise _question(source, nets, net, doubt)
    if abs(whole - net) <= 1e-9 * whole:
        return 0.0
    rest = "cash" if net < whole else "borrowed"
    notes.append(f"the fund is worth {whole:,.0f}, so {abs(whole - net):,.0f} beyond its positions is {rest}.")
    return whole - net


def check_is_whole(rows: pd.DataFrame, source: str) -> None:
    """Ask for the fund's value if longs and shorts cancel out too far to be all of it."""
    nets = _nets(rows)
    net = float(rows["size"].sum())
    most = MOST_LEVERAGE_WITH_CASH if rows["kind"].eq("cash").any() else MOST_LEVERAGE
    has_only_contracts = nets.empty and not rows["kind"].eq("cash").any()
    if has_only_contracts:
        raise _question(source, rows["exposure"].dropna(), net)
    if is_hedged(rows) and nets.abs().sum() > most * net:
        raise _question(source, nets, net)


def with_rest(rows: pd.DataFrame, size: float, currency: str) -> pd.DataFrame:
    """The rows, and one for the cash that the fund's value implies."""
    if not size:
        return rows
    blank = {name: "" for name in rows if pd.api.types.is_string_dtype(rows[name])}
    cash = blank | {"label": CASH, "ticker": CASH, "kind": "cash", "status": AS_CASH, "size": size, "reason": REST}
    cash |= {"currency": currency, "borrowed": False, "inferred": False, "scale": 1.0, "expiry": None}
    added = pd.DataFrame([cash]).reindex(columns=rows.columns, fill_value=np.nan)
    return pd.concat([rows, added], ignore_index=True)


def _question(source: str, nets: pd.Series, net: float, opening: str = "") -> AmbiguousInput:
    long, short = float(nets[nets > 0].sum()), abs(float(nets[nets < 0].sum()))
    left = f"only {net:,.0f}" if net > 1e-9 * (long + short) else "zero or less"
    options = {"the long positions": long, "long and short together": long + short, "the net, with no other cash": net}
    choices = {f"{size:,.0f}: {what}": round(size, 2) for what, size in options.items() if size >= 0.01}
    return AmbiguousInput(
        f"{opening}{source} is long {long:,.0f} and short {short:,.0f}, and adds up to {left}. "
        "What is the whole fund worth, with its cash?",
        "fund_value",
        choices,
    )
