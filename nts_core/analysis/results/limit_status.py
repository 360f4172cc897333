"""The user's limits that a portfolio touches or breaks."""

from typing import Any

import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.optimiser_inputs import stated_limits
from nts_core.optimisation.constraints.base import UNITS
from nts_core.optimisation.constraints.feasible_set import check_limits
from nts_core.workspace.policy import Policy


def touched_limits(analysis: Analysis, weights: pd.Series) -> pd.DataFrame:
    """``check_limits`` for the limits that the user stated, in the words of the What-if page."""
    space = analysis.workspace
    arguments: dict[str, Any] = analysis.choice_arguments | {"limits": stated_limits(space, analysis.limits)}
    status = check_limits(analysis.model, weights, **analysis.levels, **arguments)
    locks = {name: f"the lock on {name}" for name in (*analysis.names, *space.removed, *space.policy.bounds)}
    removed = {locks[name]: f"the removal of {name}" for name in space.removed}
    pinned = {locks[name]: f"the bounds for {name}" for name in space.policy.bounds if name not in space.locked}
    worth_telling = ~status.index.isin(removed) | (status["state"] == "broken")
    if space.policy == Policy():  # long only is then the optimisers' default, and no limit of the user's
        worth_telling &= status.index.isin(locks.values())
    return status[worth_telling].rename(index=pinned | removed)


def yearly_limits(analysis: Analysis, weights: pd.Series) -> pd.DataFrame:
    """``touched_limits``, with the ``value`` and ``bound`` of tracking error and return per year."""
    status = touched_limits(analysis, weights)
    factors = {name: unit.yearly_factor(analysis.per_year) for name, unit in UNITS.items()}
    yearly = status["unit"].map(factors).fillna(1.0).astype(float)
    return status.assign(value=status["value"] * yearly, bound=status["bound"] * yearly)
