"""Money that the user gave keeps its currency and date when the base currency or the prices change."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Book
from nts_core.holdings.nav import FundValue
from nts_core.workspace.pricing import Pricing
from nts_core.workspace.settings import Settings


class Inputs(Protocol):
    """A workspace as it was just made, before it has followed its book."""

    @property
    def value(self) -> float | None: ...
    @property
    def stated_value(self) -> FundValue | None: ...
    @property
    def answers(self) -> BookAnswers: ...
    @property
    def settings(self) -> Settings: ...
    @property
    def book(self) -> Book | None: ...


def carried(new: Inputs, old: Pricing | None) -> tuple[BookAnswers, FundValue | None]:
    """The answers and the stated value of a workspace, given the pricing of the one that it is a copy of."""
    answers, fund = new.answers, new.stated_value
    if old is None:
        return answers, fund or _typed(new.value)
    if answers.fund_value != old.answers.fund_value:
        fund = None
        if answers.fund_currency == old.answers.fund_currency:
            answers = replace(answers, fund_currency="")
    if new.value != shown(old) or (new.book is None and old.book is not None):
        fund = _typed(new.value)
    elif new.settings.currency != old.settings.currency and old.currency and shown(old):
        fund = fund and replace(fund, currency=fund.currency or old.currency)
        if new.book is old.book and answers.fund_value == old.answers.fund_value:
            answers = _in_currency(answers, new.book, old.currency)
    return answers, fund


def _typed(value: float | None) -> FundValue | None:
    return None if value is None else FundValue(value)


def _in_currency(answers: BookAnswers, book: Book | None, currency: str) -> BookAnswers:
    if book is None:
        return answers
    is_named = bool(book.currency) or book.by_weight
    return replace(
        answers,
        currency=answers.currency or ("" if is_named else currency),
        fund_currency=answers.fund_currency or (currency if answers.fund_value else ""),
    )


def dated(fund: FundValue, pricing: Pricing) -> FundValue:
    """With the date of the last prices, once a book can be valued at them."""
    today = pricing.ledger.market.today if pricing.ledger else None
    if today is None or pricing.valuation is None or pricing.valuation.problem:
        return fund
    return replace(fund, date=today.date())


def shown(pricing: Pricing) -> float | None:
    """``Workspace.value``: the whole fund if the user has stated that, and else what the weights share out."""
    fund, valuation = pricing.fund, pricing.valuation
    if fund is None:
        return valuation.value if valuation else None
    if valuation is None or valuation.nav is None:
        amount = fund.amount * pricing.market.rate(fund.currency) if fund.currency else fund.amount
        return amount if np.isfinite(amount) else None
    is_as_given = abs(valuation.nav / fund.amount - 1) < 1e-9
    return fund.amount if is_as_given else valuation.nav
