"""Everything a meeting has decided: prices, settings, holdings, limits and scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import pandas as pd

from nts_core.common import ETA, ZETA, check_choice, check_number, check_type
from nts_core.errors import NTSError
from nts_core.holdings.answers import BookAnswers, lasting
from nts_core.holdings.book import Book
from nts_core.holdings.nav import FundValue
from nts_core.holdings.security_mapping import LEFT_OUT
from nts_core.holdings.valuation import Valuation
from nts_core.market.prices import PriceData
from nts_core.market.sources.sample import PAPER_END, PAPER_START, SAMPLE_BENCHMARK, SAMPLE_SECTORS, load_sample
from nts_core.readers import Holdings
from nts_core.risk.integral import check_levels
from nts_core.workspace import drafts, fund_value
from nts_core.workspace.choices import Optimism, Shock
from nts_core.workspace.policy import Policy
from nts_core.workspace.pricing import Pricing, same_fund
from nts_core.workspace.settings import Settings, as_names

CURRENT, WORKING = "Current holdings", "Working portfolio"
RETURN_SOURCES = ("sample", "shrunk", "views")
MAX_SCENARIOS = 20
MAX_EARLIER_BOOKS = 24
_MAPPINGS: tuple[str, ...] = ("scenarios", "sectors", "views", "target_shares", "quotes", "unmatched", "option_trades")
_MAPPINGS += ("shocks", "factors")


@dataclass(frozen=True, eq=False)
class Workspace:
    """Prices, and all that has been decided about them. Change one with `dataclasses.replace` or its methods.

    With a ``book``, the fields ``current``, ``value``, ``holdings_notes`` and ``unmatched`` are read from its ledger,
    and are not saved. Replacing ``current`` sets the book aside, and replacing ``value`` states the fund's value.

    Attributes
    ----------
    data
        The loaded prices.
    settings
        The benchmark, window, currency and model.
    eta, zeta
        The portfolio's tail level, and the benchmark's distress level, as fractions.
    current
        The weights held, by ticker, summing to 1. None is equal weights.
    working
        The weights being tried. None is the same as ``current``.
    locked, removed
        Tickers that keep their working weight, and those that stay at zero.
    scenarios
        Saved weights by name.
    policy
        The limits.
    sectors
        Ticker -> sector.
    return_source
        Of expected returns: "sample" means, "shrunk" means or "views".
    shrinkage
        How far shrunk means move toward their average, from 0 to 1.
    views
        Expected log returns a year, by ticker.
    target_shares
        The shares of risk that budgeting aims for, by holding.
    value
        The money that the weights share out. One that is given is what the whole fund is worth at the last
        prices: a book's positions keep their size, and the rest is cash.
    cost
        The cost of trading, as a fraction of the amount traded.
    quotes
        Share prices that came with holdings given to `with_holdings`.
    holdings_notes
        How the holdings were read, matched and valued.
    unmatched
        Holdings that are in no figure, with their share of the book; None where that is unknown.
    name
        The portfolio's name.
    model_chosen
        Whether the user picked ``settings.volatility``, so that new prices keep it.
    relative
        Whether to measure returns less the benchmark's.
    risk_limit
        The most CoCVaR that is allowed, as a fraction per period.
    cash_rate, short_cost
        Earned on cash, and paid on shorts, as fractions a year.
    book
        The positions as stated.
    answers
        What the user has said about them: matches, proxies, cash, the fund's value and the date.
    earlier_books
        The same portfolio's dated books that this one followed, oldest first.
    pricing
        Work that edited copies share. Leave it out.
    stated_value
        The ``value`` that was given, with its currency and date. Leave it out.
    option_trades
        By scenario, or "Working portfolio": a dated book of the option contracts that it buys and sells.
    shocks
        Named shocks, for the Stress page and the reports.
    factors
        The user's own factors: by name, weights on loaded series. They stand beside the usual ones that are loaded.
    optimism
        What cross-validation found for the latest proposals. Leave it out.
    last_seen
        The date of the prices before the last refresh.
    """

    data: PriceData
    settings: Settings
    eta: float = ETA
    zeta: float = ZETA
    current: pd.Series | None = None
    working: pd.Series | None = None
    locked: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    scenarios: Mapping[str, pd.Series] = field(default_factory=dict)
    policy: Policy = field(default_factory=Policy)
    sectors: Mapping[str, str] = field(default_factory=dict)
    return_source: str = "sample"
    shrinkage: float = 0.5
    views: Mapping[str, float] = field(default_factory=dict)
    target_shares: Mapping[str, float] = field(default_factory=dict)
    value: float | None = None
    cost: float = 0.001
    quotes: Mapping[str, float] = field(default_factory=dict)
    holdings_notes: tuple[str, ...] = ()
    unmatched: Mapping[str, float | None] = field(default_factory=dict)
    name: str = ""
    model_chosen: bool = False
    relative: bool = False
    risk_limit: float | None = None
    cash_rate: float = 0.0
    short_cost: float = 0.0
    book: Book | None = None
    answers: BookAnswers = field(default_factory=BookAnswers)
    earlier_books: tuple[Book, ...] = ()
    pricing: Pricing = field(default=None, repr=False)  # type: ignore[assignment]
    stated_value: FundValue | None = None
    option_trades: Mapping[str, Book] = field(default_factory=dict)
    shocks: Mapping[str, Shock] = field(default_factory=dict)
    factors: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    optimism: tuple[Optimism, ...] = ()
    last_seen: date | None = None

    def __post_init__(self) -> None:
        self._check_types()
        check_levels(self.eta, self.zeta)
        check_choice("The source of expected returns", self.return_source, RETURN_SOURCES)
        check_number("The shrinkage", self.shrinkage, 0, 1)
        check_number("The trading cost", self.cost, 0, 0.1)
        check_number("The rate on cash", self.cash_rate, -0.2, 1)
        check_number("The cost of shorts", self.short_cost, 0, 1)
        if self.risk_limit is not None:
            check_number("The risk limit", self.risk_limit, 1e-6)
        if self.value is not None:
            check_number("The portfolio value", self.value, 0.01)
        self._set(
            current=None if self.current is None else _weights(self.current),
            working=None if self.working is None else _weights(self.working),
            scenarios={name: _weights(weights) for name, weights in self.scenarios.items()},
            locked=as_names("locked", self.locked),
            removed=as_names("removed", self.removed),
        )
        self._follow_book()

    def _check_types(self) -> None:
        check_type("data", self.data, PriceData, "loaded prices, as read_prices gives")
        check_type("settings", self.settings, Settings, "a Settings")
        check_type("policy", self.policy, Policy, "a Policy")
        check_type("book", self.book, Book | None, "a Book, as read_book gives")
        check_type("answers", self.answers, BookAnswers, "a BookAnswers")
        check_type("stated_value", self.stated_value, FundValue | None, "left out")
        check_type("name", self.name, str, "text")
        for name in ("model_chosen", "relative"):
            check_choice(name, getattr(self, name), (True, False))
        for name in _MAPPINGS:
            check_type(name, given := getattr(self, name), Mapping | pd.Series, "a dict by name")
            if isinstance(given, pd.Series):
                self._set(**{name: given.to_dict()})
        for name in ("views", "target_shares"):
            for holding, figure in getattr(self, name).items():
                check_number(f"{name} of {holding}", figure)
        if not all(isinstance(book, Book) and book.date for book in self.option_trades.values()):
            raise NTSError("Each of option_trades must be a Book with a date.")
        for name, shock in self.shocks.items():
            check_type(f"The shock {name}", shock, Shock, "a Shock")
        check_type("earlier_books", self.earlier_books, tuple | list, "a tuple of dated books")
        if not all(isinstance(book, Book) and book.date for book in self.earlier_books):
            raise NTSError("Each of earlier_books must be a Book with a date.")

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _follow_book(self) -> None:
        old = self.pricing
        before = old.valuation if old else None
        if before and self.book is old.book and not _same(self.current, _held(before)):
            self._set(book=None, holdings_notes=(), unmatched={})
        answers, fund = fund_value.carried(self, old)
        self._set(answers=answers)
        self._price(fund)
        if fund and fund.date is None and (dated := fund_value.dated(fund, self.pricing)) != fund:
            self._price(dated)
        self._set(value=fund_value.shown(self.pricing))
        if (now := self.pricing.valuation) is None:
            return
        if now is not before:
            shares = now.account["share"][now.account["status"] == LEFT_OUT].sort_values(ascending=False, key=abs)
            self._set(
                current=_held(now),
                working=drafts.with_newcomers(self.working, before, now),
                scenarios={name: drafts.carried(each, before, now) for name, each in self.scenarios.items()},
                sectors={**now.sectors.to_dict(), **self.sectors},
                quotes={},
                holdings_notes=now.notes,
                unmatched=_shares(shares),
            )

    def _price(self, fund: FundValue | None) -> None:
        inputs = self.data, self.settings, self.book, self.answers, fund
        self._set(stated_value=fund)
        if self.pricing is None or not self.pricing.serves(*inputs):
            self._set(pricing=Pricing(*inputs))

    @property
    def valuation(self) -> Valuation | None:
        """The book at these prices; None without a book."""
        return self.pricing.valuation

    def with_book(self, book: Book | None, answers: BookAnswers | None = None) -> "Workspace":
        """Make a book the current and the working portfolio. It is matched and valued again as the prices change.

        Parameters
        ----------
        book
            From `read_book`. None goes back to equal weights. A dated book that it follows goes on record.
        answers
            By default the earlier answers about single holdings are remembered.

        Returns
        -------
        Workspace
        """
        check_type("book", book, Book | None, "a Book, as read_book gives")
        if answers is None:
            answers = lasting(self.answers)
        check_type("answers", answers, BookAnswers, "a BookAnswers")
        follows = same_fund(self.book, book)
        day = answers.date or (book and book.date)
        record = [old for old in self.books_on_record if follows and not (day and old.date and old.date >= day)]
        named_by_book = self.book is not None and self.name == self.book.name and not follows
        blank: dict[str, Any] = {**self._no_draft, "current": None, "value": None, "pricing": None}
        blank["stated_value"] = None
        changed = replace(
            self,
            settings=replace(self.settings, estimate=True),
            book=book,
            answers=answers,
            earlier_books=tuple(record[-MAX_EARLIER_BOOKS:]),
            name=self.name if self.name and not named_by_book else book.name if book else "",
            holdings_notes=(),
            quotes={},
            unmatched={},
            **blank,
        )
        stated = changed.valuation.sectors.to_dict() if changed.valuation else {}
        typed_value = self.value if self.stated_value else None
        value = changed.value or (typed_value if book is None or book.by_weight else None)
        changed = replace(changed, sectors={**changed.sectors, **stated}, value=value)
        if not follows:
            return changed
        scenarios = {
            name: drafts.rolled(each, self.valuation, changed.valuation) for name, each in changed.scenarios.items()
        }
        trades = drafts.trades_left(changed.option_trades, self.pricing, changed.pricing)
        return replace(changed, scenarios=scenarios, option_trades=trades)

    @property
    def books_on_record(self) -> tuple[Book, ...]:
        """The dated books, oldest first, the present one too if it has a date."""
        closed = self.pricing.closed_book
        if closed is None or closed.date is None:
            return tuple(self.earlier_books)
        return (*(old for old in self.earlier_books if old.date and old.date < closed.date), closed)

    @property
    def _no_draft(self) -> dict[str, Any]:
        trades = {name: book for name, book in self.option_trades.items() if name != WORKING}
        return {"working": None, "locked": (), "removed": (), "option_trades": trades}

    def with_holdings(self, holdings: Holdings) -> "Workspace":
        """Make fixed weights both the current and the working portfolio. `with_book` follows the prices instead.

        Parameters
        ----------
        holdings
            From `read_holdings`.

        Returns
        -------
        Workspace
        """
        check_type("holdings", holdings, Holdings, "what read_holdings gives")
        return replace(
            self,
            book=None,
            current=holdings.weights,
            value=holdings.value or self.value,
            sectors={**self.sectors, **holdings.sectors.to_dict()},
            quotes=holdings.prices.dropna().to_dict(),
            holdings_notes=holdings.notes,
            unmatched=_shares(holdings.unmatched["share"]),
            **self._no_draft,
        )

    def with_scenario(self, name: str, weights: pd.Series) -> "Workspace":
        """Save weights under a name, with the working portfolio's option trades. It changes no figure.

        Parameters
        ----------
        name
            1 to 60 characters, not yet in use.
        weights
            Fractions by ticker, summing to 1.

        Returns
        -------
        Workspace
        """
        check_type("A scenario's name", name, str, "text")
        name = name.strip()
        if not name or len(name) > 60:
            raise NTSError("Give the scenario a name of 1 to 60 characters.")
        if name in (CURRENT, WORKING, *self.scenarios):
            raise NTSError(f"The name {name} is taken. Choose another, or delete that scenario first.")
        if len(self.scenarios) >= MAX_SCENARIOS:
            raise NTSError(f"There are already {MAX_SCENARIOS} scenarios. Delete one first.")
        trades = {other: book for other, book in self.option_trades.items() if other != name}
        if WORKING in trades:
            trades[name] = trades[WORKING]
        return replace(self, scenarios={**self.scenarios, name: weights}, option_trades=trades)


def _held(valuation: Valuation) -> pd.Series | None:
    return None if valuation.problem else valuation.own_weights


def _same(one: pd.Series | None, other: pd.Series | None) -> bool:
    return one is other or (one is not None and one.equals(other))


def _shares(shares: pd.Series) -> dict[str, float | None]:
    return {name: None if pd.isna(share) else share for name, share in shares.items()}


def _weights(given: pd.Series | Mapping[str, float]) -> pd.Series:
    check_type("Weights", given, pd.Series | Mapping, "a Series or a dict by ticker")
    try:
        weights = given if isinstance(given, pd.Series) and given.dtype == float else pd.Series(given, dtype=float)
    except (TypeError, ValueError):
        raise NTSError("Weights must be numbers, such as 0.25 for 25%.") from None
    if not weights.index.is_unique:
        raise NTSError(f"{weights.index[weights.index.duplicated()][0]} has two weights. Add them up.")
    if not abs((total := weights.to_numpy().sum()) - 1) <= 1e-6:
        raise NTSError(f"The weights sum to {total:.7g}, not 1. Divide them by their sum.")
    return weights


def sample_workspace() -> Workspace:
    return Workspace(load_sample(), Settings(SAMPLE_BENCHMARK, PAPER_START, PAPER_END), sectors=dict(SAMPLE_SECTORS))
