"""Keeping what a draft or a scenario means while the book under it changes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from nts_core.common import CASH, cash_in, is_cash
from nts_core.holdings.book import Book, Position
from nts_core.holdings.contract_terms import FUTURES, future_root, index_future, is_continuous_future
from nts_core.holdings.instruments import with_terms
from nts_core.holdings.ledger import EXPIRED
from nts_core.holdings.valuation import Valuation
from nts_core.risk.options.gains import added
from nts_core.workspace.pricing import Pricing


def with_newcomers(working: pd.Series | None, before: Valuation | None, now: Valuation) -> pd.Series | None:
    """A holding that has only now been matched joins the draft at its weight, lest the draft seem to sell it."""
    if working is None or before is None or before.problem:
        return working
    working = carried(working, before, now)
    known = [*before.own_weights.index, *working.index[working != 0], *filter(is_cash, now.own_weights.index)]
    new = now.own_weights.drop(known, errors="ignore")
    return (working * (1 - new.sum())).add(new, fill_value=0.0) if len(new) else working


def carried(draft: pd.Series, before: Valuation | None, now: Valuation) -> pd.Series:
    if before is None or before.problem or now.problem:
        return draft
    return _with_cash_as_held(_without_expired(draft, before, now), before, now)


def _without_expired(weights: pd.Series, before: Valuation, now: Valuation) -> pd.Series:
    """An expired future gives its notional back to the cash that it was taken from."""
    for name, cash in before.futures.items():
        if name in weights and now.account["reason"].get(name) == EXPIRED:
            weights = added(weights.drop(name), {cash: weights[name]})
    return weights


def _with_cash_as_held(draft: pd.Series, before: Valuation, now: Valuation) -> pd.Series:
    """When other currencies become foreign, the draft holds them as the book does, and still finances its futures."""
    held = _without_expired(before.own_weights, before, now)
    was, foreign = ([name for name in each.index if is_cash(name) and name != CASH] for each in (held, now.own_weights))
    if set(was) == set(foreign):
        return draft
    changes = draft.sub(held, fill_value=0.0)
    financing = -changes.groupby([_financed_by(name, now) for name in changes.index.tolist()]).sum()
    abroad = now.own_weights[foreign] + [(changes if name in was else financing).get(name, 0.0) for name in foreign]
    cash = [name for name in draft.index if is_cash(name)]
    return pd.concat([draft.drop(cash), abroad, pd.Series({CASH: draft[cash].sum() - abroad.sum()})])


def _financed_by(name: str, valuation: Valuation) -> str:
    """The cash behind a holding that is held or ordered as a future; blank for any other."""
    if name in valuation.own_weights:
        return valuation.futures.get(name, "")
    terms = FUTURES.get(future_root(name) if is_continuous_future(name) else index_future(name) or "")
    return cash_in(terms.currency) if terms else ""


def rolled(draft: pd.Series, before: Valuation | None, now: Valuation | None) -> pd.Series:
    """A future that a new statement has rolled goes on as the contract that took its place."""
    if before is None or now is None:
        return draft
    successors = {now.proxies.get(name): name for name in now.futures if name not in before.futures}
    for name in before.futures.keys() - now.futures.keys():
        if name in draft and (followed := before.proxies.get(name)) and followed in successors:
            draft = added(draft.drop(name), {successors[followed]: draft[name]})
    return draft


def trades_left(trades: Mapping[str, Book], before: Pricing, now: Pricing) -> dict[str, Book]:
    """Each scenario's option trades, less what a new statement shows to have been traded since the old one."""
    left = {}
    for name, book in trades.items():
        rows = (_left_of(row, book, before, now) for row in book.positions)
        if positions := tuple(row for row in rows if row.quantity):
            left[name] = replace(book, positions=positions)
    return left


def _left_of(row: Position, book: Book, before: Pricing, now: Pricing) -> Position:
    if now.ledger is None:
        return row
    row = with_terms(row, now.answers, book.date)
    split = float(now.market.splits(pd.Timestamp(book.date)).get(row.underlying, 1.0))
    today = replace(row, strike=row.strike and row.strike / split)
    lots = now.ledger.lots_of(today)
    done = lots["quantity"].sum() - (before.ledger.lots_of(today)["quantity"].sum() if before.ledger else 0.0)
    # Under the statement's own name, so that the trade and the position are netted.
    label = lots["label"].iloc[0] if len(lots) else row.identifier
    planned = row.quantity or 0.0
    left = np.clip(planned - done / split, min(planned, 0.0), max(planned, 0.0))
    return replace(row, identifier=label, quantity=float(left))
