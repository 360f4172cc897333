"""What each kind of position is worth, and what it is exposed to. For a share the two are equal.

| Kind   | Market value                     | Exposure                                  |
|--------|----------------------------------|-------------------------------------------|
| Future | its gain since it was last paid  | contracts x multiplier x price            |
| Option | contracts x multiplier x premium | revalued in full: see ``listed_options``  |
| Bond   | face x price / 100               | its value, in a proxy, scaled by duration |
| Bill   | the same, counted as cash        | none                                      |
"""

import datetime as dt
import re
from dataclasses import replace
from typing import Any

from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Position
from nts_core.holdings.contract_symbols import Contract, parse_future, parse_option
from nts_core.holdings.contract_terms import (
    FUTURES,
    future_root,
    future_underlyings,
    option_underlyings,
    standard_multiplier,
)
from nts_core.market.identifiers import yahoo_spelling

CONTRACTS = ("option", "future")
DEBT = ("bond", "bill")
_HIGHEST_PERCENT_OF_PAR = 250  # a higher price is for one bond, and the quantity then counts bonds
_COUPON = re.compile(r"(\d+(?:\.\d+)?)(?: (\d)/(\d))? ?%")
_US_DATE = re.compile(r"\b(\d\d?)/(\d\d?)/((?:20)?\d\d)\b")


def with_terms(row: Position, answers: BookAnswers, day: dt.date | None) -> Position:
    """The position with the terms that the user, the file, its symbol or custom give, in that order of rank."""
    if row.kind in DEBT and answers.tickers.get(row.label) == row.identifier and row.expiry is None:
        return replace(row, kind="security")  # a bond fund, as the user has said
    if row.kind in DEBT:
        return _with_bond_terms(row, answers.terms.get(row.label, {}), day)
    if row.kind not in CONTRACTS:
        return row
    named = named_contract(row, day)
    terms: dict[str, Any] = {
        name: getattr(row, name) or getattr(named, name) for name in ("underlying", "expiry", "strike", "right")
    }
    if not terms["underlying"] and row.kind == "option" and re.fullmatch(r"[\w.^-]{1,8}", row.identifier):
        terms["underlying"] = row.identifier
    multiplier = row.multiplier or named.multiplier or _implied_multiplier(row)
    terms["multiplier"] = multiplier or standard_multiplier(row.kind, terms["underlying"])
    for name in (terms["underlying"], row.label):
        given = answers.terms.get(name, {})
        terms |= {term: given[term] for term in ("multiplier", "strike", "volatility") if term in given}
    if row.kind == "future" and not row.currency and (usual := FUTURES.get(future_root(terms["underlying"]))):
        terms["price_currency"] = row.price_currency or usual.currency
    return replace(row, **terms)


def named_contract(row: Position, day: dt.date | None) -> Contract:
    """What the row's symbol, name or other cells spell."""
    for text in filter(None, (row.identifier, row.name, *row.other_ids)):
        found = parse_option(text) if row.kind == "option" else parse_future(text, day, known=True)
        if found:
            return found
    return Contract(row.kind)


def _implied_multiplier(row: Position) -> float | None:
    """A value that is a whole multiple of contracts times price. 1 only shows that the price is for a contract."""
    whole = row.exposure if row.kind == "future" and row.exposure else row.value
    if not (whole and row.quantity and row.price):
        return None
    ratio = abs(whole / (row.quantity * row.price))
    nearest = float(f"{ratio:.3g}")
    return nearest if nearest > 1 and nearest % 1 == 0 and abs(ratio / nearest - 1) < 1e-4 else None


def yahoo_underlying(row: Position) -> str:
    """What to ask Yahoo Finance for so as to measure a contract; blank for any other position."""
    if row.kind not in CONTRACTS or not row.underlying:
        return ""
    series = list(option_underlyings(row.underlying) if row.kind == "option" else future_underlyings(row.underlying))
    indices = [name for name in series if name.startswith("^")]
    return yahoo_spelling(next(iter(indices + series), ""), row.exchange) or ""


