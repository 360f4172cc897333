"""The current holdings' figures as JSON, for other programs."""

import json

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.compliance import broken_limits
from nts_core.analysis.confidence_intervals import interval
from nts_core.analysis.results.measures import leading_cocvar
from nts_core.analysis.shocks import Shocked, saved_shocks
from nts_core.report.text import wording
from nts_core.report.text.shock_wording import shock_warnings
from nts_core.version import __version__


def json_report(analysis: Analysis) -> str:
    space, risk, model, dates = analysis.workspace, analysis.current_risk, analysis.model, analysis.window.prices.index
    account = analysis.account
    figures = {
        "name": space.name,
        "covar": risk.covar,
        "cocvar": risk.cocvar,
        "benchmark_var": risk.benchmark_var,
        "intervals": interval(analysis)[["low", "high"]].to_dict("index"),
        "weights": risk.weights.to_dict(),
        "mct_covar": risk.mct_covar.to_dict(),
        "mct_cocvar": risk.mct_cocvar.to_dict(),
        "shares": risk.shares.to_dict(),
        "source": space.data.source,
        "benchmark": model.benchmark,
        "start": f"{dates[0]:%Y-%m-%d}",
        "end": f"{dates[-1]:%Y-%m-%d}",
        "as_of": f"{dates[-1]:%Y-%m-%d}",
        "frequency": analysis.window.frequency,
        **analysis.levels,
        "alpha": model.alpha,
        "theta": model.theta,
        "coupling": model.coupling,
        "volatility": analysis.fit.volatility,
        "relative": space.relative,
        "value": analysis.value,
        "money": {measure: analysis.money(risk, measure) for measure in ("covar", "cocvar")},
        "options": [{"name": each.name, "notional": each.notional, "delta": each.delta} for each in risk.options],
        "currency": analysis.currency or None,
        "coverage": {"measured": account.measured, "estimated": account.estimated, "left_out": account.left_out},
        "reconciled": account.reconciled,
        "estimated": analysis.estimated,
        "proposal": _proposal(analysis),
        "shocks": {name: _shock(analysis, found) for name, found in saved_shocks(analysis).items()},
        "risk_limit": space.risk_limit,
        "broken_limits": broken_limits(analysis),
        "warnings": analysis.warnings,
        "grave_warnings": analysis.grave_warnings,
        "notes": [*wording.cautions(analysis), *analysis.data_notes, *space.holdings_notes, *analysis.fit_notes],
        "version": __version__,
    }
    return json.dumps(figures, indent=2)


def _proposal(analysis: Analysis) -> dict[str, float] | None:
    """The working portfolio's CoCVaR: cross-validated if an optimiser chose it, and as fitted."""
    if not analysis.edited:
        return None
    return {"cocvar": leading_cocvar(analysis, analysis.risk), "fitted": analysis.risk.cocvar}


def _shock(analysis: Analysis, found: Shocked | str) -> dict[str, object]:
    """Losses are over the fund's value."""
    if isinstance(found, str):
        return {"error": found}
    money = found.loss() * analysis.value if analysis.value else None
    return {
        "loss": found.loss(),
        "low": found.loss(quantile=0.05),
        "high": found.loss(quantile=0.95),
        "money": money,
        "warnings": shock_warnings(analysis, found),
    }
