"""The results in plain words, the same on screen and on paper."""

from typing import NamedTuple

import pandas as pd

from nts_core.analysis.analysis import NO_SECTOR, Analysis
from nts_core.analysis.history import WORST_DAYS
from nts_core.analysis.results.measures import (
    contributions,
    has_sectors,
    leaders,
    named_risk,
    other_measures,
    shares_make_sense,
    unconditional_money,
)
from nts_core.errors import counted, name_some, percent
from nts_core.model.estimators import ESTIMATORS
from nts_core.portfolio.orders import TradeList
from nts_core.validation.cross_validation import Fair
from nts_core.version import __version__
from nts_core.workspace.workspace import CURRENT, WORKING

LOG_NOTE = "Percentages are log returns, so the money differs a little from that share of the value."
EXPOSURE_HELP = (
    "Beta is the move for a unit move of the benchmark, options included. Net is longs less shorts, and gross is their "
    "sum, cash aside. Delta is the weight that moves as the options do."
)
PAPER_CAUTION = (
    "The paper's model lags when markets turn: out of sample, long portfolios breached it up to four times too often."
)
_ABSOLUTE_WORDS = {"loses": "loses", "gains": "gains", "loss": "loss", "gain": "gain"}
_RELATIVE_WORDS = {"loses": "trails it by", "gains": "leads it by", "loss": "shortfall", "gain": "lead"}


class Card(NamedTuple):
    label: str
    figure: str
    remark: str
    meaning: str


def model_name(volatility: str | None, period: str) -> str:
    estimator = ESTIMATORS[volatility]
    return estimator.label(period) + (
        f" ({estimator.name.lower()} model)" if estimator.main and estimator.current else ""
    )


def money(amount: float, currency: str | None = None) -> str:
    return _with_currency(f"{amount:z,.0f}", currency)


def rough(amount: float, currency: str | None = None) -> str:
    """Money, to no more digits than an estimate deserves."""
    rounded = float(f"{amount:.4g}")
    for size, word in ((1e9, "bn"), (1e6, "m")):
        if abs(rounded) >= size:
            return _with_currency(f"{rounded / size:,.6g} {word}", currency)
    return money(rounded, currency)


def _with_currency(number: str, currency: str | None) -> str:
    return number.replace("-", "−") + (f" {currency}" if currency else "")


def size(log_loss: float, *, amount: float | None, currency: str | None = None) -> str:
    """How large a loss or gain is: in money if its ``amount`` is known."""
    return f"{abs(log_loss):.2%}" if amount is None else rough(abs(amount), currency)


def outcome(log_loss: float, *, amount: float | None, currency: str | None = None) -> str:
    """The percentage, and its money if that is known."""
    return f"{abs(log_loss):.2%}" + ("" if amount is None else f" ({rough(abs(amount), currency)})")


def points_between(old: float, new: float) -> float:
    """The change between two percentages as they are shown, to two decimals, so that a reader's sum comes out."""
    return round(100 * new, 2) - round(100 * old, 2)


def as_of(analysis: Analysis) -> str:
    return f"As of {analysis.window.prices.index[-1]:%Y-%m-%d}."


def portfolio_name(analysis: Analysis, name: str = CURRENT) -> str:
    """How a sentence calls one of ``analysis.portfolios``."""
    if name == WORKING and analysis.edited:
        return "the working portfolio"
    if name in (CURRENT, WORKING):
        unloaded = analysis.workspace.current is None or analysis.holds_nothing_loaded
        return "an equal-weight portfolio" if unloaded else "the current portfolio"
    return f"the scenario “{name}”"


def headline(analysis: Analysis, name: str = CURRENT) -> str:
    """The chance, then the money, for the portfolio called ``name``."""
    risk = named_risk(analysis, name)
    covar = size(risk.covar, amount=analysis.money(risk, "covar"), currency=analysis.currency)
    cocvar = outcome(risk.cocvar, amount=analysis.money(risk, "cocvar"), currency=analysis.currency)
    when = f"{'the next' if analysis.fit.volatility else 'any one'} {analysis.period}"
    words = _RELATIVE_WORDS if analysis.workspace.relative else _ABSOLUTE_WORDS
    mean = words["loss" if risk.cocvar >= 0 else "gain"]
    beyond = f"{words['loses']} over" if risk.covar >= 0 else f"{words['gains']} less than"
    return (
        f"There is a 1 in {1 / (risk.eta * risk.zeta):,.0f} chance that, in {when}, {analysis.model.benchmark} falls "
        f"sharply and {portfolio_name(analysis, name)} {beyond} {covar}. "
        f"The average {mean} is then {cocvar}."
    )


