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
    if get_origin(hint) is not None:
        return _read_generic(get_origin(hint), get_args(hint), saved)
    if hint is pd.Series:
        return pd.Series(_read(dict[str, float], saved), dtype=float)
    if not is_dataclass(hint):
        return _read_scalar(hint, saved)
    if hasattr(hint, "from_dict"):
        return hint.from_dict(_expect(saved, dict))
    return rebuild(hint, saved)


def _read_generic(origin: Any, parts: tuple[Any, ...], saved: Any) -> Any:
    if origin in (Union, UnionType):
        if saved is None and NoneType in parts:
            return None
        return _read(parts[0], saved)
    if origin is Literal:
        return parts[parts.index(saved)]
    if origin in (dict, Mapping):
        return {name: _read(parts[1], value) for name, value in _expect(saved, dict).items()}
    if origin is not tuple or ... in parts:  # a collection of any length
        parts = parts[:1] * len(saved)
    return tuple(_read(part, value) for part, value in zip(parts, _expect(saved, list), strict=True))


def _read_scalar(hint: Any, saved: Any) -> Any:
    if hint is pd.Timestamp:
        return pd.Timestamp(datetime.fromisoformat(saved))
    if hint in (date, datetime):
        return hint.fromisoformat(saved)
    if hint is bool and saved in (0, 1):
        return bool(saved)
    if hint is float:
        number = float(_expect(saved, int, float))
        if not math.isfinite(number):
            raise ValueError
        return number
    return _expect(saved, hint)


def _expect(saved: Any, *kinds: type) -> Any:
    if type(saved) not in kinds:
        raise TypeError
    return saved
