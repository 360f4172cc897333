"""What the list of saved portfolios shows of each, so that listing them needs neither prices nor a fit."""

import json
from dataclasses import dataclass, field, fields, replace

from nts_core.messages import Message, Severity, code_of, severity_of
from nts_core.version import __version__

_BASIS = ("benchmark", "period", "eta", "zeta", "volatility", "relative", "currency", "version")
"""Two CoCVaRs can be compared only if these agree."""


@dataclass(frozen=True)
class Summary:
    """The figures of the current holdings when they were last saved.

    The window runs from ``start`` to ``as_of``. ``kind`` is the prices' kind, and ``books`` counts the positions of
    each dated book, oldest first. ``proposal`` is the working portfolio's CoCVaR, if that differs from the holdings.
    There are no figures while none of the holdings can be measured. ``previous_cocvar`` is the figure at the prices
    that the portfolio had before these, of ``previous_as_of``. ``version`` is the release that measured it,
    and ``money`` is CoCVaR in money.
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
    start: str = ""
    broken_limits: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    previous_as_of: str = ""
    previous_cocvar: float | None = None
    version: str = ""
    money: float | None = None

    @property
    def is_current(self) -> bool:
        """Whether this release measured it. Another may have given other figures."""
        return self.version == __version__

    @property
    def change(self) -> float | None:
        if self.cocvar is None or self.previous_cocvar is None:
            return None
        return self.cocvar - self.previous_cocvar

    @property
    def headroom(self) -> float | None:
        """The risk limit less CoCVaR: negative once the limit is broken."""
        if self.cocvar is None or self.risk_limit is None:
            return None
        return self.risk_limit - self.cocvar

    @property
    def grave_warnings(self) -> tuple[str, ...]:
        return tuple(text for text in self.warnings if severity_of(text) == Severity.GRAVE)

    def after(self, earlier: "Summary") -> "Summary":
        """With the previous figure that ``earlier``, of the same portfolio, gives or passes on."""
        if self.previous_as_of or any(getattr(self, name) != getattr(earlier, name) for name in _BASIS):
            return self
        if self.as_of > earlier.as_of:
            return replace(self, previous_as_of=earlier.as_of, previous_cocvar=earlier.cocvar)
        if (self.start, self.as_of) == (earlier.start, earlier.as_of):
            return replace(self, previous_as_of=earlier.previous_as_of, previous_cocvar=earlier.previous_cocvar)
        return self

    def to_json(self) -> str:
        warnings = [(text, code_of(text), severity_of(text)) for text in self.warnings]
        return json.dumps(vars(self) | {"warnings": warnings})

    @classmethod
    def from_json(cls, text: str) -> "Summary":
        """Fields that a later release has added are passed over."""
        saved = dict(json.loads(text))
        saved["warnings"] = tuple(Message(*parts) for parts in saved.get("warnings", ()))
        saved["broken_limits"] = tuple(saved.get("broken_limits", ()))
        return cls(**{each.name: saved[each.name] for each in fields(cls) if each.name in saved})
