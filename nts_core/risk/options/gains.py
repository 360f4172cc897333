"""What options gain when their underlyings move, with implied volatility rising in a fall."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nts_core.common import CASH, Array, check_type
from nts_core.errors import NTSError, name_some
from nts_core.holdings.black import black_price
from nts_core.holdings.option import Option

TRADING_DAYS = 252

_SHORTEST_TERM = 1 / 52  # an option with less left responds as a one-week option does


def unit_gain(option: Option, returns: ArrayLike, elapsed: float, volatility_shock: ArrayLike = 0.0) -> Array:
    """The gain on a notional of 1, when the underlying's log return is ``returns`` and ``elapsed`` years pass.

    ``volatility_shock`` is the standard normal that all options share. At 0, volatility makes its usual move.
    """
    returns = np.asarray(returns, dtype=float) * share_lived(option, elapsed)
    response = option.response / math.sqrt(12 * max(option.years, _SHORTEST_TERM))
    moved = option.volatility + response * (np.abs(returns) * volatility_shock - returns)
    volatility = np.maximum(moved, option.volatility / 4)
    call = option.kind == "call"
    after = black_price(call, np.exp(returns), option.strike, option.years - elapsed, volatility)
    return after - black_price(call, 1.0, option.strike, option.years, option.volatility)


def share_lived(option: Option, elapsed: float) -> float:
    """The part of ``elapsed`` before the option expires, in whole trading days. It sees that part of a move."""
    life = math.ceil(option.years * TRADING_DAYS) / TRADING_DAYS
    return life / elapsed if life < elapsed else 1.0


def expiry_caution(options: Iterable[Option], elapsed: float, span: str) -> str:
    """For a figure over ``span``, such as "1 month"; blank if every option outlives it."""
    if not (early := [option.name for option in options if share_lived(option, elapsed) < 1]):
        return ""
    return (
        f"Expiring within {span}: {name_some(list(dict.fromkeys(early)), 3)}. Each sees only its part of the move, as "
        "if that came evenly. A sudden move would change its value more."
    )


def option_gains(
    options: Sequence[Option],
    returns: Mapping[str, ArrayLike] | pd.DataFrame | pd.Series,
    elapsed: float,
    volatility_shock: ArrayLike = 0.0,
    *,
    log: bool = False,
) -> Array:
    """Each option's gain over the fund's value, a row an option, given log ``returns`` by underlying.

    With ``log``, it is what the option adds to the portfolio's log return instead.
    """
    rows = []
    for option in options:
        local, exchange = local_returns(option, returns)
        gain = option.notional * unit_gain(option, local, elapsed, volatility_shock)
        rows.append(gain * (log_scale(local) if log else np.exp(exchange)))
    return np.array(rows)


def local_returns(option: Option, returns: Mapping[str, Any] | pd.DataFrame | pd.Series) -> tuple[Array, Array]:
    """The underlying's log returns in the strike's currency, and those of that currency."""
    converted = np.asarray(returns[option.underlying], dtype=float)
    exchange = np.asarray(returns[option.currency] if option.currency else 0.0, dtype=float)
    return converted - exchange, exchange


def log_scale(returns: Array) -> Array:
    """r / (e^r - 1). It turns a gain into log return so that a call less a put is exactly its underlying."""
    return np.divide(returns, np.expm1(returns), out=np.ones_like(returns), where=returns != 0)


def check_options(options: Iterable[Option] | None, tickers: pd.Index) -> tuple[Option, ...]:
    """The options as a tuple, or an error if one is on a series that ``tickers`` lacks."""
    if options is None:
        return ()
    check_type("options", options, Iterable, "a list of Option")
    listed = tuple(options)
    for option in listed:
        check_type("Each of the options", option, Option, "an Option")
    if unknown := [name for name in underlyings(listed) if name not in tickers]:
        raise NTSError(
            f"There are options on {name_some(unknown)}, for which there are no returns. "
            "Load its prices, or name another underlying."
        )
    return listed


def underlyings(options: Iterable[Option]) -> list[str]:
    """The series that the options move with: their underlyings, and any foreign strike's currency."""
    names = (name for option in options for name in (option.underlying, option.currency))
    return list(dict.fromkeys(name for name in names if name != ""))


def option_names(options: Iterable[Option]) -> pd.Index:
    """Each option's name, with a number added to any that repeats."""
    seen: Counter[str] = Counter()
    names = []
    for option in options:
        seen[option.name] += 1
        count = seen[option.name]
        names.append(option.name if count == 1 else f"{option.name} ({count})")
    return pd.Index(names, dtype="str")


def with_deltas(weights: pd.Series, options: Iterable[Option]) -> pd.Series:
    """The weights that move as these do with the options in a small move: each delta is bought with cash."""
    deltas: defaultdict[str, float] = defaultdict(float)
    for option in options:
        deltas[option.underlying] += option.delta
        deltas[option.currency or CASH] -= option.delta
    return added(weights, deltas)


def added(weights: pd.Series, changes: Mapping[str, float]) -> pd.Series:
    """The weights in their own order, and then whatever else the changes name."""
    if not changes:
        return weights
    total = dict(zip(weights.index.tolist(), weights.tolist(), strict=True))
    for name, change in changes.items():
        total[name] = total.get(name, 0.0) + change
    return pd.Series(total, dtype=float)
