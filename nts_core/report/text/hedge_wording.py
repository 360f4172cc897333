"""A hedge in plain words."""

from collections import defaultdict

from nts_core.analysis.analysis import Analysis
from nts_core.errors import name_some
from nts_core.portfolio.hedging import Hedge, MarketSplit
from nts_core.report.text.wording import portfolio_name, rough
from nts_core.workspace.workspace import WORKING


def hedge_sentence(analysis: Analysis, hedge: Hedge) -> str:
    """What is traded, and what that does to the working portfolio's CoCVaR."""
    whose, before, after = portfolio_name(analysis, WORKING), hedge.unhedged.cocvar, hedge.risk.cocvar
    sizes = hedge.sizes[hedge.sizes != 0].sort_values(key=abs, ascending=False)
    if sizes.empty:
        return f"The CoCVaR of {whose} is {before:.2%}, and no hedge is added."
    legs = [f"{abs(size):.1%} {'short' if size < 0 else 'long'} in {analysis.label(n)}" for n, size in sizes.items()]
    verb = "cuts" if after <= before else "raises"
    return f"Going {name_some(legs, 3)} {verb} the CoCVaR of {whose} from {before:.2%} to {after:.2%}."


def hedge_detail(analysis: Analysis, hedge: Hedge) -> str:
    """What the hedge costs, and what stopped it."""
    if not hedge.sizes.any():
        return " ".join(hedge.notes)
    cost = hedge.return_given_up * analysis.per_year
    in_money = f" ({rough(abs(cost) * analysis.value, analysis.currency)})" if analysis.value else ""
    source = "your views" if analysis.workspace.return_source == "views" else "past means"
    verb = "gives up" if cost >= 0 else "adds"
    price = f"On {source} it {verb} {abs(cost):.2%}{in_money} of expected return a year."
    notes = [*hedge.notes, *_currency_legs(analysis, hedge)]
    if fair := analysis.cross_validated(analysis.risk):
        notes.append(f"Both figures are as fitted. Cross-validated, the first is {fair.cocvar:.2%}.")
    return " ".join([price, *notes])


def _currency_legs(analysis: Analysis, hedge: Hedge) -> list[str]:
    """A hedge is measured against cash in the base currency, so a foreign one has a currency leg."""
    pricing = analysis.workspace.pricing
    followed = pricing.valuation.proxies if pricing.valuation else {}
    legs: defaultdict[str, float] = defaultdict(float)
    for name, size in hedge.sizes[hedge.sizes != 0].items():
        if pricing.cash_of(series := followed.get(name, name)):
            legs[pricing.foreign[series]] += size
    return [
        f"The figure includes {'selling' if size < 0 else 'buying'} {code} for {abs(size):.1%} of the value, "
        "which a future alone does not do."
        for code, size in legs.items()
    ]


def split_sentence(analysis: Analysis, split: MarketSplit) -> str:
    """The market's part of the working portfolio's CoCVaR, and the specific part."""
    benchmark = analysis.model.benchmark
    if split.beta <= 0.005:
        lead = f"Beta is {'at most that of ' + benchmark if analysis.workspace.relative else 'not above zero'}"
        return (
            f"{lead}, so shorting {benchmark} has no market risk to remove. The specific part is {split.specific:.2%}."
        )
    return (
        f"Of {split.market + split.specific:.2%}, the market causes {split.market:.2%}, which going {split.beta:.1%} "
        f"short in {benchmark} removes. The other {split.specific:.2%} is specific to the holdings, "
        "and no index hedge removes it."
        + (" This split fixes the options' deltas; the hedge revalues them in full." if analysis.risk.options else "")
    )
