"""What puts a workspace's figures in doubt. Each check yields a warning, and whether it is grave."""

from collections.abc import Iterator
from itertools import chain

import pandas as pd

from nts_core.analysis.projection import Projection
from nts_core.analysis.reconciliation import estimated_note
from nts_core.analysis.window_checks import window_warnings
from nts_core.errors import AmbiguousInput, name_some
from nts_core.holdings.security_mapping import AS_CASH, LEFT_OUT
from nts_core.market.currencies import major
from nts_core.market.sources.yahoo import MIXED_CURRENCIES
from nts_core.market.window.coverage import EARLY
from nts_core.market.window.selection import Window
from nts_core.optimisation.constraints.limits import percent
from nts_core.workspace.workspace import Workspace

Doubts = Iterator[tuple[str, bool]]
GRAVE_SHARE = 0.05
_SLIGHT_SHARE = 0.005
_GRAVE_ESTIMATED = 0.25
_HIDDEN_BETA = 0.05


def standing(workspace: Workspace, window: Window, current: pd.Series) -> dict[str, bool]:
    """The doubts that no edit of the working portfolio changes."""
    closes = workspace.pricing.repaired([window.benchmark])
    return dict(
        chain(
            about_book(workspace, window, current),
            about_data(workspace, window),
            about_currencies(workspace, window, current),
            about_foreign_cash(workspace),
            about_closes(window, current),
            ((text, False) for text in window_warnings(closes.where(closes > 0), window)),
        )
    )


def is_outdated(note: str) -> bool:
    """A download says that it converts nothing, but the analysis may have."""
    return note.startswith(MIXED_CURRENCIES)


def about_data(workspace: Workspace, window: Window) -> Doubts:
    if serious := [flag for flag in window.flags if flag.serious]:
        listed = name_some((f"{flag.ticker} ({flag.kind})" for flag in serious), 3)
        yield f"Unresolved data faults may distort these figures: {listed}.", True
    # With a book, what it does not hold is in no figure anyway.
    if window.left_out and workspace.book is None:
        yield f"Left out for not covering the window: {name_some(window.left_out)}.", False
    for text in workspace.data.warnings:
        if not is_outdated(text):
            yield text, False


def about_book(workspace: Workspace, window: Window, current: pd.Series) -> Doubts:
    valuation = workspace.valuation
    if valuation and (problem := valuation.problem):
        cause = problem.question if isinstance(problem, AmbiguousInput) else problem
        if isinstance(problem, AmbiguousInput) and problem.argument == "fund_value":
            cause = "Longs and shorts largely cancel out, so the fund's value is needed."
        yield f"Any figures here are for equal weights, not for your holdings. {cause}", True
        return
    if unmatched := workspace.unmatched:
        share = sum(part or 0.0 for part in unmatched.values())
        size = f", {percent(share)} of the value" if share else ""
        gross = valuation.coverage[LEFT_OUT] if valuation else sum(abs(part or 0.0) for part in unmatched.values())
        text = f"Holdings without prices are not in these figures: {name_some(unmatched, 3)}{size}."
        yield text, gross > GRAVE_SHARE or None in unmatched.values()
    if note := estimated_note(window, current):
        sizes = current[window.estimates.index].abs() / current.abs().sum()
        yield note, float(sizes @ (1 - window.estimates["share"])) > _GRAVE_ESTIMATED
        rows = window.coverage.loc[sizes.index]
        if len(ended := rows[rows["reason"] == EARLY]):
            listed = name_some((f"{row.Index} ({row.last:%Y-%m-%d})" for row in ended.itertuples()), 3)
            remedy = "Load newer prices, or count as cash what was sold or taken over."
            yield f"Prices have stopped for {listed}. {remedy}", sizes[ended.index].sum() > GRAVE_SHARE
    if dating := dating_note(workspace):
        yield dating, False


