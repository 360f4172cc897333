"""Dataclasses to JSON and back, led by their annotations, so that a new field needs no code here."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date, datetime
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd

_hints = cache(get_type_hints)


def to_json(value: object) -> str:
    return json.dumps(value, default=_plain, allow_nan=False, separators=(",", ":"))


def _plain(value: Any) -> object:
    if isinstance(value, pd.Series):
        return dict(zip(value.index.tolist(), value.tolist(), strict=True))
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.generic):
        return value.item()
    if is_dataclass(value):
        return value.to_dict() if hasattr(value, "to_dict") else field_values(value)
    return list(value)


def field_values(instance: Any, *but: str) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance) if field.name not in but}


def rebuild(kind: Any, saved: Any, **ready: object) -> Any:
    """A dataclass from its saved fields and those that are ``ready``. Absent fields take their defaults.

    Anything of the wrong shape raises TypeError, ValueError or KeyError.
    """
    hints = _hints(kind)
    return kind(**{name: _read(hints[name], value) for name, value in _expect(saved, dict).items()}, **ready)


def _read(hint: Any, saved: Any) -> Any:
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return None if saved is None and NoneType in parts else _read(parts[0], saved)
    if origin is Literal:
        return parts[parts.index(saved)]
    if hint is pd.Series:
        return pd.Series(_read(dict[str, float], saved), dtype=float)
    if origin in (dict, Mapping):
        return {name: _read(parts[1], value) for name, value in _expect(saved, dict).items()}
    if origin is not None:  # a tuple or any other collection
        each = parts if origin is tuple and ... not in parts else parts[:1] * len(saved)
        return tuple(_read(part, value) for part, value in zip(each, _expect(saved, list), strict=True))
    if is_dataclass(hint):
        return hint.from_dict(_expect(saved, dict)) if hasattr(hint, "from_dict") else rebuild(hint, saved)
    if hint is pd.Timestamp:
        return pd.Timestamp(datetime.fromisoformat(saved))
    if hint in (date, datetime):
        return hint.fromisoformat(saved)
    if hint is bool and saved in (0, 1):
        return bool(saved)
    if hint is float:
        if not math.isfinite(number := float(_expect(saved, int, float))):
            raise ValueError
        return number
    return _expect(saved, hint)


def _expect(saved: Any, *kinds: type) -> Any:
    if type(saved) not in kinds:
        raise TypeError
    return saved
