"""The results in plain words, the same on screen and on paper."""

from nts_core.model.estimators import estimator_for
from nts_core.portfolio.limits import percent
from nts_core.risk.measures import money_loss
from nts_core.version import __version__
from nts_core.workspace.analysis import Analysis
from nts_core.workspace.state import CURRENT, WORKING

LOG_NOTE = "Percentages are log returns, so the money is a little less than that share of the value."
PAPER_CAUTION = (
    "The paper's model understates risk out of sample: long portfolios breached it two to three times too often."
)


def model_name(volatility: str | None, period: str) -> str:
    estimator = estimator_for(volatility)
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


def rough_money(log_loss: float, value: float, currency: str | None = None) -> str:
    return rough(money_loss(log_loss, value), currency)


def money_and_share(log_loss: float, value: float, currency: str | None = None) -> str:
    """A log loss in money, with the share of the value that this money is."""
    return f"{rough_money(log_loss, value, currency)}, {money_loss(log_loss, 1.0):z.2%} of the value"


def size(log_loss: float, value: float | None, currency: str | None = None) -> str:
    """How large a loss or gain is: in money if the value is known."""
    return rough(abs(money_loss(log_loss, value)), currency) if value else f"{abs(log_loss):.2%}"


def outcome(log_loss: float, value: float | None, currency: str | None = None) -> str:
    """``size``, followed by the log return from which the money comes."""
    return size(log_loss, value, currency) + (f" ({abs(log_loss):.2%} as a log return)" if value else "")


def log_note(log_loss: float, value: float | None, currency: str | None = None) -> str:
    """Why a percentage and the money beside it differ, by example."""
    if not value:
        return "Losses are log returns."
    return f"A log return of {log_loss:.2%} is {money_loss(log_loss, 1.0):.2%} of the {rough(value, currency)}."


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
    risk = analysis.current_risk if name == CURRENT else analysis.risk_of(analysis.portfolios[name])
    value, currency = analysis.value, analysis.currency
    when = f"{'the next' if analysis.fit.volatility else 'any one'} {analysis.period}"
    lose, gain = ("trails it by", "leads it by") if analysis.workspace.relative else ("loses", "gains")
    mean = (("gain", "loss"), ("lead", "shortfall"))[analysis.workspace.relative][risk.cocvar >= 0]
    beyond = f"{lose} over" if risk.covar >= 0 else f"{gain} less than"
    return (
        f"There is a 1 in {1 / (risk.eta * risk.zeta):,.0f} chance that, in {when}, {analysis.model.benchmark} falls "
        f"sharply and {portfolio_name(analysis, name)} {beyond} {size(risk.covar, value, currency)}. "
        f"The average {mean} is then {outcome(risk.cocvar, value, currency)}."
    )


def rarity(analysis: Analysis) -> str:
    risk, count, period = analysis.current_risk, len(analysis.window.returns), analysis.period
    return (
        f"A sharp fall is {risk.benchmark_var:.1%} or more, as in 1 {period} in {1 / risk.zeta:,.4g}. The window's "
        f"{count:,} {period}s hold only about {risk.eta * risk.zeta * count:.3g} as bad as this."
    )


def cautions(analysis: Analysis) -> list[str]:
    return [] if estimator_for(analysis.fit.volatility).current else [PAPER_CAUTION]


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
        ("Expected returns", sources[space.return_source]),
        ("Version", f"nts-dashboard {__version__}"),
    ]


def method_note(analysis: Analysis) -> str:
    return (
        f"Tail risk is a log loss over one {analysis.period}, and is never annualised. CoVaR is the loss exceeded with "
        "chance η when the benchmark is in its worst share ζ of outcomes; CoCVaR is the mean loss beyond it. Money is "
        "value × (1 − exp(−log loss)). The portfolio's log return is taken as the weighted sum of its holdings', "
        "which slightly overstates a long portfolio's loss."
    )
