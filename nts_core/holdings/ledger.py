"""The one place where a book meets prices: units and cash, on one date, in one currency.

The fund's value, weights, money, coverage and orders are all read from it, and nothing is worked back from weights.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nts_core.errors import AmbiguousInput, NTSError, name_some
from nts_core.holdings import ledger_warnings, nav
from nts_core.holdings import valuation_notes as say
from nts_core.holdings.answers import BookAnswers, book_date
from nts_core.holdings.book import Book, Position
from nts_core.holdings.contract_terms import fund_duration
from nts_core.holdings.listed_options import size_futures, size_options
from nts_core.holdings.mark_to_market import infer_currencies, size_as_stated
from nts_core.holdings.market_data import Market
from nts_core.holdings.nav import FundValue
from nts_core.holdings.roll_forward import changes_since, roll_forward
from nts_core.holdings.security_mapping import AS_CASH, LEFT_OUT, MEASURED, PROXY, REVALUED, map_securities
from nts_core.market.currencies import major
from nts_core.market.yields import duration_of

EXPIRED = "expired"


@dataclass(frozen=True, eq=False)
class Ledger:
    """``entries`` has a row for each row of the book, and one for the cash that the fund's value implies.

    An entry's ``size`` is its market value and its ``exposure`` a contract's notional, both in ``money``, which is 1
    unless the book is of weights. Its ``quantity`` allows for the ``split`` since, and its ``status`` says what became
    of it. ``day`` is the book's date, and ``date`` that of the sizes.
    """

    entries: pd.DataFrame
    market: Market
    day: pd.Timestamp | None
    date: pd.Timestamp | None
    money: float | None
    notes: list[str]
    problem: NTSError | None = None
    opening_cash: tuple[float, str] = (0.0, "")
    """The cash that the fund's value implies, as an amount of its own currency."""

    @property
    def brought_forward(self) -> bool:
        return self.day is not None and self.date is not None and self.date > self.day

    def lots_of(self, contract: Position) -> pd.DataFrame:
        """The entries that hold a contract, however it is spelled. An option's ``strike`` is that after any split."""
        rows = self.entries[self.entries["kind"].eq(contract.kind) & self.entries["expiry"].eq(contract.expiry)]
        rows = rows[rows["underlying"] == contract.underlying]
        if contract.kind != "option":
            return rows
        is_struck = np.isclose(rows["strike"] / rows["split"], contract.strike or 0.0, atol=0.005)
        return rows[rows["right"].eq(contract.right) & is_struck]


def keep_ledger(
    book: Book,
    tickers: Iterable[str] | None,
    market: Market,
    answers: BookAnswers,
    fund: FundValue | None = None,
    also: Iterable[str] = (),
) -> Ledger:
    """The book at the last prices of what it holds, and of ``also``. ``fund`` outranks any other value of the fund."""
    stated = book_date(book, answers)
    day = None if stated is None else pd.Timestamp(stated)
    is_dated = bool(answers.date or book.date)
    rows = map_securities(book, tickers, answers, stated or (market.today and market.today.date()))
    market = market.of([*rows["ticker"], *also], day)
    notes = say.matching(rows)
    rows, reported = infer_currencies(rows, market, book.currency)
    reported = reported or answers.currency
    market, rows = _in_one_currency(reported, rows, market, day, notes)
    rows = size_futures(rows.assign(scale=_scales(rows, market), split=1.0), market, day, book.by_weight)
    rows = _without_unpriced(rows, market)
    fund = fund or _fund_on_its_date(book, rows, answers, reported, market, day)
    money = _roughly(fund, market) if book.by_weight else 1.0
    rows = size_options(rows, market, day, money, notes, _unseen_splits(rows, market, day, is_dated))
    notes += ledger_warnings.about_bond_currencies(rows, market)
    notes += say.pricing(rows, market, book.by_weight)

    ledger = Ledger(rows, market, day, day, money, notes, _unvalued(book, rows, market))
    if ledger.problem is None:
        try:
            ledger = _with_fund(ledger, book, fund, follows=not answers.as_stated, is_dated=is_dated)
        except NTSError as error:
            ledger = replace(ledger, problem=error.with_traceback(None))
    ledger = _to_date(ledger, answers.as_stated, is_dated)
    ledger.notes.extend(ledger_warnings.about_file(book, answers, is_explained=fund is not None))
    return _with_expired(ledger)


