"""Hedges: positions laid over a portfolio, against cash, that leave its holdings alone."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import CASH, ETA, ZETA, Array, Progress, check_number
from nts_core.display import Plottable
from nts_core.errors import NTSError, name_some
from nts_core.model.checks import check_flag, check_progress
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.optimisation.constraints.limits import percent
from nts_core.portfolio.editing import ByTicker, by_ticker, tickers
from nts_core.portfolio.overlay import Overlay, betas
from nts_core.risk.measures import TailRisk, tail_risk

_ON_TARGET = 1e-10
_WORTH_HAVING = 0.02  # of CoCVaR; a hedge that removes less ranks last, however cheap it is


@dataclass(frozen=True, eq=False)
class Hedge(Plottable):
    """A portfolio with a hedge laid over it.

    Attributes
    ----------
    weights
        The holdings, the hedge and the cash that takes its other side, summing to one.
    risk
        The tail risk of ``weights``.
    sizes
        The hedge alone, by instrument, as fractions of the portfolio's value. A short is negative.
    unhedged
        The tail risk without the hedge.
    return_given_up
        The fall in expected return per period, the cost of shorts included. It is negative for a gain.
    beta
        The hedged portfolio's beta to the benchmark; less one, under a model that is against the benchmark.
    notes
        What stopped the hedge from being larger, or why none is needed.
    """

    weights: pd.Series
    risk: TailRisk
    sizes: pd.Series
    unhedged: TailRisk
    return_given_up: float
    beta: float
    notes: tuple[str, ...]

    def contracts(self, instrument: str, value: float, price: float, multiplier: float = 1.0) -> float:
        """How many futures or other contracts make up one instrument's part of the hedge.

        Parameters
        ----------
        instrument
            One of the tickers of ``sizes``.
        value
            The portfolio's net value in money.
        price
            The contract's quoted price, such as the level of the index, in the currency of ``value``.
        multiplier
            The money that one contract gains when its price rises by one: 50 for an E-mini S&P 500.

        Returns
        -------
        float
            The number of contracts, not rounded; negative to sell.
        """
        if instrument not in self.sizes.index:
            raise NTSError(f"{instrument} is not part of this hedge, which uses {name_some(self.sizes.index)}.")
        one_contract = check_number("The price", price, 1e-9) * check_number("The multiplier", multiplier, 1e-9)
        return float(self.sizes[instrument]) * check_number("The portfolio value", value, 1e-9) / one_contract


class MarketSplit(NamedTuple):
    """CoCVaR in two parts that sum to it, as log losses per period.

    Attributes
    ----------
    market
        What a hedge in the benchmark removes by taking beta to zero. It is negative if beta is.
    specific
        What is left after that hedge.
    beta
        The size of that hedge: the portfolio's beta, less one under a model that is against the benchmark.
    """

    market: float
    specific: float
    beta: float


def hedge(
    model: NTSModel,
    weights: Weights,
    instruments: str | Collection[str],
    target: float | None = None,
    *,
    eta: float = ETA,
    zeta: float = ZETA,
    most: float | None = None,
    overhedge: bool = False,
    expected_returns: ByTicker | None = None,
    short_cost: float = 0.0,
) -> Hedge:
    """The smallest hedge that brings CoCVaR down to a target, or the hedge with the least CoCVaR.

    A hedge stops where the portfolio's beta reaches zero. Past that point it is a bet on a fall: CoCVaR goes on
    dropping without end, but only because it looks at no day on which the benchmark rises.

    Parameters
    ----------
    model
        The fitted market.
    weights
        The holdings, as fractions by ticker that sum to one. None is equal weights.
    instruments
        One or more of the model's series, the benchmark among them if wanted. Each is bought or shorted as helps.
    target
        The CoCVaR to reach, as a log loss per period, with the least sum of absolute sizes. None is the least CoCVaR.
    eta, zeta
        The portfolio's tail level, and the chance that the benchmark is in distress.
    most
        The largest size of each instrument, as a fraction of the value. None is twice the gross exposure, at least 2.
    overhedge
        Whether beta may go below zero, so that only ``most`` stops the hedge.
    expected_returns
        Per period by ticker, ``CASH`` included, in place of the model's. They only price the hedge.
    short_cost
        What a short costs per period, as a fraction of its size. It only prices the hedge.

    Returns
    -------
    Hedge

    Raises
    ------
    NTSError
        If the target is out of reach. The message gives the least CoCVaR that is possible.

    Examples
    --------
    >>> import nts_core as nts
    >>> model = nts.fit(nts.log_returns(nts.load_sample().prices).tail(500), "SP500").model
    >>> hedged = hedge(model, None, ["SP500"], target=0.03)
    >>> round(hedged.risk.cocvar, 6), bool(hedged.sizes["SP500"] < 0)
    (0.03, True)
    """
    check_flag("overhedge", overhedge)
    chosen = tickers("instruments", instruments)
    overlay = Overlay(model, weights, eta, zeta, most, overhedge, expected_returns, short_cost).using(chosen)
    sizes, reached = _sizes_for(overlay, target)
    obstacle = _obstacle(overlay, sizes)
    if target is None:
        return _result(overlay, sizes, obstacle)
    if not reached:
        raise NTSError(
            f"The least CoCVaR that {name_some(chosen)} can give is {overlay.risk(sizes)[0]:.3%}, above the target of "
            f"{target:.3%}. {obstacle} Raise the target, or add another instrument.".replace("  ", " ")
        )
    return _result(overlay, sizes, "" if sizes.any() else "CoCVaR is within the target already, so no hedge is needed.")


def sized_hedge(
    model: NTSModel,
    weights: Weights,
    sizes: ByTicker,
    *,
    eta: float = ETA,
    zeta: float = ZETA,
    expected_returns: ByTicker | None = None,
    short_cost: float = 0.0,
) -> Hedge:
    """The hedge of given ``sizes``, negative for a short. The other arguments are those of ``hedge``."""
    given = by_ticker("The sizes", sizes)
    overlay = Overlay(model, weights, eta, zeta, None, True, expected_returns, short_cost).using(given.index.tolist())
    amounts = np.array([check_number(f"The size of {name}", size) for name, size in given.items()])
    net_short = overlay.beta + overlay.betas @ amounts < min(overlay.beta, 0) - 0.005
    note = f"This takes beta below {_neutral(overlay)}, which costs when the market rises. CoCVaR does not count that."
    return _result(overlay, amounts, note if net_short else "")


def hedge_curve(
    model: NTSModel, weights: Weights, sizes: pd.Series, points: int = 41, *, eta: float = ETA, zeta: float = ZETA
) -> pd.DataFrame:
    """CoCVaR and beta by the hedge's gross size, for the mix of ``sizes``, from none to past its least risk."""
    overlay = Overlay(model, weights, eta, zeta).using(sizes.index.tolist())
    gross = float(sizes.abs().sum())
    mix = sizes.to_numpy() / gross
    safest = np.abs(overlay.least_along(mix)).sum()
    grid = np.linspace(0, 1.25 * max(gross, safest), points)
    columns = {
        "cocvar": [overlay.risk(size * mix)[0] for size in grid],
        "beta": overlay.beta + grid * (overlay.betas @ mix),
    }
    return pd.DataFrame(columns, pd.Index(grid, name="size"))


