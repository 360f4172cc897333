"""Confidence intervals and cross-validated CoCVaR in plain words."""

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.results.measures import interval_omissions
from nts_core.report.text.wording import portfolio_name, rough
from nts_core.validation.cross_validation import Fair

FAIR_HELP = (
    "An optimiser favours holdings that looked safe by luck, so its own figure is too low. For cross-validated "
    "CoCVaR it is run again five times, each without a fifth of the days, and scored on the days it did not see."
)
_NO_REAL_CHANGE = 0.005  # of the current CoCVaR


def measure_name(analysis: Analysis) -> str:
    return "benchmark-relative CoCVaR" if analysis.workspace.relative else "CoCVaR"


def interval_text(intervals: pd.DataFrame, measure: str = "cocvar") -> str:
    return f"{intervals.at[measure, 'low']:z.1%} to {intervals.at[measure, 'high']:z.1%}".replace("-", "−")


def interval_money(analysis: Analysis, intervals: pd.DataFrame) -> str:
    """CoCVaR's interval in money; blank if the value is unknown."""
    ends = (analysis.money(analysis.current_risk, loss=intervals.at["cocvar", end]) for end in ("low", "high"))
    return " to ".join(rough(amount, analysis.currency) for amount in ends if amount is not None)


def interval_span(analysis: Analysis, intervals: pd.DataFrame) -> str:
    """CoCVaR's interval, with its money if the value is known."""
    in_money = interval_money(analysis, intervals)
    return interval_text(intervals) + (f" ({in_money})" if in_money else "")


def interval_sentence(analysis: Analysis, intervals: pd.DataFrame) -> str:
    return f"The average loss is the CoCVaR. Its 90% confidence interval is {interval_span(analysis, intervals)}."


def interval_caveat(analysis: Analysis) -> str:
    """What the interval leaves out."""
    return interval_omissions(analysis)


def fair_sentence(analysis: Analysis, fair: Fair | None) -> str:
    """The change from the current holdings that an optimised portfolio can promise, cross-validated."""
    if fair is None:
        return "The optimiser could not be run on part of the window, so this is not cross-validated. Expect more risk."
    now, name = analysis.current_risk.cocvar, portfolio_name(analysis)
    opening = f"On {analysis.period}s the optimiser did not see, CoCVaR is {fair.cocvar:.2%}"
    if abs(fair.cocvar - now) <= _NO_REAL_CHANGE * abs(now):
        return f"{opening}: no real change from {name}."
    if fair.fitted.cocvar < now < fair.cocvar:
        return f"{opening}, against {now:.2%} for {name}: the gain is not real."
    size = (
        f"{abs(fair.cocvar / now - 1):.0%}"
        if min(now, fair.cocvar) > 0
        else f"{100 * abs(fair.cocvar - now):.2f} points"
    )
    return f"{opening}: {size} {'below' if fair.cocvar < now else 'above'} the {now:.2%} of {name}."
