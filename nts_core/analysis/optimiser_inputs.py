"""What the optimisers are told: the limits, what may be bought, and the expected returns."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nts_core.common import CASH, MOST_WEIGHT, Array, is_cash
from nts_core.market.roles import EXCHANGE_RATE
from nts_core.optimisation.constraints.limits import GroupLimit, Limits
from nts_core.workspace.policy import Policy, limits_of
from nts_core.workspace.workspace import Workspace


def named_extras(policy: Policy, benchmark: str) -> list[str]:
    """Which of the benchmark and cash need a weight because the policy lets them move, held or not."""
    wanted = {benchmark: policy.buy_benchmark or benchmark in policy.bounds, CASH: CASH in policy.bounds}
    return [name for name, needed in wanted.items() if needed]


def not_for_buying(space: Workspace, current: pd.Series, working: pd.Series) -> list[str]:
    """The loaded series that the optimisers may not add to. Bounds of a series' own always let them."""
    policy, benchmark = space.policy, space.settings.benchmark
    barred = {*policy.hedges_only, *_only_guides(space), *([] if policy.buy_benchmark else [benchmark])}
    if policy.held_only:
        unheld = working.index[(current.to_numpy() == 0) & (working.to_numpy() == 0)]
        barred |= set(unheld) - {benchmark, CASH}
    return sorted(name for name in barred if name in working.index and name not in policy.bounds)


def _only_guides(space: Workspace) -> list[str]:
    """Yields and factors, which are among the series only because a holding follows them."""
    return [name for name, role in space.pricing.roles.items() if role != EXCHANGE_RATE]


def limits_for(space: Workspace, current: pd.Series, working: pd.Series, sectors: pd.Series, per_year: int) -> Limits:
    """The policy and the locks as limits per period. The three series share one index: the loaded holdings."""
    policy, loaded = space.policy, working.index
    bounds = {name: pair for name, pair in policy.bounds.items() if name in loaded}
    # Selling a future raises no cash, so it could not pay for the purchases that an optimiser would set against it.
    futures = [name for name in (space.valuation.futures if space.valuation else ()) if name not in bounds]
    locked = {name: float(working[name]) for name in (*space.locked, *futures) if name in loaded}
    locked |= {name: 0.0 for name in space.removed if name in loaded}
    if space.book:
        # Foreign cash, like any cash, moves only if it is bounded.
        still = [name for name in loaded.tolist() if is_cash(name) and name not in (CASH, *bounds, *locked)]
        bounds |= {name: (float(working[name]), float(working[name])) for name in still}
    if barred := not_for_buying(space, current, working):
        for name, *held in zip(barred, current[barred].tolist(), working[barred].tolist(), strict=True):
            # A locked hedge stays whatever the bounds on ordinary holdings.
            most = max(*held, 0.0) if name in locked else max(min(max(held), policy.maximum), 0.0)
            bounds[name] = (min(*held, 0.0), most)
    groups = [GroupLimit(g.name, [n for n in g.members if n in loaded], g.minimum, g.maximum) for g in policy.groups]
    groups += [GroupLimit(name, working.index[sectors == name], *pair) for name, pair in policy.sector_bounds.items()]
    cash = float(working[CASH]) if CASH in loaded else None
    return limits_of(policy, per_year, bounds=bounds, locked=locked, groups=groups, cash=cash, sectors=space.sectors)


def with_futures_free(space: Workspace, limits: Limits) -> Limits:
    """Only the user's own locks. A future that the optimisers leave alone can still break a limit."""
    chosen = {*space.locked, *space.removed}
    return replace(limits, locked={name: weight for name, weight in limits.locked.items() if name in chosen})


def stated_limits(space: Workspace, limits: Limits) -> Limits:
    """``limits`` for judging a given portfolio: what may be bought steers the optimisers, but cannot be broken."""
    policy, benchmark = space.policy, space.settings.benchmark
    bounds = {name: pair for name, pair in limits.bounds.items() if name in policy.bounds}
    hedges = [name for name in limits.bounds if name in policy.hedges_only or is_cash(name)]
    free = dict.fromkeys([*hedges, *([] if policy.buy_benchmark else [benchmark])], (-MOST_WEIGHT, MOST_WEIGHT))
    return replace(with_futures_free(space, limits), bounds=free | bounds)


def series_returns(space: Workspace, returns: pd.DataFrame, per_year: int) -> pd.Series:
    """The expected log return per period of every loaded series, the benchmark first, and then of cash."""
    return pd.Series(_expected(space, returns, per_year), returns.columns.append(pd.Index([CASH])))


def expected_returns(space: Workspace, returns: pd.DataFrame, names: pd.Index, per_year: int) -> pd.Series:
    """Expected log returns per period of the holdings ``names``; less the benchmark's in a relative workspace."""
    expected, assets = _expected(space, returns, per_year), len(returns.columns) - 1
    # The assets come first and in order, so only the benchmark and cash need finding.
    extras = [expected[-1 if name == CASH else 0] for name in names[assets:].tolist()]
    return pd.Series(np.append(expected[1:-1], extras) - (expected[0] if space.relative else 0.0), names)


def _expected(space: Workspace, returns: pd.DataFrame, per_year: int) -> Array:
    means = returns.to_numpy().mean(axis=0)
    if space.return_source == "shrunk":
        average_of_assets = means[1:].mean()
        means += space.shrinkage * (average_of_assets - means)
    elif space.return_source == "views":
        views = np.array([space.views.get(name, np.nan) for name in returns.columns.tolist()], dtype=float)
        means = np.where(np.isnan(views), means, views / per_year)
    return np.append(means, space.cash_rate / per_year)


def yearly_return(space: Workspace, expected: pd.Series, weights: pd.Series, per_year: int) -> float:
    """A portfolio's expected return a year, after the cost of its shorts. Borrowed cash is no short."""
    w = weights.to_numpy()
    short = -w[(w < 0) & (weights.index != CASH)].sum() if space.short_cost else 0.0
    return float(expected.to_numpy() @ w) * per_year - space.short_cost * float(short)
