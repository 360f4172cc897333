"""Why limits cannot be met, and the shortest way back inside them."""

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.errors import NTSError
from nts_core.model.market import NTSModel
from nts_core.model.weights import Weights
from nts_core.portfolio.cone import ConeModel
from nts_core.portfolio.feasible_set import RETURN_FLOOR, TRACKING, TURNOVER, ExpectedReturns, FeasibleSet
from nts_core.portfolio.limits import Limits, percent


def check_arithmetic(feasible: FeasibleSet) -> None:
    """Refuse limits that plain addition shows to be impossible."""
    if feasible.clashes:
        raise NTSError(feasible.clashes[0])
    for bounds, word, verb, sign in (
        (feasible.low, "minimum", "need", 1),
        (feasible.high, "maximum", "reach only", -1),
    ):
        if sign * (bounds.sum() - 1) > 1e-9:
            open_bounds, held = bounds[~feasible.fixed], bounds[feasible.fixed].sum()
            if len(set(open_bounds)) == 1:
                subject = f"{len(open_bounds)} assets at {percent(open_bounds[0])} {word}"
            else:
                subject = f"The {word} weights"
            locks = f", with {percent(held)} locked or in cash," if held else ""
            raise NTSError(
                f"{subject}{locks} {verb} {percent(bounds.sum())}, and the portfolio is 100%. "
                f"{'Lower' if sign > 0 else 'Raise'} the {word}{' or change the locks' if held else ''}."
            )
    for group in feasible.limits.groups:
        member = feasible.names.isin(group.members)
        least, most = feasible.low[member].sum(), feasible.high[member].sum()
        if least > group.maximum + 1e-9:
            raise NTSError(
                f"{group.name} is capped at {percent(group.maximum)}, but its holdings' minimums and locks need "
                f"{percent(least)}. Raise the cap or lower those."
            )
        if most < group.minimum - 1e-9:
            raise NTSError(
                f"{group.name} needs {percent(group.minimum)}, but its holdings' maximums and locks allow only "
                f"{percent(most)}. Lower the minimum or raise those."
            )


def explain_failure(feasible: FeasibleSet) -> NTSError:
    """Name a smallest set of limits that conflict, by dropping each one that the conflict survives."""
    cone = ConeModel(feasible)

    def conflict(labels: list[str]) -> bool:
        cone.solve(0, labels=labels)
        return cone.infeasible

    needed = list(cone.blocks)
    if not conflict(needed):
        return NTSError(
            "Every solver stalled on these limits, which leave almost no room. Loosen the tightest a little."
        )
    for label in reversed(list(cone.blocks)):
        if conflict(rest := [other for other in needed if other != label]):
            needed = rest
    hint = ""
    if TURNOVER in needed and (
        found := cone.solve(cone.cp.norm1(cone.w - feasible.current), labels=set(needed) - {TURNOVER})
    ):
        hint = f" Meeting the rest of these takes {percent(found[1] / 2)} turnover."
    if len(needed) == 1:
        remedy = {RETURN_FLOOR: "It is above every asset's expected return. Lower it", TRACKING: "Raise it"}
        return NTSError(f"No portfolio of these assets meets {needed[0]}. {remedy.get(needed[0], 'Loosen it')}.{hint}")
    return NTSError(f"These limits conflict: {', '.join(needed[:-1])} and {needed[-1]}. Loosen one of them.{hint}")


def nearest_allowed(feasible: FeasibleSet, w: Array) -> Array:
    if feasible.allows(w) and not feasible.clashes:
        return w
    check_arithmetic(feasible)
    cone = ConeModel(feasible)
    change = cone.w - w
    # Many portfolios tie on trading; the small square term spreads it evenly among them.
    found = cone.solve(cone.cp.norm1(change) + 0.01 * cone.cp.sum_squares(change))
    if found is None or not feasible.allows(found[0]):
        raise explain_failure(feasible)
    untouched = feasible.tidy(np.where(np.abs(found[0] - w) < 1e-8, w, found[0]))
    return untouched if feasible.allows(untouched) else found[0]


def restore_limits(
    model: NTSModel,
    weights: Weights,
    limits: Limits,
    *,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    short_cost: float = 0.0,
    eta: float = 0.05,
    zeta: float = 0.05,
) -> pd.Series:
    """The portfolio inside the limits that takes the least trading to reach from ``weights``."""
    feasible = FeasibleSet.around(model, weights, limits, current, expected_returns)
    return pd.Series(nearest_allowed(feasible, feasible.vector(weights)), feasible.names)


def check_feasible(
    model: NTSModel,
    limits: Limits | None,
    *,
    current: Weights = None,
    expected_returns: ExpectedReturns = None,
    short_cost: float = 0.0,
    eta: float = 0.05,
    zeta: float = 0.05,
) -> None:
    """Raise an NTSError with advice unless some portfolio meets the limits."""
    feasible = FeasibleSet(model, limits, current, expected_returns)
    nearest_allowed(feasible, feasible.current)
