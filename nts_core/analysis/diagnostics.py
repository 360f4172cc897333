"""What puts a workspace's figures in doubt."""

from collections.abc import Iterable, Iterator
from itertools import chain

import pandas as pd

from nts_core.analysis.dating import LATE_PRICES, STALE, UNEVEN_DATES, about_dates, dating_note
from nts_core.analysis.fit_inputs import held_series
from nts_core.analysis.projection import Projection
from nts_core.analysis.reconciliation import estimated_note, share_text
from nts_core.analysis.window_checks import JUST_MISSES, window_warnings
from nts_core.common import cash_in
from nts_core.errors import AmbiguousInput, name_some, percent
from nts_core.holdings.instruments import CONTRACTS
from nts_core.holdings.ledger_warnings import CORPORATE_ACTION, EXPIRY, GRAVE_SHARE, UNRECONCILED
from nts_core.holdings.nav import REST
from nts_core.holdings.security_mapping import AS_CASH, LEFT_OUT, NO_PRICES, PROXY
from nts_core.market.currencies import listing_currency, major
from nts_core.market.roles import YIELD, possible_yields
from nts_core.market.sources.yahoo import MIXED_CURRENCIES, SAVED_COPY
from nts_core.market.window.selection import Window
from nts_core.market.yields import duration_of
from nts_core.messages import Message, Severity, code_of, severity_of, warning, without
from nts_core.model.estimators import estimator_for
from nts_core.workspace.workspace import Workspace

Warnings = Iterator[Message]
DATA_FAULT, NOT_COVERING, UNMEASURED, ESTIMATED = "data-fault", "not-covering", "unmeasured", "estimated"
UNVALUED, MISSING, UNCONVERTED = "unvalued", "missing", "unconverted"
UNSOUND: tuple[str, ...] = (
    *UNRECONCILED,
    CORPORATE_ACTION,
    EXPIRY,
    LATE_PRICES,
    UNEVEN_DATES,
    STALE,
    SAVED_COPY,
    "undated",
)
UNSOUND += (DATA_FAULT, UNMEASURED, UNVALUED, MISSING, UNCONVERTED)
"""When grave, these mean stale prices or a book that is not all accounted for."""
_SLIGHT_SHARE = 0.005
_GRAVE_ESTIMATED = 0.25
_NO_LAGS = pd.DataFrame(columns=["lag", "lead"], dtype=float)
_HIDDEN_BETA = 0.05


def standing(workspace: Workspace, window: Window, current: pd.Series) -> tuple[Message, ...]:
    """The warnings that no edit of the working portfolio changes."""
    closes = workspace.pricing.repaired([window.benchmark])
    found = chain(
        about_book(workspace, window, current),
        about_dates(workspace, window, current),
        about_data(workspace, window),
        about_yields(workspace),
        about_currencies(workspace, window, current),
        about_guessed_currencies(workspace),
        about_foreign_cash(workspace),
        about_closes(window, current),
        window_warnings(closes.where(closes > 0), window),
    )
    # A model that follows volatility hardly changes when an old crash is added to its window.
    moot = JUST_MISSES if estimator_for(workspace.settings.volatility).current else ""
    return tuple(text for text in dict.fromkeys(found) if not (moot and text.code == moot))


def about_data(workspace: Workspace, window: Window) -> Warnings:
    held = held_series(workspace)
    unused = set() if held is None else set(window.coverage.index) - {window.benchmark, *held}
    serious = [flag for flag in window.flags if flag.serious]
    if faults := [flag for flag in serious if flag.ticker not in unused]:
        listed = name_some((f"{flag.ticker} ({flag.kind})" for flag in faults), 3)
        yield warning(f"Unresolved data faults may distort these figures: {listed}.", DATA_FAULT, grave=True)
    elif serious:
        listed = name_some((f"{flag.ticker} ({flag.kind})" for flag in serious), 3)
        yield warning(f"Unresolved data faults would distort any proposal that buys {listed}.", DATA_FAULT)
    yield from _about_possible_splits(workspace, window)
    # With a book, what it does not hold is in no figure anyway.
    if window.left_out and workspace.book is None:
        yield warning(f"Left out for not covering the window: {name_some(window.left_out)}.", NOT_COVERING)
    for text in without(workspace.data.warnings, MIXED_CURRENCIES):  # the analysis may have converted them
        yield warning(text, code_of(text), grave=severity_of(text) == Severity.GRAVE)


