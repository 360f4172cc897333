"""What the list of saved portfolios shows of each, so that listing them needs neither prices nor a fit."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Summary:
    """The figures of the current holdings when they were last saved, as plain values for JSON.

    ``as_of`` is the window's last date. ``kind`` is the prices' kind, and ``books`` counts the positions of each
    dated book, oldest first. ``proposal`` is the working portfolio's CoCVaR, if that differs from the holdings. There
    are no figures while none of the holdings can be measured.
    """

    as_of: str
    kind: str
    benchmark: str
    period: str
    holdings: int
    cocvar: float | None
    covar: float | None
    eta: float
    zeta: float
    volatility: str | None = None
    relative: bool = False
    equal_weights: bool = False
    value: float | None = None
    currency: str = ""
    risk_limit: float | None = None
    proposal: float | None = None
    books: dict[str, int] = field(default_factory=dict)
