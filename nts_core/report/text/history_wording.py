"""Risk over time, its changes and past crises, in plain words."""

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.history import DatedChange, Timeline, moving_volatility
from nts_core.analysis.results.measures import named_risk
from nts_core.errors import counted
from nts_core.model.estimators import ESTIMATORS
from nts_core.report.text.interval_wording import measure_name
from nts_core.report.text.wording import outcome, portfolio_name, rough
from nts_core.risk.attribution import CORRELATIONS, DRIFT, MEANS, TAIL_SHAPE, TRADES, VOLATILITIES, WEIGHTS
from nts_core.workspace.workspace import CURRENT

_CAUSES = {
    WEIGHTS: "drifting weights",
    TRADES: "trades",
    DRIFT: "drifting weights",
    VOLATILITIES: "volatilities",
    CORRELATIONS: "correlations",
    TAIL_SHAPE: "the shape of the tails",
    MEANS: "mean returns",
}
_NOTABLE = 0.3  # a cause's size, as a share of the main one's


def points(change: float) -> str:
    return f"{100 * change:+z.2f}".replace("-", "−")


def _subject(analysis: Analysis) -> str:
    """Names the model where it is not the headline's, and says that options are left out."""
    other = "adaptive model's " if analysis.fit.volatility else f"next-{analysis.period} "
    which = "" if moving_volatility(analysis) == analysis.fit.volatility else other
    aside = ", without its options," if analysis.options_of() else ""
    return f"The {which}{measure_name(analysis)} of {portfolio_name(analysis)}{aside}"


def timeline_sentence(analysis: Analysis, timeline: Timeline) -> str:
    """Today's place in the range."""
    line, today = timeline.days["cocvar"], timeline.today.cocvar
    # The line leaves options out, and its level would compete with the headline.
    opening = f"{_subject(analysis)} is" + ("" if analysis.options_of() else f" {today:.2%},")
    if len(line) < 2 or line.min() == line.max():
        return f"{_subject(analysis)} is {today:.2%}, with no earlier range to set it against."
    side, share = (
        ("higher", timeline.share_lower) if timeline.share_lower >= 0.5 else ("lower", 1 - timeline.share_lower)
    )
    return (
        f"{opening} {side} than on {share:.0%} of {analysis.period}s since {line.index[0]:%B %Y}. "
        f"It has run from {line.min():z.1%} to {line.max():z.1%}."
    )


def timeline_notes(analysis: Analysis, timeline: Timeline) -> list[str]:
    """How the line is made, its breaches, and why it may end away from the headline."""
    days, today, period = timeline.days, timeline.today, analysis.period
    notes = [
        f"Today's weights, each {period} from what was known then. Breaches of CoVaR in distress: "
        f"{days['breach'].sum()}, with {today.eta * today.zeta * len(days):.1f} expected."
    ]
    if moving_volatility(analysis) != analysis.fit.volatility:
        headline, kind = f"{analysis.current_risk.cocvar:.2%}", ESTIMATORS[analysis.fit.volatility]
        reason = (
            f"{kind.name} gives {headline}, but takes minutes to refit on this many series"
            if kind.current
            else f"The paper's model gives {headline} for the window as a whole and hardly moves"
        )
        notes.append(f"{reason}, so the line is the adaptive model's.")
    if analysis.options_of():
        notes.append(f"The lines leave the options out, and end on {today.cocvar:.2%}. The last mark includes them.")
    return [*notes, *days.attrs["notes"], *filter(None, [analysis.history_note(analysis.current)])]


def headroom_sentence(analysis: Analysis) -> str:
    """The headline CoCVaR against the user's limit; blank if there is none."""
    limit, risk = analysis.workspace.risk_limit, analysis.current_risk.cocvar
    if limit is None:
        return ""
    gap = f"{100 * abs(limit - risk):.2f} points"
    at_limit, now = (analysis.money(analysis.current_risk, loss=loss) for loss in (limit, risk))
    if at_limit is not None and now is not None:
        gap += f" ({rough(abs(at_limit - now), analysis.currency)})"
    if risk > limit:
        return f"The limit is broken: the headline CoCVaR of {risk:.2%} is {gap} over {limit:.2%}."
    return f"The headline CoCVaR of {risk:.2%} leaves {gap} of headroom under the limit of {limit:.2%}."