def stated_sizes(row: Position) -> Position:
    """The position with the market value and the exposure that its own figures give."""
    if row.kind == "future" and row.weight is None:
        return _sized_future(row)
    if row.value is not None or row.weight is not None or row.quantity is None or row.price is None:
        return row
    if row.kind == "option" and row.multiplier:
        return replace(row, value=row.quantity * row.multiplier * row.price, currency=_money(row))
    if row.kind in DEBT:
        return replace(row, value=row.quantity * row.price * per_unit(row.kind, row.price, None), currency=_money(row))
    return row


def per_unit(kind: str, price: float, multiplier: float | None) -> float:
    """The money that one unit of quantity stands for, at a price of 1; NaN if the multiplier is unknown."""
    if kind in CONTRACTS:
        return multiplier or float("nan")
    return 0.01 if kind in DEBT and not price > _HIGHEST_PERCENT_OF_PAR else 1.0


def _money(row: Position) -> str:
    return row.price_currency or row.currency


def _sized_future(row: Position) -> Position:
    """Some brokers give the notional as the market value, and others the day's gain, or nothing."""
    exposure = row.exposure or None
    currency = row.currency
    if exposure is None and row.quantity is not None and row.price and row.multiplier:
        exposure = row.quantity * row.multiplier * row.price
        currency = currency or row.price_currency
    if exposure is None and row.value and row.quantity is None:
        exposure = row.value
    is_notional = exposure and row.value and abs(row.value) > 0.5 * abs(exposure)
    if is_notional and exposure and row.value and not row.exposure:
        exposure = abs(row.value) * exposure / abs(exposure)  # it is in the value's currency, as the price may not be
    return replace(row, exposure=exposure, value=0.0 if is_notional else row.value or 0.0, currency=currency)


def _with_bond_terms(row: Position, given: Any, day: dt.date | None) -> Position:
    text = f"{row.identifier} {row.name}"
    coupon = _coupon_in(text) if row.coupon is None else row.coupon
    expiry = row.expiry or _maturity_in(text)
    duration = given.get("duration") or row.duration
    years = (expiry - day).days / 365.25 if expiry and day else None
    if not duration and coupon is not None and years is not None and years > 0:
        price = row.price if row.price and row.price <= _HIGHEST_PERCENT_OF_PAR else 100.0
        duration = modified_duration(coupon, years, price)
    kind = "bond" if row.kind == "bill" and years is not None and years > 1 else row.kind
    return replace(row, coupon=coupon, expiry=expiry, duration=duration, kind=kind)


def _coupon_in(text: str) -> float | None:
    if not (found := _COUPON.search(text)):
        return None
    fraction = int(found[2]) / int(found[3]) if found[3] and int(found[3]) else 0.0
    return (float(found[1]) + fraction) / 100


def _maturity_in(text: str) -> dt.date | None:
    if not (found := _US_DATE.search(text)):
        return None
    month, day, year = map(int, found.groups())
    if month > 12:
        month, day = day, month
    try:
        return dt.date(2000 + year % 100, month, day)
    except ValueError:
        return None


def modified_duration(coupon: float, years: float, price: float) -> float:
    """Of a bond that pays ``coupon`` a year in halves, at a clean ``price`` in percent of par.

    Examples
    --------
    >>> round(modified_duration(0.04, 10, 100), 2)
    8.18
    """
    times = [years - half / 2 for half in range(int(2 * years - 1e-9) + 1)]
    flows = [50 * coupon + (100 if time == years else 0) for time in times]
    dirty = price + 100 * coupon * (0.5 - times[-1])

    def discounted(rate: float) -> list[float]:
        return [flow * (1 + rate / 2) ** (-2 * time) for flow, time in zip(flows, times, strict=True)]

    low, high = -0.2, 2.0
    for _ in range(50):
        rate = (low + high) / 2
        low, high = (rate, high) if sum(discounted(rate)) > dirty else (low, rate)
    values = discounted(rate)
    return sum(value * time for value, time in zip(values, times, strict=True)) / sum(values) / (1 + rate / 2)