def definition(analysis: Analysis) -> str:
    """CoCVaR in a client's words."""
    risk, period = analysis.current_risk, analysis.period
    return (
        f"That is the CoCVaR: of the worst {percent(risk.zeta)} of {analysis.model.benchmark}'s {period}s, take "
        f"the portfolio's own worst {percent(risk.eta)}, and average its losses. CoVaR is the smallest of them."
    )


def other_model(analysis: Analysis, cocvar: float | None) -> str:
    """Why the other main model differs, with its CoCVaR if that has been worked out."""
    gives = "" if cocvar is None else f" and gives {cocvar:.2%}"
    if analysis.fit.volatility:
        return f"This follows today's volatility. The paper's model counts calm and wild spells alike{gives}."
    return (
        f"This is the paper's model, which counts calm and wild spells alike. The adaptive model follows today's "
        f"volatility{gives}. {PAPER_CAUTION}"
    )


def tail_count(analysis: Analysis) -> str:
    """How many of the window's periods CoCVaR is expected to describe, to two figures."""
    space = analysis.workspace
    return f"{float(f'{space.eta * space.zeta * len(analysis.window.returns):.2g}'):,g}"


def rarity(analysis: Analysis) -> str:
    risk, count, period = analysis.current_risk, len(analysis.window.returns), analysis.period
    return (
        f"{analysis.model.benchmark} is in distress when it falls {risk.benchmark_var:.1%} or more, as on "
        f"1 {period} in {1 / risk.zeta:,.4g}. CoCVaR describes the portfolio's worst {percent(risk.eta)} of those, and "
        f"{count:,} {period}s hold only about {tail_count(analysis)} of them."
    )


def cautions(analysis: Analysis) -> list[str]:
    return [] if ESTIMATORS[analysis.fit.volatility].current else [PAPER_CAUTION]


def cards(analysis: Analysis) -> list[Card]:
    """The current holdings' main figures."""
    risk = analysis.current_risk
    period = analysis.period
    gaussian, unconditional, net, gross, beta, delta = other_measures(analysis)

    def card(label: str, loss: float, amount: float | None, without_money: str, meaning: str) -> Card:
        remark = without_money if amount is None else rough(amount, analysis.currency)
        return Card(label, f"{loss:z.2%}".replace("-", "−"), remark, f"{meaning} {LOG_NOTE}")

    mean = f"The average loss in that 1 {period} in {1 / (risk.eta * risk.zeta):,.0f}."
    exceeded = f"The loss that is exceeded on such a {period}."
    shortfall = (
        f"Expected shortfall: the average loss in the worst {percent(risk.eta)} of all {period}s, whatever the "
        "benchmark does."
    )
    money_cvar = unconditional_money(analysis, unconditional.cvar)
    return [
        card(_cocvar_label(analysis), risk.cocvar, analysis.money(risk), f"Gaussian: {gaussian.cocvar:z.2%}", mean),
        card(
            f"CoVaR, 1 {period}",
            risk.covar,
            analysis.money(risk, "covar"),
            f"Gaussian: {gaussian.covar:z.2%}",
            exceeded,
        ),
        card(f"CVaR, 1 {period}", unconditional.cvar, money_cvar, f"VaR: {unconditional.var:z.2%}", shortfall),
        Card("Beta", f"{beta:z.2f}".replace("-", "−"), exposure_text(net, gross, delta).capitalize(), EXPOSURE_HELP),
    ]


def exposure_text(net: float, gross: float, delta: float | None) -> str:
    options = "" if delta is None else f", options' delta {delta:z.0%}"
    return f"net {net:z.0%}, gross {gross:.0%}{options}".replace("-", "−")


def _cocvar_label(analysis: Analysis) -> str:
    if not analysis.fit.volatility:
        return "CoCVaR, whole window"
    return "CoCVaR, tomorrow" if analysis.period == "day" else f"CoCVaR, next {analysis.period}"


def carriers(analysis: Analysis) -> str:
    """The holdings, and the sector, that add most to the current portfolio's CoCVaR."""
    risk = analysis.current_risk
    table = contributions(risk)
    parts = table["part"]
    if not len(top := leaders(risk)):
        return f"No holding adds to the tail risk of {portfolio_name(analysis)}."

    def against_weight(held: pd.Index) -> str:
        part = parts[held].sum()
        share = f"{part / risk.cocvar:.0%}" if shares_make_sense(risk) else f"{100 * part:.2f} points"
        return f"{share} of CoCVaR, on {table['weight'][held].abs().sum():.0%} of the value"

    names = name_some(map(analysis.label, top))
    largest = "parts come" if len(top) > 1 else "part comes"
    text = f"In {portfolio_name(analysis)}, the largest {largest} from {names}: {against_weight(top)}."
    sectors = analysis.sectors[analysis.sectors != NO_SECTOR]
    if has_sectors(analysis) and len(sectors):
        sector = parts.groupby(sectors).sum().idxmax()
        text += f" By sector, {sector} leads with {against_weight(sectors.index[sectors == sector])}."
    return text


