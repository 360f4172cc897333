"""What the user has said about a book: matches, proxies, cash, its value and its date."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from nts_core.common import check_choice, check_number
from nts_core.errors import NTSError
from nts_core.holdings.book import Book, check_texts, optional_date
from nts_core.market.currencies import check_currency

TERMS = {
    "multiplier": (1e-9, 1e9),
    "strike": (1e-9, 1e12),
    "volatility": (1e-4, 10.0),
    "duration": (0.01, 100.0),
    "response": (-5.0, 5.0),
}
"""What a user can supply, with the range that makes sense."""


@dataclass(frozen=True)
class BookAnswers:
    """What the user has said about a book. An answer whose ticker is not loaded waits until it is.

    Attributes
    ----------
    tickers
        Identifier -> the loaded ticker of the same security, such as ``{"FISV": "FI"}``.
    proxies
        Identifier -> a loaded ticker whose returns stand in for it.
    cash
        Identifiers to count as cash.
    fund_value
        The fund's net asset value on the book's date, in the currency of the valuation. What the positions leave of
        it is cash.
    as_stated
        Keep the file's sizes, and do not bring them forward to the last prices.
    date
        The day the positions were valued, in place of the file's.
    terms
        Identifier -> what the file does not say of a contract or bond: its "multiplier", "strike", "volatility",
        "duration" or "response". A multiplier or response may also be given for an underlying, such as ``"SPX"``, and
        so may ``tickers``.
    currency
        Of the money for which the file names none. By default the base currency.
    fund_currency
        Of ``fund_value``, if that is not the valuation's.
    seen_on
        For a book in money or shares that has no date, the last prices' date when it was loaded. A workspace sets it
        when newer prices come, so that the positions follow them.
    reconciled
        The positions are the whole book, whatever else the file holds or its total says.
    """

    tickers: Mapping[str, str] = field(default_factory=dict)
    proxies: Mapping[str, str] = field(default_factory=dict)
    cash: tuple[str, ...] = ()
    fund_value: float | None = None
    as_stated: bool = False
    date: dt.date | None = None
    terms: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    currency: str = ""
    fund_currency: str = ""
    seen_on: dt.date | None = None
    reconciled: bool = False

    def __post_init__(self) -> None:
        for name in ("tickers", "proxies"):
            if not isinstance(pairs := getattr(self, name), Mapping):
                raise NTSError(f"{name} must map holdings to loaded tickers, such as {{'FISV': 'FI'}}.")
            check_texts(name, *pairs, *pairs.values())
            object.__setattr__(self, name, dict(pairs))
        if not isinstance(self.cash, list | tuple | set | frozenset):
            raise NTSError("cash must be a list of holdings, such as ['XTSLA'].")
        check_texts("cash", *self.cash)
        object.__setattr__(self, "cash", tuple(self.cash))
        object.__setattr__(self, "date", optional_date(self.date))
        object.__setattr__(self, "seen_on", optional_date(self.seen_on))
        object.__setattr__(self, "terms", _checked_terms(self.terms))
        for name in ("as_stated", "reconciled"):
            check_choice(name, getattr(self, name), (True, False))
        for name in ("currency", "fund_currency"):
            if getattr(self, name) != "":
                object.__setattr__(self, name, check_currency(name, getattr(self, name)))
        if self.fund_value is not None:
            object.__setattr__(self, "fund_value", check_number("The fund's value", self.fund_value, 0.01))

    def with_answer(
        self, identifier: str, *, ticker: str | None = None, proxy: str | None = None, cash: bool = False
    ) -> "BookAnswers":
        """Replace the answer about one holding; with no keyword, forget it.

        Parameters
        ----------
        identifier
            The holding, as the valuation's account names it.
        ticker
            The loaded ticker of the same security.
        proxy
            A loaded ticker whose returns stand in for it.
        cash
            Count it as cash.

        Returns
        -------
        BookAnswers
        """
        if (ticker is not None) + (proxy is not None) + bool(cash) > 1:
            raise NTSError(f"Give {identifier} one answer: a ticker, a proxy or cash.")

        def changed(pairs: Mapping[str, str], answer: str | None) -> dict[str, str]:
            return {name: value for name, value in {**pairs, identifier: answer}.items() if value is not None}

        others = tuple(name for name in self.cash if name != identifier)
        return replace(
            self,
            tickers=changed(self.tickers, ticker),
            proxies=changed(self.proxies, proxy),
            cash=(*others, identifier) if cash else others,
        )

    def to_dict(self) -> dict[str, Any]:
        """The answers in types that JSON can hold.

        Returns
        -------
        dict
            What `from_dict` reads.
        """
        return asdict(self) | {name: day.isoformat() for name in ("date", "seen_on") if (day := getattr(self, name))}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "BookAnswers":
        """Rebuild the answers.

        Parameters
        ----------
        saved
            What `to_dict` gave.

        Returns
        -------
        BookAnswers
        """
        try:
            return cls(**saved)
        except TypeError:
            raise NTSError("The saved answers about the holdings are damaged. Load the holdings again.") from None


def _checked_terms(terms: object) -> dict[str, dict[str, float]]:
    if not (isinstance(terms, Mapping) and all(isinstance(given, Mapping) for given in terms.values())):
        raise NTSError("terms must map holdings to their terms, such as {'ESM4': {'multiplier': 50}}.")
    check_texts("terms", *terms)
    checked: dict[str, dict[str, float]] = {}
    for holding, given in terms.items():
        for term, figure in given.items():
            check_choice(f"A term of {holding}", term, tuple(TERMS))
            checked.setdefault(holding, {})[term] = check_number(f"The {term} of {holding}", figure, *TERMS[term])
    return checked


def lasting(answers: BookAnswers) -> BookAnswers:
    """Those that hold for a later statement too."""
    return BookAnswers(answers.tickers, answers.proxies, answers.cash, terms=answers.terms, currency=answers.currency)


def book_date(book: Book | None, answers: BookAnswers) -> dt.date | None:
    """The day that the positions are for, as far as it is known."""
    return answers.date or (book.date if book else None) or answers.seen_on


def with_term(answers: BookAnswers, holding: str, term: str, figure: float | None) -> BookAnswers:
    """With one of `TERMS` given, or with None forgotten."""
    given = {
        name: value for name, value in {**answers.terms.get(holding, {}), term: figure}.items() if value is not None
    }
    return replace(answers, terms={**answers.terms, holding: given})
