"""Shocks in words."""

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.shocks import BASIS_POINT, Shocked, is_yield
from nts_core.errors import counted
from nts_core.report.text.wording import portfolio_name, rough
from nts_core.workspace.choices import Shock
from nts_core.workspace.workspace import CURRENT, WORKING


def shock_text(analysis: Analysis, shock: Shock) -> str:
    """Such as "SPY falls 10% and DGS10 rises 50 basis points over 1 day"."""
    moves = []
    for ticker, move in shock.moves.items():
        size = (
            f"{abs(move) / BASIS_POINT:.4g} basis points" if is_yield(analysis, ticker) else f"{100 * abs(move):.4g}%"
        )
        moves.append(f"{ticker} {'falls' if move < 0 else 'rises'} {size}" if move else f"{ticker} stands still")
    listed = f"{', '.join(moves[:-1])} and {moves[-1]}" if len(moves) > 1 else moves[0]
    return f"{listed} over {counted(shock.horizon, analysis.period)}"


def _loss(analysis: Analysis, share: float) -> str:
    money = f" ({rough(abs(share) * analysis.value, analysis.currency)})" if analysis.value else ""
    return f"{abs(share):.1%}{money}"


def _outcome(analysis: Analysis, share: float) -> str:
    verbs = ("beat the benchmark by", "trail the benchmark by") if analysis.workspace.relative else ("gain", "lose")
    return f"{verbs[share >= 0]} {_loss(analysis, share)}"


def shock_sentence(analysis: Analysis, shocked: Shocked) -> str:
    text = (
        f"If {shock_text(analysis, shocked.shock)}{implied_text(analysis, shocked)}, "
        f"expect {portfolio_name(analysis)} to {_outcome(analysis, shocked.loss())}"
    )
    if WORKING in shocked.results:
        text += f", and the working portfolio to {_outcome(analysis, shocked.loss(WORKING))}"
    return f"{text}."


def shock_detail(analysis: Analysis, shocked: Shocked) -> str:
    """The range, and how often the record has seen such a move."""
    ends = [shocked.loss(CURRENT, level) for level in (0.05, 0.95)]
    low, high = (rough(end * analysis.value, analysis.currency) if analysis.value else f"{end:z.1%}" for end in ends)
    count, since, last = shocked.record
    seen = f"never since {since:%Y}, so the model is going beyond its data"
    if last is not None:
        seen = f"{'once' if count == 1 else counted(count, 'time')} since {since:%Y}, last on {last:%Y-%m-%d}"
    return f"Nine times in ten the loss is from {low} to {high}. The loaded prices have moved at least this far {seen}."


def shock_warnings(analysis: Analysis, shocked: Shocked) -> list[str]:
    return [text for text in (contagion_warning(analysis, shocked), shocked.expiry_caution) if text]


def contagion_warning(analysis: Analysis, shocked: Shocked) -> str:
    if shocked.contagion is None:
        return ""
    implied, linear = (f"{move:+z.1%}".replace("-", "−") for move in shocked.contagion)
    benchmark = analysis.window.benchmark
    return (
        f"The model takes so large a move for a market crisis, and moves {benchmark} by {implied}; correlation alone "
        f"gives {linear}. For an event of its own, shock {benchmark} too."
    )


def implied_text(analysis: Analysis, shocked: Shocked) -> str:
    """The same warnings, as the end of a short line."""
    text = ", in which options expire" if shocked.expiry_caution else ""
    if shocked.contagion is not None:
        text += f", in a crisis that moves {analysis.window.benchmark} {shocked.contagion[0]:+z.1%}".replace(" -", " −")
    return text
