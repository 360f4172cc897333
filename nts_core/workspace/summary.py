"""What the list of saved portfolios shows of each, so that listing them needs neither prices nor a fit."""

from dataclasses import dataclass, field

import numpy as np

from nts_core.workspace.analysis import Analysis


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


def summarise(analysis: Analysis) -> Summary:
    space, risk, measured = analysis.workspace, analysis.current_risk, not analysis.holds_nothing_loaded
    return Summary(
        as_of=f"{analysis.window.returns.index[-1]:%Y-%m-%d}",
        kind=space.data.kind,
        benchmark=space.settings.benchmark,
        period=analysis.period,
        holdings=measured * int(np.count_nonzero(analysis.current.to_numpy()[: len(analysis.model.assets)])),
        cocvar=float(risk.cocvar) if measured else None,
        covar=float(risk.covar) if measured else None,
        eta=space.eta,
        zeta=space.zeta,
        volatility=space.settings.volatility,
        relative=space.relative,
        equal_weights=space.current is None,
        value=analysis.value,
        currency=analysis.currency,
        risk_limit=space.risk_limit,
        proposal=float(analysis.risk.cocvar) if measured and analysis.edited else None,
        books={f"{book.date:%Y-%m-%d}": len(book.positions) for book in space.books_on_record},
    )