def _about_possible_splits(workspace: Workspace, window: Window) -> Warnings:
    """A fall of a third may be real. While the book is brought across it, the fund's value hangs on which it is."""
    ledger, current = workspace.pricing.ledger, workspace.current
    if ledger is None or current is None or not ledger.brought_forward:
        return
    flags = [flag for flag in window.flags if flag.kind == "split" and not flag.serious and flag.dates[0] > ledger.day]
    if flags := [flag for flag in flags if current.get(flag.ticker, 0.0)]:
        listed = name_some((f"{flag.ticker} on {flag.dates[0]:%Y-%m-%d}" for flag in flags), 3)
        text = f"The move of {listed} is taken to be real, but may be a split. Accept it, or adjust for the split."
        share = current[[flag.ticker for flag in flags]].abs().sum()
        yield warning(text, CORPORATE_ACTION, grave=bool(share > GRAVE_SHARE))


def about_yields(workspace: Workspace) -> Warnings:
    pricing, held = workspace.pricing, held_series(workspace)
    proxies = workspace.valuation.proxies.values() if workspace.valuation else ()
    for name in [workspace.settings.benchmark, *(held or ())]:
        if pricing.roles.get(name) == YIELD and name not in proxies:
            text = f"{name} is a yield, not a price. It is measured as a bond of duration {duration_of(name):.2g}."
            yield warning(text, "yield")
    doubtful = possible_yields(workspace.data, workspace.settings.roles)
    if doubtful := [name for name in doubtful if held is None or name in held]:
        text = f"{name_some(doubtful, 3)} may be a yield, but is used as a price. Say which it is."
        yield warning(text, DATA_FAULT, grave=True)


def about_book(workspace: Workspace, window: Window, current: pd.Series) -> Warnings:
    valuation = workspace.valuation
    if valuation and (problem := valuation.problem):
        cause = problem.question if isinstance(problem, AmbiguousInput) else problem
        if isinstance(problem, AmbiguousInput) and problem.argument == "fund_value":
            cause = "Longs and shorts largely cancel out, so the fund's value is needed."
        yield warning(f"Any figures here are for equal weights, not for your holdings. {cause}", UNVALUED, grave=True)
        return
    yield from (note for note in workspace.holdings_notes if isinstance(note, Message) and severity_of(note))
    yield from _about_unmeasured(workspace)
    if note := estimated_note(window, current):
        sizes = current[window.estimates.index].abs() / current.abs().sum()
        # A future or a bond is meant to follow another series.
        sizes[sizes.index.isin(_followers(workspace))] = 0.0
        if sizes.any():
            yield warning(note, ESTIMATED, grave=float(sizes @ (1 - window.estimates["share"])) > _GRAVE_ESTIMATED)
    if valuation and (lost := [each.name for each in valuation.options if each.underlying not in window.returns]):
        text = f"Options whose underlying does not cover the window are not in these figures: {name_some(lost, 3)}."
        yield warning(text, MISSING, grave=True)
    yield from _about_bonds(workspace)
    if isinstance(dating := dating_note(workspace), Message):
        yield dating


def _followers(workspace: Workspace) -> pd.Index:
    if workspace.valuation is None:
        return pd.Index([])
    account = workspace.valuation.account
    return account.index[account["status"].eq(PROXY) & account["kind"].isin(["future", "bond"])]


def _about_unmeasured(workspace: Workspace) -> Warnings:
    if not (unmatched := workspace.unmatched):
        return
    valuation = workspace.valuation
    share = sum(part or 0.0 for part in unmatched.values())
    gross = sum(abs(part or 0.0) for part in unmatched.values())
    size = f", {percent(share)} of the value" if share else ""
    text = f"Holdings without prices are not in these figures: {name_some(unmatched, 3)}{size}."
    is_unknown = None in unmatched.values()
    if valuation:
        out = valuation.account[valuation.account["status"].eq(LEFT_OUT) & valuation.account["quantity"].ne(0)]
        gross = valuation.coverage[LEFT_OUT]
        is_unknown = bool(out["exposure"].isna().any())
        text = f"Holdings without prices are not in these figures: {name_some(unmatched, 3)}."
        if out["kind"].isin(CONTRACTS).any() or out["reason"].ne(NO_PRICES).any():
            listed = "; ".join(f"{name}, {reason}" for name, reason in out["reason"].head(3).items())
            more = f"; and {len(out) - 3} more" if len(out) > 3 else ""
            text = f"These are not in the figures: {listed}{more}."
        text += " Their size is not known." if is_unknown else f" They are {share_text(gross)} of the book by size."
    yield warning(text, UNMEASURED, grave=gross > GRAVE_SHARE or is_unknown)


