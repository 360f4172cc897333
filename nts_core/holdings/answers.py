"""What the user has said about a book: matches, proxies, cash, its value and its date."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from nts_core.common import check_choice, check_number
from nts_core.errors import NTSError
from nts_core.holdings.book import check_texts, optional_date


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
    """

    tickers: Mapping[str, str] = field(default_factory=dict)
    proxies: Mapping[str, str] = field(default_factory=dict)
    cash: tuple[str, ...] = ()
    fund_value: float | None = None
    as_stated: bool = False
    date: dt.date | None = None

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
        check_choice("as_stated", self.as_stated, (True, False))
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
        return asdict(self) | {"date": self.date and self.date.isoformat()}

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
