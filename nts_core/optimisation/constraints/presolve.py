"""Limits that plain addition shows to be impossible, refused before any solver runs."""

import numpy as np

from nts_core.errors import NTSError, counted, name_some, percent
from nts_core.optimisation.constraints.feasible_set import FeasibleSet

_ROUNDING = 1e-9  # of a sum of typed percentages, such as three times 33.3333333%


def check_arithmetic(feasible: FeasibleSet) -> None:
    if feasible.bounds.clashes:
        raise NTSError(feasible.bounds.clashes[0])
    if (problem := _problem(feasible)) is None:
        return
    if feasible.bounds.bands and _problem(feasible.without_bands()) is None:
        problem = (
            f"{problem} These bounds come from {' and '.join(feasible.bounds.bands)}, which you can widen or clear."
        )
    raise NTSError(problem)


def _problem(feasible: FeasibleSet) -> str | None:
    try:
        for check in (_check_total, _check_groups, _check_gross, _check_holdings, _check_sizes, _check_shares):
            check(feasible)
    except NTSError as problem:
        return str(problem)
    return None


def _check_total(feasible: FeasibleSet) -> None:
    for bounds, word, verb, sign in (
        (feasible.low, "minimum", "need", 1),
        (feasible.high, "maximum", "reach only", -1),
    ):
        if sign * (bounds.sum() - 1) > _ROUNDING:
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


def _check_groups(feasible: FeasibleSet) -> None:
    for group in feasible.limits.groups:
        member = feasible.names.isin(group.members)
        least, most = feasible.low[member].sum(), feasible.high[member].sum()
        if least > group.maximum + _ROUNDING:
            raise NTSError(
                f"{group.name} is capped at {percent(group.maximum)}, but its holdings' minimums and locks need "
                f"{percent(least)}. Raise the cap or lower those."
            )
        if most < group.minimum - _ROUNDING:
            raise NTSError(
                f"{group.name} needs {percent(group.minimum)}, but its holdings' maximums and locks allow only "
                f"{percent(most)}. Lower the minimum or raise those."
            )


def _least_invested(feasible: FeasibleSet) -> float:
    return 1 - float(feasible.high[~feasible.is_asset].sum())


def _check_gross(feasible: FeasibleSet) -> None:
    cap, invested = feasible.limits.gross, _least_invested(feasible)
    if cap is not None and cap < invested - _ROUNDING:
        raise NTSError(
            f"The gross cap is {percent(cap)}, but {percent(invested)} must be invested. Raise the cap, which counts "
            "longs and shorts together (160% for a 130/30 fund), or allow more cash."
        )


def _must_hold(feasible: FeasibleSet) -> np.ndarray:
    return feasible.is_held(np.clip(0.0, feasible.low, feasible.high))


def _check_holdings(feasible: FeasibleSet) -> None:
    if (most := feasible.limits.max_holdings) is None:
        return
    forced = _must_hold(feasible)
    if forced.sum() > most:
        raise NTSError(
            f"The minimums and locks keep {counted(forced.sum(), 'holding')}, but only {most} may be held. Allow more, "
            "or use the smallest position, which lets a weight be zero, in place of a minimum."
        )
    largest = np.sort(feasible.high[feasible.is_asset & ~forced])[::-1]
    reach = feasible.high[forced].sum() + largest[: most - forced.sum()].sum()
    if reach < _least_invested(feasible) - _ROUNDING:
        raise NTSError(
            f"With at most {counted(most, 'holding')}, the maximum weights reach only {percent(reach)} of the "
            f"{percent(_least_invested(feasible))} to invest. Allow more holdings or raise the maximum."
        )


def _check_sizes(feasible: FeasibleSet) -> None:
    least, movable = feasible.limits.min_position or 0.0, feasible.is_asset & ~feasible.fixed
    too_small = movable & (np.maximum(-feasible.low, feasible.high) < least - _ROUNDING)
    nothing_to_buy = (too_small == movable).all() and feasible.high[~movable].sum() < 1 - _ROUNDING
    if (stuck := too_small & (nothing_to_buy | _must_hold(feasible))).any():
        raise NTSError(
            f"The smallest position, {percent(least)}, is more than the bounds of {name_some(feasible.names[stuck])} "
            "allow. Lower it, or widen those bounds."
        )


def _check_shares(feasible: FeasibleSet) -> None:
    cap = feasible.limits.max_risk_share
    # Against the benchmark cash takes a share too, and a book that may be all cash need have no risk to share.
    if cap is None or feasible.model.relative or _least_invested(feasible) <= 0:
        return
    count = int((feasible.is_asset & ((feasible.low != 0) | (feasible.high != 0))).sum())
    count = min(count, feasible.limits.max_holdings or count)
    if count * cap < 1 - _ROUNDING:
        raise NTSError(
            f"With {counted(count, 'holding')}, one of them causes at least {percent(1 / count)} of CoCVaR, above the "
            f"cap of {percent(cap)} on a share. Raise the cap or allow more holdings."
        )
