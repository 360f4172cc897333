"""An analysis in brief, for the list of saved portfolios."""

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.compliance import broken_limits
from nts_core.common import is_cash
from nts_core.version import __version__
from nts_core.workspace.storage.summary import Summary


def count_held(analysis: Analysis) -> int:
    """The current holdings with a weight, cash aside."""
    weights = zip(analysis.names.tolist(), analysis.current.tolist(), strict=True)
    return sum(1 for name, weight in weights if weight and not is_cash(name))


def summarise(analysis: Analysis) -> Summary:
    space, risk, measured = analysis.workspace, analysis.current_risk, not analysis.holds_nothing_loaded
    return Summary(
        as_of=f"{analysis.window.returns.index[-1]:%Y-%m-%d}",
        kind=space.data.kind,
        benchmark=space.settings.benchmark,
        period=analysis.period,
        holdings=measured * count_held(analysis),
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
        proposal=float((analysis.cross_validated(analysis.risk) or analysis.risk).cocvar)
        if measured and analysis.edited
        else None,
        books={f"{book.date:%Y-%m-%d}": len(book.positions) for book in space.books_on_record},
        start=f"{analysis.window.returns.index[0]:%Y-%m-%d}",
        broken_limits=tuple(broken_limits(analysis)) if measured else (),
        warnings=analysis.warnings,
        version=__version__,
        money=analysis.money(risk) if measured else None,
    )
