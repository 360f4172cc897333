"""Random long-short mandates, and a check of weights against limits that is written anew."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import nts_core as nts
from tests.support import random_model


def long_short(model: nts.NTSModel, seed: int) -> pd.Series:
    """About 130% long and 30% short."""
    rng, count = np.random.default_rng(seed), len(model.assets)
    shorts = max(count // 3, 1)
    return pd.Series(
        np.r_[1.3 * rng.dirichlet(np.full(count - shorts, 4)), np.full(shorts, -0.3 / shorts)], model.assets
    )


def random_mandate(
    seed: int, sizes: tuple[int, ...] = (2, 3, 6, 12, 30, 60), awkward: bool = False
) -> tuple[nts.NTSModel, dict[str, Any]]:
    """A model and the optimisers' keyword arguments. ``awkward`` adds limits that are not convex."""
    rng = np.random.default_rng(seed)

    def pick(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    count = pick(*sizes)
    tails = (pick(0.1, 1.2, 1.9), pick(0.003, 0.1, 200)) if rng.random() < 0.3 else ()
    model = replace(random_model(seed, count, *tails), coupling=pick(1.0, 1.0, 0.0, 0.4))
    model = model.against_benchmark() if rng.random() < 0.25 else model
    current, bounds = long_short(model, seed), {}
    if rng.random() < 0.4:
        cash = pick(0.1, -0.2, 0.0)
        current = pd.concat([(1 - cash) * current, pd.Series({nts.CASH: cash})])
        bounds = pick({}, {nts.CASH: (pick(0, -0.5), pick(0.2, 1))})
    groups = [nts.GroupLimit(f"G{i}", model.assets[i::3], pick(-0.2, 0, 0.1), pick(0.5, 0.7, 1)) for i in range(2)]
    chances: dict[str, tuple[float, Any]] = {
        "buy_benchmark": (0.15, True),
        "gross": (0.6, pick(1.2, 1.6, 2, 3)),
        "turnover": (0.4, pick(0.1, 0.3, 0.6, 1)),
        "tracking_error": (0.4, rng.uniform(0.6, 1.5) * model.volatility(model.active(model.exposure(current)))),
        "groups": (0.4, groups),
        "return_floor": (0.3, rng.uniform(0, 6e-4)),
        "locked": (0.2, current[model.assets[-1:]].to_dict()),
        "max_holdings": (0.5 * awkward, max(2, int(count * rng.uniform(0.3, 0.8)))),
        "min_position": (0.4 * awkward, rng.uniform(0.2, 0.8) / count),
        "min_trade": (0.3 * awkward, rng.uniform(0.1, 0.6) / count),
        "max_risk_share": (0.3 * awkward, min(1, rng.uniform(1.5, 4) / count)),
    }
    chosen = {name: value for name, (chance, value) in chances.items() if rng.random() < chance}
    limits = nts.Limits(pick(0, -0.05, -0.2, -0.2, -1), pick(1, 2, min(1.5, 4 / count)), bounds, **chosen)
    levels = {"eta": pick(0.001, 0.5), "zeta": pick(0.001, 0.05, 0.5)} if rng.random() < 0.2 else {}
    rates = {"short_cost": pick(0, 1e-4), "expected_returns": {nts.CASH: pick(0, 1e-4)}}
    return model, {"limits": limits, "current": current, **rates, **levels}


def broken(
    model: nts.NTSModel,
    weights: pd.Series,
    limits: nts.Limits,
    current: pd.Series,
    short_cost: float = 0.0,
    expected_returns: dict[str, float] | None = None,
    **levels: float,
) -> list[str]:
    """The names of the limits that ``weights`` break."""
    hair, names = 2e-7, weights.index
    current, assets = current.reindex(names, fill_value=0.0), weights.drop(nts.CASH, errors="ignore")
    free = assets.drop(list(limits.locked), errors="ignore")
    held, traded = free[free != 0], (free - current[free.index])[free != 0]
    plain = free.drop(list(limits.bounds), errors="ignore")
    means = pd.Series({**model.expected_returns, nts.CASH: 0.0, **(expected_returns or {})})[names]
    active = assets.reindex(model.names, fill_value=0.0) - (model.names == model.benchmark)
    cash = limits.bounds.get(nts.CASH, [current.get(nts.CASH, 0.0)] * 2)
    risk = nts.tail_risk(model, weights, **levels)
    most = {
        "maximum": plain.max(),
        "gross": assets.abs().sum(),
        "turnover": (weights - current).abs().sum() / 2,
        "tracking_error": np.sqrt(max(active @ model.covariance @ active, 0)),
        "max_holdings": (assets != 0).sum(),
        "max_risk_share": risk.shares[assets.index].max() if risk.cocvar > 1e-8 else 0,
    }
    least = {
        "minimum": plain.min(),
        "return_floor": means @ weights + short_cost * assets.clip(upper=0).sum(),
        "min_position": held.abs().min(),
        "min_trade": traded[traded.abs() > hair].abs().min(),
    }
    found = [
        name
        for sign, values in ((1, most), (-1, least))
        for name, value in values.items()
        if getattr(limits, name) is not None
        and sign * (value - getattr(limits, name)) > (hair / 50 if name in ("return_floor", "tracking_error") else hair)
    ]
    ranges = [(group.name, weights[list(group.members)].sum(), group.minimum, group.maximum) for group in limits.groups]
    ranges += [(name, weights[name], weight, weight) for name, weight in limits.locked.items()]
    ranges += [("cash", weights.get(nts.CASH, 0.0), cash[0], cash[1]), ("sum", weights.sum(), 1, 1)]
    return found + [name for name, value, low, high in ranges if not low - hair <= value <= high + hair]
