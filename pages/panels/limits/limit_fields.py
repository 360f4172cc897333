"""The limits that are one number each, as they are typed. The registry of constraints says which there are."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import streamlit as st

import nts_core as nts
from nts_core.common import MOST_WEIGHT
from nts_core.optimisation.constraints.base import COUNT, MULTIPLE, WEIGHT, Constraint, Unit
from nts_core.optimisation.constraints.registry import CONSTRAINTS
from pages.widgets import fields


class Field(NamedTuple):
    """``allowed`` is in the policy's units. ``blank`` says what an empty field means."""

    title: str
    unit: Unit
    allowed: tuple[float, float]
    meaning: str | None = None
    common: bool = False
    blank: str = "None"

    @property
    def label(self) -> str:
        if self.unit == MULTIPLE:
            return f"{self.title}, times"
        return f"{self.title}, %" if self.unit.in_percent else self.title


def _field(constraint: Constraint) -> Field:
    yearly = " Annualised." if constraint.unit.yearly_power else ""
    return Field(constraint.title, constraint.unit, constraint.allowed, constraint.meaning + yearly, constraint.common)


_ANY_WEIGHT = (-MOST_WEIGHT, MOST_WEIGHT)
FIELDS = {
    "minimum": Field("Minimum weight", WEIGHT, (-MOST_WEIGHT, 1), "Below zero allows shorts.", True, "0: long only"),
    "maximum": Field("Maximum weight", WEIGHT, _ANY_WEIGHT, None, True, "100"),
    **{constraint.name: _field(constraint) for constraint in CONSTRAINTS},
}


def number(policy: nts.Policy, name: str, key: str) -> None:
    field = FIELDS[name]
    shown = getattr(policy, name)
    if shown == getattr(nts.Policy, name):
        shown = None
    elif field.unit.in_percent:
        shown = round(100.0 * shown, 8)
    elif field.unit != COUNT:
        shown = float(shown)
    step: Any = 1 if field.unit == COUNT else 1.0
    # Only an input whose default is None can be emptied again, so its figure comes through the state.
    st.session_state[name + key] = st.session_state.get(name + key, shown)
    st.number_input(field.label, value=None, step=step, placeholder=field.blank, help=field.meaning, key=name + key)


def typed(names: Iterable[str], key: str) -> dict[str, Any]:
    """The policy's fields as they stand in the inputs made under ``key``."""
    return {name: _value(name, st.session_state.get(name + key)) for name in names}


def _value(name: str, entry: float | None) -> float | None:
    field = FIELDS[name]
    if entry is None:
        default: float | None = getattr(nts.Policy, name)
        return default
    if field.unit == COUNT:
        return int(entry)
    if not field.unit.in_percent:
        return entry
    low, high = field.allowed
    low = max(low, -MOST_WEIGHT)
    high = high if high < float("inf") else MOST_WEIGHT
    return fields.fraction(field.title, entry, 100 * low, 100 * high)
