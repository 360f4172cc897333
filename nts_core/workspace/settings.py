"""The choices that the fit depends on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from nts_core.common import check_choice, check_type
from nts_core.market.currencies import check_currency, major
from nts_core.market.prices import to_date
from nts_core.market.roles import STATED_ROLES
from nts_core.market.window.closing_times import REMEDIES
from nts_core.model.estimators import VOLATILITY_MODELS
from nts_core.model.estimators.base import check_fixed_tails


@dataclass(frozen=True)
class Settings:
    """The choices that the returns and the fit depend on.

    Attributes
    ----------
    benchmark
        The benchmark's ticker.
    start, end
        The window's first and last date of prices; by default those of the data.
    left_out
        Loaded tickers that are not to be used.
    remedies, accepted
        The keys of the data flags to mend, and of those to keep as real.
    volatility
        The model: None for the paper's, or "adaptive", "ewma" or "garch".
    alpha, theta
        A tail parameter to fix instead of estimating it.
    currency
        The base currency. By default the book's, or else the benchmark's.
    currencies
        Ticker -> the unit of its prices, such as "EUR" or "GBp", in place of what the source or the ticker says.
    convert
        Whether returns are in the base currency. If not, each is in its own, as if hedged; money is converted anyway.
    opening_rates
        Whether a daily exchange rate dated D is that of the start of D. By default Yahoo's are, and no others.
    estimate
        Whether a current holding stays in, with estimated returns, where it lacks prices. If not, it is left out.
    proxies
        Such a holding's ticker -> a loaded ticker to estimate it from, besides the benchmark.
    closes
        The remedy for markets that close at other times than the benchmark's: None, "aligned" or "weekly".
    roles
        Ticker -> "asset", "yield" or "factor", in place of what its name suggests. Only assets can be bought.
    """

    benchmark: str
    start: date | None = None
    end: date | None = None
    left_out: tuple[str, ...] = ()
    remedies: tuple[str, ...] = ()
    accepted: tuple[str, ...] = ()
    volatility: str | None = None
    alpha: float | None = None
    theta: float | None = None
    currency: str | None = None
    currencies: Mapping[str, str] = field(default_factory=dict, hash=False)
    convert: bool = True
    opening_rates: bool | None = None
    estimate: bool = True
    proxies: Mapping[str, str] = field(default_factory=dict, hash=False)
    closes: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        check_type("The benchmark", self.benchmark, str | int, "one ticker")
        check_choice("volatility", self.volatility, VOLATILITY_MODELS)
        check_fixed_tails(self.alpha, self.theta)
        check_choice("closes", self.closes, REMEDIES)
        check_choice("opening_rates", self.opening_rates, (None, True, False))
        for name in ("convert", "estimate"):
            check_choice(name, getattr(self, name), (True, False))
        for name in ("currencies", "proxies", "roles"):
            check_type(name, getattr(self, name), Mapping, "a dict by ticker")
        for name, role in self.roles.items():
            check_choice(f"The role of {name}", role, STATED_ROLES)
        for proxy in self.proxies.values():
            check_type("A proxy", proxy, str, "one ticker")
        tidy: dict[str, object] = {name: as_names(name, getattr(self, name)) for name in LISTS}
        tidy |= {name: to_date(name, day) for name in ("start", "end") if (day := getattr(self, name)) is not None}
        tidy["currencies"] = {
            name: check_currency(f"{name}'s currency", code) for name, code in self.currencies.items()
        }
        tidy["proxies"] = dict(self.proxies)
        tidy["roles"] = dict(self.roles)
        if self.currency is not None:
            tidy["currency"] = major(check_currency("The base currency", self.currency))[0]
        for name, value in tidy.items():
            object.__setattr__(self, name, value)


LISTS = ("left_out", "remedies", "accepted")


def as_names(argument: str, given: Iterable[str]) -> tuple[str, ...]:
    """One name is a list of one, not of its letters."""
    check_type(argument, given, Iterable, "a list of names")
    names = (given,) if isinstance(given, str) else tuple(given)
    for name in names:
        check_type(f"Each of {argument}", name, str | int, "a name")
    return names
