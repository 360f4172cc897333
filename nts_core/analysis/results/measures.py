"""The risk figures of an analysis's portfolios, alone and side by side."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.common import CASH
from nts_core.portfolio.hedging import net_gross_beta
from nts_core.risk.measures import PlainRisk, TailRisk, gaussian_risk, plain_risk
from nts_core.risk.money import unconditional_share_lost
from nts_core.validation.confidence_intervals import left_out
from nts_core.workspace.workspace import CURRENT

_WILD_SHARES = 4.0  # shares whose sizes sum to more than this say little


class OtherMeasures(NamedTuple):
    """What stands beside the current holdings' CoCVaR."""

    gaussian: TailRisk
    unconditional: PlainRisk
    net: float
    gross: float
    beta: float


def named_risk(analysis: Analysis, name: str) -> TailRisk:
    """The tail risk of one of ``analysis.portfolios``."""
    if name == CURRENT:
        return analysis.current_risk
    return analysis.risk_of(analysis.portfolios[name], name)


def other_measures(analysis: Analysis) -> OtherMeasures:
    gaussian = gaussian_risk(analysis.model, analysis.current, **analysis.levels, **analysis.with_options())
    unconditional = plain_risk(analysis.model, analysis.current, analysis.workspace.eta, **analysis.with_options())
    return OtherMeasures(gaussian, unconditional, *net_gross_beta(analysis.fit.model, analysis.current))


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
    if analysis.value:
        frame["money"] = [analysis.money(risk) for risk in risks.values()]
    return frame


def contributions(risk: TailRisk) -> pd.DataFrame:
    """Each holding's ``weight``, its ``part`` of CoCVaR, and that part as a ``share``."""
    return pd.DataFrame({"weight": risk.weights, "share": risk.shares, "part": risk.weights * risk.mct_cocvar})


def grouped_contributions(risk: TailRisk, groups: pd.Series) -> pd.DataFrame:
    """``contributions`` summed over each group that is held, the largest part first."""
    held = contributions(risk)[risk.weights != 0]
    return held.groupby(groups).sum().sort_values("part", ascending=False)


def shares_make_sense(risk: TailRisk) -> bool:
    """Not when there is no loss to share, or it is the small remainder of large parts that offset each other."""
    return risk.cocvar > 0 and risk.shares.abs().sum() <= _WILD_SHARES


def has_sectors(analysis: Analysis) -> bool:
    """Whether the current holdings fall in more than one."""
    return analysis.sectors[analysis.current != 0].drop(CASH, errors="ignore").nunique() > 1


def side_by_side(old: TailRisk, new: TailRisk) -> pd.DataFrame:
    """Each holding's weight and part of CoCVaR in two portfolios, the largest change in weight first."""
    columns = {
        "old": old.weights,
        "new": new.weights,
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
    return text


def option_terms(analysis: Analysis, name: str = CURRENT) -> pd.DataFrame:
    """``TailRisk.option_parts`` of a portfolio that has options, with each one's terms."""
    risk = named_risk(analysis, name)
    terms = [(option.strike, 365 * option.years, option.volatility) for option in risk.options]
    parts = pd.DataFrame() if risk.option_parts is None else risk.option_parts
    return parts.join(pd.DataFrame(terms, parts.index, ["strike", "days", "volatility"]))
