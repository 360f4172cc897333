"""The part of an analysis that says what is held: weights, money, and how much of the book is measured."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from nts_core.analysis import optimiser_inputs
from nts_core.analysis.dating import dating_note
from nts_core.analysis.fit_inputs import history_of, in_own_currency
from nts_core.analysis.projection import RESCALED, Projection, project
from nts_core.analysis.reconciliation import Account, account_of, estimated_note
from nts_core.common import CASH, check_type
from nts_core.errors import name_some
from nts_core.holdings.listed_options import ESTIMATED_VOLATILITY
from nts_core.holdings.option import Option, netted
from nts_core.holdings.valuation import Valuation
from nts_core.market.window.selection import Window
from nts_core.messages import Message, warning
from nts_core.model.fitting import Fit
from nts_core.risk.measures import TailRisk
from nts_core.risk.money import tail_share_lost
from nts_core.workspace.workspace import CURRENT, WORKING, Workspace

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Portfolios:
    """A workspace's weights on the series that its window and fit have."""

    workspace: Workspace
    window: Window
    fit: Fit

    @property
    def history(self) -> Window:
        """The window's series over all the loaded history up to its end, estimated where they have no prices."""
        return history_of(self.workspace, self.window)

    def _project(self, weights: pd.Series | None) -> Projection:
        return project(weights, self.window, self.workspace.settings.estimate)

    @cached_property
    def _held(self) -> Projection:
        return self._with_the_book("held", lambda: self._project(self.workspace.current))

    @cached_property
    def _draft(self) -> Projection:
        return self._held if self.workspace.working is None else self._project(self.workspace.working)

    @cached_property
    def _stored(self) -> dict[str, Projection]:
        saved = {name: self._project(weights) for name, weights in self.workspace.scenarios.items()}
        return {CURRENT: self._held, WORKING: self._draft, **saved}

    def _with_the_book(self, name: str, make: Callable[[], Value]) -> Value:
        """``make()``, kept from one edit of the working portfolio to the next."""
        space = self.workspace
        inputs = self.window, space.settings, space.current, space.value, space.unmatched, space.earlier_books
        return space.pricing.kept(name, (*inputs, space.quotes), make)

    @cached_property
    def names(self) -> pd.Index:
        """The index of ``current`` and ``working``: the assets, then the benchmark and cash if held or allowed."""
        return self._names_for(self._held, self._draft)

    def _names_for(self, *portfolios: Projection) -> pd.Index:
        assets, benchmark = self.fit.model.assets, self.window.benchmark
        allowed = optimiser_inputs.named_extras(self.workspace.policy, benchmark)
        extras = [n for n in (benchmark, CASH) if n in allowed or any(each.holds(n) for each in portfolios)]
        return assets.append(pd.Index(extras)) if extras else assets

    @cached_property
    def current(self) -> pd.Series:
        """The weights held, on the series that the window has. ``warnings`` tells of any that it lacks."""
        return self._held.on(self.names, len(self.fit.model.assets))

    @cached_property
    def working(self) -> pd.Series:
        """The weights being tried, likewise."""
        return self._draft.on(self.names, len(self.fit.model.assets))

    @cached_property
    def portfolios(self) -> dict[str, pd.Series]:
        """The current, working and saved weights by name, on one index, which a scenario may widen."""
        names = self._names_for(*self._stored.values())
        return {name: each.on(names, len(self.fit.model.assets)) for name, each in self._stored.items()}

    @property
    def earlier(self) -> dict[date, pd.Series]:
        """The weights of the dated books on record, each at the prices of its own date, oldest first."""

        def value_them() -> dict[date, Projection]:
            pricing, last = self.workspace.pricing, self.window.prices.index[-1].date()
            books = [(book.date, book) for book in self.workspace.books_on_record if book.date and book.date < last]
            valued = {day: pricing.on_its_date(book) for day, book in books}
            return {day: self._project(each.own_weights) for day, each in valued.items() if not each.problem}

        found, assets = self._with_the_book("earlier", value_them), len(self.fit.model.assets)
        return {
            day: each.on(self._names_for(self._held, self._draft, each), assets)
            for day, each in found.items()
            if each.kept is not None
        }

    @property
    def holds_nothing_loaded(self) -> bool:
        """Whether equal weights are standing in for holdings that these prices cannot measure or value."""
        return self._held.kept is None and (self.workspace.current is not None or self.workspace.book is not None)

    @property
    def edited(self) -> bool:
        """Whether the working portfolio differs from the current one."""
        is_reweighted = np.abs(self.working.to_numpy() - self.current.to_numpy()).max() > 1e-10
        return bool(is_reweighted) or WORKING in self.workspace.option_trades

    def options_of(self, name: str = CURRENT) -> tuple[Option, ...]:
        """The options that a portfolio holds beside its weights.

        Parameters
        ----------
        name
            One of ``portfolios``.

        Returns
        -------
        tuple of Option
        """
        valuation, value = self.workspace.valuation, self.value
        held = valuation.options if valuation and value else ()
        if held and valuation and valuation.value and value and value != valuation.value:
            held = tuple(replace(each, notional=each.notional * valuation.value / value) for each in held)
        if traded := self._traded(name):
            held = netted([*held, *traded.options])
        held = tuple(option for option in held if option.underlying in self.window.returns)
        return tuple(in_own_currency(option, self.workspace, self.window) for option in held)

    def option_trades(self, name: str = WORKING) -> pd.DataFrame:
        """The option contracts that a portfolio buys and sells.

        Parameters
        ----------
        name
            One of ``portfolios``.

        Returns
        -------
        DataFrame
            By contract: the signed ``quantity``, the ``price`` of one unit at the last prices, and their ``value``.
        """
        traded = self._traded(name)
        if traded is None:
            return pd.DataFrame(columns=["quantity", "price", "value"], dtype=float)
        rows = traded.account.loc[[option.label for option in traded.options]]
        covered = pd.Series({row.label: row.multiplier for row in self.workspace.option_trades[name].positions})
        rate = self.quotes["rate"].reindex(rows["ticker"]).fillna(1.0).to_numpy()
        price = rows["value"] / (rows["quantity"] * covered[rows.index].astype(float) * rate)
        return rows[["quantity", "value"]].assign(price=price)

    def _traded(self, name: str) -> Valuation | None:
        book, value = self.workspace.option_trades.get(name), self.value
        if book is None or not value:
            return None
        pricing = self.workspace.pricing
        return pricing.kept(f"trades of {name} in {value}", (book,), lambda: pricing.trades(book, value))

    @property
    def _trade_warnings(self) -> list[Message]:
        """Option trades that are in no figure."""
        found = []
        for name, book in self.workspace.option_trades.items():
            notes = traded.notes if (traded := self._traded(name)) else ()
            found += [note for note in notes if isinstance(note, Message) and note.code == ESTIMATED_VOLATILITY]
            live = {option.label for option in self.options_of(name)} | {each.label for each in self.options_of()}
            if lost := [row.label for row in book.positions if row.label not in live]:
                cause = "have expired, or cannot be priced" if self.value else "need the portfolio's value"
                text = f"{name}: the trades in {name_some(lost, 3)} {cause}, so they are left out."
                found.append(warning(text, "option-trades", grave=name == WORKING))
        return found

    @cached_property
    def value(self) -> float | None:
        """The money value of those current holdings that are in the figures."""
        valuation, held = self.workspace.valuation, self._held
        value = valuation.value if valuation else self.workspace.value
        if self.workspace.book is not None and held.kept is None:
            return None
        return value * (1 - float(held.missing.sum())) if value and held.outcome == RESCALED else value

    def money(self, risk: TailRisk, measure: str = "cocvar", loss: float | None = None) -> float | None:
        """A loss in money, converted holding by holding.

        Parameters
        ----------
        risk
            From `risk_of`.
        measure
            "cocvar" or "covar".
        loss
            Another log loss, such as a limit or the end of an interval, to spread over the holdings as the measure is.

        Returns
        -------
        float or None
            None while the value is unknown.
        """
        check_type("risk", risk, TailRisk, "a TailRisk, as risk_of gives")
        return self.value * tail_share_lost(risk, measure, loss) if self.value else None

    @property
    def currency(self) -> str:
        """The code of the currency that money is in; blank if nothing names one."""
        return self.workspace.pricing.currency

    @property
    def account(self) -> Account:
        """What share of the current holdings is measured, estimated and left out, and why."""
        return self._with_the_book("account", lambda: account_of(self.workspace, self.window))

    @property
    def coverage_line(self) -> str:
        """The account in a sentence, and whether the book was brought forward; blank with no holdings."""
        return f"{self.account.sentence} {dating_note(self.workspace)}".strip()

    @cached_property
    def estimated(self) -> tuple[str, ...]:
        """The holdings whose returns in the window are partly or wholly estimated."""
        return tuple(self.window.estimates.index.tolist())

    def label(self, ticker: str) -> str:
        """A holding's name for display, marked if its returns are estimated.

        Parameters
        ----------
        ticker
            One of ``names``.

        Returns
        -------
        str
        """
        return f"{ticker} (est.)" if ticker in self.estimated else ticker

    def history_note(self, weights: pd.Series) -> str:
        """Say which holdings' returns in ``history`` are estimated.

        Parameters
        ----------
        weights
            Fractions by ticker.

        Returns
        -------
        str
            One sentence; blank if all are real.
        """
        return estimated_note(self.history, as_series(weights))

    @property
    def options_note(self) -> str:
        """For beside a figure that leaves options out; blank if there are none."""
        return "The options are not in this." if self.options_of() or self.options_of(WORKING) else ""

    @property
    def quotes(self) -> pd.DataFrame:
        """The newest real ``price`` by ticker, with its ``date``, ``basis``, ``currency`` and ``rate`` to money.

        A contract's or a bond's price is also to be taken times its ``multiplier``.
        """
        return self._with_the_book("quotes", lambda: self.workspace.pricing.quotes(self.workspace.quotes))


def as_series(weights: pd.Series) -> pd.Series:
    check_type("weights", weights, pd.Series | dict, "a Series or a dict by ticker")
    return pd.Series(weights, dtype=float)