def _scales(rows: pd.DataFrame, market: Market) -> pd.Series:
    """How many times as far as its proxy each position moves: a bond's duration over the proxy's, and else 1."""
    bonds = rows["ticker"][rows["kind"].eq("bond") & rows["status"].eq(PROXY)]
    durations = {name: duration_of(name) if name in market.yields else fund_duration(name) for name in set(bonds)}
    return (rows["duration"].where(rows["duration"] > 0) / bonds.map(durations).astype(float)).fillna(1.0)


def _unseen_splits(rows: pd.DataFrame, market: Market, day: pd.Timestamp | None, is_dated: bool) -> pd.Series:
    """By row, the split since ``day`` that the history is adjusted for, but that only a stated price reveals."""
    if day is None or market.today is None or day >= market.today or not rows["status"].eq(REVALUED).any():
        return pd.Series(1.0, rows.index)
    known = rows["ticker"].map(market.splits(day)).astype(float).fillna(1.0)
    return changes_since(rows, market, day, is_dated)["split"] / known


def _without_unpriced(rows: pd.DataFrame, market: Market) -> pd.DataFrame:
    """One count of shares that cannot be valued is left out, and does not stop the rest."""
    unpriced = rows["size"].isna() & rows["status"].isin([MEASURED, PROXY]) & rows["lacks"].eq("")
    if not (rows["borrowed"] & ~unpriced).any():
        return rows
    return rows.assign(
        status=rows["status"].mask(unpriced, LEFT_OUT),
        reason=rows["reason"].mask(unpriced, "a count of shares without a last price"),
    )


def _fund_on_its_date(
    book: Book, rows: pd.DataFrame, answers: BookAnswers, reported: str, market: Market, day: pd.Timestamp | None
) -> FundValue | None:
    """The user's figure, or else the file's where the positions cannot be all of the fund."""
    date = None if day is None else day.date()
    if answers.fund_value:
        return FundValue(answers.fund_value, answers.fund_currency, date)
    is_needed = book.by_weight or nav.is_geared(rows)
    if book.fund_value and is_needed and np.isfinite(market.rate(reported)):
        return FundValue(book.fund_value, reported, date)
    return None


def _roughly(fund: FundValue | None, market: Market) -> float | None:
    """The fund's value in the base currency on its own date."""
    if fund is None:
        return None
    amount = fund.amount * market.rate(fund.currency, fund.date and pd.Timestamp(fund.date))
    return amount if np.isfinite(amount) else None


def _with_fund(ledger: Ledger, book: Book, fund: FundValue | None, follows: bool, is_dated: bool) -> Ledger:
    """The ledger on the book's date, with the cash, or for weights the money, that the fund's value implies."""
    rows, market, day = ledger.entries, ledger.market, ledger.day
    if book.by_weight:
        rows = nav.whole_weights(rows, ledger.notes)
    elif fund is None:
        nav.check_is_whole(rows, book.source)
    if fund is None:
        return replace(ledger, entries=rows)
    if (whole := _roughly(fund, market)) is None:
        raise NTSError(f"The fund's value is in {fund.currency}, which has no rate to {market.base}. Load one.")
    when = market.today if fund.date is None else pd.Timestamp(fund.date)
    net = float(rows["size"].sum())
    if follows and day is not None and when is not None and (then := market.on(when)).today and then.today > day:
        net = float(roll_forward(rows, changes_since(rows, then, day, is_dated), then, day)["size"].sum())
    elif day is not None:
        when = day
    if book.by_weight:
        return replace(ledger, entries=rows, money=whole / net if net > 0 else None)
    currency = major(fund.currency)[0]
    cash = nav.cash_beyond(rows, net, whole, book.source, ledger.notes) / market.rate(currency, when)
    rows = nav.with_rest(rows, cash * market.rate(currency, day), currency)
    return replace(ledger, entries=rows, opening_cash=(cash, currency or market.base))


