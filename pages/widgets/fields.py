"""Numbers typed in percent or basis points, and refused in those same units."""

import re
from typing import Any

import streamlit as st

from nts_core.errors import NTSError
from pages.state.session import Session
from pages.widgets import ui

_PER_UNIT = {"%": 100, " basis points": 10_000}


def fraction(name: str, typed: float, low: float, high: float, unit: str = "%") -> float:
    """What was typed, as a fraction. ``low`` and ``high`` are in the field's units."""
    if not low <= typed <= high:
        raise NTSError(f"{name} must be between {low:,g}{unit} and {high:,g}{unit}, not {typed:,.10g}{unit}.")
    return typed / _PER_UNIT[unit]


def rate(
    session: Session, field: str, label: str, allowed: tuple[float, float], unit: str = "%", **options: Any
) -> None:
    """A number input for one of the workspace's fractions. The label's first clause names it in messages."""

    def apply(typed: float) -> None:
        session.change(**{field: fraction(label.split(",")[0], typed, *allowed, unit)})

    shown = round(_PER_UNIT[unit] * float(getattr(session.workspace, field)), 6)
    ui.bound(st.number_input, label, field, shown, apply, **options)


def carry(session: Session) -> None:
    """What cash earns and what shorts cost. Both change expected returns, and neither changes risk."""
    with ui.row():
        rate(session, "cash_rate", "Rate on cash, % a year", (-20, 100), step=0.25, help="Borrowed cash pays it too.")
        rate(session, "short_cost", "Cost of shorts, % a year", (0, 100), step=0.25, help="Paid on each short's size.")


def amount(name: str, typed: str) -> float | None:
    """Money as people type it; None if blank. A comma only groups thousands, so that 2,5 is never taken for 25."""
    if not (text := typed.strip().lower()):
        return None
    found = re.fullmatch(r"[$€£]?(-?(?:\d{1,3}(?:[, ]\d{3})+|\d+)(?:\.\d+)?) ?(k|m|bn|)", text)
    if found is None:
        raise NTSError(f"{name} must be a number, such as 2,500,000 or 2.5m, not {typed!r}.")
    return float(re.sub("[, ]", "", found[1])) * {"": 1, "k": 1e3, "m": 1e6, "bn": 1e9}[found[2]]
