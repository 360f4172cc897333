"""The risk figures of an analysis's portfolios, alone and side by side."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.common import is_cash
from nts_core.portfolio.hedging import net_gross_beta
from nts_core.risk.measures import PlainRisk, TailRisk, gaussian_risk, plain_risk
from nts_core.risk.money import unconditional_share_lost
from nts_core.risk.options.gains import with_deltas
from nts_core.validation.confidence_intervals import left_out
from nts_core.workspace.workspace import CURRENT

OPTIONS = "Options"
_WILD_SHARES = 4.0  # shares whose sizes sum to more than this say little


class OtherMeasures(NamedTuple):
    """What stands beside the current holdings' CoCVaR."""

    gaussian: TailRisk
    unconditional: PlainRisk
    net: float
    gross: float
    beta: float
    delta: float | None


def named_risk(analysis: Analysis, name: str) -> TailRisk:
    """The tail risk of one of ``analysis.portfolios``."""
    if name == CURRENT:
        return analysis.current_risk
    return analysis.risk_of(analysis.portfolios[name], name)


def other_measures(analysis: Analysis) -> OtherMeasures:
    gaussian = gaussian_risk(analysis.model, analysis.current, **analysis.levels, **analysis.with_options())
    unconditional = plain_risk(analysis.model, analysis.current, analysis.workspace.eta, **analysis.with_options())
    return OtherMeasures(gaussian, unconditional, *exposure(analysis, analysis.current_risk))


def exposure(analysis: Analysis, risk: TailRisk) -> tuple[float, float, float, float | None]:
    """Net and gross weight, cash aside; the beta, options included; and their delta, if there are any."""
    invested = risk.weights.to_numpy()[[not is_cash(name) for name in risk.weights.index.tolist()]]
    beta = net_gross_beta(analysis.fit.model, with_deltas(risk.weights, risk.options))[2]
    delta = sum(option.delta for option in risk.options) if risk.options else None
    return float(invested.sum()), float(np.abs(invested).sum()), beta, delta


def leading_cocvar(analysis: Analysis, risk: TailRisk) -> float:
    """The figure that leads wherever this portfolio is shown: cross-validated, if an optimiser chose it."""
    fair = analysis.cross_validated(risk)
    return risk.cocvar if fair is None else fair.cocvar


def groupings(analysis: Analysis) -> dict[str, pd.Series]:
    """The ways to group holdings: by sector, and by each column of the holdings file that has several values."""
    found = {"Sector": analysis.sectors} if analysis.sectors.nunique() > 1 else {}
    valuation = analysis.workspace.valuation
    names = analysis.risk.contributions.index
    for heading, groups in (valuation.groups if valuation else {}).items():
        labels = [groups.get(name, "Cash" if is_cash(name) else "Not stated") for name in names.tolist()]
        found.setdefault(heading, pd.Series(labels, names))
    return found


def unconditional_money(analysis: Analysis, loss: float) -> float | None:
    """The current holdings' VaR or CVaR in money; None while the value is unknown."""
    if not analysis.value:
        return None
    return analysis.value * unconditional_share_lost(
        analysis.model, analysis.current, loss, analysis.current_risk.options
    )


def comparison(analysis: Analysis, names: Iterable[str] | None = None) -> pd.DataFrame:
    """``Analysis.figures`` with a row a portfolio, and CoCVaR as ``money`` if the value is known."""
    risks = {name: named_risk(analysis, name) for name in names or analysis.portfolios}
    frame = pd.DataFrame.from_dict({name: analysis.figures(risk) for name, risk in risks.items()}, orient="index")
    frame["cocvar"] = [leading_cocvar(analysis, risk) for risk in risks.values()]
    if analysis.value:
        frame["money"] = [analysis.money(risk, loss=frame.at[name, "cocvar"]) for name, risk in risks.items()]
    return frame


def contributions(risk: TailRisk) -> pd.DataFrame:
    """Each holding's ``weight``, its ``part`` of CoCVaR, and that part as a ``share``. An option weighs its delta."""
    weights = risk.weights if risk.option_parts is None else pd.concat([risk.weights, risk.option_parts["delta"]])
    return pd.DataFrame({"weight": weights, "share": risk.shares, "part": risk.contributions})


def grouped_contributions(risk: TailRisk, groups: pd.Series) -> pd.DataFrame:
    """``contributions`` summed over each group that is held, the largest part first."""
    held = contributions(risk).query("weight != 0 or part != 0")
    return held.groupby(groups.reindex(held.index).fillna(OPTIONS)).sum().sort_values("part", ascending=False)


def shares_make_sense(risk: TailRisk) -> bool:
    """Not when there is no loss to share, or it is the small remainder of large parts that offset each other."""
    return risk.cocvar > 0 and risk.shares.abs().sum() <= _WILD_SHARES


def has_sectors(analysis: Analysis) -> bool:
    """Whether the current holdings fall in more than one."""
    held = analysis.sectors[analysis.current != 0]
    return held[[not is_cash(name) for name in held.index.tolist()]].nunique() > 1


def leaders(risk: TailRisk) -> pd.Index:
    """The three holdings that add most to CoCVaR; the first alone, if that would be all of them."""
    parts = risk.contributions
    adding = parts[parts > 0]
    return adding.nlargest(3 if len(adding) > 3 else 1).index


def side_by_side(old: TailRisk, new: TailRisk) -> pd.DataFrame:
    """Each holding's weight and part of CoCVaR in two portfolios, the largest change in weight first."""
    columns = {
        "old": contributions(old)["weight"],
        "new": contributions(new)["weight"],
        "old_part": contributions(old)["part"],
        "new_part": contributions(new)["part"],
    }
    frame = pd.DataFrame(columns).fillna(0.0) + 0.0
    frame["change"] = frame["new"] - frame["old"]
    frame["risk_change"] = frame["new_part"] - frame["old_part"]
    held = (frame[["old", "new"]].abs() > 1e-9).any(axis=1)
    return frame[held].sort_values("change", key=abs, ascending=False)


def holds_estimated(analysis: Analysis, weights: pd.Series) -> bool:
    """Whether any of the holdings has backfilled returns."""
    return bool(weights.reindex(list(analysis.estimated), fill_value=0.0).any())


def window_returns(analysis: Analysis, weights: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The benchmark's returns over the window, and the portfolio's."""
    return analysis.window.returns[analysis.model.benchmark], analysis.returns_of(weights)


def interval_omissions(analysis: Analysis) -> str:
    """What the confidence intervals do not allow for."""
    text = left_out(analysis.fit.volatility)
    if holds_estimated(analysis, analysis.current):
        text += " It takes estimated returns as real."
    if analysis.options_of():
        text += " Options enter by their delta in the tail, and the rule for their volatility is taken as right."
    return text


def option_terms(analysis: Analysis, name: str = CURRENT) -> pd.DataFrame:
    """``TailRisk.option_parts`` of a portfolio that has options, with each one's terms."""
    risk = named_risk(analysis, name)
    terms = [(option.strike, 365 * option.years, option.volatility) for option in risk.options]
    parts = pd.DataFrame() if risk.option_parts is None else risk.option_parts
    return parts.join(pd.DataFrame(terms, parts.index, ["strike", "days", "volatility"]))
