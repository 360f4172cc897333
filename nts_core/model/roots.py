"""Inverting a distribution function that is cheap to evaluate with its density."""

import math
from collections.abc import Callable
from typing import TypeVar

State = TypeVar("State")


def invert_cdf(
    evaluate: Callable[[float], tuple[float, float, State]], target: float, start: float, scale: float, grain: float
) -> tuple[float, State]:
    """Find x where ``evaluate(x) = (cdf, density, state)`` meets ``target``; return x and its state.

    Newton's method on the log cdf, which is nearly straight in a tail. With small alpha and theta much of the
    mass lies within ``grain`` of zero, so the fallback bisects on an asinh scale, as SciPy's solvers cannot.
    """
    low, high, x = -math.inf, math.inf, start
    tolerance, previous = 1e-12 + 3e-16 / target, math.inf
    for _ in range(200):
        cdf, density, state = evaluate(x)
        miss = math.log(cdf / target) if cdf > 1e-15 else -math.inf
        low, high = (x, high) if miss < 0 else (low, x)
        if abs(miss) <= tolerance or high - low <= 4e-16 * abs(x):
            return x, state
        step = x - miss * cdf / density if density > 1e-300 and miss > -math.inf else math.nan
        if math.isinf(high - low):
            reach = 4 * (scale + abs(x))
            x = step if abs(step - x) < reach else x - math.copysign(reach, miss)
        elif low < step < high and abs(miss) < 0.5 * previous:
            x = step
        else:
            middle = grain * math.sinh(0.5 * (math.asinh(low / grain) + math.asinh(high / grain)))
            x = middle if low < middle < high else 0.5 * (low + high)
        previous = abs(miss)
    raise ArithmeticError(f"no quantile found at level {target}")