def change_sentence(analysis: Analysis, dated: DatedChange) -> str:
    change, span = dated.change, f"between {dated.start} and {dated.end}"
    causes, holdings = change.by_cause, change.by_holding
    if causes.abs().max() < 5e-5:
        return f"{_subject(analysis)} stayed at {change.after:.2%} {span}."
    sign = 1 if change.total >= 0 else -1
    pushes, holding = (sign * causes).sort_values(ascending=False), (sign * holdings).idxmax()
    notable = _NOTABLE * pushes.iloc[0]
    drivers, offsets = pushes.index[pushes >= notable][:2], pushes.index[pushes <= -notable][-1:]
    told = {cause: f"{_CAUSES[cause]} ({points(part)})" for cause, part in causes.items()}
    return (
        f"{_subject(analysis)} {'rose' if sign > 0 else 'fell'} from {change.before:.2%} to {change.after:.2%} {span}. "
        f"In points, that came mainly from {' and '.join(told[cause] for cause in drivers)}"
        + "".join(f", offset in part by {told[cause]}" for cause in offsets)
        + f". Of the holdings, {analysis.label(holding)} did most ({points(holdings[holding])})."
    )


def change_note(analysis: Analysis, dated: DatedChange) -> str:
    """Where the earlier weights come from."""
    old, new = dated.books
    if analysis.workspace.current is None or analysis.holds_nothing_loaded:
        source = "The weights are equal on both dates."
    elif old != new:
        source = f"Drift is what prices did to the book of {old}; trades are the rest of the change in weights."
    else:
        source = "No other book is on record between these dates, so the weights change by prices alone."
    return f"{source} Each part is averaged over every order of the causes, and the parts sum to the change."


def crises_sentence(analysis: Analysis, crises: pd.DataFrame, name: str = CURRENT) -> str:
    """The costliest replay and the wildest conditions, for the portfolio called ``name``."""
    if crises.empty:
        return "The loaded history covers no named crisis. Load more history to replay one."
    worst, value = crises["portfolio"].idxmin(), analysis.value
    result, who = crises.at[worst, "portfolio"], portfolio_name(analysis, name)
    verb = "gained" if result > 0 else "lost"
    if analysis.workspace.relative:
        verb = "led the benchmark by" if result > 0 else "trailed the benchmark by"
    amount = f"{rough(abs(result) * value, analysis.currency)} ({abs(result):.1%})" if value else f"{abs(result):.1%}"
    guessed = f", with {share:.1%} of it estimated" if (share := crises.at[worst, "estimated"]) else ""
    text = (
        f"Of {counted(len(crises), 'episode')} replayed, “{worst}” is the worst for {who}, which would have "
        f"{verb} {amount}{guessed}."
    )
    if crises["cocvar"].max() > 0:
        wildest = crises["cocvar"].idxmax()
        cocvar = crises.at[wildest, "cocvar"]
        loss = outcome(
            cocvar, amount=analysis.money(named_risk(analysis, name), loss=cocvar), currency=analysis.currency
        )
        day = crises.at[wildest, "wildest"]
        text += f" In the conditions of {day:%Y-%m-%d}, its 1-{analysis.period} CoCVaR would be {loss}."
    return text


def overnight_sentence(analysis: Analysis, dated: DatedChange) -> str:
    """The change since the last close or the last visit, and its main cause."""
    change = dated.change
    subject = "Without its options, CoCVaR" if analysis.options_of() else "CoCVaR"
    if abs(change.after - change.before) < 5e-5:
        return f"{subject} has not changed since {dated.start}."
    causes = change.by_cause
    main = (causes * (change.after - change.before)).idxmax()
    verb = "rose" if change.after > change.before else "fell"
    move = f"from {change.before:.2%} to {change.after:.2%}"
    if analysis.options_of():
        move = f"{100 * abs(change.after - change.before):.2f} points"
    return (
        f"{subject} {verb} {move} since {dated.start}, mainly through {_CAUSES[main]} ({points(causes[main])} points)."
    )
