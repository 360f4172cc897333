"""A workspace's book at its prices: currencies, rates, weights and the prices for orders."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from nts_core.common import CASH, cash_in
from nts_core.holdings.answers import BookAnswers, book_date, lasting
from nts_core.holdings.book import Book, Position
from nts_core.holdings.contract_terms import series_multiplier
from nts_core.holdings.ledger import Ledger, keep_ledger
from nts_core.holdings.market_data import Market
from nts_core.holdings.nav import FundValue
from nts_core.holdings.security_mapping import MEASURED, map_securities
from nts_core.holdings.valuation import FILE_BASIS, Valuation, read_out
from nts_core.market.corporate_actions import flagged_split
from nts_core.market.currencies import currency_code, listing_currency, major
from nts_core.market.exchange_rates import Rates, find_rates, last_close, price_units, rate_on, rate_series
from nts_core.market.prices import PriceData
from nts_core.market.quality.checks import apply_remedies
from nts_core.market.quality.flags import Flag
from nts_core.market.roles import YIELD, find_roles, named
from nts_core.market.yields import as_bond_prices
from nts_core.workspace.settings import Settings

Value = TypeVar("Value")
_SETTINGS: tuple[str, ...] = ("benchmark", "left_out", "remedies", "currency", "currencies", "opening_rates")
_SETTINGS += ("accepted", "convert", "roles")
_SUBUNIT_GAP = 20


@dataclass(frozen=True, eq=False)
class Pricing:
    """Passed from each workspace to its edited copy for as long as it `serves`, so that an edit redoes none of it."""

    data: PriceData
    settings: Settings
    book: Book | None
    answers: BookAnswers
    fund: FundValue | None = None
    _kept: dict[str, tuple[tuple[object, ...], Any]] = field(default_factory=dict, repr=False)

    def serves(
        self, data: PriceData, settings: Settings, book: Book | None, answers: BookAnswers, fund: FundValue | None
    ) -> bool:
        same = settings is self.settings or all(
            getattr(settings, name) == getattr(self.settings, name) for name in _SETTINGS
        )
        return same and data is self.data and book is self.book and answers == self.answers and fund == self.fund

    def kept(self, name: str, inputs: tuple[object, ...], make: Callable[[], Value]) -> Value:
        """``make()``, done again only when one of ``inputs`` is another object than last time."""
        before = self._kept.get(name)
        if before is None or any(old is not new for old, new in zip(before[0], inputs, strict=True)):
            before = self._kept[name] = inputs, make()
        return before[1]

    @cached_property
    def rate_names(self) -> list[str]:
        return rate_series(self.data)

    @cached_property
    def roles(self) -> dict[str, str]:
        """Of each series that is not an asset."""
        return find_roles(self.data, self.settings.roles)

    @cached_property
    def series(self) -> PriceData:
        """The data, with each yield as the price of a bond."""
        return as_bond_prices(self.data, named(self.roles, YIELD))

    @cached_property
    def series_with_cash(self) -> PriceData:
        """The same, with one unit of each foreign currency of cash or a strike. Conversion makes it move."""
        held = set(self.valuation.own_weights.index) if self.valuation else set()
        held |= {self.cash_of(option.underlying) for option in (self.valuation.options if self.valuation else ())}
        units = {cash_in(code): code for code in sorted(self.currencies) if cash_in(code) in held}
        if not units:
            return self.series
        prices = self.series.prices.assign(**dict.fromkeys(units, 1.0))
        return replace(self.series, prices=prices, currencies=self.series.currencies | units)

    def cash_of(self, ticker: str) -> str:
        """The name of cash in the currency that a ticker's returns are converted from; blank if they are not."""
        code = self.foreign.get(ticker) if self.settings.convert and self.base else None
        return cash_in(code) if code and code not in self.lacking_rates else ""

    @cached_property
    def last_close(self) -> pd.Timestamp:
        return last_close(self.data)

    @cached_property
    def stated_units(self) -> dict[str, str]:
        """The units that the user or the book gives, where the prices' source has none or is overruled."""
        chosen = {name: unit for name, unit in self.settings.currencies.items() if name in self.data.prices}
        return self._units_in_book() | chosen

    def _units_in_book(self) -> dict[str, str]:
        if self.book is None or not any(row.currency or row.price_currency for row in self.book.positions):
            return {}
        rows = map_securities(self.book, self.data.prices.columns, self.answers)
        rows = rows[(rows["status"] == MEASURED) & ~rows["ticker"].isin(list(self.data.currencies))]
        codes = [currency_code(row.price_currency or row.currency) or "" for row in rows.itertuples()]
        # One currency throughout may be the account's, and say nothing of the listings.
        by_listing = len({major(code)[0] for code in codes if code}) > 1
        units = {}
        for ticker, code, price in zip(rows["ticker"], codes, rows["price"], strict=True):
            currency, size = major(listing_currency(ticker))
            if not currency and code and by_listing:
                units[ticker] = code
            # The suffix may suggest pence where the book's price shows that these prices are in pounds.
            in_pence = size * self.data.quotes["price"].get(ticker, np.nan) if size < 1 else np.nan
            if major(code)[0] == currency and price * major(code)[1] > _SUBUNIT_GAP * in_pence:
                units[ticker] = currency
        return units

    @cached_property
    def units(self) -> dict[str, str]:
        return price_units(self.data, self.settings.benchmark, self.stated_units)

    @cached_property
    def base(self) -> str:
        """The currency that returns are measured in; blank if nothing names one."""
        stated = currency_code(self.book.currency) if self.book else None
        return major(self.settings.currency or stated or self.units.get(self.settings.benchmark, ""))[0]

    @cached_property
    def foreign(self) -> dict[str, str]:
        """Ticker -> its currency, for those that are not in the base."""
        return {name: currency for name, unit in self.units.items() if (currency := major(unit)[0]) != self.base}

    @cached_property
    def currencies(self) -> set[str]:
        """All those that need a rate between them."""
        rows = self.book.positions if self.book else ()
        stated = {currency_code(code) or "" for row in rows for code in (row.currency, row.price_currency)}
        return {major(code)[0] for code in (self.base, *self.units.values(), *stated)} - {""}

    @cached_property
    def lacking_rates(self) -> list[str]:
        """Those of them that no loaded rate links to the base."""
        return sorted(self.currencies - {self.base, *self.rates(self.base).table.columns}) if self.base else []

    @cached_property
    def patchy(self) -> frozenset[str]:
        """The tickers that may lack a price in some window, and so be treated differently when they are held."""
        prices, benchmark = self.data.prices, self.settings.benchmark
        priced = prices.to_numpy() > 0
        rows = priced[:, prices.columns.get_loc(benchmark)] if benchmark in prices else slice(None)
        flagged = (flag.ticker for flag in self.data.flags if flag.key in self.settings.remedies)
        return frozenset([*prices.columns[~priced[rows].all(axis=0)], *flagged, *self.foreign, *self.roles])

    def repaired(self, names: pd.Index | list[str]) -> pd.DataFrame:
        return apply_remedies(self.series.prices[names], [flag for flag in self._mended if flag.ticker in names])[0]

    @cached_property
    def _mended(self) -> list[Flag]:
        return [flag for flag in self.series.flags if flag.key in self.settings.remedies]

    def rates(self, base: str) -> Rates:
        return find_rates(self.repaired(self.rate_names), base, self.settings.opening_rates)

    @cached_property
    def _quotes(self) -> pd.DataFrame:
        """The source's last prices in the unit of its history. Yahoo's come in pounds where that is in pence."""
        quotes, units = self.series.quotes, self.data.currencies
        from_yahoo = quotes["basis"].str.startswith("last price on Yahoo Finance")
        size = np.where(from_yahoo, [major(units.get(name, ""))[1] for name in quotes.index.tolist()], 1.0)
        basis = quotes["basis"].mask(from_yahoo, "last price on Yahoo Finance")
        return quotes.assign(price=quotes["price"] * np.round(1 / size), basis=basis)

    @cached_property
    def market(self) -> Market:
        unused = set(self.settings.left_out) - {self.settings.benchmark}
        splits = [flagged_split(flag) for flag in self._mended if flag.kind == "split"]
        accepted = [flag for flag in self.data.flags if flag.key in self.settings.accepted]
        return Market(
            quotes=self._quotes,
            history=self.repaired(self.data.prices.columns.drop(list(unused), errors="ignore")),
            currencies=self.units,
            base=self.base,
            rates=self.rates(self.base).table,
            actions=tuple(dict.fromkeys([*self.data.actions, *splits])),
            real_moves=frozenset((flag.ticker, flag.dates[0]) for flag in accepted),
            yields=tuple(named(self.roles, YIELD)),
        )

    def _ledger(self, book: Book, answers: BookAnswers, fund: FundValue | None = None) -> Ledger:
        tickers = self.market.history.columns.tolist()
        return keep_ledger(book, tickers, self.market, answers, fund, [self.settings.benchmark])

    @cached_property
    def ledger(self) -> Ledger | None:
        return None if self.book is None else self._ledger(self.book, self.answers, self.fund)

    @cached_property
    def valuation(self) -> Valuation | None:
        return self._value(self.ledger, self.book, self.answers) if self.ledger and self.book else None

    @cached_property
    def closed_book(self) -> Book | None:
        """The book as it goes on record: dated, and with the cash that the fund's value implies. None if undated."""
        if self.book is None or self.ledger is None or self.book_date is None:
            return None
        amount, currency = self.ledger.opening_cash
        rest = [Position(CASH, value=amount, currency=currency, kind="cash")] if amount else []
        return replace(
            self.book,
            positions=(*self.book.positions, *rest),
            date=self.book_date,
            currency=self.book.currency or self.answers.currency,
            fund_value=None if rest else self.book.fund_value,
        )

    def on_its_date(self, book: Book) -> Valuation:
        """An earlier book at the prices of its own date, with today's answers about its holdings."""
        answers = replace(lasting(self.answers), as_stated=True)
        return self._value(self._ledger(book, answers), book, answers)

    def trades(self, book: Book, value: float) -> Valuation:
        """A dated list of contracts at the last prices, in a fund that is worth ``value``."""
        answers = lasting(self.answers)
        return self._value(self._ledger(book, answers, FundValue(value)), book, answers)

    def _value(self, ledger: Ledger, book: Book, answers: BookAnswers) -> Valuation:
        rates = ledger.market.rates
        is_converted = self.settings.convert and ledger.market.base == self.base
        valuation = read_out(ledger, book, answers, rates.columns[rates.count() > 1] if is_converted else ())
        # A holding with a proxy may share its name with a loaded series that it is not.
        clashes = {name: f"{name} (proxy)" for name in valuation.proxies if name in self.data.prices}
        clashes = {name: new for name, new in clashes.items() if name not in valuation.account["ticker"].to_numpy()}
        proxies = {clashes.get(name, name): proxy for name, proxy in valuation.proxies.items()}
        return replace(
            valuation,
            own_weights=valuation.own_weights.rename(clashes),
            proxies=proxies,
            account=valuation.account.rename(clashes),
            scales={clashes.get(name, name): scale for name, scale in valuation.scales.items()},
            futures={clashes.get(name, name): cash for name, cash in valuation.futures.items()},
            units=valuation.units.rename(clashes),
            prices=valuation.prices.rename(clashes),
        )

    @property
    def currency(self) -> str:
        """The currency of money: the base, unless the book is in another for which there is no rate."""
        return (self.valuation and self.valuation.value and self.valuation.currency) or self.base

    @property
    def book_date(self) -> date | None:
        return book_date(self.book, self.answers)

    def quotes(self, own: Mapping[str, float]) -> pd.DataFrame:
        """The prices for orders. ``own`` are prices in money, which came with holdings that were given as weights."""
        loaded = self._quotes.assign(currency=[self.units.get(name, "") for name in self._quotes.index.tolist()])
        loaded["multiplier"] = [series_multiplier(name) for name in loaded.index.tolist()]
        if self.valuation is None:
            first = pd.Series(own, dtype=float).to_frame("price")
            first = first.assign(basis=FILE_BASIS, currency=self.currency, multiplier=1.0)
        else:
            first = self.valuation.prices
        table = pd.concat([first, loaded]) if len(first) else loaded
        table = table[~table.index.duplicated()][["price", "date", "basis", "currency", "multiplier"]]
        today = self.ledger.market.today if self.ledger else None
        rates = self.rates(self.currency).table.loc[: today or self.last_close]
        worth = {unit: rate_on(rates, self.currency or major(unit)[0], unit) for unit in set(table["currency"])}
        return table.assign(rate=table["currency"].map(worth))


def same_fund(one: Book | None, other: Book | None) -> bool:
    """Whether both name the same fund or, without names, share half the holdings of the smaller."""
    if one is None or other is None:
        return False
    if one.name and other.name:
        return one.name == other.name
    first, second = ({row.label for row in book.positions if row.kind != "cash"} for book in (one, other))
    return 2 * len(first & second) >= min(len(first), len(second))
