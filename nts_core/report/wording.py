"""The results in plain words, the same on screen and on paper."""

from nts_core.portfolio.limits import percent
from nts_core.risk.measures import money_loss
from nts_core.version import __version__
from nts_core.workspace.analysis import Analysis


def volatility_name(volatility: str | None, period: str) -> str:
    return f"As of the last {period} ({volatility.upper()})" if volatility else "Over the window"


def money(amount: float) -> str:
    """No currency sign: the amount is in whatever the portfolio value is in."""
    return f"{amount:,.0f}".replace("-", "−")


def rough_money(log_loss: float, value: float) -> str:
    """A loss in money, to no more digits than an estimate deserves."""
    amount = float(f"{money_loss(log_loss, value):.4g}")
    for size, word in ((1e9, "bn"), (1e6, "m")):
        if abs(amount) >= size:
            return f"{amount / size:,.4g} {word}".replace("-", "−")
    return money(amount)


def outcome(log_loss: float, value: float | None) -> str:
    """The size of a loss or gain, in percent and in money."""
    return f"{abs(log_loss):.2%}" + (f" ({rough_money(log_loss, value).lstrip('−')})" if value else "")


def headline(analysis: Analysis) -> str:
    risk, period = analysis.risk, analysis.period
    verb = "loses" if risk.cocvar >= 0 else "still gains"
    return (
        f"When {analysis.model.benchmark} has one of its worst {percent(risk.zeta)} of {period}s, this portfolio "
        f"{verb} {outcome(risk.cocvar, analysis.value)} on average in the worst {percent(risk.eta)} of them."
    )


def rarity(analysis: Analysis) -> str:
    chance, count, period = analysis.risk.eta * analysis.risk.zeta, len(analysis.window.returns), analysis.period
    return (
        f"That is one {period} in {1 / chance:,.0f}. The window's {count:,} {period}s hold about "
        f"{chance * count:.3g} of them, so treat it as an estimate."
    )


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
        ("Volatility", volatility_name(space.settings.volatility, analysis.period)),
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
