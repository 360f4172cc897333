"""What a careful user should know about a fit, in the words that all estimators share."""

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.errors import name_some
from nts_core.model.checks import period_of
from nts_core.model.curve_fit import BENCHMARK_SKEW, STOCK_SKEW, Tails
from nts_core.model.subordinator import ALPHA_RANGE, THETA_RANGE

SHORT_WINDOW = 250
_ORDINARY = "That is ordinary: α and θ trade off against each other, and many pairs fit almost equally well."
_NEARLY_NORMAL = "This window shows no heavy tails, so the model is close to normal. A wider one may show them."


def tail_notes(tails: Tails, alpha: float | None, theta: float | None, periods: int) -> list[str]:
    notes = []
    for symbol, value, fixed, bounds in (
        ("α", tails.alpha, alpha, ALPHA_RANGE),
        ("θ", tails.theta, theta, THETA_RANGE),
    ):
        if fixed is not None:
            notes.append(f"{symbol} was fixed at {fixed:g}, not estimated.")
        elif sides := [side for side, at in zip(("lower", "upper"), bounds, strict=True) if abs(value / at - 1) < 1e-3]:
            reason = _NEARLY_NORMAL if (symbol, sides[0]) == ("θ", "upper") else _ORDINARY
            notes.append(f"{symbol} ended on its {sides[0]} bound, {value:.3g}. {reason}")
    if not tails.converged:
        notes.append("The search for α and θ did not settle. Fix one of them, or widen the window.")
    if periods < SHORT_WINDOW:
        notes.append(f"With only {periods} returns the tails are mostly extrapolation. Widen the window if you can.")
    return notes


def skew_notes(names: pd.Index, skew: Array) -> list[str]:
    """``skew`` is beta sqrt(v), the benchmark's first."""
    bounded = np.abs(skew) > np.r_[BENCHMARK_SKEW, np.full(len(names) - 1, STOCK_SKEW)] - 1e-3
    note = f"β ended on its bound for {name_some(names[bounded])}: the model can show no stronger skew."
    return [note] if bounded.any() else []


def correlation_notes(frame: pd.DataFrame, sample: Array, shrunk: float) -> list[str]:
    notes, names = [], frame.columns
    if twins := [f"{names[i]} and {names[j]}" for i, j in np.argwhere(np.abs(sample) > 0.9999) if i < j]:
        notes.append(f"Duplicate series, which move as one: {name_some(twins)}.")
    if len(names) >= len(frame):
        notes.append(
            f"There are more assets than {period_of(frame)}s ({len(names)} series, {len(frame)} returns). "
            "Widen the window."
        )
    if shrunk:
        notes.append(
            f"The correlation matrix was singular or nearly so, and was shrunk {shrunk:.0%} toward the single-index "
            "model. Volatilities and each asset's correlation with the benchmark are unchanged."
        )
    return notes