def dating_note(workspace: Workspace) -> str:
    """Whether a book older than the prices was brought forward; blank for any other."""
    valuation, day = workspace.valuation, workspace.pricing.book_date
    if not valuation or valuation.problem or day is None or day >= (last := workspace.pricing.last_close.date()):
        return ""
    if valuation.brought_forward:
        return f"The holdings of {day} are brought forward to the prices of {last}; trades since are not known."
    return f"The holdings are as stated on {day}, although the prices run to {last}."


def about_currencies(workspace: Workspace, window: Window, weights: pd.Series) -> Doubts:
    pricing = workspace.pricing
    names = (
        window.unconverted if workspace.settings.convert else window.returns.columns.intersection(list(pricing.foreign))
    )
    if not len(names):
        return
    codes = name_some(sorted({pricing.foreign[name] for name in names}))
    text = (
        f"These are mixed currencies: the returns of {name_some(names, 3)} are in {codes}, not {pricing.base}, and "
        "leave out exchange-rate risk"
    )
    if not workspace.settings.convert:
        yield f"{text}, as if it were hedged.", False
    else:
        held = weights.reindex(list(names)).abs().sum() / weights.abs().sum()
        grave = held > GRAVE_SHARE or window.benchmark in names
        yield f"{text}. Load exchange rates, or correct the tickers' currencies.", bool(grave)


def about_foreign_cash(workspace: Workspace) -> Doubts:
    book, valuation, base = workspace.book, workspace.valuation, workspace.pricing.base
    if book is None or valuation is None or valuation.problem or not workspace.settings.convert:
        return
    abroad = {row.label: major(row.currency)[0] for row in book.positions if major(row.currency or base)[0] != base}
    account = valuation.account[valuation.account.index.isin(abroad) & (valuation.account["status"] == AS_CASH)]
    if (share := account["share"].abs().sum()) > _SLIGHT_SHARE:
        codes = name_some(sorted({abroad[label] for label in account.index}))
        text = f"Cash in {codes}, up to {share:.1%} of the book, is valued in {base}, but without exchange-rate risk."
        yield text, bool(share > GRAVE_SHARE)


def hidden_beta(window: Window, weights: pd.Series) -> pd.DataFrame:
    """By holding, the portfolio's beta that daily returns miss for a ``lag`` or ``lead``; empty if it is little."""
    lags = window.lags
    if lags.to_numpy()[:, 1:].any():
        hidden = lags[["lag", "lead"]].mul(weights.reindex(lags.index, fill_value=0.0), axis=0)
        if abs(hidden.to_numpy().sum()) > _HIDDEN_BETA:
            return hidden[hidden.any(axis=1)]
    return lags.iloc[:0, 1:]


def about_closes(window: Window, weights: pd.Series) -> Doubts:
    if len(hidden := hidden_beta(window, weights)):
        same_day = float(window.lags["same_day"] @ weights.reindex(window.lags.index, fill_value=0.0))
        parts = hidden.sum(axis=1).sort_values(ascending=False, key=abs)
        effect = "understated" if abs(same_day + parts.sum()) > abs(same_day) else "distorted"
        remedy = "Measure by week." if hidden["lead"].any() else "Line up the closes, or measure by week."
        text = (
            f"Risk is {effect}: part of the move of {name_some(parts.index, 3)} with {window.benchmark} falls on "
            "another day, as when markets close at different times. "
            f"Over the window, the portfolio's beta is {same_day:.2f} by day, but "
            f"{same_day + parts.sum():.2f} with the days around. {remedy}"
        )
        yield text, True


def about_missing(name: str, portfolio: Projection, in_use: bool) -> Doubts:
    """A saved scenario is in none of the figures, so what it lacks is never grave."""
    missing = portfolio.missing
    text = f"{name}: {name_some(missing.index, 3)} ({percent(missing.sum())}) not in this data, so {portfolio.outcome}."
    yield text, in_use and (portfolio.kept is None or missing.abs().sum() > GRAVE_SHARE)