def _about_bonds(workspace: Workspace) -> Warnings:
    valuation = workspace.valuation
    if valuation is None:
        return
    account = valuation.account.loc[_followers(workspace)]
    if len(bonds := account[account["kind"] == "bond"]):
        unscaled = bonds.index.difference(list(valuation.scales))
        text = (
            f"Bonds move as {name_some(bonds['ticker'].unique(), 3)} does, scaled by duration. That leaves out each "
            "issuer's own credit risk, convexity, and any twist of the yield curve."
        )
        if len(unscaled):
            text += f" A duration is lacking for {name_some(unscaled, 3)} or its proxy, so the two move one for one."
        yield warning(text, "bonds")


def about_currencies(workspace: Workspace, window: Window, weights: pd.Series) -> Warnings:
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
        yield warning(f"{text}, as if it were hedged.", UNCONVERTED)
    else:
        held = weights.reindex(list(names)).abs().sum() / weights.abs().sum()
        grave = bool(held > GRAVE_SHARE or window.benchmark in names)
        yield warning(f"{text}. Load exchange rates, or correct the tickers' currencies.", UNCONVERTED, grave=grave)


def about_guessed_currencies(workspace: Workspace) -> Warnings:
    pricing, benchmark = workspace.pricing, workspace.settings.benchmark
    is_known = benchmark in (*workspace.data.currencies, *pricing.stated_units) or listing_currency(benchmark)
    if pricing.foreign and not is_known and (unit := pricing.units.get(benchmark)):
        yield warning(f"Nothing names the currency of {benchmark}, so it is taken to be in {unit}.", "guessed-currency")
    if (assumed := workspace.answers.currency) and assumed != pricing.base and workspace.book is not None:
        rows = workspace.book.positions
        if not workspace.book.currency and any(row.value is not None and not row.currency for row in rows):
            yield warning(
                f"The holdings file names no currency, so its money is taken as {assumed}.", "guessed-currency"
            )


def about_foreign_cash(workspace: Workspace) -> Warnings:
    """Cash that is valued in the base currency, but has no exchange-rate risk in the figures."""
    ledger, current = workspace.pricing.ledger, workspace.current
    if ledger is None or current is None or not workspace.settings.convert:
        return
    rows, base = ledger.entries, ledger.market.base
    codes = rows["currency"].map(lambda code: major(code or base)[0])
    is_measured = codes.map(cash_in).isin(current.index) & rows["reason"].ne(REST)
    abroad = rows["status"].eq(AS_CASH) & codes.ne(base) & ~is_measured
    if (share := rows["size"][abroad].abs().sum() / rows["size"].sum()) > _SLIGHT_SHARE:
        listed = name_some(sorted(set(codes[abroad])))
        text = f"Cash in {listed}, up to {share:.1%} of the book, is valued in {base}, but without exchange-rate risk."
        yield warning(text, "foreign-cash", grave=bool(share > GRAVE_SHARE))


def hidden_beta(window: Window, weights: pd.Series) -> pd.DataFrame:
    """By holding, the portfolio's beta that daily returns miss for a ``lag`` or ``lead``; empty if it is little."""
    lags = window.lags
    if not (around := lags.to_numpy()[:, 1:]).any():
        return _NO_LAGS
    hidden = around * weights.reindex(lags.index, fill_value=0.0).to_numpy()[:, None]
    if abs(hidden.sum()) <= _HIDDEN_BETA:
        return _NO_LAGS
    return pd.DataFrame(hidden, lags.index, _NO_LAGS.columns)[hidden.any(axis=1)]


def about_closes(window: Window, weights: pd.Series) -> Warnings:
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
        yield warning(text, "closing-times", grave=True)


def about_missing(name: str, portfolio: Projection, in_use: bool) -> Warnings:
    """A saved scenario is in none of the figures, so what it lacks is never grave."""
    missing = portfolio.missing
    text = f"{name}: {name_some(missing.index, 3)} ({percent(missing.sum())}) not in this data, so {portfolio.outcome}."
    is_large = portfolio.kept is None or missing.abs().sum() > GRAVE_SHARE
    yield warning(text, MISSING, grave=bool(in_use and is_large))


def unsound(warnings: Iterable[str]) -> list[str]:
    """Those that mean stale prices, or a book that is not all accounted for."""
    return [text for text in warnings if severity_of(text) == Severity.GRAVE and code_of(text) in UNSOUND]