def proposal(analysis: Analysis, name: str, fair: Fair | None = None) -> str:
    """What trading to the portfolio called ``name`` would do, by its cross-validated CoCVaR if it has one."""
    now = analysis.current_risk.cocvar
    risk = named_risk(analysis, name)
    fair = fair or analysis.cross_validated(risk)
    fitted = risk.cocvar
    after = fair.cocvar if fair else fitted
    text = f"Trading to {portfolio_name(analysis, name)} would take CoCVaR from {now:z.2%} to {after:z.2%}"
    return text + (
        f" on {analysis.period}s the optimiser did not see ({fitted:z.2%} on those it did)." if fair else "."
    )


def trade_summary(analysis: Analysis, trades: TradeList) -> str:
    text = f"It takes {counted(len(trades.orders), 'order')} and {trades.turnover:.1%} turnover"
    return text + (
        "." if trades.cost is None else f", at an estimated cost of {rough(trades.cost, analysis.currency)}."
    )


def basis(analysis: Analysis) -> list[tuple[str, str | float]]:
    """The part of ``provenance`` that a client can read."""
    space, dates = analysis.workspace, analysis.window.prices.index
    return [
        ("Prices", space.data.source),
        ("History", f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, {analysis.window.frequency}"),
        ("Risk for", model_name(space.settings.volatility, analysis.period)),
        ("Returns measured", "Less the benchmark's" if space.relative else "Absolute"),
        ("Version", f"nts-dashboard {__version__}"),
    ]


def replay_verdict(replays: pd.DataFrame, is_safer: bool) -> str:
    """Whether past falls bear a proposal out. ``is_safer`` says that the model expects it to lose less."""
    worst, crises = replays.loc[WORST_DAYS], replays.drop(WORST_DAYS)
    worse = crises.index[crises["after"] < crises["before"] - 5e-5]
    returned = f"{worst['after']:z.1%} against {worst['before']:z.1%}"
    text = f"In the benchmark's ten worst falls it would have returned {returned}"
    if len(crises):
        text += f", and it would have done worse in {len(worse)} of {len(crises)} past crises"
    is_belied = worst["after"] <= worst["before"] or 2 * len(worse) > len(crises)
    return f"{text}.".replace("-", "−") + (" The past does not bear out the promise." if is_safer and is_belied else "")


def provenance(analysis: Analysis) -> list[tuple[str, str | float]]:
    """What a reader needs to reproduce the figures."""
    space, model, dates = analysis.workspace, analysis.model, analysis.window.prices.index
    fetched = f", downloaded {space.data.fetched_at:%Y-%m-%d %H:%M} UTC" if space.data.fetched_at else ""
    sources = {
        "sample": "The window's means",
        "shrunk": f"The window's means, shrunk {percent(space.shrinkage)} toward their average",
        "views": "The manager's views, and the window's means where there is none",
    }
    return [
        ("Source", space.data.source + fetched),
        ("Benchmark", model.benchmark),
        ("Window", f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"),
        (f"Returns ({analysis.window.frequency}, log)", len(dates) - 1),
        ("Assets", len(model.assets)),
        ("Benchmark distress level ζ", space.zeta),
        ("Portfolio tail level η", space.eta),
        ("Risk for", model_name(space.settings.volatility, analysis.period)),
        ("Tail parameter α", model.alpha),
        ("Tail parameter θ", model.theta),
        ("Benchmark skew β", model.benchmark_law.beta),
        ("Coupling λ", model.coupling),
        ("Returns measured", "Less the benchmark's" if space.relative else "Absolute"),
        ("Currency", analysis.currency or "Not stated"),
        ("Expected returns", sources[space.return_source]),
        ("Version", f"nts-dashboard {__version__}"),
    ]


def method_note(analysis: Analysis) -> str:
    return (
        f"Tail risk is a log loss over one {analysis.period}, and is never annualised. "
        "Money is converted holding by holding. The portfolio's log return is taken as the weighted sum of its "
        "holdings', which slightly overstates a long portfolio's loss."
    )
