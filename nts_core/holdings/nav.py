"""What a book's positions are shares of: their own sum, or a fund whose remainder is cash."""

import numpy as np
import pandas as pd

from nts_core.common import CASH, MOST_WEIGHT
from nts_core.errors import AmbiguousInput
from nts_core.holdings.book import Book
from nts_core.holdings.security_mapping import AS_CASH

MOST_LEVERAGE = 3.0
"""Gross over net value past which the positions alone are unlikely to be the whole fund."""
MOST_LEVERAGE_WITH_CASH = 10.0


def apply_nav(
    book: Book, rows: pd.DataFrame, answer: float | None, rate: float, notes: list[str]
) -> tuple[pd.DataFrame, float | None]:
    """The rows with the cash that the fund's value implies, and the money that a weight of 1 stands for.

    ``rate`` converts the book's currency. ``hedged`` is set on every row if any security is held short.
    """
    cash = rows["kind"] == "cash"
    nets = rows["size"][~cash & (rows["kind"] != "option")].groupby(rows["label"]).sum()
    hedged = bool((nets < 0).any())
    rows = rows.assign(hedged=hedged)
    net = float(rows["size"].sum())
    stated = book.fund_value * rate if book.fund_value and np.isfinite(rate) else None
    if book.by_weight:
        # Far above 100%, the figures are on some other scale.
        if abs(net - 1) > 1e-8 and hedged and net < 2:
            rest = "cash" if net < 1 else "borrowed"
            notes.append(f"the weights add up to {100 * net:.6g}%, so the other {abs(100 - 100 * net):.6g}% is {rest}.")
            return _with_cash(rows, 1 - net), answer or stated
        if abs(net - 1) > 1e-8 and net > 0:
            notes.append(f"the weights add up to {100 * net:.6g}%, so they were rescaled to 100%.")
            rows["size"] /= net
        return rows, answer or stated
    if answer and max([abs(answer - net), *nets.abs()]) > MOST_WEIGHT * answer:
        doubt = f"A fund worth {answer:,.2f} is too small for these positions: give it in full, not in millions. "
        raise _question(book.source, nets, net, doubt)
    if whole := answer or (stated if hedged else None):
        if abs(whole - net) > 1e-6 * whole:
            rest = "cash" if net < whole else "borrowed"
            notes.append(f"the fund is worth {whole:,.0f}, so {abs(whole - net):,.0f} beyond its positions is {rest}.")
            rows = _with_cash(rows, whole - net)
        return rows, None
    gross = float(nets.abs().sum())
    if hedged and gross > (MOST_LEVERAGE_WITH_CASH if cash.any() else MOST_LEVERAGE) * net:
        raise _question(book.source, nets, net)
    return rows, None


def _with_cash(rows: pd.DataFrame, size: float) -> pd.DataFrame:
    blank = {name: "" for name in rows if pd.api.types.is_string_dtype(rows[name])}
    cash = blank | {"label": CASH, "ticker": CASH, "kind": "cash", "status": AS_CASH, "size": size, "borrowed": False}
    cash |= {"reason": "the rest of the fund", "inferred": False, "hedged": rows["hedged"].any()}
    return pd.concat([rows, pd.DataFrame([cash])], ignore_index=True)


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