def _to_date(ledger: Ledger, as_stated: bool, is_dated: bool) -> Ledger:
    rows, market, day, today = ledger.entries, ledger.market, ledger.day, ledger.market.today
    if day is None:
        ledger.notes.extend(say.undated(rows, market))
    if day is None or today is None or day >= today:
        return ledger
    changes = changes_since(rows, market, day, is_dated)
    is_moved = bool(changes["growth"][rows["status"].isin([MEASURED, PROXY, REVALUED])].notna().any())
    ledger.notes.extend(say.carrying(rows, changes, day, today, is_moved and not as_stated))
    ledger.notes.extend(ledger_warnings.about_actions(rows, changes, market, day, is_dated))
    if is_moved and not as_stated:
        ledger = replace(ledger, entries=roll_forward(rows, changes, market, day), date=today)
    return replace(
        ledger, entries=ledger.entries.assign(quantity=rows["quantity"] * changes["split"], split=changes["split"])
    )


def _with_expired(ledger: Ledger) -> Ledger:
    """A contract that has expired is the cash that it last stood for, and a bond that has matured is cash."""
    rows = ledger.entries
    date = ledger.date or ledger.market.today
    if date is None or rows["expiry"].isna().all():
        return ledger
    last_day = pd.to_datetime(rows["expiry"])
    expired = (last_day <= date) & (rows["status"] != AS_CASH) & rows["size"].notna()
    expired &= rows["status"].ne(LEFT_OUT) | rows["kind"].eq("bond")
    if not expired.any():
        return ledger
    ledger.notes.extend(ledger_warnings.about_expired(rows[expired & rows["quantity"].ne(0)], rows["size"].abs().sum()))
    rows = rows.assign(
        status=rows["status"].mask(expired, AS_CASH),
        reason=rows["reason"].mask(expired, EXPIRED),
        exposure=rows["exposure"].mask(expired),
    )
    return replace(ledger, entries=rows)


def _in_one_currency(
    reported: str, rows: pd.DataFrame, market: Market, day: pd.Timestamp | None, notes: list[str]
) -> tuple[Market, pd.DataFrame]:
    """Size the rows in the base currency; failing that, in the book's own, which gives the same weights."""
    if not market.base and reported:
        market = replace(market, base=major(reported)[0])
    sized = size_as_stated(rows, market, day, reported)
    if not (lacking := _lacking(sized)):
        return market, sized
    if not market.base:
        market = replace(market, base=lacking[0])
        return market, size_as_stated(rows, market, day, reported)
    unknown = replace(market, base="", rates=market.rates.iloc[:, :0])
    if len(needed := _lacking(size_as_stated(rows, unknown, day, reported))) > 1:
        return market, sized
    notes.append(f"there is no rate from {needed[0]} to {market.base}, so its money is shown in {needed[0]}.")
    market = replace(unknown, base=needed[0])
    return market, size_as_stated(rows, market, day, reported)


def _lacking(rows: pd.DataFrame) -> list[str]:
    return [code for code in rows["lacks"][rows["status"] != LEFT_OUT].unique() if code]


def _unvalued(book: Book, rows: pd.DataFrame, market: Market) -> NTSError | None:
    """What stands in the way of weights, before the fund's value is considered."""
    kept = rows[rows["status"] != LEFT_OUT]
    if kept["status"].eq(AS_CASH).all():
        if len(kept) == len(rows):
            return NTSError(f"{book.source}: it holds only cash. Add at least one security.")
        return NTSError(
            f"{book.source}: none of its holdings ({name_some(rows['label'][rows['status'] == LEFT_OUT].unique())}) "
            "is in the price data. Load prices for them first, or check the tickers."
        )
    if lacking := _lacking(rows):
        abroad = kept[kept["lacks"] != ""]
        text = (
            f"{book.source}: the holdings are priced in {name_some([market.base, *lacking])}, and there is no exchange "
            f"rate for {name_some(lacking)} ({name_some(abroad['label'].unique(), 3)}). "
            "Load one, or give weights or values in one currency."
        )
        if (abroad["borrowed"] | abroad["inferred"]).all():
            choices = {f"All the prices are in {market.base}": market.base}
            return AmbiguousInput(f"{text} Or are all the prices in {market.base} already?", "currencies", choices)
        return NTSError(text)
    if len(unpriced := kept["label"][kept["size"].isna()].unique()):
        return NTSError(
            f"{book.source}: there is no last price for {name_some(unpriced)}, so the share counts cannot be valued. "
            "Add a Price column, or give market values or weights."
        )
    return None
