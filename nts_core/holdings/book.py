"""The positions as the user stated them. A book knows no loaded prices."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from nts_core.common import check_choice, check_number
from nts_core.errors import NTSError
from nts_core.market.identifiers import yahoo_spelling
from nts_core.market.prices import to_date
from nts_core.messages import from_saved, to_saved

POSITION_KINDS = ("security", "cash", "option", "future", "bond", "bill", "total")
RIGHTS = ("put", "call", "")
_FIGURES = ("quantity", "value", "weight", "price", "rate", "exposure", "traded_at", "coupon", "duration", "accrued")
_POSITIVE_FIGURES = ("multiplier", "strike", "volatility")
_TEXTS = ("identifier", "name", "currency", "price_currency", "sector", "exchange", "underlying")


@dataclass(frozen=True)
class Position:
    """One row of a holdings file. A short position has negative sizes.

    Attributes
    ----------
    identifier
        The ticker or ISIN as written; blank if the row has only a name.
    name
        The company or fund.
    quantity, value, weight
        The number of shares, the money value, and the fraction of the fund. The first of ``weight``, ``value`` and
        ``quantity`` that is not None sizes the position. The quantity of an option or future is in contracts, and
        of a bond or bill in face value. The value is the market value: a future's notional is its ``exposure``.
    price
        The price of one share. An option's is for one unit of its underlying, a future's is in points, and a bond's
        or bill's is in percent of par.
    currency, price_currency
        Of the value and of the price, such as ``"USD"`` or ``"GBp"``; blank if not stated.
    rate
        The file's own exchange rate: units of the book's currency for one of ``currency``.
    sector
        As written.
    kind
        ``"security"``, ``"cash"``, ``"option"``, ``"future"``, ``"bond"``, ``"bill"`` or ``"total"``.
    exchange
        Yahoo's suffix for the listing, such as ``"L"``, or ``"US"``; blank if not stated.
    other_ids
        The row's other cells that could identify it, in the same order on every row of a table.
    unless_listed
        The row is a security after all if prices are loaded under its identifier, as with the stock CASH.
    exposure
        A future's notional value, in ``currency``.
    traded_at
        In a list of trades, the price paid. It values the shares only if no other price is known.
    underlying
        What an option is on, or a future's root such as ``"ES"``; blank if not stated.
    multiplier
        Units of the underlying in one contract. Like every term below, it is None if the file does not say.
    expiry
        A contract's last day, or a bond's or bill's maturity.
    strike, right
        An option's strike price, and ``"put"`` or ``"call"``; blank if not stated.
    volatility
        An option's stated implied volatility, as a fraction a year.
    coupon, duration, accrued
        A bond's coupon as a fraction a year, its duration in years, and its accrued interest in ``currency``, where
        ``value`` leaves that out.
    attributes
        The row's other text cells as pairs of heading and text, such as its asset class or country.
    """

    identifier: str
    name: str = ""
    quantity: float | None = None
    value: float | None = None
    weight: float | None = None
    price: float | None = None
    currency: str = ""
    price_currency: str = ""
    rate: float | None = None
    sector: str = ""
    kind: str = "security"
    exchange: str = ""
    other_ids: tuple[str, ...] = ()
    unless_listed: bool = False
    exposure: float | None = None
    traded_at: float | None = None
    underlying: str = ""
    multiplier: float | None = None
    expiry: dt.date | None = None
    strike: float | None = None
    right: str = ""
    volatility: float | None = None
    coupon: float | None = None
    duration: float | None = None
    accrued: float | None = None
    attributes: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "other_ids", tuple(self.other_ids))
        check_texts("A position", *(getattr(self, name) for name in _TEXTS), *self.other_ids)
        check_choice("A position's kind", self.kind, POSITION_KINDS)
        check_choice("An option's right", self.right, RIGHTS)
        object.__setattr__(self, "attributes", _checked_attributes(self.attributes))
        if self.expiry is not None:
            object.__setattr__(self, "expiry", to_date(f"The expiry of {self.label}", self.expiry))
        for name in _FIGURES + _POSITIVE_FIGURES:
            if (figure := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_number(f"The {name} of {self.identifier}", figure))
        for name in _POSITIVE_FIGURES:
            if (figure := getattr(self, name)) is not None and figure <= 0:
                raise NTSError(f"The {name} of {self.label} must be above 0, but it is {figure:g}.")
        if self.quantity is None and self.value is None and self.weight is None:
            raise NTSError(f"{self.label} has no size. Give it a quantity, a value or a weight.")

    @property
    def label(self) -> str:
        """The identifier or else the name, marked if it is an option or bond that shares its issuer's ticker."""
        label = self.identifier or self.name
        is_ticker = len(label) <= 9 and not re.fullmatch(r"\d{3}\w{5}\d", label)  # a CUSIP is the bond's own
        return f"{label} ({self.kind})" if self.kind in ("option", "bond", "bill") and is_ticker else label


