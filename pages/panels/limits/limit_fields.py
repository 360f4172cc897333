"""The limits that are one number each, as they are typed."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import streamlit as st

import nts_core as nts
from nts_core.common import MOST_WEIGHT
from pages.widgets import fields

_MOST = 100 * MOST_WEIGHT
_COUNT = "max_holdings"


class Field(NamedTuple):
    """``low`` and ``high`` are in the units typed. ``blank`` says what an empty field means."""

    label: str
    low: float
    high: float
    meaning: str | None = None
    blank: str = "None"


FIELDS = {
    "minimum": Field("Least in each asset, %", -_MOST, 100, "Below zero, shorts are allowed.", "0: long only"),
    "maximum": Field("Most in each asset, %", -_MOST, _MOST, blank="100"),
    "gross": Field("Gross cap, %", 0, 2 * _MOST, "Longs plus shorts, cash aside: 160 for a 130/30 fund."),
    "turnover": Field("Turnover cap, %", 0, _MOST, "The most bought, and so sold, from the current holdings."),
    "tracking_error": Field("Tracking-error cap, %", 0.01, _MOST, "Annualised."),
    _COUNT: Field("Most holdings", 1, 100_000),
    "return_floor": Field("Return floor, %", -_MOST, _MOST, "Annualised. Against the benchmark, it is on the lead."),
    "min_position": Field("Smallest position, %", 0, 100, "Each holding is either this large or not held."),
    "min_trade": Field("Smallest trade, %", 0, 100, "Each holding either moves this much or stays."),
    "max_risk_share": Field("Most of CoCVaR in one, %", 0.01, 100, "The largest share that one holding may cause."),
}


def number(policy: nts.Policy, name: str, key: str) -> None:
    now, field = getattr(policy, name), FIELDS[name]
    shown = now if name == _COUNT else None if now == getattr(nts.Policy, name) else round(100.0 * now, 8)
    step: Any = 1 if name == _COUNT else 1.0
    st.number_input(field.label, value=shown, step=step, placeholder=field.blank, help=field.meaning, key=name + key)


def typed(names: Iterable[str], key: str) -> dict[str, Any]:
    """The policy's fields as they stand in the inputs made under ``key``."""
    values: dict[str, Any] = {}
    for name in names:
        entry, field = st.session_state.get(name + key), FIELDS[name]
        if entry is None:
            values[name] = getattr(nts.Policy, name)
        elif name == _COUNT:
            values[name] = int(entry)
        else:
            values[name] = fields.fraction(field.label.removesuffix(", %"), entry, field.low, field.high)
    return values