def rank_hedges(
    model: NTSModel,
    weights: Weights,
    candidates: Collection[str] | None = None,
    target: float | None = None,
    *,
    eta: float = ETA,
    zeta: float = ZETA,
    expected_returns: ByTicker | None = None,
    short_cost: float = 0.0,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Hedge with each candidate alone, and rank them by the tail risk removed for the return given up.

    Those that reach the target come first, and those that remove under 2% of CoCVaR last. Among the rest, hedges
    that give up no return lead, by the risk they remove.

    Parameters
    ----------
    model, weights, eta, zeta, expected_returns, short_cost
        As for ``hedge``.
    candidates
        The tickers to try. None is every series of the model.
    target
        The CoCVaR to reach, as a log loss per period. None, or one out of reach, gives each its least CoCVaR.
    progress
        Called with the share of the candidates done.

    Returns
    -------
    pandas.DataFrame
        A row a candidate, best first: ``size``, negative for a short; ``cocvar`` with the hedge; ``removed``, the
        fall in CoCVaR; ``return_given_up`` per period; their ``ratio``, infinite if the hedge costs nothing; and
        whether the target is ``reached``.
    """
    check_progress(progress)
    portfolio = Overlay(model, weights, eta, zeta, None, False, expected_returns, short_cost)
    names = model.names.tolist() if candidates is None else tickers("candidates", candidates)
    unhedged, rows = tail_risk(model, weights, eta, zeta).cocvar, []
    for done, name in enumerate(names, 1):
        overlay = portfolio.using([name])
        sizes, reached = _sizes_for(overlay, target)
        cocvar, cost = overlay.risk(sizes)[0], overlay.return_given_up(sizes)
        removed = unhedged - cocvar if sizes.any() else 0.0
        ratio = removed / cost if cost > 0 else np.inf if removed > 0 else 0.0
        rows.append((sizes[0], cocvar, removed, cost, ratio, reached))
        if progress:
            progress(done / len(names))
    columns = ["size", "cocvar", "removed", "return_given_up", "ratio", "reached"]
    table = pd.DataFrame(rows, pd.Index(names, name="instrument"), columns)
    table["useful"] = table["removed"] >= _WORTH_HAVING * abs(unhedged)
    return table.sort_values(["reached", "useful", "ratio", "removed"], ascending=False)[columns]


def market_split(model: NTSModel, weights: Weights = None, *, eta: float = ETA, zeta: float = ZETA) -> MarketSplit:
    """Split CoCVaR into the part that a hedge in the benchmark removes and the part that it cannot.

    Parameters
    ----------
    model, weights, eta, zeta
        As for ``hedge``.

    Returns
    -------
    MarketSplit
    """
    overlay = Overlay(model, weights, eta, zeta).using([model.benchmark])
    whole, specific = (overlay.risk(np.array([size]))[0] for size in (0.0, -overlay.beta))
    return MarketSplit(whole - specific, specific, overlay.beta)


def net_gross_beta(model: NTSModel, weights: Weights) -> tuple[float, float, float]:
    """The sum of the weights and of their sizes, cash aside, and the portfolio's beta to the benchmark."""
    names, w = model.resolve(weights)
    invested = w[:-1] if names[-1] == CASH else w
    return float(invested.sum()), float(np.abs(invested).sum()), float(betas(model, names) @ w)


def _sizes_for(overlay: Overlay, target: float | None) -> tuple[Array, bool]:
    """The sizes for a target, and whether they reach it; if they do not, they come as near as can be."""
    none = np.zeros(len(overlay.instruments))
    if target is not None and overlay.risk(none)[0] <= check_number("The target", target) + _ON_TARGET:
        return none, True
    safest = overlay.least_risk()
    if target is None:
        return safest, True
    excess = overlay.risk(safest)[0] - target
    return (safest, excess <= _ON_TARGET) if excess >= 0 else (overlay.least_size(target, safest), True)


def _obstacle(overlay: Overlay, safest: Array) -> str:
    if np.abs(safest).max() >= overlay.most - 1e-7:
        return f"The hedge stops at its largest size, {percent(overlay.most)} of the portfolio."
    if -overlay.betas @ safest < overlay.removable_beta - 1e-7:
        return "" if safest.any() else "No size of this hedge lowers CoCVaR."
    if not safest.any():
        return f"Beta is not above {_neutral(overlay)}, so there is no market risk left to hedge."
    return f"The hedge stops where beta is {_neutral(overlay)}, since more would be a bet on a fall."


def _neutral(overlay: Overlay) -> str:
    return "that of the benchmark" if overlay.model.relative else "zero"


def _result(overlay: Overlay, sizes: Array, note: str) -> Hedge:
    model, levels, weights = overlay.model, (overlay.integral.eta, overlay.integral.zeta), overlay.weights(sizes)
    return Hedge(
        weights,
        tail_risk(model, weights, *levels),
        pd.Series(sizes, overlay.instruments),
        tail_risk(model, overlay.held, *levels),
        overlay.return_given_up(sizes),
        overlay.beta + float(overlay.betas @ sizes),
        (note,) if note else (),
    )