@dataclass(frozen=True)
class UnreadRow:
    """A row or block of a holdings file that has figures, but became neither a position, cash nor a total.

    Attributes
    ----------
    where
        Its place in the file, such as ``"row 12"``.
    text
        Its cells, as written.
    amount
        The money that it seems to state; None if that cannot be told.
    reason
        Why it was not read, as a phrase such as ``"below the table"``.
    """

    where: str
    text: str
    amount: float | None = None
    reason: str = ""

    def __post_init__(self) -> None:
        check_texts("An unread row", self.where, self.text, self.reason)
        if self.amount is not None:
            object.__setattr__(self, "amount", check_number(f"The amount in {self.where}", self.amount))


@dataclass(frozen=True)
class Book:
    """A portfolio as stated, before it meets any prices. `value_book` turns it into weights.

    Attributes
    ----------
    positions
        A `Position` for each row. Either all have a weight, or none.
    date
        The day the positions were valued, if the file says.
    name
        The fund's name, if the file says.
    currency
        The currency the file reports in; blank if it does not say.
    total
        The total that the file states, in that currency.
    fund_value
        The fund's net asset value, where the file states or implies one.
    source
        The file's name.
    notes
        How the file was read.
    unread
        The rows and blocks with figures that are not among the positions, each with its ``where``, ``text``,
        ``amount`` and ``reason``. While there are any, the book may be incomplete.
    """

    positions: tuple[Position, ...]
    date: dt.date | None = None
    name: str = ""
    currency: str = ""
    total: float | None = None
    fund_value: float | None = None
    source: str = "holdings"
    notes: tuple[str, ...] = ()
    unread: tuple[UnreadRow, ...] = ()

    def __post_init__(self) -> None:
        rows = self.positions
        if not (isinstance(rows, list | tuple) and rows and all(isinstance(row, Position) for row in rows)):
            raise NTSError("A book needs a list of at least one Position. read_book makes one from a file.")
        if len({row.weight is None for row in rows}) > 1:
            raise NTSError("Some positions have a weight and others none. Size them all by weight, or none.")
        if not (isinstance(self.unread, list | tuple) and all(isinstance(row, UnreadRow) for row in self.unread)):
            raise NTSError("A book's unread rows must be a list of UnreadRow, as read_book gives.")
        object.__setattr__(self, "positions", tuple(rows))
        object.__setattr__(self, "unread", tuple(self.unread))
        object.__setattr__(self, "notes", tuple(self.notes))
        object.__setattr__(self, "date", optional_date(self.date))
        check_texts("A book", self.name, self.currency, self.source, *self.notes)
        if self.total is not None:
            check_number("The book's total", self.total)
        if self.fund_value is not None:
            check_number("The fund's value", self.fund_value, 0.01)

    @property
    def by_weight(self) -> bool:
        """Whether the positions are sized by weight rather than in money or shares."""
        return self.positions[0].weight is not None

    def symbols(self) -> list[str]:
        """The securities as Yahoo spells them, for fetching their prices.

        Returns
        -------
        list of str
            In the book's order, without repeats. Rows with only a name or an ISIN are not among them.
        """
        held = (row for row in self.positions if row.kind == "security")
        return list(dict.fromkeys(filter(None, (yahoo_spelling(row.identifier, row.exchange) for row in held))))

    def to_dict(self) -> dict[str, Any]:
        """The book in types that JSON can hold.

        Returns
        -------
        dict
            What `from_dict` reads.
        """
        return vars(self) | {
            "positions": [_saved(row) for row in self.positions],
            "date": self.date and self.date.isoformat(),
            "notes": [to_saved(note) for note in self.notes],
            "unread": [_saved(row) for row in self.unread],
        }

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Book":
        """Rebuild a book.

        Parameters
        ----------
        saved
            What `to_dict` gave.

        Returns
        -------
        Book
        """
        try:
            positions = tuple(Position(**row) for row in saved["positions"])
            unread = tuple(UnreadRow(**row) for row in saved.get("unread", ()))
            notes = tuple(map(from_saved, saved.get("notes", ())))
            return cls(**{**saved, "positions": positions, "notes": notes, "unread": unread})
        except NTSError:
            raise
        except (TypeError, KeyError, AttributeError, ValueError):
            raise NTSError("The saved holdings are damaged. Load the holdings file again.") from None


def _saved(row: Position | UnreadRow) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    saved = {}
    for field in fields(row):
        value = getattr(row, field.name)
        if isinstance(value, dt.date):
            saved[field.name] = value.isoformat()
        elif value != field.default:
            saved[field.name] = value
    return saved


def _checked_attributes(pairs: object) -> tuple[tuple[str, str], ...]:
    if isinstance(pairs, Mapping):
        pairs = list(pairs.items())
    if not (isinstance(pairs, list | tuple) and all(isinstance(p, list | tuple) and len(p) == 2 for p in pairs)):
        raise NTSError("A position's attributes must be pairs of a heading and a text, such as ('Country', 'Japan').")
    for pair in pairs:
        check_texts("A position", *pair)
    return tuple((heading, text) for heading, text in pairs)


def check_texts(what: str, *texts: object) -> None:
    for text in texts:
        if not isinstance(text, str):
            raise NTSError(f"{what} has {text!r} where text is expected. Put it in quotes.")


def optional_date(value: object) -> dt.date | None:
    return None if value is None else to_date("The holdings' date", value)
