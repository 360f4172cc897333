"""An option as the risk measures see it: in fractions of today's price and of the fund's value."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from nts_core.common import check_choice, check_number, check_type
from nts_core.errors import NTSError
from nts_core.holdings.black import MAX_VOLATILITY, black_delta, black_price

VOLATILITY_RESPONSE = 0.75
"""Suits shares and their indices. Gold and bonds need their own."""

_MOST_STRIKE = 20.0


@dataclass(frozen=True)
class Option:
    """A European option on one of the model's series, revalued in full by Black's formula.

    Attributes
    ----------
    underlying
        The ticker of the benchmark or of another series.
    kind
        "put" or "call".
    strike
        The strike over the underlying's price today: 0.95 is 5% below it.
    years
        The time to expiry.
    volatility
        The implied volatility a year, as a fraction: 0.22 is 22%.
    notional
        The underlying covered, over the fund's value. It is negative if the option is written.
    label
        Its name in results, such as the contract's symbol. See ``name``.
    response
        How far a month's implied volatility rises for each unit that the underlying falls. At 0.75, a fall of 4% adds
        3 points. 0 holds the volatility fixed.
    currency
        If the returns were converted from the strike's currency, the series of that currency held as cash.

    Examples
    --------
    >>> import nts_core as nts
    >>> put = nts.Option("SPX", "put", strike=0.95, years=0.25, volatility=0.22, notional=0.8)
    >>> f"{put.premium:.2%} {put.delta:.1%}"
    '1.79% -24.1%'
    """

    underlying: str
    kind: str
    strike: float
    years: float
    volatility: float
    notional: float
    label: str = ""
    response: float = VOLATILITY_RESPONSE
    currency: str = ""

    def __post_init__(self) -> None:
        check_type("An option's underlying", self.underlying, str | int, "a ticker")
        check_choice("An option's kind", self.kind, ("put", "call"))
        check_type("An option's currency", self.currency, str, "the name of a series")
        check_type("An option's label", self.label, str, "text")
        for field in ("strike", "years", "volatility", "notional"):
            object.__setattr__(self, field, check_number(f"An option's {field}", getattr(self, field)))
        object.__setattr__(self, "response", check_number("An option's response", self.response, -5, 5))
        if not 0 < self.strike <= _MOST_STRIKE:
            raise NTSError(
                f"An option's strike is {self.strike:g}. Give it over the underlying's price: 0.95 is 5% below it."
            )
        if not 0 <= self.years <= 30:
            raise NTSError(f"An option's years is {self.years:g}. Give the time left, from 0 to 30: 0.25 is 3 months.")
        if not 0 < self.volatility <= MAX_VOLATILITY:
            raise NTSError(f"An option's volatility is {self.volatility:g}. Give it as a fraction: 0.22 is 22%.")

    @property
    def name(self) -> str:
        """The label, or without one its terms, such as "SPX put 95% 91d"."""
        return self.label or f"{self.underlying} {self.kind} {100 * self.strike:.4g}% {365 * self.years:.0f}d"

    @property
    def premium(self) -> float:
        """Its market value over the fund's value, negative if it is written. The weights count it as cash."""
        return self.notional * float(black_price(self.kind == "call", 1.0, self.strike, self.years, self.volatility))

    @cached_property
    def delta(self) -> float:
        """The weight in the underlying that gains as much in a small move."""
        return self.notional * float(black_delta(self.kind == "call", 1.0, self.strike, self.years, self.volatility))


def netted(options: Iterable[Option]) -> tuple[Option, ...]:
    """One option for each name, at the first one's terms; none where purchases and sales cancel."""
    found: dict[str, Option] = {}
    for option in options:
        first = found.get(option.name)
        found[option.name] = replace(first, notional=first.notional + option.notional) if first else option
    return tuple(option for option in found.values() if abs(option.notional) > 1e-12)
